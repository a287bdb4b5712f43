//! What other people's backends and contracts get from a rally.

use geoclaim_client::Wallet;
use geoclaim_client::api::Stage;
use geoclaim_testbed::faults::until;
use serde_json::json;

use super::{AT_THE_VENUE, Organiser};
use crate::consumer::run_tests;
use crate::relaying::server::Server;
use crate::relaying::webhooks::Receiver;

#[tokio::test]
async fn a_finish_is_posted_after_its_stamps_without_them_and_leaves_no_trace_in_the_feed() {
    let (organiser, receiver) = (Organiser::up(AT_THE_VENUE, &["", ""]).await, Receiver::start().await);
    let served = organiser.serve("--stamp-wait 0s").await;
    let finish = served.walk(&[0, 1]).await;
    let status = served.server.client.finish(&finish).await.unwrap();
    served.walk(&[0]).await;
    drop(served);

    // A relayer posts what the database holds, whichever rally it serves.
    std::fs::remove_file(organiser.user.path("rally.toml")).unwrap();
    let server = Server::start(&organiser.user, &organiser.bed.operator, &receiver.flags()).await;
    let events = receiver.events(4).await;
    let kinds: Vec<_> = events.iter().map(|event| event["type"].as_str().unwrap()).collect();
    assert_eq!(kinds, ["claim.confirmed", "claim.confirmed", "rally.finished", "claim.confirmed"]);
    let badge = finish.badge.address;
    let expected = json!({ "number": 1, "badge": badge, "token": status.token, "holder": finish.holder, "stamps": 2 });
    assert_eq!(events[2]["data"], expected);
    let public = server.client.feed(None).await.unwrap().events;
    assert_eq!(public.iter().map(|event| &event.id[..2]).collect::<Vec<_>>(), ["1-", "2-", "3-"]);
}

#[tokio::test]
async fn the_docs_gates_compile_in_a_new_forge_project_and_admit_a_real_claim_and_badge() {
    let organiser = Organiser::up(AT_THE_VENUE, &[""]).await;
    let served = organiser.serve("--stamp-wait 0s").await;
    let finish = served.walk(&[0]).await;
    until("it is minted", async || served.server.client.finish(&finish).await.unwrap().badge == Stage::Confirmed).await;
    let scene = json!({
        "registry": served.info.domain.registry, "creator": organiser.bed.operator.address(),
        "claimant": finish.stamps[0].claimant, "badge": finish.badge.address, "token": finish.token(), "holder": finish.holder,
    });
    let key = organiser.bed.anvil.funded_wallet().await.unwrap().secret().to_string();
    let url = organiser.bed.anvil.url().to_string();
    run_tests(
        "forge.mjs",
        &[
            ("SCENE", &scene.to_string()),
            ("ETH_RPC_URL", &url),
            ("GEOCLAIM_PRIVATE_KEY", &key),
            ("GEOCLAIM", env!("CARGO_BIN_EXE_geoclaim")),
            ("GEOCLAIM_CONFIG", organiser.user.path("geoclaim.toml").to_str().unwrap()),
        ],
        |_| {},
    );
}

#[tokio::test]
async fn a_client_from_the_openapi_document_takes_a_real_claim_and_submits_it() {
    let organiser = Organiser::up(AT_THE_VENUE, &[""]).await;
    let served = organiser.serve("--stamp-wait 0s").await;
    let claim = organiser.bed.claim(&Wallet::random(), &[served.drop(0)]).await;
    run_tests("openapi.mjs", &[("RELAYER", &served.server.url)], |user| user.write("claim.json", claim.to_json()));
    assert!(organiser.bed.registry.has_claimed(served.drop(0), claim.claimant).await.unwrap());
}
