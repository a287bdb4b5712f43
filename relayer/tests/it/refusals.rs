//! Nodes that refuse a transaction, in known words and in others.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use alloy::consensus::{Transaction, TxEnvelope};
use alloy::primitives::{U256, keccak256};
use geoclaim_client::api::Stage;
use geoclaim_testbed::Testbed;
use geoclaim_testbed::faults::nodes::{SEND, decode, pool};
use geoclaim_testbed::faults::{Fault, eventually, until};
use serde_json::json;

use crate::scene::{Relayer, Scene};
use crate::sending::{GWEI, until_calls};

const UNKNOWN_WORDS: &str = "policy 7";

/// Lands `count` claims that are all in the queue before the first batch is made. Returns what was offered for them.
async fn land_together(
    scene: &Scene,
    relayer: &Relayer,
    count: usize,
    rule: impl FnMut(&str, &serde_json::Value) -> Fault + Send + 'static,
) -> Vec<TxEnvelope> {
    let (claims, before) = (scene.fresh_claims(count).await, scene.proxy.calls(SEND).len());
    scene.proxy.break_method("eth_getBalance", Fault::Http(503));
    let ids = relayer.accept_all(&claims).await;
    scene.proxy.set(rule);
    relayer.until_all(&ids, Stage::Confirmed).await;
    scene.proxy.calls(SEND)[before..].iter().map(decode).collect()
}

fn low_priority(tx: &TxEnvelope) -> bool {
    tx.max_priority_fee_per_gas().unwrap() < 6 * GWEI
}

#[tokio::test]
async fn a_priority_fee_that_is_too_low_is_raised_whatever_the_words_and_remembered() {
    for words in [
        "transaction gas price below minimum",
        "transaction priority fee below minimum required priority fee",
        "Gas price too low",
        UNKNOWN_WORDS,
    ] {
        let scene = Scene::new().await;
        let relayer = scene.start().await;
        for _ in 0..2 {
            land_together(&scene, &relayer, 2, pool(words, low_priority)).await;
        }
        let third = land_together(&scene, &relayer, 2, pool(words, low_priority)).await;
        let fees: Vec<_> = third.iter().map(|tx| tx.max_priority_fee_per_gas().unwrap()).collect();
        assert!(matches!(fees[..], [fee] if fee < 12 * GWEI), "{words}: {fees:?}");
        scene.assert_landed_once(6).await;
    }
}

#[tokio::test]
async fn a_stored_cancellation_that_the_node_refuses_does_not_stop_the_next_run() {
    let scene = Scene::new().await;
    let relayer = scene.start().await;
    scene.proxy.break_method(SEND, Fault::Result(json!(keccak256(""))));
    let id = relayer.accept(&scene.fresh_claim().await).await;
    relayer.until(id, Stage::Sent).await;
    scene.anvil.advance_time(700).await.unwrap();
    relayer.until_metric(r#"transactions_total{kind="cancellation"}"#, 1.0).await;
    relayer.service.stop().await;

    scene.proxy.set(pool(UNKNOWN_WORDS, low_priority));
    scene.start().await.land(&scene.fresh_claim().await).await;
    scene.assert_landed_once(1).await;
}

#[tokio::test]
async fn a_size_limit_is_learnt_and_kept_and_nothing_is_paid_to_learn_it() {
    let scene = Scene::new().await;
    let relayer = scene.start().await;
    let large = |tx: &TxEnvelope| tx.input().len() > 4500;
    let mut offers = land_together(&scene, &relayer, 16, pool(UNKNOWN_WORDS, large)).await;
    assert!(offers.iter().any(large));
    let later = land_together(&scene, &relayer, 12, pool(UNKNOWN_WORDS, large)).await;
    assert!(!later.iter().any(large) && later.len() <= 4, "{} offers", later.len());
    offers.extend(later);
    assert!(offers.iter().all(|tx| !tx.input().is_empty() && tx.max_priority_fee_per_gas() == Some(GWEI)));
    assert_eq!(scene.paid().await, offers.iter().filter(|tx| !large(tx)).count() as u64);
    relayer.until_metric("drops_claimed_total", 28.0).await;
    assert_eq!(relayer.metric("gas_today").await, relayer.metric("gas_total").await);
    scene.assert_landed_once(28).await;
}

#[tokio::test]
async fn a_known_chains_limits_are_never_met() {
    let scene = Scene::on(Testbed::start_with(&["--chain-id", "59144"]).await).await;
    let relayer = scene.start().await;
    let offers = land_together(&scene, &relayer, 80, |_, _| Fault::None).await;
    // Linea's 80 multiplications to a block allow 36 proofs, which is well within its 60,000 bytes.
    let sizes: Vec<_> = offers.iter().map(|tx| tx.input().len()).collect();
    assert!(matches!(sizes[..], [30_020, 30_020, _]), "{sizes:?}");
}

#[tokio::test]
async fn a_batch_keeps_within_the_configured_bytes() {
    let mut scene = Scene::new().await;
    scene.config.max_bytes = 10_000;
    let relayer = scene.start().await;
    let offers = land_together(&scene, &relayer, 16, |_, _| Fault::None).await;
    let sizes: Vec<_> = offers.iter().map(|tx| tx.input().len()).collect();
    assert!(matches!(sizes[..], [8_000..10_100, _]), "{sizes:?}");
}

#[tokio::test]
async fn a_wallet_that_an_l1_fee_leaves_short_sends_smaller_batches_and_then_says_so() {
    let scene = Scene::new().await;
    scene.anvil.set_balance(scene.wallet.address(), U256::from(GWEI * GWEI)).await.unwrap();
    let relayer = scene.start().await;
    // op-geth's rule, with an L1 fee of a whole balance for 2,500 bytes, and then for any transaction.
    let words = "insufficient funds for gas * price + value";
    land_together(&scene, &relayer, 8, pool(words, |tx| tx.input().len() > 2500)).await;
    scene.proxy.set(pool(words, |_| true));
    let id = relayer.accept(&scene.fresh_claim().await).await;
    relayer.until_health(Some("no_funds")).await;
    scene.proxy.heal();
    relayer.until(id, Stage::Confirmed).await;
    assert_eq!(land_together(&scene, &relayer, 8, |_, _| Fault::None).await.len(), 1);
    scene.assert_landed_once(17).await;
}

#[tokio::test]
async fn a_delegated_key_has_one_transaction_pending_at_a_time() {
    for recognised in [true, false] {
        let mut scene = Scene::new().await;
        scene.config.max_batch = 1;
        if recognised {
            let delegation = format!("0xef0100{}", "11".repeat(20));
            scene.anvil.request("anvil_setCode", json!([scene.wallet.address(), delegation])).await.unwrap();
        }
        let (relayer, mined) = (scene.start().await, Arc::new(Mutex::new(0)));
        let next = mined.clone();
        scene.proxy.set(pool(UNKNOWN_WORDS, move |tx| tx.nonce() > *next.lock().unwrap()));
        scene.automine(false).await;
        let ids = relayer.accept_all(&scene.fresh_claims(3).await).await;
        for count in 1..=3 {
            scene.until_pooled(1).await;
            *mined.lock().unwrap() = count;
            scene.mine(1).await;
        }
        eventually("all are mined", async || {
            scene.mine(1).await;
            (relayer.metric("queue_length").await == 0.0).then_some(())
        })
        .await;
        relayer.until_all(&ids, Stage::Confirmed).await;
        let offers: Vec<_> = scene.proxy.calls(SEND).iter().map(decode).collect();
        assert!(!recognised || offers.len() == 3, "{} offers", offers.len());
        assert_eq!(scene.paid().await, 3);
    }
}

#[tokio::test]
async fn a_broadcast_that_a_gateway_forbids_is_not_sent_and_ends_no_claim() {
    let mut scene = Scene::new().await;
    scene.config.resend_after = Duration::from_millis(100);
    let relayer = scene.start().await;
    scene.proxy.break_method(SEND, Fault::Http(403));
    let id = relayer.accept(&scene.fresh_claim().await).await;
    relayer.until_health(Some("node_refused")).await;
    until_calls(&scene.proxy, SEND, 12).await;
    assert_eq!(relayer.stage(id).await, Stage::Queued);
    scene.proxy.heal();
    relayer.until(id, Stage::Confirmed).await;
    until("it is healthy", async || relayer.get("/health").await.0 == 200).await;
    assert!(scene.proxy.calls(SEND).iter().all(|send| decode(send).max_priority_fee_per_gas() == Some(GWEI)));
}

#[tokio::test]
async fn a_node_that_refuses_everything_ends_no_claim() {
    let mut scene = Scene::new().await;
    // A ceiling that leaves no higher priority fee to try, so that each trial is short.
    (scene.config.resend_after, scene.config.max_fee) = (Duration::from_millis(50), GWEI);
    let relayer = scene.start().await;
    scene.proxy.set(pool("txpool is full", |_| true));
    let id = relayer.accept(&scene.fresh_claim().await).await;
    until_calls(&scene.proxy, SEND, 14).await;
    scene.proxy.heal();
    relayer.until(id, Stage::Confirmed).await;
}

#[tokio::test]
async fn a_thin_wallet_sends_smaller_batches_when_the_nodes_estimate_is_higher() {
    let scene = Scene::on(Testbed::start_with(&["--chain-id", "42161"]).await).await;
    scene.anvil.set_balance(scene.wallet.address(), U256::from(5_000_000 * GWEI)).await.unwrap();
    let relayer = scene.start().await;
    let offers = land_together(&scene, &relayer, 8, |method, params| match method {
        "eth_estimateGas" if params[0]["data"].as_str().unwrap().len() > 8000 => Fault::Result(json!("0x500000")),
        _ => Fault::None,
    });
    assert!(offers.await.len() > 1);
    scene.assert_landed_once(8).await;
}
