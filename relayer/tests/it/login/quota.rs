//! Each user's claims in a day.

use std::num::NonZeroU32;
use std::time::Duration;

use futures::future::join_all;
use geoclaim_client::Wallet;
use geoclaim_client::node::local_time;
use geoclaim_relayer::{Database, Login};
use geoclaim_testbed::faults::{Postgres, until};
use geoclaim_testbed::login::{AUDIENCE, LoginKey, SECRET};
use geoclaim_testbed::terms;
use serde_json::Value;

use super::claim_as;
use crate::scene::Scene;

const DAY: u64 = 86_400;

async fn scene_with_quota(claims_per_day: u32) -> Scene {
    // The counts start again at midnight, so a test must not run across it.
    while local_time() % DAY > DAY - 120 {
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    let mut scene = Scene::new().await;
    let login = Login::from_secret(SECRET).unwrap().with_audience(AUDIENCE);
    scene.service.login = Some(login.with_claims_per_day(NonZeroU32::new(claims_per_day).unwrap()));
    scene
}

#[tokio::test]
async fn only_newly_accepted_drops_count_and_a_restart_forgets_none() {
    let scene = scene_with_quota(3).await;
    let [ana, ben] = ["ana", "ben"].map(|user| LoginKey::secret(SECRET).token(user));
    let both = [scene.drop, scene.place(&terms()).await];
    let relayer = scene.start().await;
    let status = async |token, claim| claim_as(&relayer, token, claim).await.status().as_u16();

    let claimant = Wallet::random();
    let first = scene.claim(&claimant, &both[..1]).await;
    assert_eq!([status(&ana, &first).await, status(&ana, &first).await], [202, 200]);
    let mut false_proof = scene.fresh_claim().await;
    false_proof.proofs = first.proofs.clone();
    let forger = Wallet::random();
    false_proof.claimant = forger.address();
    let false_proof = false_proof.signed(&forger);
    assert_eq!(status(&ana, &false_proof).await, 422);
    relayer.until(first.id(), geoclaim_client::api::Stage::Confirmed).await;
    let one_new_drop = scene.claim(&claimant, &both).await;
    assert_eq!(status(&ana, &one_new_drop).await, 202);

    let two_drops = scene.claim(&Wallet::random(), &both).await;
    let before = local_time();
    let refusal = claim_as(&relayer, &ana, &two_drops).await;
    let retry_after: u64 = refusal.headers()["retry-after"].to_str().unwrap().parse().unwrap();
    assert_eq!(refusal.status(), 429);
    assert!((DAY - local_time() % DAY..=DAY - before % DAY).contains(&retry_after), "{retry_after}");
    let problem: Value = refusal.json().await.unwrap();
    assert_eq!(problem["code"], "login_quota");
    assert!(problem["reason"].as_str().unwrap().contains("1 of its 3"), "{problem}");
    let last = scene.fresh_claim().await;
    assert_eq!([status(&ana, &last).await, status(&ben, &two_drops).await], [202, 202]);

    relayer.service.stop().await;
    let relayer = scene.start().await;
    assert_eq!(claim_as(&relayer, &ana, &scene.fresh_claim().await).await.status(), 429);
    assert_eq!(claim_as(&relayer, &ana, &last).await.status(), 200);
    assert_eq!(claim_as(&relayer, &ben, &scene.fresh_claim().await).await.status(), 202);
    assert_eq!(claim_as(&relayer, &ben, &scene.fresh_claim().await).await.status(), 429);
}

#[tokio::test]
async fn a_claim_that_a_budget_refuses_counts_nothing() {
    let mut scene = scene_with_quota(1).await;
    let (token, claim) = (LoginKey::secret(SECRET).token("ana"), scene.fresh_claim().await);
    for (budget, status) in [(1, 429), (1 << 30, 202)] {
        scene.service.drop_budget = budget;
        let relayer = scene.start().await;
        assert_eq!(claim_as(&relayer, &token, &claim).await.status(), status);
        relayer.service.stop().await;
    }
}

#[tokio::test]
async fn two_relayers_keep_one_quota_in_a_race_store_no_name_and_delete_past_days() {
    let (mut scene, postgres) = (scene_with_quota(5).await, Postgres::start());
    scene.config.database = Database::Postgres(postgres.url());
    scene.config.database.check(scene.config.domain).await.unwrap();
    let yesterday = local_time() / DAY - 1;
    postgres.sql(&format!("INSERT INTO login_days (day, hash_key) VALUES ({yesterday}, '')"));
    let relayers = [scene.start().await, scene.start_as(&scene.anvil.funded_wallet().await.unwrap()).await];
    let (token, claims) = (LoginKey::secret(SECRET).token("ana@example.org"), scene.fresh_claims(12).await);
    let posts = claims.iter().zip(relayers.iter().cycle()).map(|(claim, relayer)| claim_as(relayer, &token, claim));
    let mut statuses: Vec<_> = join_all(posts).await.iter().map(|response| response.status().as_u16()).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [vec![202; 5], vec![429; 7]].concat());

    let days = || postgres.sql("SELECT day FROM login_days");
    until("only today's key is left", async || days().trim() == (yesterday + 1).to_string()).await;
    let dump = scene.folder.path().join("dump.sql");
    postgres.dump(&dump);
    let dump = std::fs::read_to_string(dump).unwrap();
    assert!(dump.contains("login_counts") && !dump.contains("example.org") && !dump.contains(&token));
}
