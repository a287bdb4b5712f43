//! Claims that are made to cost the operator gas, calls or time, and to land nothing.

use geoclaim_client::api::Stage;
use geoclaim_client::{Claim, Wallet};
use geoclaim_testbed::faults::{Fault, eventually};
use geoclaim_testbed::terms;
use serde_json::{Value, json};

use crate::scene::{AGREEABLE_WALLET, Relayer, Scene};

async fn code(relayer: &Relayer, claim: &Claim) -> String {
    relayer.refusal(claim).await.1
}

#[tokio::test]
async fn a_wallet_that_accepts_only_in_simulations_is_paid_for_a_few_times_a_day() {
    let mut scene = Scene::new().await;
    (scene.config.max_batch, scene.config.max_in_flight) = (5, 1);
    let (relayer, mut claims) = (scene.start().await, scene.fresh_claims(13).await);
    for claim in &mut claims {
        claim.signature = vec![7].into();
        // The magic value only if the gas price is 0, as it is in a simulation.
        let simulation_only = AGREEABLE_WALLET.replace("60e01b", "3a150260e01b");
        scene.anvil.request("anvil_setCode", json!([claim.claimant, simulation_only])).await.unwrap();
    }
    scene.proxy.break_method("eth_getBalance", Fault::Http(503));
    let ids = relayer.accept_all(&claims).await;
    scene.proxy.heal();
    relayer.until_all(&ids, Stage::Refused).await;
    assert_eq!(scene.skips_on_chain().await, 10);
    assert_eq!(relayer.refusal(&claims[0]).await, (429, "skip_budget".into()));
    let short_lived = scene.claim_with(&Wallet::random(), &[scene.drop], |request| request.valid_for(50)).await;
    assert_eq!(code(&relayer, &short_lived).await, "skip_budget");
    relayer.land(&scene.fresh_claim().await).await;
}

#[tokio::test]
async fn junk_costs_no_call_to_the_node_and_junk_signatures_on_good_proofs_a_limited_number() {
    let scene = Scene::new().await;
    let (relayer, mut claim) = (scene.start().await, scene.fresh_claim().await);
    let calls = || scene.proxy.calls("eth_getCode").len() + scene.proxy.calls("eth_call").len();
    let before = calls();
    claim.signature = vec![7].into();
    let mut junk = claim.clone();
    junk.claimant = Wallet::random().address();
    assert_eq!((code(&relayer, &junk).await, calls()), ("invalid_proof".into(), before));

    eventually("the node is no longer asked", async || {
        let codes = futures::future::join_all((0..50).map(|_| code(&relayer, &claim))).await;
        codes.contains(&"too_many_wallet_checks".to_owned()).then_some(())
    })
    .await;
    relayer.land(&scene.fresh_claim().await).await;
}

#[tokio::test]
async fn drops_that_cannot_land_are_few_and_hold_little_of_the_budget() {
    let mut scene = Scene::new().await;
    // Room for one claim with eight drops' calldata, but not with their proofs.
    scene.service.drop_budget = 600_000;
    let (relayer, claimant) = (scene.start().await, Wallet::random());
    let drops = scene.registry.create_drops(&scene.operator, &vec![terms(); 10]).await.unwrap().0;
    let mut claim = scene.claim(&claimant, &drops).await;
    claim.proofs[1..].iter_mut().for_each(|part| part.epoch = 0);
    assert_eq!(code(&relayer, &claim.clone().signed(&claimant)).await, "too_many_dead_drops");
    claim.proofs.pop();
    let end = relayer.until(relayer.accept(&claim.signed(&claimant)).await, Stage::Expired).await;
    assert_eq!((end.drops[0].status, scene.proxy.calls("eth_estimateGas").len()), (Stage::Confirmed, 0));
}

#[tokio::test]
async fn a_client_that_keeps_sending_bad_claims_blocks_no_valid_one_from_its_address() {
    let mut scene = Scene::new().await;
    scene.service.rate_limit = 2.try_into().unwrap();
    let (relayer, mut claims) = (scene.start().await, scene.fresh_claims(17).await);
    let honest = claims.split_off(2);
    claims[0].proofs[0].proof = claims[1].proofs[0].proof.clone();
    claims[1].expiry += 1;
    // Each round alone is more than the address's whole burst.
    for guest in &honest {
        let flood = futures::future::join_all((0..24).map(|n| code(&relayer, &claims[n % 2])));
        let (codes, _) = tokio::join!(flood, relayer.accept(guest));
        assert!(codes.iter().any(|code| code == "invalid_proof"), "{codes:?}");
    }
    let padded = async |claim: &Claim| {
        let request = reqwest::Client::new().post(format!("{}/v1/claims", relayer.service.url()));
        request.body(claim.to_json() + &" ".repeat(50_000)).send().await.unwrap().status().as_u16()
    };
    assert!(futures::future::join_all((0..40).map(|_| padded(&claims[0]))).await.iter().all(|status| *status == 422));
    assert_eq!(padded(&honest[0]).await, 200);
    // Accepted claims do use the rate up.
    let repeats = async || relayer.client.submit(&honest[0]).await.err();
    assert_eq!(eventually("the rate is used up", repeats).await.problem().unwrap().code, "rate_limited");
}

#[tokio::test]
async fn with_too_many_claims_awaiting_checks_a_request_is_rejected_at_once() {
    let mut scene = Scene::new().await;
    scene.service.max_connections = 16;
    let relayer = scene.start().await;
    // Each waits for the node to show its drop, and takes nearly half of the bytes that may await checks.
    scene.proxy.set(|_, _| Fault::Hang);
    let claim = scene.claim(&Wallet::random(), &[scene.place(&terms()).await]).await;
    let post = async |_| {
        let request = reqwest::Client::new().post(format!("{}/v1/claims", relayer.service.url()));
        let response = request.body(claim.to_json() + &" ".repeat(120_000)).send().await.unwrap();
        response.json::<Value>().await.unwrap()["code"].clone()
    };
    assert!(futures::future::join_all((0..8).map(post)).await.contains(&json!("busy")));
}
