//! `deploy --forwarder`, and the checks of the forwarder's code.

use geoclaim_client::{Address, U256};
use geoclaim_testbed::anvil;
use geoclaim_testbed::faults::until;
use serde_json::json;

use crate::doctor::assert_only;
use crate::user::{Operator, User};

async fn undeployed() -> Operator {
    let anvil = anvil(&[]).await;
    Operator { user: User::new().with_keys(), wallet: anvil.funded_wallet().await.unwrap(), anvil }
}

async fn sent(operator: &Operator) -> serde_json::Value {
    operator.anvil.request("eth_getTransactionCount", json!([operator.wallet.address(), "latest"])).await.unwrap()
}

#[tokio::test]
async fn it_is_added_to_a_live_deployment_once_and_nothing_else_in_the_settings_changes() {
    let operator = Operator::new().await;
    let user = &operator.user;
    let before = format!("# Ours.\n{}\n[serve] # Kept.\nmax_batch = 3\n", user.read("geoclaim.toml"));
    user.write("geoclaim.toml", &before);
    let added = operator.run("deploy --forwarder --json").json();
    let (forwarder, after) = (added["forwarder"].as_str().unwrap(), user.read("geoclaim.toml"));
    assert_eq!(after.replace(&format!("forwarder = \"{forwarder}\"\n"), ""), before);
    assert!(before.contains(added["registry"].as_str().unwrap()) && added["gas"].as_u64() > Some(0));

    assert!(user.run("deploy --forwarder").ok().contains("nothing was deployed"));
    let again = operator.run("deploy --forwarder --keys keys --json").json();
    assert_eq!((&again["forwarder"], &again["gas"]), (&added["forwarder"], &json!(0)));
    assert_eq!((sent(&operator).await, user.read("geoclaim.toml")), (json!("0x5"), after));
    let finding = json!({ "contract": "forwarder", "address": forwarder, "problem": null });
    assert_eq!(user.run("audit --json").json()["contracts"][4], finding);
    assert!(operator.run("doctor").ok().contains("ERC2771Forwarder"));
}

#[tokio::test]
async fn a_new_deployment_needs_keys_and_funds_for_the_forwarder_too() {
    let operator = undeployed().await;
    let deploy = format!("deploy --json -r {}", operator.anvil.url());
    operator.run(&format!("{deploy} --forwarder")).fails(2, &["names no live one", "--keys"]);
    operator.anvil.set_balance(operator.wallet.address(), U256::from(1)).await.unwrap();
    let needed = |flag: &str| -> f64 {
        let ran = operator.run(&format!("{deploy} --keys keys {flag}")).fails(1, &["too few funds"]);
        ran.stderr.split("needs about ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
    };
    assert!(needed("--forwarder") > needed(""));
}

#[tokio::test]
async fn a_run_that_was_killed_while_it_waited_for_the_forwarder_is_finished_by_the_next() {
    for operator in [undeployed().await, Operator::new().await] {
        let call = async |method, params| operator.anvil.request(method, params).await.unwrap();
        let deploy = format!("deploy --forwarder --keys keys --json -r {}", operator.anvil.url());
        call("evm_setAutomine", json!([false])).await;
        let first = operator.start("first", &deploy);
        loop {
            until("it has sent one", async || call("txpool_status", json!([])).await["pending"] == "0x1").await;
            if sent(&operator).await == "0x4" {
                break;
            }
            call("evm_mine", json!([])).await;
        }
        drop(first);
        call("evm_mine", json!([])).await;
        call("evm_setAutomine", json!([true])).await;
        let forwarder = operator.wallet.address().create(4);
        assert_eq!(operator.run(&deploy).json()["forwarder"], json!(forwarder));
        assert_eq!((sent(&operator).await, operator.user.journals()), (json!("0x5"), Vec::new()));
        assert!(operator.user.run("audit").ok().contains(&forwarder.to_string()));
    }
}

#[tokio::test]
async fn the_forwarders_code_at_another_address_is_refused_by_every_command() {
    let operator = Operator::new().await;
    let user = &operator.user;
    let forwarder = operator.run("deploy --forwarder --json").json()["forwarder"].as_str().unwrap().to_owned();
    let copy = Address::repeat_byte(7).to_string();
    let code = operator.anvil.request("eth_getCode", json!([forwarder, "latest"])).await.unwrap();
    operator.anvil.request("anvil_setCode", json!([copy, code])).await.unwrap();
    user.write("geoclaim.toml", user.read("geoclaim.toml").replace(&forwarder, &copy));

    operator.run("deploy --forwarder").fails(1, &["does not have the forwarder's code", "remove that line"]);
    assert_only(operator.run("doctor --json"), "forwarder", &["failed"]);
    assert!(user.run("audit").fails(1, &["does not match"]).stdout.contains("not this version's forwarder"));
    let serve = operator.start("serve", &format!("serve --listen 127.0.0.1:0 --allow-call {copy}"));
    serve.finish().await.fails(1, &["not a geoclaim forwarder"]);
}
