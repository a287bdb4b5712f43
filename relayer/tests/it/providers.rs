//! Reading from providers with limits, and from chains unlike Ethereum.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant, SystemTime};

use alloy::primitives::U256;
use geoclaim_client::api::Stage;
use geoclaim_client::{ClaimRequest, Wallet};
use geoclaim_relayer::{Error, Ledger};
use geoclaim_testbed::faults::nodes::{no_pending_block, rate_limit};
use geoclaim_testbed::faults::{Fault, until};
use geoclaim_testbed::{Testbed, keys, terms};
use serde_json::{Value, json};

use crate::indexing::claim_directly;
use crate::scene::Scene;

#[tokio::test]
async fn behind_any_rate_limit_it_catches_up_and_lands_a_claim() {
    for fault in [Fault::Http(429), Fault::Error(-32016, "over rate limit"), Fault::Error(15, "buy a plan")] {
        let scene = Scene::new().await;
        scene.assert_landed_once(0).await;
        for _ in 0..4 {
            claim_directly(&scene).await;
            scene.mine(9).await;
        }
        scene.proxy.set(rate_limit(10, fault));
        let relayer = scene.start().await;
        assert_eq!(relayer.client.get_drop(scene.drop).await.unwrap().claims, 4);
        relayer.land(&scene.fresh_claim().await).await;
        scene.proxy.heal();
        scene.assert_landed_once(5).await;
    }
}

#[tokio::test]
async fn the_service_waits_at_its_start_for_as_long_as_retry_after_says() {
    let scene = Scene::new().await;
    let (early, mut first) = (Arc::new(AtomicUsize::new(0)), None);
    let count = early.clone();
    // Longer than one request waits.
    scene.proxy.set(move |_, _| match first.get_or_insert_with(Instant::now).elapsed().as_secs() {
        0..12 => {
            count.fetch_add(1, Relaxed);
            Fault::RetryAfter(12)
        }
        _ => Fault::None,
    });
    scene.start().await.land(&scene.fresh_claim().await).await;
    assert_eq!(early.load(Relaxed), 1);
}

#[tokio::test]
async fn on_a_quiet_chain_with_no_pending_block_the_clock_runs_and_a_fresh_claim_lands() {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let scene = Scene::on(Testbed::start_with(&["--timestamp", &(now - 7200).to_string()]).await).await;
    scene.anvil.request("evm_increaseTime", json!([7205])).await.unwrap();
    scene.proxy.set(no_pending_block);
    let (relayer, claimant) = (scene.start().await, Wallet::random());
    let (info, drop) = (relayer.client.info().await.unwrap(), relayer.client.get_drop(scene.drop).await.unwrap());
    assert!(info.now >= now);
    let claim =
        ClaimRequest::new(info.domain, claimant.address(), terms().circle.centre()).prove(keys(), &[drop], info.now);
    relayer.land(&claim.unwrap().signed(&claimant)).await;
    scene.assert_landed_once(1).await;
}

#[tokio::test]
async fn logs_that_are_cut_short_are_read_in_narrower_ranges_or_else_named() {
    let scene = Scene::new().await;
    for _ in 0..4 {
        scene.anvil.request("anvil_mine", json!([40])).await.unwrap();
        claim_directly(&scene).await;
    }
    scene.anvil.request("anvil_mine", json!([40])).await.unwrap();
    scene.proxy.break_method("eth_getLogs", Fault::Edit(|logs| logs.as_array_mut().unwrap().clear()));
    let error = Ledger::open(&scene.config).await.unwrap_err();
    assert!(matches!(error, Error::MissingLogs { .. }) && error.to_string().contains("left out"), "{error}");
    scene.proxy.break_method("eth_getLogs", Fault::Edit(|logs| logs.as_array_mut().unwrap().truncate(1)));
    scene.assert_landed_once(4).await;
}

#[tokio::test]
async fn budgets_count_a_storage_slot_at_the_nodes_price_from_the_first_claim_on() {
    let mut scene = Scene::new().await;
    (scene.service.drop_budget, scene.service.batch_wait) = (2_320_000, Duration::from_secs(3600));
    // The first price is a slot's, here that of Hardhat's `amsterdam`. A claim in a batch costs 180,000 there.
    let dear_slot =
        |prices: &mut Value| *prices = json!(format!("{:#066x}{}", 102_928, &prices.as_str().unwrap()[66..]));
    scene.proxy.set(move |method, params| match method {
        "eth_call" if params[0].get("to").is_none() => Fault::Edit(dear_slot),
        _ => Fault::None,
    });
    let (relayer, mut accepted) = (scene.start().await, 0);
    while relayer.client.submit(&scene.fresh_claim().await).await.is_ok() {
        accepted += 1;
    }
    assert_eq!(accepted, 2_000_000 / 180_000);
}

#[tokio::test]
async fn budgets_learn_from_a_receipt_that_claims_cost_more() {
    let mut scene = Scene::new().await;
    scene.use_issued_epochs().await;
    (scene.service.batch_wait, scene.config.max_batch) = (Duration::from_secs(3600), 16);
    let doubled = |receipt: &mut Value| {
        if let Some(used) = receipt.get_mut("gasUsed") {
            *used = json!(serde_json::from_value::<U256>(used.clone()).unwrap() * U256::from(2));
        }
    };
    scene.proxy.break_method("eth_getTransactionReceipt", Fault::Edit(doubled));
    let relayer = scene.start().await;
    relayer.until_all(&relayer.accept_all(&scene.fresh_claims(16).await).await, Stage::Confirmed).await;
    relayer.until_metric("gas_total", 1.0).await;
    // Room for as much again.
    scene.service.drop_budget = 2 * relayer.metric("gas_total").await as u64;
    scene.config.max_batch = 100;
    relayer.service.stop().await;
    let (relayer, mut accepted) = (scene.start().await, 0);
    while relayer.client.submit(&scene.fresh_claim().await).await.is_ok() {
        accepted += 1;
    }
    assert!((14..=18).contains(&accepted), "{accepted}");
}

#[tokio::test]
async fn a_refresh_that_times_out_is_called_slow_and_no_reorg() {
    let scene = Scene::new().await;
    let relayer = scene.start().await;
    scene.proxy.break_method("eth_getBlockByNumber", Fault::Hang);
    until("a round hangs", async || scene.proxy.hung() > 0).await;
    let (status, body) = relayer.get("/v1/drops/99").await;
    assert!(status == 503 && body["reason"].as_str().unwrap().contains("slow"), "{body}");
}

#[tokio::test]
async fn it_works_over_a_websocket() {
    let mut scene = Scene::new().await;
    scene.config.rpc_urls = vec![scene.anvil.url().replace("http", "ws")];
    let relayer = scene.start().await;
    relayer.until_all(&relayer.accept_all(&scene.fresh_claims(3).await).await, Stage::Confirmed).await;
    scene.assert_landed_once(3).await;
}

#[tokio::test]
async fn a_node_that_gives_no_bloom_is_read_all_the_same() {
    let scene = Scene::new().await;
    let without_bloom = |block: &mut serde_json::Value| {
        if block.is_object() {
            block["logsBloom"] = "0x".into();
        }
    };
    scene.proxy.break_method("eth_getBlockByNumber", Fault::Edit(without_bloom));
    scene.start().await.land(&scene.fresh_claim().await).await;
    scene.assert_landed_once(1).await;
}
