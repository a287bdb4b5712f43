//! Several relayers on one database, and an operator beside a relayer.

use std::time::Duration;

use geoclaim_client::api::Stage;
use geoclaim_relayer::{Database, Outcome, relay};
use geoclaim_testbed::faults::{Fault, Postgres, Proxy, eventually};
use geoclaim_testbed::{keys, terms};

use crate::scene::Scene;

const SEND: &str = "eth_sendRawTransaction";

#[tokio::test]
async fn two_relayers_share_one_queue_and_pay_for_nothing_twice() {
    let (mut scene, postgres) = (Scene::new().await, Postgres::start());
    (scene.config.database, scene.config.max_batch) = (Database::Postgres(postgres.url()), 2);
    (scene.config.max_in_flight, scene.config.resend_after) = (3, Duration::from_secs(3600));
    let other = scene.anvil.funded_wallet().await.unwrap();
    let (first, second) = tokio::join!(scene.start(), scene.start_as(&other));
    let claims = scene.fresh_claims(20).await;
    scene.automine(false).await;
    let (ids, same) = tokio::join!(first.accept_all(&claims), second.accept_all(&claims));
    assert_eq!(ids, same);
    scene.until_pooled(6).await;
    scene.mine(1).await;
    scene.automine(true).await;
    eventually("the queue is empty", async || {
        scene.mine(1).await;
        (second.metric("queue_length").await == 0.0).then_some(())
    })
    .await;
    second.until_all(&ids, Stage::Confirmed).await;
    assert!(scene.paid().await >= 3 && scene.nonce(other.address()).await >= 3);
    scene.assert_landed_once(20).await;
}

#[tokio::test]
async fn a_relayer_takes_over_the_claims_of_one_that_can_no_longer_send() {
    let (mut scene, postgres) = (Scene::new().await, Postgres::start());
    scene.config.database = Database::Postgres(postgres.url());
    let cut_off = scene.start().await;
    scene.proxy.break_method(SEND, Fault::Http(503));
    let id = cut_off.accept(&scene.fresh_claim().await).await;
    eventually("it has signed", async || scene.proxy.calls(SEND).pop()).await;

    let healthy_node = Proxy::start(scene.anvil.url()).await;
    scene.config.rpc_urls = vec![healthy_node.url().into()];
    let heir = scene.start_as(&scene.anvil.funded_wallet().await.unwrap()).await;
    heir.until(id, Stage::Confirmed).await;
    // When the first comes back, it frees its nonce without paying for the claim again.
    scene.proxy.heal();
    eventually("its nonce is used", async || (scene.paid().await == 1).then_some(())).await;
    cut_off.until_health(None).await;
    scene.assert_landed_once(1).await;
}

#[tokio::test]
async fn of_two_relayers_with_one_key_the_second_refuses_to_send_until_the_first_stops() {
    let mut scene = Scene::new().await;
    let first = scene.start().await;
    let seconds_node = Proxy::start(scene.anvil.url()).await;
    scene.config.rpc_urls = vec![seconds_node.url().into()];
    let second = scene.start().await;
    assert_eq!(second.get("/health").await.1["code"], "key_in_use");
    second.land(&scene.fresh_claim().await).await;
    assert_eq!(seconds_node.calls(SEND).len(), 0);

    first.service.stop().await;
    second.until_health(None).await;
    second.land(&scene.fresh_claim().await).await;
    scene.assert_landed_once(2).await;
}

#[tokio::test]
async fn a_database_outage_refuses_claims_and_loses_none() {
    let (mut scene, mut postgres) = (Scene::new().await, Postgres::start());
    scene.config.database = Database::Postgres(postgres.url());
    let relayer = scene.start().await;
    scene.proxy.break_method("eth_call", Fault::Http(503));
    let id = relayer.accept(&scene.fresh_claim().await).await;
    postgres.crash();
    scene.proxy.heal();
    let during = scene.fresh_claim().await;
    let (refusal, _) = tokio::join!(relayer.refusal(&during), relayer.until_health(Some("database")));
    assert_eq!(refusal, (503, "database".into()));
    postgres.recover();
    relayer.until_health(None).await;
    relayer.until(id, Stage::Confirmed).await;
    relayer.land(&during).await;
    scene.assert_landed_once(2).await;
}

#[tokio::test]
async fn the_operator_manages_drops_with_the_relayers_key_while_it_sends() {
    let mut scene = Scene::new().await;
    (scene.service.sponsor, scene.config.max_batch) = (Vec::new(), 1);
    scene.wallet = scene.operator.clone();
    let (relayer, claims) = (scene.start().await, scene.fresh_claims(12).await);
    scene.anvil.request("evm_setIntervalMining", serde_json::json!([1])).await.unwrap();
    let create = async {
        for _ in 0..4 {
            scene.place(&terms()).await;
        }
    };
    let (ids, ()) = tokio::join!(relayer.accept_all(&claims), create);
    relayer.until_all(&ids, Stage::Confirmed).await;
    assert_eq!(scene.registry.drop_count().await.unwrap(), 5);
    scene.assert_landed_once(12).await;
}

#[tokio::test]
async fn relay_beside_a_service_with_the_same_key_leaves_the_sending_to_it() {
    let scene = Scene::new().await;
    let service = scene.start().await;
    let claims = scene.fresh_claims(2).await;
    let relayed = relay(&scene.config, &scene.wallet, keys(), &claims, Duration::from_secs(120)).await.unwrap();
    assert!(relayed.iter().all(|it| matches!(it.outcome, Outcome::Confirmed { .. })), "{relayed:?}");
    service.until_metric("drops_claimed_total", 2.0).await;
    scene.assert_landed_once(2).await;
}
