//! A relayer whose key is at a remote signer: Anvil, behind a proxy that can misbehave.

use std::time::Duration;

use alloy::consensus::Transaction;
use geoclaim_client::api::{RelayerClient, Stage};
use geoclaim_client::{Address, Signer};
use geoclaim_relayer::{Error, Service, relay};
use geoclaim_testbed::faults::nodes::{SEND, decode};
use geoclaim_testbed::faults::{Fault, Proxy, until};
use geoclaim_testbed::keys;
use serde_json::json;

use crate::scene::{Relayer, Scene};
use crate::sending::{GWEI, mine_at_base_fee};

const SIGN: &str = "eth_signTransaction";

async fn remote(scene: &Scene, timeout: Duration) -> (Proxy, Signer) {
    let accounts = scene.anvil.request("eth_accounts", json!([])).await.unwrap();
    let (address, proxy): (Address, _) =
        (accounts[0].as_str().unwrap().parse().unwrap(), Proxy::start(scene.anvil.url()).await);
    let signer = Signer::remote(proxy.url(), address, timeout).unwrap();
    (proxy, signer)
}

async fn start(scene: &Scene, signer: &Signer) -> Relayer {
    let service = Service::start(&scene.config, &scene.service, signer, keys(), axum::Router::new()).await.unwrap();
    Relayer { client: RelayerClient::new(&service.url()).unwrap(), service }
}

#[tokio::test]
async fn claims_wait_for_a_failing_signer_and_then_land_in_one_batch_at_the_first_nonce() {
    let mut scene = Scene::new().await;
    scene.use_issued_epochs().await;
    let (proxy, signer) = remote(&scene, Duration::from_secs(5)).await;
    proxy.break_method(SIGN, Fault::Http(503));
    let relayer = start(&scene, &signer).await;
    // No claim is waiting yet.
    relayer.until_health(Some("no_signer")).await;

    let ids = relayer.accept_all(&scene.fresh_claims(4).await).await;
    proxy.break_method(SIGN, Fault::Error(-32000, "policy denies it"));
    relayer.until_health(Some("signer_refused")).await;
    proxy.set(|_, params| {
        let mut params = params.clone();
        params[0]["value"] = json!("0x1");
        Fault::Params(params)
    });
    relayer.until_health(Some("signer_mismatch")).await;
    proxy.break_method(SIGN, Fault::Hang);
    let health = relayer.until_health(Some("no_signer")).await;
    assert!(!health.to_string().contains("127.0.0.1") && scene.proxy.calls(SEND).is_empty());

    proxy.heal();
    relayer.until_all(&ids, Stage::Confirmed).await;
    relayer.until_health(None).await;
    assert_eq!((scene.proxy.calls(SEND).len(), scene.nonce(signer.address()).await), (1, 1));
    scene.assert_landed_once(4).await;
}

#[tokio::test]
async fn while_the_signer_hangs_the_database_takes_claims_and_the_lease_is_kept() {
    let scene = Scene::new().await;
    let (proxy, signer) = remote(&scene, Duration::from_secs(600)).await;
    let relayer = start(&scene, &signer).await;
    relayer.until_health(None).await;
    proxy.break_method(SIGN, Fault::Hang);
    let first = relayer.accept(&scene.fresh_claim().await).await;
    until("the signer has the batch", async || proxy.hung() == 1).await;

    // `relay` tries for the key's lease for longer than a lease lasts without renewal.
    let (claims, longer) = ([scene.fresh_claim().await], Duration::from_secs(6));
    let outcome = relay(&scene.config, &signer, keys(), &claims, longer).await;
    assert!(matches!(outcome, Err(Error::KeyInUse { .. })), "{outcome:?}");
    let last = relayer.accept(&scene.fresh_claim().await).await;

    relayer.service.stop().await;
    proxy.heal();
    start(&scene, &signer).await.until_all(&[first, claims[0].id(), last], Stage::Confirmed).await;
    scene.assert_landed_once(3).await;
}

#[tokio::test]
async fn a_batch_whose_fees_the_signer_does_not_raise_is_sent_again_and_is_not_split() {
    let mut scene = Scene::new().await;
    scene.use_issued_epochs().await;
    (scene.config.max_batch, scene.service.batch_wait) = (4, Duration::from_secs(3600));
    let (proxy, signer) = remote(&scene, Duration::from_secs(5)).await;
    let (relayer, claims) = (start(&scene, &signer).await, scene.fresh_claims(4).await);
    scene.automine(false).await;
    let ids = relayer.accept_all(&claims).await;
    scene.until_pooled(1).await;
    proxy.break_method(SIGN, Fault::Http(503));
    let batch = decode(&scene.proxy.calls(SEND)[0]);

    scene.anvil.request("anvil_dropAllTransactions", json!([])).await.unwrap();
    scene.mine(1).await;
    scene.until_pooled(1).await;

    // The proxy plays a pool that keeps the batch while blocks with room pass it over.
    let pooled = scene.anvil.request("eth_getTransactionByHash", json!([batch.tx_hash()])).await.unwrap();
    scene.proxy.break_method("eth_getTransactionByHash", Fault::Result(pooled));
    scene.anvil.request("anvil_dropAllTransactions", json!([])).await.unwrap();
    let periods = || scene.proxy.calls("eth_getTransactionByHash").len();
    let before = periods();
    until("a relayer would have split it, and called itself stuck", async || {
        mine_at_base_fee(&scene, GWEI / 10).await;
        periods() >= before + 10
    })
    .await;
    relayer.until_health(Some("no_signer")).await;

    scene.proxy.heal();
    proxy.heal();
    scene.automine(true).await;
    relayer.until_all(&ids, Stage::Confirmed).await;
    assert!(scene.proxy.calls(SEND).iter().all(|sent| decode(sent).input() == batch.input()));
    assert_eq!(scene.nonce(signer.address()).await, 1);
    scene.assert_landed_once(4).await;
}

#[tokio::test]
async fn relay_fails_at_once_with_the_signers_error_and_a_second_run_lands_the_claim() {
    let scene = Scene::new().await;
    let (proxy, signer) = remote(&scene, Duration::from_secs(60)).await;
    let claims = [scene.fresh_claim().await];
    let run = || relay(&scene.config, &signer, keys(), &claims, Duration::from_secs(3600));
    proxy.break_method(SIGN, Fault::Error(-32000, "the key is locked"));
    assert!(run().await.unwrap_err().to_string().contains("the key is locked"));
    proxy.heal();
    run().await.unwrap();
    assert_eq!(proxy.calls(SIGN).len(), 2);
    scene.assert_landed_once(1).await;
}

#[tokio::test]
async fn a_signers_cap_on_gas_holds_up_only_the_call_that_is_over_it() {
    let mut scene = Scene::new().await;
    let application = scene.application().await;
    (scene.config.forwarder, scene.service.allow_call) = (Some(application.forwarder), vec![application.contract]);
    let (proxy, signer) = remote(&scene, Duration::from_secs(30)).await;
    proxy.set(move |_, params| {
        let gas = params[0]["gas"].as_str().map_or(0, |gas| u64::from_str_radix(&gas[2..], 16).unwrap());
        let is_call = params[0]["to"].as_str().and_then(|to| to.parse().ok()) == Some(application.forwarder);
        if is_call && gas > 300_000 { Fault::Error(-32000, "over the cap") } else { Fault::None }
    });
    let relayer = start(&scene, &signer).await;
    let mut ids = Vec::new();
    for gas in [500_000, 100_000] {
        let (wallet, mut call) =
            (geoclaim_client::Wallet::random(), application.count(scene.drop, 0, scene.now().await));
        call.gas = gas;
        ids.push(relayer.land(&scene.claim(&wallet, &[scene.drop]).await.with_call(call, &wallet)).await.id);
    }
    let stage = async |id| relayer.client.status(id).await.unwrap().call.unwrap().status;
    until("the small call lands", async || stage(ids[1]).await == Stage::Confirmed).await;
    assert_eq!(stage(ids[0]).await, Stage::Queued);
    relayer.until_health(None).await;
}
