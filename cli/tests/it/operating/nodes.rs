//! Rate limits, refusals, early receipts and other prices.

use std::time::{Duration, Instant};

use alloy::consensus::{Transaction, TxEnvelope};
use alloy::primitives::{U64, U256};
use geoclaim_testbed::faults::Fault;
use geoclaim_testbed::faults::nodes::{SEND, decode, pool, rate_limit};
use serde_json::{Value, json};

use super::{CREATE, Proxied};

const ETHER: u128 = 1_000_000_000_000_000_000;

#[tokio::test]
async fn no_rate_limit_ends_a_command() {
    for fault in [Fault::Http(429), Fault::RetryAfter(1), Fault::Error(15, "buy a plan")] {
        let scene = Proxied::new().await;
        scene.proxy.set(rate_limit(10, fault));
        scene.run("deploy --keys keys").await.ok();
        assert_eq!(scene.run(CREATE).await.json()["drop"], 1);
        assert_eq!(scene.paid().await, 5);
    }
}

#[tokio::test]
async fn a_receipt_that_comes_before_its_block_loses_no_update() {
    let scene = Proxied::deployed().await;
    // As with Flashblocks: for 2 s after a broadcast, `latest` is the block before, and the new one is not known.
    let (mut head, mut sent) = (4, None::<Instant>);
    scene.proxy.set(move |method, params| {
        if method == SEND {
            (head, sent) = (head + 1, Some(Instant::now()));
        }
        let mut params: Vec<Value> = params.as_array().cloned().unwrap_or_default();
        match sent.filter(|sent| sent.elapsed() < Duration::from_secs(2)) {
            Some(_) if params.contains(&json!(U64::from(head))) => Fault::Error(-32000, "header not found"),
            Some(_) => {
                params.iter_mut().filter(|param| *param == "latest").for_each(|tag| *tag = json!(U64::from(head - 1)));
                Fault::Params(params.into())
            }
            None => Fault::None,
        }
    });
    assert_eq!(scene.run(CREATE).await.json()["drop"], 1);
    assert_eq!(scene.run("drop update 1 --cap 5 --json").await.json()["cap"], 5);
    let drop = scene.run("drop update 1 --name Gate --json").await.json();
    assert_eq!((&drop["cap"], &drop["name"]), (&json!(5), &json!("Gate")));
}

#[tokio::test]
async fn deploy_asks_for_the_funds_that_the_nodes_estimates_need_and_spends_nothing_without() {
    let scene = Proxied::new().await;
    let seven_times =
        |gas: &mut Value| *gas = json!(serde_json::from_value::<U64>(gas.clone()).unwrap() * U64::from(7));
    scene.proxy.break_method("eth_estimateGas", Fault::Edit(seven_times));
    // Three times what it costs at Osaka's prices.
    let Proxied { operator, .. } = &scene;
    operator.anvil.set_balance(operator.wallet.address(), U256::from(ETHER / 25)).await.unwrap();
    scene.run("deploy --keys keys").await.fails(1, &["too few funds", "needs about 0.1"]);
    assert_eq!(scene.paid().await, 0);
}

#[tokio::test]
async fn under_a_cap_of_one_coin_deploy_lowers_its_offer_or_says_what_to_do_and_resumes() {
    let capped =
        || pool("tx fee exceeds the configured cap", |tx| u128::from(tx.gas_limit()) * tx.max_fee_per_gas() > ETHER);
    let scene = Proxied::new().await;
    scene.proxy.set(capped());
    scene.mine_at_base_fee(150).await;
    scene.run("deploy --keys keys").await.ok();

    let scene = Proxied::new().await;
    scene.proxy.set(capped());
    scene.mine_at_base_fee(400).await;
    scene.run("deploy --keys keys").await.fails(1, &["cap that at 1", "when gas is cheaper"]);
    assert_eq!(scene.paid().await, 3);
    scene.mine_at_base_fee(1).await;
    scene.run("deploy --keys keys").await.ok();
    assert_eq!((scene.paid().await, scene.operator.user.journals()), (4, Vec::new()));
    scene.operator.user.run(&format!("audit --rpc-url {}", scene.operator.anvil.url())).ok();
}

#[tokio::test]
async fn a_priority_fee_that_is_refused_in_unknown_words_is_raised() {
    let scene = Proxied::deployed().await;
    scene.proxy.set(pool("policy 7", |tx: &TxEnvelope| tx.max_priority_fee_per_gas() < Some(25_000_000_000)));
    let ran = scene.run(CREATE).await;
    let last = decode(scene.proxy.calls(SEND).last().unwrap());
    assert!(ran.stderr.contains(&last.tx_hash().to_string()), "{ran:?}");
    assert_eq!((ran.json()["drop"].clone(), last.max_priority_fee_per_gas()), (json!(1), Some(32_000_000_000)));
}

#[tokio::test]
async fn a_broadcast_that_a_gateway_forbids_fails_as_not_sent() {
    let scene = Proxied::deployed().await;
    scene.proxy.break_method(SEND, Fault::Http(403));
    scene.run(CREATE).await.fails(1, &["refused", "403"]);
    assert!(scene.operator.user.journals().is_empty());
}

#[tokio::test]
async fn a_node_like_ethereumjs_deploys_and_is_paid_for_no_revert() {
    let scene = Proxied::new().await;
    scene.proxy.set(|method, params| match method {
        "eth_maxPriorityFeePerGas" => Fault::Error(-32601, "Method not found"),
        "eth_getTransactionCount" => Fault::None,
        _ if params.as_array().is_some_and(|all| all.contains(&json!("pending"))) => {
            Fault::Error(-32602, "not yet supported")
        }
        _ if params[0].get("to").is_some_and(Value::is_null) => Fault::Error(-32602, "must be a hex string"),
        "eth_estimateGas" if params[0].get("to").is_some() => Fault::Result(json!("0x50000")),
        _ => Fault::None,
    });
    scene.run("deploy --keys keys").await.ok();
    scene.run(CREATE).await.ok();
    scene.run("drop rotate 1").await.fails(1, &["timed epochs"]);
    assert_eq!(scene.paid().await, 5);
}

#[tokio::test]
async fn an_imports_quote_has_the_l1_fee() {
    let scene = Proxied::deployed().await;
    // An oracle that asks 2 ether for any transaction.
    let oracle = "0x420000000000000000000000000000000000000F";
    scene.call("anvil_setCode", json!([oracle, format!("0x67{:016x}5f5260205ff3", 2 * ETHER)])).await;
    scene.operator.user.write("places.csv", "lat,lon\n1,2\n3,4\n");
    let ran = scene.run("drop import places.csv --radius 50").await;
    assert!(ran.stderr.contains("gas: 2 ETH at"), "{ran:?}");
}

#[tokio::test]
async fn commands_work_over_a_websocket() {
    let Proxied { operator, .. } = Proxied::new().await;
    operator.run(&format!("deploy --keys keys --rpc-url {}", operator.anvil.url().replace("http", "ws"))).ok();
    assert!(operator.user.read("geoclaim.toml").contains("ws://"));
    assert_eq!(operator.place("1,2", ""), 1);
}
