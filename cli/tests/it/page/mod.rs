//! The claim page, in headless Chromium. The steps and their checks are in `web/tests/browser`.

use std::process::Command;

use geoclaim_testbed::root;

use crate::user::Operator;

/// Runs one file of browser tests, as an operator who has just deployed.
async fn browse(file: &str) {
    let operator = Operator::new().await;
    let relayer = operator.anvil.funded_wallet().await.unwrap();
    // A user's command has the right folder, and none of the developer's own settings.
    let geoclaim = operator.user.command("");
    let mut node = Command::new("node");
    for (variable, _) in geoclaim.get_envs() {
        node.env_remove(variable);
    }
    node.arg("--test-reporter=spec")
        .arg(root().join("web/tests/browser").join(file))
        .current_dir(operator.user.folder())
        .env_remove("GEOCLAIM_DATABASE")
        .env("GEOCLAIM", geoclaim.get_program())
        .env("GEOCLAIM_PRIVATE_KEY", operator.wallet.secret().to_string())
        .env("OPERATOR", operator.wallet.address().to_string())
        .env("RELAYER_KEY", relayer.secret().to_string())
        .env("ETH_RPC_URL", operator.anvil.url());
    let output = node.output().unwrap();
    let [report, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    println!("{report}");
    assert!(output.status.success() && report.contains("ℹ fail 0") && !report.contains("ℹ pass 0"), "{errors}");
}

#[tokio::test]
async fn the_page_claims_drops_and_opens_their_content() {
    browse("claiming.mjs").await;
}

#[tokio::test]
async fn the_page_explains_what_stands_in_the_way() {
    browse("explaining.mjs").await;
}

#[tokio::test]
async fn the_page_keeps_the_position_private_and_untrusted_text_inert() {
    browse("trusting.mjs").await;
}

#[tokio::test]
async fn the_page_signs_with_a_wallet_or_a_key_that_can_be_exported() {
    browse("signing.mjs").await;
}

#[tokio::test]
async fn the_open_page_follows_drops_replies_tabs_and_wallets() {
    browse("updating.mjs").await;
}

#[tokio::test]
async fn every_wait_on_the_page_has_a_reason_and_a_way_out() {
    browse("waiting.mjs").await;
}

#[tokio::test]
async fn the_page_loads_draws_and_claims_areas() {
    browse("area-drops.mjs").await;
}

#[tokio::test]
async fn the_page_follows_a_visitor_from_day_to_day() {
    browse("visits.mjs").await;
}

#[tokio::test]
async fn every_error_code_has_a_sentence_for_visitors() {
    browse("sentences.mjs").await;
}

#[tokio::test]
async fn random_steps_leave_the_open_claim_page_like_a_fresh_one() {
    browse("random.mjs").await;
}

#[tokio::test]
async fn random_steps_leave_open_rally_pages_like_fresh_ones() {
    browse("rally/random.mjs").await;
}

#[tokio::test]
async fn a_card_gets_through_a_visitors_mishaps() {
    browse("rally/visiting.mjs").await;
}

#[tokio::test]
async fn staff_pages_get_through_double_taps_lost_replies_and_shut_stops() {
    browse("rally/stations.mjs").await;
}

#[tokio::test]
async fn open_rally_pages_follow_the_rally_and_other_devices() {
    browse("rally/updating.mjs").await;
}

#[tokio::test]
async fn a_card_keeps_what_it_has_earned() {
    browse("rally/keeping.mjs").await;
}

#[tokio::test]
async fn cards_and_staff_pages_recover_from_a_restore() {
    browse("rally/restoring.mjs").await;
}

#[tokio::test]
async fn the_page_uses_what_a_released_page_stored() {
    browse("released.mjs").await;
}

#[tokio::test]
async fn the_card_opens_what_a_released_card_stored() {
    browse("rally/released.mjs").await;
}

#[tokio::test]
async fn a_rallys_console_kiosk_desk_and_guide_work_behind_caddy() {
    browse("rally/staff.mjs").await;
}

#[tokio::test]
async fn a_rallys_pages_load_draw_and_stamp_areas() {
    browse("rally/areas.mjs").await;
}

#[tokio::test]
async fn a_card_walks_a_whole_rally() {
    browse("rally/card.mjs").await;
}

#[tokio::test]
async fn the_package_loads_an_area_tests_a_position_and_proves() {
    browse("areas.mjs").await;
}

#[tokio::test]
async fn the_package_claims_areas_with_passes_and_repeat_visits() {
    browse("second-registry.mjs").await;
}

#[tokio::test]
async fn the_package_sends_a_call_with_a_claim() {
    browse("package/calls.mjs").await;
}

#[tokio::test]
async fn the_package_sends_its_headers_to_a_relayer_that_has_a_login() {
    browse("package/login.mjs").await;
}

#[tokio::test]
async fn the_package_issues_evidence_and_calldata_as_the_cli_does() {
    browse("package/backend.mjs").await;
}

#[tokio::test]
async fn the_released_package_runs_on_both_registries() {
    browse("released-package.mjs").await;
}

#[tokio::test]
async fn the_packages_tarball_works_in_node_a_plain_page_and_vite() {
    browse("rally/package.mjs").await;
}

#[tokio::test]
#[ignore = "installs Vite, webpack, Next.js and esbuild; scripts/test --long runs it"]
async fn long_the_packages_tarball_claims_under_each_bundler() {
    browse("../bundlers/matrix.mjs").await;
}

#[tokio::test]
#[ignore = "needs Firefox and WebKit, which scripts/test --long installs"]
async fn long_the_pages_work_in_firefox_and_webkit() {
    browse("rally/engines.mjs").await;
}
