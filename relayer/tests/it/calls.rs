//! How many calls a relayer makes, and that saving them loses nothing.

use std::time::{Duration, Instant};

use geoclaim_client::api::Stage;
use geoclaim_testbed::faults::{Fault, OnChain, eventually, until};
use geoclaim_testbed::terms;
use serde_json::json;

use crate::indexing::{claim_directly, number};
use crate::scene::{Relayer, Scene};

/// Runs `work` while a block comes every `period`. Blocks that a busy machine delays are made up for.
async fn while_mining<T>(scene: &Scene, period: Duration, work: impl Future<Output = T>) -> T {
    scene.automine(false).await;
    let mine = async {
        let mut ticks = tokio::time::interval(period);
        loop {
            ticks.tick().await;
            scene.mine(1).await;
        }
    };
    tokio::select! {
        outcome = work => outcome,
        () = mine => unreachable!(),
    }
}

/// Each round asks for the head once.
fn rounds(scene: &Scene) -> usize {
    scene.proxy.calls("eth_getBlockByNumber").iter().filter(|params| params[0] == "latest").count()
}

async fn until_rounds(scene: &Scene, more: usize) {
    let goal = rounds(scene) + more;
    until("the rounds have passed", async || rounds(scene) >= goal).await;
}

async fn until_indexed(scene: &Scene, relayer: &Relayer) {
    let head = scene.head().await;
    until("the index has the head", async || relayer.get("/health").await.1["block"].as_u64() >= Some(head)).await;
}

/// Leaves four blocks for the relayer to read as a range, once the proxy answers again. The first has a claim.
async fn claim_during_an_outage(scene: &Scene, relayer: &Relayer) {
    scene.proxy.set(|_, _| Fault::Http(503));
    relayer.until_health(Some("no_node")).await;
    claim_directly(scene).await;
    scene.mine(3).await;
}

#[tokio::test]
async fn an_idle_round_takes_few_calls_however_many_blocks_came() {
    let mut scene = Scene::new().await;
    let rounds_an_hour = 3600 / scene.config.idle_poll.as_secs() as usize;
    (scene.config.idle_after, scene.config.idle_poll) = (Duration::ZERO, Duration::from_millis(500));
    let _relayer = scene.start().await;
    let each = while_mining(&scene, Duration::from_millis(25), async {
        until_rounds(&scene, 2).await;
        let (calls, first) = (scene.proxy.count(), rounds(&scene));
        until_rounds(&scene, 8).await;
        (scene.proxy.count() - calls).div_ceil(rounds(&scene) - first)
    })
    .await;
    // At the real pace, each round also checks the wallet, in two calls.
    assert!((each + 2) * rounds_an_hour <= 1000, "{each} calls a round");
}

#[tokio::test]
async fn an_idle_relayer_makes_no_call_for_health_or_the_feed_and_wakes_for_a_request() {
    let mut scene = Scene::new().await;
    (scene.config.idle_after, scene.config.idle_poll) = (Duration::ZERO, Duration::from_secs(3600));
    let relayer = scene.start().await;
    let calls = scene.proxy.count();
    let drop = scene.place(&terms()).await;
    for _ in 0..20 {
        relayer.until_health(None).await;
        relayer.metric("ready").await;
        relayer.client.feed(None).await.unwrap();
    }
    assert_eq!(scene.proxy.count(), calls);
    relayer.land(&scene.claim(&geoclaim_client::Wallet::random(), &[drop]).await).await;
}

#[tokio::test]
async fn an_idle_relayer_follows_a_reorg_and_finds_logs_that_a_lagging_node_left_out() {
    let mut scene = Scene::new().await;
    (scene.config.idle_after, scene.config.idle_poll) = (Duration::ZERO, Duration::from_millis(200));
    let relayer = scene.start().await;
    for lagging in [false, true] {
        claim_during_an_outage(&scene, &relayer).await;
        scene.proxy.set(move |method, params| match method {
            "eth_getLogs" if lagging && number(&params[0]["toBlock"]).is_some() => Fault::Result(json!([])),
            _ => Fault::None,
        });
        until_indexed(&scene, &relayer).await;
        if !lagging {
            scene.reorg(4).await;
        }
    }
    scene.proxy.heal();
    let chain = scene.claims_on_chain().await;
    eventually("the index has the one claim that is on chain", async || {
        let listed = relayer.client.claims(None, None, None).await.unwrap().claims;
        listed.iter().map(|it| (it.drop, it.claimant, it.tx, it.block)).eq(chain.clone()).then_some(())
    })
    .await;
    assert_eq!(chain.len(), 1);
    eventually("only that claim stands in the feed", async || {
        let mut standing: Vec<OnChain> = Vec::new();
        for claim in relayer.client.feed(None).await.unwrap().events.into_iter().flat_map(|event| event.data) {
            standing.retain(|&(_, claimant, ..)| claimant != claim.claimant);
            standing.extend(claim.confirmed.then_some((claim.drop, claim.claimant, claim.tx, claim.block)));
        }
        (standing == chain).then_some(())
    })
    .await;
}

#[tokio::test]
async fn a_range_that_one_process_left_unaudited_is_audited_by_the_next() {
    let mut scene = Scene::new().await;
    (scene.config.idle_after, scene.config.idle_poll) = (Duration::ZERO, Duration::from_millis(200));
    let relayer = scene.start().await;
    // The first range is audited at once, and the second not for ten minutes.
    for lagging in [false, true] {
        claim_during_an_outage(&scene, &relayer).await;
        scene.proxy.break_method("eth_getLogs", if lagging { Fault::Result(json!([])) } else { Fault::None });
        until_indexed(&scene, &relayer).await;
    }
    relayer.service.stop().await;
    scene.proxy.heal();
    scene.assert_landed_once(2).await;
}

#[tokio::test]
async fn on_a_chain_with_fast_blocks_claims_land_in_fewer_calls_than_there_are_blocks() {
    let scene = Scene::new().await;
    let (relayer, claims) = (scene.start().await, scene.fresh_claims(6).await);
    let (calls, blocks) = while_mining(&scene, Duration::from_millis(50), async {
        let first = scene.head().await;
        until("the pace is known", async || scene.head().await > first + 160).await;
        let (calls, first) = (scene.proxy.count(), scene.head().await);
        for pair in claims.chunks(2) {
            relayer.until_all(&relayer.accept_all(pair).await, Stage::Confirmed).await;
        }
        (scene.proxy.count() - calls, scene.head().await - first)
    })
    .await;
    assert!((calls as u64) < blocks, "{calls} calls in {blocks} blocks");
    scene.assert_landed_once(6).await;
}

#[tokio::test]
#[ignore = "it counts calls for over four minutes"]
async fn long_at_the_default_pace_it_makes_under_5_calls_a_second_when_busy_and_1000_an_hour_when_idle() {
    let mut scene = Scene::new().await;
    (scene.config.poll, scene.config.resend_after) = (Duration::from_millis(500), Duration::from_secs(10));
    scene.service.batch_wait = Duration::from_secs(1);
    let (relayer, claims) = (scene.start().await, scene.fresh_claims(121).await);
    while_mining(&scene, Duration::from_millis(250), async {
        let (calls, start, mut ids) = (scene.proxy.count(), Instant::now(), Vec::new());
        let mut ticks = tokio::time::interval(Duration::from_millis(500));
        for claim in &claims[1..] {
            ticks.tick().await;
            relayer.client.info().await.unwrap();
            ids.push(relayer.accept(claim).await);
        }
        relayer.until_all(&ids, Stage::Confirmed).await;
        let busy = (scene.proxy.count() - calls) as f64 / start.elapsed().as_secs_f64();

        tokio::time::sleep(Duration::from_secs(60)).await;
        let calls = scene.proxy.count();
        tokio::time::sleep(Duration::from_secs(180)).await;
        let idle = (scene.proxy.count() - calls) * 20;
        let start = Instant::now();
        relayer.land(&claims[0]).await;
        println!(
            "{busy:.1} calls a second when busy; {idle} an hour when idle; then a claim took {:.1?}",
            start.elapsed()
        );
        assert!(busy < 5.0 && idle <= 1000);
    })
    .await;
    scene.assert_landed_once(121).await;
}
