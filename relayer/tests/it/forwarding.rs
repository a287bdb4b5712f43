//! The calls that claims carry, through OpenZeppelin's forwarder.

use std::time::Duration;

use alloy::consensus::Transaction;
use alloy::primitives::U256;
use alloy::sol_types::{SolCall, SolError};
use geoclaim_client::api::{CallStatus, Stage};
use geoclaim_client::contracts::IForwarder::{executeBatchCall, executeCall};
use geoclaim_client::{Address, B256, Bytes, Claim, ForwardedCall, Wallet};
use geoclaim_relayer::{Error, Service};
use geoclaim_testbed::application::{Application, Tally};
use geoclaim_testbed::faults::nodes::{SEND, decode};
use geoclaim_testbed::faults::{Fault, Postgres, eventually};
use geoclaim_testbed::{keys, terms};
use serde_json::json;

use crate::scene::{Relayer, Scene};

async fn scene() -> (Scene, Application) {
    let mut scene = Scene::new().await;
    scene.use_issued_epochs().await;
    let application = scene.application().await;
    (scene.config.forwarder, scene.service.allow_call) = (Some(application.forwarder), vec![application.contract]);
    (scene, application)
}

/// A fresh claimant, their claim, and the same claim with a call that counts it.
async fn visitor(scene: &Scene, application: Application) -> (Wallet, Claim, Claim) {
    let wallet = Wallet::random();
    let claim = scene.claim(&wallet, &[scene.drop]).await;
    let calling = claim.clone().with_call(application.count(scene.drop, 0, scene.now().await), &wallet);
    (wallet, claim, calling)
}

/// The end of a call whose claim lands.
async fn end_of(relayer: &Relayer, claim: &Claim) -> CallStatus {
    let end = relayer.client.follow(relayer.accept(claim).await, Duration::from_secs(120), |_| {}).await.unwrap();
    assert_eq!(end.status, Stage::Confirmed);
    end.call.unwrap()
}

async fn until_call(relayer: &Relayer, id: B256, stage: Stage) -> CallStatus {
    let at_stage = async || relayer.client.status(id).await.unwrap().call.filter(|call| call.status == stage);
    eventually(&format!("the call is {stage}"), at_stage).await
}

/// Sends `data` to the forwarder from an account of Anvil's own, as a stranger would.
async fn send_to_forwarder(scene: &Scene, application: Application, data: Vec<u8>) -> B256 {
    let accounts = scene.anvil.request("eth_accounts", json!([])).await.unwrap();
    let tx = json!({ "from": accounts[0], "to": application.forwarder, "data": Bytes::from(data), "gas": "0x100000" });
    serde_json::from_value(scene.anvil.request("eth_sendTransaction", json!([tx])).await.unwrap()).unwrap()
}

fn execute(claim: &Claim) -> Vec<u8> {
    executeCall { request: claim.call.as_ref().unwrap().to_abi(claim.claimant) }.abi_encode()
}

async fn gas_used(scene: &Scene, tx: B256) -> u64 {
    scene.anvil.chain().node().receipt(tx).await.unwrap().unwrap().gas_used
}

async fn a_call_lands_once_after_its_claim_is_confirmed(mut scene: Scene, application: Application) {
    scene.config.confirmations = Some(3);
    let relayer = scene.start().await;
    let (wallet, _, claim) = visitor(&scene, application).await;
    let signature = alloy::hex::encode(&claim.call.as_ref().unwrap().signature);
    let node_has_seen_it = || {
        let requests =
            ["eth_call", "eth_estimateGas", "eth_sendRawTransaction"].map(|method| scene.proxy.calls(method));
        json!(requests).to_string().contains(&signature)
    };
    let id = relayer.accept(&claim).await;
    relayer.until(id, Stage::Included).await;
    scene.mine(1).await;
    relayer.until_metric("indexed_block", scene.head().await as f64).await;
    assert_eq!(relayer.client.status(id).await.unwrap().call.unwrap().status, Stage::Queued);
    assert!(!node_has_seen_it());
    scene.mine(1).await;
    let included = until_call(&relayer, id, Stage::Included).await;
    assert!(node_has_seen_it());
    scene.mine(2).await;
    let end = end_of(&relayer, &claim).await;
    assert_eq!((end.status, end.tx, end.block), (Stage::Confirmed, included.tx, Some(scene.head().await - 2)));
    assert_eq!((scene.counted(application, wallet.address()).await, scene.paid().await), (1, 2));
    let batch = relayer.client.status(id).await.unwrap().tx.unwrap();
    let spent = gas_used(&scene, batch).await + gas_used(&scene, end.tx.unwrap()).await;
    assert_eq!(relayer.metric(&format!("drop_spent_gas{{drop=\"{}\"}}", scene.drop)).await, spent as f64);

    let next = relayer.client.next_call(wallet.address()).await.unwrap();
    assert_eq!(
        (next.forwarder, next.nonce, &next.contracts[..]),
        (application.forwarder, 1, &[application.contract][..])
    );
    let second = claim.with_call(application.count(scene.drop, 1, next.now), &wallet);
    assert_eq!(relayer.refusal(&second).await, (409, "call_used".into()));
}

#[tokio::test]
async fn a_call_lands_once_on_sqlite() {
    let (scene, application) = scene().await;
    a_call_lands_once_after_its_claim_is_confirmed(scene, application).await;
}

#[tokio::test]
async fn a_call_lands_once_on_postgres() {
    let ((mut scene, application), postgres) = (scene().await, Postgres::start());
    scene.config.database = postgres.url().parse().unwrap();
    a_call_lands_once_after_its_claim_is_confirmed(scene, application).await;
}

#[tokio::test]
async fn a_call_outside_the_rules_is_refused_with_its_claim() {
    let (mut scene, application) = scene().await;
    let relayer = scene.start().await;
    let (wallet, claim, good) = visitor(&scene, application).await;
    type Change = fn(&mut ForwardedCall);
    let cases: [(Change, u16, &str); 9] = [
        (|call| call.to = call.forwarder, 403, "call_not_allowed"),
        (|call| call.forwarder = call.to, 422, "other_forwarder"),
        (|call| call.gas += 1, 422, "call_gas"),
        (|call| call.gas = u64::MAX, 422, "call_gas"),
        (|call| call.deadline += 600, 422, "call_deadline"),
        (|call| call.deadline -= 3600, 422, "call_deadline"),
        (|call| call.data = vec![1; 4097].into(), 422, "oversized"),
        (|call| call.nonce = 1, 409, "call_nonce"),
        (|call| call.nonce = u64::MAX, 409, "call_nonce"),
    ];
    for (change, status, code) in cases {
        let mut call = good.call.clone().unwrap();
        change(&mut call);
        assert_eq!(relayer.refusal(&claim.clone().with_call(call, &wallet)).await, (status, code.into()));
    }
    let strangers = claim.clone().with_call(good.call.clone().unwrap(), &Wallet::random());
    assert_eq!(relayer.refusal(&strangers).await, (422, "call_signature".into()));
    let mut with_value = serde_json::to_value(&good).unwrap();
    with_value["call"]["value"] = json!(1);
    assert!(Claim::from_json(&with_value.to_string()).unwrap_err().to_string().contains("unknown field `value`"));
    assert_eq!((relayer.get(&format!("/v1/claims/{}", claim.id())).await.0, scene.paid().await), (404, 0));
    relayer.service.stop().await;

    scene.service.allow_call.clear();
    let relayer = scene.start().await;
    assert_eq!(relayer.refusal(&good).await, (422, "no_calls".into()));
    assert_eq!(relayer.get(&format!("/v1/calls/{}", claim.claimant)).await.1["code"], "no_calls");
    relayer.service.stop().await;

    (scene.service.allow_call, scene.config.forwarder) = (vec![application.contract], Some(Address::repeat_byte(1)));
    let started = Service::start(&scene.config, &scene.service, &scene.wallet, keys(), axum::Router::new()).await;
    assert!(matches!(started, Err(Error::NoForwarder { .. })));
}

#[tokio::test]
async fn a_revert_comes_back_with_its_reason_costs_nothing_and_leaves_room_for_another_call() {
    let (scene, application) = scene().await;
    let relayer = scene.start().await;
    let (wallet, claim, good) = visitor(&scene, application).await;
    let now = scene.now().await;
    let mut starved = application.count(scene.drop, 0, now);
    starved.gas = 3000;
    let selector = Bytes::from(Tally::Closed::SELECTOR);
    for (call, reason) in [
        (application.count(geoclaim_client::DropId(99), 0, now), "the contract reverted: no claim".to_owned()),
        (starved, "the contract reverted with no reason, or ran out of its 3,000 gas".into()),
        (application.call(&Tally::refuseCall {}, 0, now), format!("the contract reverted: its own error {selector}")),
    ] {
        let end = end_of(&relayer, &claim.clone().with_call(call, &wallet)).await;
        assert_eq!((end.status, end.code.as_deref(), end.tx), (Stage::Refused, Some("call_reverted"), None));
        assert_eq!(end.reason.unwrap(), reason);
    }
    let data = relayer.client.status(claim.id()).await.unwrap().call.unwrap().revert_data.unwrap();
    assert_eq!((Tally::Closed::abi_decode(&data).unwrap().code, scene.paid().await), (U256::from(7), 1));
    assert_eq!(end_of(&relayer, &good).await.status, Stage::Confirmed);
    assert_eq!(scene.counted(application, wallet.address()).await, 1);
}

#[tokio::test]
async fn a_contract_that_fools_the_simulation_burns_its_stated_gas_once() {
    let (scene, application) = scene().await;
    let relayer = scene.start().await;
    let (wallet, claim, good) = visitor(&scene, application).await;
    let mut burning = application.call(&Tally::burnCall {}, 0, scene.now().await);
    burning.gas = 200_000;
    let end = end_of(&relayer, &claim.with_call(burning, &wallet)).await;
    assert_eq!((end.status, end.code.as_deref()), (Stage::Refused, Some("call_reverted")));
    assert!((200_000..285_000).contains(&gas_used(&scene, end.tx.unwrap()).await));
    assert_eq!((relayer.refusal(&good).await, scene.paid().await), ((409, "call_used".into()), 2));

    // The nonce is still free, and the reverted request is public. The next claim's call is told from it.
    let drop = scene.place(&terms()).await;
    let next = scene.claim(&wallet, &[drop]).await.with_call(application.count(drop, 0, scene.now().await), &wallet);
    assert_eq!(end_of(&relayer, &next).await.status, Stage::Confirmed);
    assert_eq!(relayer.client.status(good.id()).await.unwrap().call, Some(end));
}

#[tokio::test]
async fn a_waiting_call_holds_its_gas_in_the_budget_and_its_claimants_turn() {
    let (mut scene, application) = scene().await;
    (scene.service.drop_budget, scene.service.batch_wait) = (1_400_000, Duration::from_secs(3600));
    let relayer = scene.start().await;
    let (wallet, _, first) = visitor(&scene, application).await;
    relayer.accept(&first).await;
    let (_, plain, calling) = visitor(&scene, application).await;
    assert_eq!(relayer.refusal(&calling).await, (429, "drop_budget".into()));
    relayer.accept(&plain).await;
    assert_eq!(relayer.refusal(&calling).await, (429, "drop_budget".into()));

    let drop = scene.place(&terms()).await;
    for nonce in [0, 1] {
        let call = application.count(drop, nonce, scene.now().await);
        let error = relayer.client.submit(&scene.claim(&wallet, &[drop]).await.with_call(call, &wallet)).await;
        let problem = error.unwrap_err().problem().unwrap().clone();
        assert_eq!((problem.code.as_str(), problem.claim), ("call_pending", Some(first.id())));
    }
}

#[tokio::test]
async fn only_the_forwarders_event_for_this_request_says_that_it_succeeded() {
    let (mut scene, application) = scene().await;
    scene.config.confirmations = Some(20);
    let relayer = scene.start().await;
    let (_, _, sent_early) = visitor(&scene, application).await;
    let (wallet, claim, outrun) = visitor(&scene, application).await;
    let (third, burnt, _) = visitor(&scene, application).await;
    let burnt = burnt.with_call(application.count(geoclaim_client::DropId(99), 0, scene.now().await), &third);
    let ids = relayer.accept_all(&[sent_early.clone(), outrun.clone(), burnt.clone()]).await;
    relayer.until_all(&ids, Stage::Included).await;
    let paid = scene.paid().await;

    let strangers = send_to_forwarder(&scene, application, execute(&sent_early)).await;
    let other = claim.with_call(application.count(scene.drop, 0, scene.now().await - 100), &wallet);
    // The claimant shows the relayer's request, and runs another.
    send_to_forwarder(&scene, application, [execute(&other), execute(&outrun)].concat()).await;
    let requests = vec![burnt.call.as_ref().unwrap().to_abi(burnt.claimant)];
    let batch = executeBatchCall { requests, refundReceiver: Address::repeat_byte(9) };
    let burning = send_to_forwarder(&scene, application, batch.abi_encode()).await;
    scene.mine(25).await;
    let end = end_of(&relayer, &sent_early).await;
    assert_eq!((end.status, end.tx), (Stage::Confirmed, Some(strangers)));
    assert_eq!(end_of(&relayer, &outrun).await.code.as_deref(), Some("call_nonce_used"));
    let end = end_of(&relayer, &burnt).await;
    assert_eq!((end.reason.as_deref(), end.tx), (Some("the contract reverted: no claim"), Some(burning)));
    assert_eq!(scene.paid().await, paid);
}

#[tokio::test]
async fn a_claimant_who_used_the_forwarder_before_the_relayer_did_gets_the_chains_nonce() {
    let (mut scene, application) = scene().await;
    let (wallet, claim, _) = visitor(&scene, application).await;
    let harmless = application.call(&Tally::countsCall { claimant: wallet.address() }, 0, scene.now().await);
    send_to_forwarder(&scene, application, execute(&claim.clone().with_call(harmless, &wallet))).await;
    scene.service.allow_call.push(scene.registry.domain().registry);
    let relayer = scene.start().await;
    let next = relayer.client.next_call(wallet.address()).await.unwrap();
    assert_eq!(next.nonce, 1);
    let untrusting = next.to(scene.registry.domain().registry, Bytes::new());
    let end = end_of(&relayer, &claim.clone().with_call(untrusting, &wallet)).await;
    assert!(end.reason.unwrap().contains("does not trust the forwarder"));
    let call = application.count(scene.drop, next.nonce, next.now);
    assert_eq!(end_of(&relayer, &claim.with_call(call, &wallet)).await.status, Stage::Confirmed);
}

#[tokio::test]
async fn a_reorg_reopens_a_call_and_it_lands_again_after_its_claim() {
    let (scene, application) = scene().await;
    scene.mine(5).await;
    let relayer = scene.start().await;
    let (wallet, _, claim) = visitor(&scene, application).await;
    assert_eq!(end_of(&relayer, &claim).await.status, Stage::Confirmed);
    scene.automine(false).await;
    scene.reorg(2).await;
    assert_eq!(scene.counted(application, wallet.address()).await, 0);
    until_call(&relayer, claim.id(), Stage::Sent).await;
    scene.until_pooled(2).await;
    scene.mine(1).await;
    assert_eq!(until_call(&relayer, claim.id(), Stage::Confirmed).await.block, Some(scene.head().await));
    assert_eq!((scene.counted(application, wallet.address()).await, scene.paid().await), (1, 2));
}

#[tokio::test]
async fn a_call_ends_unsent_if_its_claim_fails_or_its_deadline_passes() {
    let (mut scene, application) = scene().await;
    scene.service.batch_wait = Duration::from_secs(3600);
    let relayer = scene.start().await;
    let (wallet, claim, _) = visitor(&scene, application).await;
    let hasty = claim.with_call(application.count(scene.drop, 0, scene.now().await - 3000), &wallet);
    let closing = scene.place(&terms()).await;
    let other = Wallet::random();
    let call = application.count(closing, 0, scene.now().await);
    let doomed = scene.claim(&other, &[closing]).await.with_call(call, &other);
    relayer.accept_all(&[hasty.clone(), doomed.clone()]).await;
    relayer.service.stop().await;

    scene.registry.close_drop(&scene.operator, closing).await.unwrap();
    scene.anvil.request("evm_increaseTime", json!([600])).await.unwrap();
    scene.mine(1).await;
    scene.service.batch_wait = Duration::ZERO;
    let relayer = scene.start().await;
    assert_eq!(until_call(&relayer, hasty.id(), Stage::Expired).await.code.as_deref(), Some("expired"));
    assert_eq!(until_call(&relayer, doomed.id(), Stage::Refused).await.code.as_deref(), Some("claim_failed"));
    relayer.until(hasty.id(), Stage::Confirmed).await;
    assert_eq!(scene.paid().await, 1);
}

#[tokio::test]
async fn a_claim_tries_five_calls_at_most() {
    let (scene, application) = scene().await;
    let relayer = scene.start().await;
    let (wallet, claim, good) = visitor(&scene, application).await;
    for attempt in 0..5 {
        let call = application.count(geoclaim_client::DropId(90 + attempt), 0, scene.now().await);
        assert_eq!(end_of(&relayer, &claim.clone().with_call(call, &wallet)).await.status, Stage::Refused);
    }
    assert_eq!(relayer.refusal(&good).await, (409, "call_used".into()));
}

#[tokio::test]
async fn a_call_is_refused_if_one_of_its_claims_drops_is_already_lost() {
    let (scene, application) = scene().await;
    let (wallet, closing) = (Wallet::random(), scene.place(&terms()).await);
    let claim = scene.claim(&wallet, &[scene.drop, closing]).await;
    scene.registry.close_drop(&scene.operator, closing).await.unwrap();
    let relayer = scene.start().await;
    let calling = claim.clone().with_call(application.count(scene.drop, 0, scene.now().await), &wallet);
    assert_eq!(relayer.refusal(&calling).await, (422, "drop_is_closed".into()));
    relayer.accept(&claim).await;
}

#[tokio::test]
async fn a_call_that_blocks_leave_out_is_given_up_so_that_claims_go_on() {
    let (scene, application) = scene().await;
    // The proxy plays a sequencer that pools calls and never includes one.
    let mut pooled = Vec::new();
    scene.proxy.set(move |method, params| match method {
        SEND if decode(params).to() == Some(application.forwarder) => {
            pooled.push(json!(decode(params).tx_hash()));
            Fault::Result(json!(pooled.last()))
        }
        "eth_getTransactionByHash" if pooled.contains(&params[0]) => Fault::Result(json!({})),
        _ => Fault::None,
    });
    let relayer = scene.start().await;
    let (_, _, claim) = visitor(&scene, application).await;
    let id = relayer.accept(&claim).await;
    until_call(&relayer, id, Stage::Sent).await;
    let behind = relayer.accept(&scene.fresh_claim().await).await;
    eventually("the claim behind the call lands", async || {
        scene.mine(1).await;
        (relayer.stage(behind).await == Stage::Confirmed).then_some(())
    })
    .await;
    assert_eq!(until_call(&relayer, id, Stage::Refused).await.code.as_deref(), Some("gave_up"));
}
