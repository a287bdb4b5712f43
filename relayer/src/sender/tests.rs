//! Calls other than claim batches.

use std::time::Duration;

use geoclaim_client::node::{Call, Transaction};
use geoclaim_contracts::IDropRegistry::createDropCall;
use geoclaim_testbed::faults::{Fault, Proxy, eventually};
use geoclaim_testbed::{Testbed, keys, terms};
use serde_json::json;

use super::broadcaster::{Outgoing, next_nonce};
use super::*;
use crate::Database;

#[tokio::test]
async fn a_call_without_claims_is_replaced_after_a_restart_and_mined_once() {
    let (bed, folder) = (Testbed::start().await, tempfile::tempdir().unwrap());
    let (proxy, wallet) = (Proxy::start(bed.anvil.url()).await, bed.anvil.funded_wallet().await.unwrap());
    let database = Database::Sqlite(folder.path().join("claims.db"));
    let mut config = Config::new(bed.registry.domain(), bed.deployment.block, vec![proxy.url().into()], database);
    config.resend_after = Duration::from_millis(300);
    let engine = Engine::start(&config, keys(), crate::retry::Retry::briefly()).await.unwrap();
    let start = async || Sender::start(engine.clone(), &config, &wallet, Duration::ZERO, None, None).await.unwrap();

    // The node acknowledges each transaction and discards it.
    proxy.break_method("eth_sendRawTransaction", Fault::Result(json!(B256::ZERO)));
    let (mut sender, view) = (start().await, engine.index.refresh().await.unwrap());
    let cx = &sender.context;
    let (mut backlog, _) = sender.settler.settle(cx, &view).await.unwrap();
    let tx = Transaction {
        nonce: next_nonce(cx, &backlog).await.unwrap(),
        call: Call::to(engine.domain.registry, &createDropCall { terms: terms().to_abi().unwrap() }),
        gas_limit: 500_000,
        fees: cx.market(&view).await.unwrap().fees().unwrap(),
    };
    let call = Outgoing { tx, label: "call", payload: crate::store::Payload::Other, charge: 500_000 };
    sender.broadcaster.submit(cx, &view, &mut backlog, call).await.unwrap();
    sender.stop().await;

    let mut sender = start().await;
    eventually("it is replaced, and then mined", async || {
        let sends = proxy.calls("eth_sendRawTransaction");
        if sends.first() != sends.last() {
            proxy.heal();
        }
        bed.mine(1).await;
        sender.round(&engine.index.refresh().await.ok()?).await.ok()?;
        engine.store.read().await.unwrap().pending_transactions().await.unwrap().is_empty().then_some(())
    })
    .await;
    assert_eq!((bed.registry.drop_count().await.unwrap(), bed.nonce(wallet.address()).await), (1, 1));
}
