//! Commands that wait, are killed, and are run again.

use geoclaim_testbed::faults::nodes::{SEND, decode};
use geoclaim_testbed::faults::{Fault, until};
use serde_json::json;

use super::{CREATE, Proxied};
use crate::areas::drops::PARK;
use crate::user::Running;

/// Starts `line` with mining off, and waits until the node has its transaction.
async fn pending(scene: &Proxied, line: &str) -> Running {
    scene.call("evm_setAutomine", json!([false])).await;
    let running = scene.start("first", line);
    until("the pool has it", async || scene.call("txpool_status", json!([])).await["pending"] == "0x1").await;
    running
}

#[tokio::test]
async fn the_hash_is_printed_at_once_and_fees_follow_a_rising_base_fee() {
    let scene = Proxied::deployed().await;
    let mut running = pending(&scene, CREATE).await;
    let first = decode(scene.proxy.calls(SEND).last().unwrap());
    assert!(running.stderr().contains(&first.tx_hash().to_string()));
    until("it is mined at a base fee far above its first offer", async || {
        scene.mine_at_base_fee(80).await;
        running.has_ended()
    })
    .await;
    assert_ne!(running.finish().await.json()["tx"], json!(first.tx_hash()));
    assert_eq!(scene.paid().await, 5);
}

#[tokio::test]
async fn a_killed_command_is_finished_by_the_next_run_and_only_a_third_does_it_again() {
    let create = format!("{CREATE} --closes +2h");
    for fate in ["pending", "mined", "evicted"] {
        let scene = Proxied::deployed().await;
        drop(pending(&scene, &create).await);
        match fate {
            "mined" => drop(scene.call("anvil_mine", json!([100])).await),
            "evicted" => drop(scene.call("anvil_dropAllTransactions", json!([])).await),
            _ => {}
        }
        scene.call("evm_increaseTime", json!([5])).await;
        let mut second = scene.start("second", &create);
        until("it has found the first run", async || second.stderr().contains("earlier run")).await;
        until("it ends", async || {
            scene.call("evm_mine", json!([])).await;
            second.has_ended()
        })
        .await;
        assert_eq!((second.finish().await.json()["drop"].clone(), scene.paid().await), (json!(1), 5), "{fate}");
        assert!(scene.operator.user.journals().is_empty());
        scene.call("evm_setAutomine", json!([true])).await;
        assert_eq!(scene.run(&create).await.json()["drop"], 2);
    }
}

#[tokio::test]
async fn a_killed_drop_on_an_area_has_its_file_and_is_not_taken_for_one_with_other_periods() {
    let scene = Proxied::deployed().await;
    scene.operator.user.write("park.wkt", PARK);
    let create = "drop create --area park.wkt --json --repeat-every 1d";
    drop(pending(&scene, create).await);
    assert_eq!(scene.operator.user.path("areas").read_dir().unwrap().count(), 1);
    scene.call("evm_mine", json!([])).await;
    scene.call("evm_setAutomine", json!([true])).await;
    assert_eq!(scene.run(&format!("{create} --timezone +09:00")).await.json()["drop"], 2);
    assert_eq!(scene.run(create).await.json()["drop"], 1);
}

#[tokio::test]
async fn another_command_never_revives_a_killed_one_and_does_not_make_it_repeat() {
    let scene = Proxied::deployed().await;
    scene.run(&format!("{CREATE} --issued-epochs")).await.ok();
    drop(pending(&scene, "drop close 1").await);
    scene.call("anvil_dropAllTransactions", json!([])).await;
    drop(pending(&scene, "drop rotate 1").await);

    let mut update = scene.start("update", "drop update 1 --cap 5 --json");
    until("it waits", async || update.stderr().contains("earlier run")).await;
    until("it ends", async || {
        scene.call("evm_mine", json!([])).await;
        update.has_ended()
    })
    .await;
    let updated = update.finish().await.json();
    assert_eq!((&updated["closed"], &updated["cap"]), (&json!(false), &json!(5)));
    scene.run("drop rotate 1").await.ok();
    assert_eq!(scene.paid().await, 7);
}

#[tokio::test]
async fn a_command_that_is_still_waiting_gets_no_twin() {
    let scene = Proxied::deployed().await;
    let first = pending(&scene, CREATE).await;
    let polls = || scene.proxy.calls("eth_getTransactionReceipt").len();
    let before = polls();
    until("it has waited for some seconds", async || polls() > before + 14).await;
    scene.run(CREATE).await.fails(1, &["still running"]);
    scene.call("evm_mine", json!([])).await;
    assert_eq!((first.finish().await.json()["drop"].clone(), scene.paid().await), (json!(1), 5));
}

#[tokio::test]
async fn deploy_killed_at_each_broadcast_pays_for_four_contracts_in_all() {
    let scene = Proxied::new().await;
    for nonce in 0..4 {
        let hung = scene.proxy.hung();
        scene.proxy.set(move |method, params| match method {
            SEND if alloy::consensus::Transaction::nonce(&decode(params)) == nonce => Fault::ForwardAndHang,
            _ => Fault::None,
        });
        let running = scene.start("killed", "deploy --keys keys");
        until("the broadcast is held", async || scene.proxy.hung() > hung).await;
        drop(running);
    }
    scene.proxy.heal();
    scene.run("deploy --keys keys").await.ok();
    scene.operator.user.run(&format!("audit --rpc-url {}", scene.operator.anvil.url())).ok();
    assert_eq!(scene.paid().await, 4);
}

#[tokio::test]
async fn a_journal_from_a_chain_that_was_reset_is_not_replayed() {
    let scene = Proxied::new().await;
    drop(pending(&scene, "deploy --keys keys").await);
    let crate::user::Operator { user, wallet, .. } = scene.operator;
    let anvil = geoclaim_testbed::anvil(&["--timestamp", "1900000000"]).await;
    anvil.set_balance(wallet.address(), alloy::primitives::U256::from(u128::MAX)).await.unwrap();
    let ran = user.run_as(&wallet, &format!("deploy --keys keys --rpc-url {}", anvil.url()));
    assert!(!ran.stderr.contains("earlier run"), "{ran:?}");
    ran.ok();
}

#[tokio::test]
async fn a_killed_update_that_a_later_one_undid_is_carried_out_again() {
    let scene = Proxied::deployed().await;
    scene.run(CREATE).await.ok();
    drop(pending(&scene, "drop update 1 --cap 8 --json").await);
    scene.call("evm_mine", json!([])).await;
    scene.call("evm_setAutomine", json!([true])).await;
    scene.run("drop update 1 --cap 5").await.ok();
    scene.run("drop update 1 --cap 8 --json").await.ok();
    assert_eq!(
        scene.operator.user.run(&format!("drop show 1 --json --rpc-url {}", scene.operator.anvil.url())).json()["cap"],
        8
    );
}

#[tokio::test]
async fn an_attempt_that_a_gateway_refused_and_passed_on_is_not_followed_by_a_twin() {
    let scene = Proxied::deployed().await;
    scene.call("evm_setAutomine", json!([false])).await;
    // The pool is private, and the gateway's answer is in unknown words.
    let mut sends = 0;
    scene.proxy.set(move |method, params| {
        sends += usize::from(method == SEND);
        match method {
            SEND if sends == 1 => Fault::ForwardAndRefuse("policy 7"),
            SEND => Fault::Error(-32000, "replacement transaction underpriced"),
            "eth_getTransactionByHash" => Fault::Result(json!(null)),
            "eth_getTransactionCount" if params[1] == "pending" => Fault::Params(json!([params[0], "latest"])),
            _ => Fault::None,
        }
    });
    let before = scene.proxy.calls(SEND).len();
    let running = scene.start("run", CREATE);
    until("it has tried again", async || scene.proxy.calls(SEND).len() > before + 1).await;
    scene.call("evm_mine", json!([])).await;
    assert_eq!((running.finish().await.json()["drop"].clone(), scene.paid().await), (json!(1), 5));
}
