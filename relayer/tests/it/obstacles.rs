//! Batches that higher fees alone cannot help.

use alloy::consensus::Transaction;
use alloy::primitives::keccak256;
use geoclaim_client::api::Stage;
use geoclaim_testbed::faults::nodes::{SEND, decode};
use geoclaim_testbed::faults::{Fault, eventually};
use serde_json::json;

use crate::scene::{Relayer, Scene};
use crate::sending::{GWEI, mine_at_base_fee};

async fn mine_until_the_queue_is_empty(scene: &Scene, relayer: &Relayer, base_fee: u128) {
    eventually("the queue is empty", async || {
        mine_at_base_fee(scene, base_fee).await;
        (relayer.metric("queue_length").await == 0.0).then_some(())
    })
    .await;
}

#[tokio::test]
async fn an_underpriced_transaction_of_the_operators_is_outbid_and_no_fees_rise_behind_it() {
    let scene = Scene::new().await;
    // Anvil would evict it, so the proxy plays geth's pool, which keeps it at nonce 0 and counts it as pending.
    scene.proxy.set(|method, params| match method {
        "eth_getTransactionCount" if params[1] == "pending" => Fault::Result(json!("0x1")),
        _ => Fault::None,
    });
    scene.automine(false).await;
    mine_at_base_fee(&scene, 20 * GWEI).await;
    let relayer = scene.start().await;
    relayer.accept(&scene.fresh_claim().await).await;
    mine_until_the_queue_is_empty(&scene, &relayer, 20 * GWEI).await;

    let mut batches: Vec<_> = scene.proxy.calls(SEND).iter().map(decode).filter(|tx| !tx.input().is_empty()).collect();
    batches.dedup();
    assert_eq!(batches.iter().map(Transaction::nonce).collect::<Vec<_>>(), [1]);
    assert_eq!(relayer.metric(r#"transactions_total{kind="filler"}"#).await, 1.0);
    scene.assert_landed_once(1).await;
}

#[tokio::test]
async fn a_batch_that_higher_fees_would_take_past_one_ether_is_split() {
    let mut scene = Scene::new().await;
    scene.use_issued_epochs().await;
    (scene.config.max_fee, scene.config.max_batch) = (100_000 * GWEI, 8);
    scene.service.batch_wait = std::time::Duration::from_secs(3600);
    let (relayer, claims) = (scene.start().await, scene.fresh_claims(8).await);
    scene.automine(false).await;
    relayer.accept_all(&claims).await;
    scene.until_pooled(1).await;
    relayer.service.stop().await;

    scene.service.batch_wait = std::time::Duration::ZERO;
    mine_at_base_fee(&scene, 700 * GWEI).await;
    let relayer = scene.start().await;
    mine_until_the_queue_is_empty(&scene, &relayer, 700 * GWEI).await;
    let costs = scene.proxy.calls(SEND).into_iter().map(|call| decode(&call));
    assert!(costs.map(|tx| tx.max_fee_per_gas() * u128::from(tx.gas_limit())).all(|cost| cost <= GWEI * GWEI));
    scene.assert_landed_once(8).await;
}

#[tokio::test]
async fn a_batch_that_the_node_keeps_refusing_goes_in_smaller_ones() {
    let scene = Scene::new().await;
    let (relayer, claims) = (scene.start().await, scene.fresh_claims(8).await);
    scene.proxy.break_method("eth_getBalance", Fault::Http(503));
    let ids = relayer.accept_all(&claims).await;
    scene.proxy.set(|method, params| match method {
        SEND if decode(params).input().len() > 2000 => Fault::Error(-32000, "oversized data"),
        _ => Fault::None,
    });
    relayer.until_all(&ids, Stage::Confirmed).await;
    assert_eq!(relayer.metric(r#"transactions_total{kind="cancellation"}"#).await, 0.0);
    scene.assert_landed_once(8).await;
}

#[tokio::test]
async fn health_says_so_when_blocks_pass_a_batch_over_whatever_is_tried() {
    let mut scene = Scene::new().await;
    scene.config.resend_after = std::time::Duration::from_millis(300);
    let relayer = scene.start().await;
    scene.proxy.break_method(SEND, Fault::Result(json!(keccak256(""))));
    let id = relayer.accept(&scene.fresh_claim().await).await;
    eventually("health says stuck", async || {
        scene.mine(1).await;
        (relayer.get("/health").await.1["code"] == "stuck").then_some(())
    })
    .await;
    scene.proxy.heal();
    relayer.until(id, Stage::Confirmed).await;
    relayer.until_health(None).await;
}

/// Plays a sequencer that pools every transaction, and never includes one with more than `most_bytes` of calldata.
async fn mine_only_small_transactions(scene: &Scene, relayer: &Relayer, most_bytes: usize) {
    scene.proxy.set(move |method, params| match method {
        SEND if decode(params).input().len() > most_bytes => Fault::Result(json!(decode(params).hash())),
        "eth_getTransactionByHash" => Fault::Result(json!({})),
        _ => Fault::None,
    });
    mine_until_the_queue_is_empty(scene, relayer, GWEI).await;
}

#[tokio::test]
async fn a_batch_that_is_pooled_and_never_included_gives_way_to_smaller_ones() {
    let mut scene = Scene::new().await;
    scene.use_issued_epochs().await;
    scene.automine(false).await;
    scene.proxy.break_method(SEND, Fault::Http(503));
    scene.service.batch_wait = std::time::Duration::from_secs(3600);
    let (relayer, claims) = (scene.start().await, scene.fresh_claims(12).await);
    relayer.accept_all(&claims).await;
    relayer.service.stop().await;

    scene.service.batch_wait = std::time::Duration::ZERO;
    mine_only_small_transactions(&scene, &scene.start().await, 4500).await;
    let sent: Vec<_> = scene.proxy.calls(SEND).iter().map(decode).collect();
    let tips = || sent.iter().filter_map(Transaction::max_priority_fee_per_gas);
    assert!(sent[0].input().len() > 9000 && tips().max().unwrap() < 4 * tips().min().unwrap());
    scene.assert_landed_once(12).await;
}
