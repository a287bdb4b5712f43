//! When a batch goes, what is in it, and that no claim sinks another.

use std::time::Duration;

use alloy::primitives::U64;
use geoclaim_client::api::Stage;
use geoclaim_client::{Attestation, B256, Presence, Ticket, TicketTerms, Wallet};
use geoclaim_testbed::faults::{Fault, eventually};
use geoclaim_testbed::{Testbed, terms};
use serde_json::json;
use sqlx::ConnectOptions;
use sqlx::sqlite::SqliteConnectOptions;

use crate::scene::Scene;

const FOR_EVER: Duration = Duration::from_secs(3600);

async fn field(scene: &Scene, method: &'static str, tx: B256, name: &str) -> u64 {
    serde_json::from_value::<U64>(scene.anvil.request(method, json!([tx])).await.unwrap()[name].clone()).unwrap().to()
}

#[tokio::test]
async fn a_batch_waits_until_it_is_full_or_a_claim_is_about_to_expire() {
    let mut scene = Scene::new().await;
    scene.use_issued_epochs().await;
    (scene.service.batch_wait, scene.config.max_batch) = (FOR_EVER, 3);
    let relayer = scene.start().await;
    let mut ids = Vec::new();
    for claim in scene.fresh_claims(4).await {
        ids.push(relayer.accept(&claim).await);
    }
    relayer.until_all(&ids[..3], Stage::Confirmed).await;
    assert_eq!((scene.paid().await, relayer.stage(ids[3]).await), (1, Stage::Queued));

    relayer.land(&scene.claim_with(&Wallet::random(), &[scene.drop], |request| request.valid_for(29)).await).await;
    assert_eq!((scene.paid().await, relayer.stage(ids[3]).await), (2, Stage::Confirmed));
}

#[tokio::test]
async fn batches_stay_under_a_small_blocks_gas_limit() {
    let scene = Scene::new().await;
    scene.anvil.request("evm_setBlockGasLimit", json!([2_000_000])).await.unwrap();
    scene.mine(1).await;
    let claims = scene.fresh_claims(25).await;
    let relayer = scene.start().await;
    relayer.until_all(&relayer.accept_all(&claims).await, Stage::Confirmed).await;
    for (.., tx, _) in scene.claims_on_chain().await {
        assert!(field(&scene, "eth_getTransactionByHash", tx, "gas").await <= 1_000_000);
    }
    scene.assert_landed_once(25).await;
}

/// The figures in `gas.rs` must be enough, or every batch costs an estimate; and close, or blocks are left half empty.
#[tokio::test]
async fn the_gas_limit_is_enough_for_every_shape_of_batch_and_close_for_a_large_one() {
    let scene = Scene::new().await;
    let (authority, now, domain) = (Wallet::random(), scene.now().await, scene.config.domain);
    let (mut ticketed, mut attested) = (terms(), terms());
    ticketed.presence = Presence::Ticket { issuer: authority.address() };
    attested.presence = Presence::Attested { attestor: authority.address(), max_fix_age: 3600 };
    (ticketed.cap, ticketed.closes_at) = (Some(1000), Some(now + 86_400));
    let (ticket_drop, attested_drop) = (scene.place(&ticketed).await, scene.place(&attested).await);
    let venue = scene.registry.create_drops(&scene.operator, &vec![terms(); 40]).await.unwrap().0;
    let claims = async |count, drops: &dyn Fn(usize) -> Vec<geoclaim_client::DropId>| {
        let mut claims = Vec::new();
        for n in 0..count {
            let (claimant, drops) = (Wallet::random(), drops(n));
            let scope = [&[ticket_drop], &venue[..]].concat();
            let scope = TicketTerms { drops: scope, valid_from: 0, valid_until: now + 3600, reusable: false };
            let ticket = Ticket::issue(domain, &authority, scope).unwrap();
            let fix =
                Attestation::new(domain, claimant.address(), terms().circle.centre(), now).unwrap().signed(&authority);
            claims.push(scene.claim_with(&claimant, &drops, |request| request.ticket(ticket).attestation(fix)).await);
        }
        claims
    };
    for (shape, batch, most_spare) in [
        ("one", claims(1, &|_| vec![scene.drop]).await, 1.0),
        ("two", claims(2, &|_| vec![scene.drop]).await, 1.0),
        ("a full one", claims(140, &|_| vec![scene.drop]).await, 0.1),
        ("all at different drops", claims(40, &|n| vec![venue[n]]).await, 0.3),
        ("one for a venue", claims(1, &|_| venue.clone()).await, 0.3),
        ("tickets", claims(20, &|_| vec![ticket_drop]).await, 0.3),
        ("attested", claims(20, &|_| vec![attested_drop]).await, 0.3),
        ("every mode", claims(2, &|_| vec![scene.drop, ticket_drop, attested_drop]).await, 1.0),
    ] {
        let paid = scene.paid().await;
        geoclaim_relayer::relay(&scene.config, &scene.wallet, geoclaim_testbed::keys(), &batch, FOR_EVER)
            .await
            .unwrap();
        let tx = scene.claims_on_chain().await.pop().unwrap().2;
        let limit = field(&scene, "eth_getTransactionByHash", tx, "gas").await;
        let used = field(&scene, "eth_getTransactionReceipt", tx, "gasUsed").await;
        println!("{shape}: {used} of {limit}");
        assert_eq!((scene.paid().await - paid, scene.proxy.calls("eth_estimateGas").len()), (1, 0), "{shape}");
        assert!(limit as f64 <= used as f64 * (1.0 + most_spare), "{shape}: {used} of {limit}");
    }
}

#[tokio::test]
async fn a_claim_that_would_revert_its_batch_is_found_and_the_rest_land() {
    let scene = Scene::new().await;
    let (relayer, claims) = (scene.start().await, scene.fresh_claims(7).await);
    scene.proxy.break_method("eth_getBalance", Fault::Http(503));
    let mut ids = relayer.accept_all(&claims).await;
    // Admission lets no such claim through, so the disk has to go bad.
    let mut spoilt = claims[3].clone();
    spoilt.proofs[0].proof = claims[4].proofs[0].proof.clone();
    let file = SqliteConnectOptions::new().filename(scene.config.database.to_string());
    sqlx::query("UPDATE bodies SET body = $1 WHERE submission = $2")
        .bind(spoilt.to_json())
        .bind(spoilt.id().to_string())
        .execute(&mut file.connect().await.unwrap())
        .await
        .unwrap();
    scene.proxy.heal();
    assert_eq!(relayer.until(ids.remove(3), Stage::Refused).await.code.as_deref(), Some("invalid_proof"));
    relayer.until_all(&ids, Stage::Confirmed).await;
    scene.assert_landed_once(6).await;
}

#[tokio::test]
async fn a_claim_that_loses_a_race_in_the_block_ends_with_the_registrys_reason_and_is_charged() {
    let mut scene = Scene::new().await;
    scene.use_issued_epochs().await;
    (scene.service.batch_wait, scene.config.max_batch, scene.config.resend_after) = (FOR_EVER, 2, FOR_EVER);
    let doomed = scene.drop;
    scene.use_issued_epochs().await;
    let relayer = scene.start().await;
    scene.proxy.break_method("eth_sendRawTransaction", Fault::Result(json!(B256::ZERO)));
    let ids = relayer.accept_all(&[scene.fresh_claim().await, scene.claim(&Wallet::random(), &[doomed]).await]).await;
    relayer.until_all(&ids, Stage::Sent).await;
    scene.registry.close_drop(&scene.operator, doomed).await.unwrap();
    let send = scene.proxy.calls("eth_sendRawTransaction").remove(0);
    scene.anvil.request("eth_sendRawTransaction", send).await.unwrap();

    assert_eq!(relayer.until(ids[1], Stage::Refused).await.code.as_deref(), Some("drop_is_closed"));
    let tx = relayer.until(ids[0], Stage::Confirmed).await.tx.unwrap();
    assert_eq!(
        relayer.metric("gas_today").await,
        field(&scene, "eth_getTransactionReceipt", tx, "gasUsed").await as f64
    );
}

#[tokio::test]
async fn a_batch_that_reverts_on_chain_is_charged_and_its_claims_go_again() {
    let mut scene = Scene::new().await;
    scene.config.resend_after = FOR_EVER;
    let relayer = scene.start().await;
    scene.automine(false).await;
    let id = relayer.accept(&scene.fresh_claim().await).await;
    scene.until_pooled(1).await;
    let verifier = scene.deployment.proximity_verifier.unwrap();
    let code = scene.anvil.request("eth_getCode", json!([verifier, "latest"])).await.unwrap();
    scene.proxy.break_method("eth_call", Fault::Http(503));
    scene.anvil.request("anvil_setCode", json!([verifier, "0x5f5ffd"])).await.unwrap();
    scene.mine(1).await;
    scene.anvil.request("anvil_setCode", json!([verifier, code])).await.unwrap();
    relayer.until_metric("gas_total", 21_000.0).await;
    assert_eq!(relayer.metric("gas_today").await, relayer.metric("gas_total").await);

    scene.automine(true).await;
    scene.proxy.heal();
    relayer.until(id, Stage::Confirmed).await;
    assert_eq!(scene.paid().await, 2);
}

#[tokio::test]
async fn no_more_claims_are_paid_for_than_a_cap_has_room_for() {
    let mut scene = Scene::on(Testbed::start().await).await;
    let mut capped = terms();
    capped.cap = Some(3);
    (scene.drop, scene.config.max_batch) = (scene.place(&capped).await, 2);
    let (relayer, claims) = (scene.start().await, scene.fresh_claims(8).await);
    scene.automine(false).await;
    let ids = relayer.accept_all(&claims).await;
    eventually("all have ended", async || {
        scene.mine(1).await;
        (relayer.metric("queue_length").await == 0.0).then_some(())
    })
    .await;
    let mut codes = Vec::new();
    for id in ids {
        codes.extend(relayer.client.status(id).await.unwrap().code);
    }
    assert_eq!(codes, ["sold_out"; 5]);
    scene.assert_landed_once(3).await;
}
