//! `doctor`, and the defaults that it shows.

use std::collections::BTreeMap;

use geoclaim_client::Wallet;
use geoclaim_testbed::anvil;
use geoclaim_testbed::faults::{Fault, Proxy};
use serde_json::{Value, json};

use crate::user::{Operator, Ran, User};

/// Each check that is not ok, as its status and its sentence.
fn findings(ran: &Ran) -> BTreeMap<String, String> {
    let report: Value = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!(ran.code, Some(i32::from(report["ready"] == false)), "{ran:?}");
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let checks = report["checks"].as_array().unwrap().iter().filter(|check| check["status"] != "ok");
    checks.map(|it| (text(&it["check"]), format!("{}: {}", text(&it["status"]), text(&it["detail"])))).collect()
}

#[track_caller]
pub(crate) fn assert_only(ran: Ran, check: &str, words: &[&str]) {
    let found = findings(&ran);
    assert!(found.len() == 1 && words.iter().all(|word| found[check].contains(word)), "{found:#?}");
    assert!(!format!("{ran:?}").contains("SECRET"));
}

#[tokio::test]
async fn it_passes_a_sound_set_up_names_each_fault_and_sends_nothing() {
    let operator = Operator::new().await;
    let (user, proxy) = (&operator.user, Proxy::start(operator.anvil.url()).await);
    let doctor = async |flags: &str| {
        operator.start("doctor", &format!("doctor --json --rpc-url {}/SECRET {flags}", proxy.url())).finish().await
    };
    let sound = doctor("").await;
    assert_eq!((findings(&sound), sound.json()["checks"].as_array().unwrap().len()), (BTreeMap::new(), 7));
    assert!(!user.path("geoclaim.db").exists());

    user.run("setup --out other").ok();
    let gone = anvil(&[]).await.url().to_owned();
    for (flags, check, words) in [
        ("--keys other", "keys", &["failed", "does not match"][..]),
        ("--max-fee 0.001", "fees", &["failed", "--max-fee"]),
        ("--database no/such/folder.db", "database", &["failed", "folder"]),
        ("--database postgresql+psycopg://me:SECRET@db/claims", "database", &["failed", "postgres://"]),
        (&format!("--rpc-url {gone}"), "node", &["failed", "no node answers"]),
    ] {
        assert_only(doctor(flags).await, check, words);
    }
    let poor = user.run_as(&Wallet::random(), "doctor --json");
    assert_only(poor, "wallet", &["failed", "send it more"]);
    operator.anvil.advance_time(3600).await.unwrap();
    assert_only(doctor("").await, "clock", &["warning", "behind"]);
    proxy.break_method("eth_getLogs", Fault::Error(-32601, "no such method"));
    assert!(findings(&doctor("").await)["node"].contains("eth_getLogs"));
    assert!(proxy.calls("eth_sendRawTransaction").is_empty());
}

#[tokio::test]
async fn it_names_an_ignored_setting_a_key_that_sponsors_nothing_and_a_chain_with_no_base_fee() {
    let operator = Operator::new().await;
    let (user, proxy) = (&operator.user, Proxy::start(operator.anvil.url()).await);
    operator.place("35.6595,139.7005", "");
    let (relayer, creator) = (operator.anvil.funded_wallet().await.unwrap(), operator.wallet.address());
    assert_only(user.run_as(&relayer, "doctor --json"), "sponsor", &["warning", &format!("--sponsor {creator}")]);
    assert_eq!(findings(&user.run_as(&relayer, &format!("doctor --json --sponsor {creator}"))), BTreeMap::new());

    let settings = user.read("geoclaim.toml");
    for (line, fix) in [
        ("confirmations = 12", "give --confirmations"),
        ("max_fee = 3", "give --max-fee"),
        ("databse = 'other.db'", "write database"),
        ("RPC-URL = 'http://node/SECRET'", "write rpc_url"),
        ("[colour]", "the settings are version,"),
    ] {
        user.write("geoclaim.toml", format!("{settings}{line}\n"));
        assert_only(operator.run("doctor --json"), "settings", &["warning", "is ignored", fix]);
        let listing = user.run("claims");
        assert!(listing.code == Some(0) && listing.stderr.matches(fix).count() == 1, "{listing:?}");
    }
    user.write("geoclaim.toml", settings.replace("database =", "databse ="));
    assert!(user.run("claims").fails(1, &["missing field `database`"]).stderr.contains("write database"));
    user.write("geoclaim.toml", settings);

    let without_base_fee = |block: &mut Value| drop(block.as_object_mut().map(|it| it.remove("baseFeePerGas")));
    proxy.break_method("eth_getBlockByNumber", Fault::Edit(without_base_fee));
    let legacy = operator.start("doctor", &format!("doctor --json --rpc-url {}", proxy.url())).finish().await;
    assert!(findings(&legacy)["node"].contains("EIP-1559"));
}

#[tokio::test]
async fn before_a_deployment_it_checks_what_there_is_by_the_chains_defaults_unless_a_flag_is_given() {
    let (user, anvil) = (User::new().with_keys(), anvil(&["--chain-id", "8453", "--base-fee", "20000000000"]).await);
    let doctor = |flags| findings(&user.run(&format!("doctor --json --keys keys --rpc-url {} {flags}", anvil.url())));
    let found = doctor("");
    assert!(found["fees"].contains("ceiling of 10;") && found["keys"].contains("ceremony"), "{found:#?}");
    assert!(!doctor("--max-fee 500").contains_key("fees"));
    assert_eq!(anvil.request("eth_blockNumber", json!([])).await.unwrap(), "0x0");
}

/// Has the proxy answer the measurement of prices with Anvil's figures, changed by `edit`.
fn reprice(proxy: &Proxy, edit: fn(&mut Value)) {
    proxy.set(move |method, params| {
        let is_measurement = params[0]["data"].as_str().is_some_and(|code| code.starts_with("0x5f61040052"));
        if method == "eth_call" && is_measurement { Fault::Edit(edit) } else { Fault::None }
    });
}

/// Multiplies each of the measurement's words: a slot, a load, an addition, a multiplication and two pairings.
fn scale(answer: &mut Value, factors: [u64; 6]) {
    let words = answer.as_str().unwrap().as_bytes()[2..].chunks(64);
    let gas = words.map(|word| u64::from_str_radix(str::from_utf8(word).unwrap(), 16).unwrap());
    *answer =
        gas.zip(factors).fold("0x".to_owned(), |text, (gas, factor)| format!("{text}{:064x}", gas * factor)).into();
}

#[tokio::test(flavor = "multi_thread")]
async fn prices_are_measured_and_a_chain_on_which_no_proof_could_verify_is_refused() {
    let (user, anvil) = (User::new(), anvil(&[]).await);
    let (proxy, wallet) = (Proxy::start(anvil.url()).await, anvil.funded_wallet().await.unwrap());
    let chain = geoclaim_client::Chain::connect(proxy.url()).await.unwrap();
    assert_eq!(chain.node().prices().await.unwrap(), Some(geoclaim_client::node::Prices::ETHEREUM));
    let flags = format!("--rpc-url {} --keys {}", proxy.url(), geoclaim_testbed::keys_dir().display());

    reprice(&proxy, |answer| scale(answer, [1, 1, 2, 5, 5, 5]));
    user.run_as(&wallet, &format!("deploy {flags}")).fails(1, &["a pairing of 4 pairs costs 905", "allows 724000"]);
    assert!(findings(&user.run(&format!("doctor --json {flags}")))["fees"].starts_with("failed: a pairing"));
    reprice(&proxy, |answer| scale(answer, [1, 1, 0, 0, 0, 0]));
    user.run_as(&wallet, &format!("deploy {flags}")).fails(1, &["lacks the precompiles"]);
    assert!(proxy.calls("eth_sendRawTransaction").is_empty());

    // Twice the price of a pairing and of a multiplication adds 181,000 and three times 6,000 to a lone claim.
    reprice(&proxy, |answer| scale(answer, [1, 1, 1, 2, 2, 2]));
    let quote = geoclaim_relayer::Quote::of(chain.node()).await.unwrap();
    assert!(quote.alone.abs_diff(279_775 + 199_000) < 1000, "{quote:?}");
}
