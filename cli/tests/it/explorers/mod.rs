//! `sources`, `deploy --verify`, and the audit of a badge.

mod mock_sourcify;
pub(crate) mod solc;

use std::fs;

use alloy::primitives::U64;
use geoclaim_client::contracts::badge_creation_code;
use geoclaim_client::{Address, Chain};
use geoclaim_testbed::anvil;
use geoclaim_testbed::faults::{Fault, Proxy};
use serde_json::{Value, json};

use self::mock_sourcify::{Mishap, MockSourcify};
use crate::user::{Operator, Ran, User};

const ALL: [&str; 6] = ["registry", "proximity verifier", "attested verifier", "area verifier", "forwarder", "badge"];

/// Puts up a rally, or changes its title, and gives its badge.
fn put_up(operator: &Operator, title: &str) -> String {
    let stop = "[[stop]]\nname = 'Gate'\nat = '35.1,139.7'\n";
    operator.user.write("rally.toml", format!("version = 1\ntitle = '{title}'\nvisitors = 50\nhours = 8\n{stop}"));
    operator.run("rally up --yes --json").json()["badge"].as_str().unwrap().into()
}

/// One field of each item in the `list` of a command's JSON, whether or not the command succeeded.
fn column(ran: &Ran, list: &str, field: &str) -> Value {
    let report: Value = serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{ran:?}"));
    report[list].as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

async fn head(operator: &Operator) -> Value {
    operator.anvil.request("eth_blockNumber", json!([])).await.unwrap()
}

#[tokio::test]
async fn the_binary_alone_writes_sources_that_compile_to_every_deployed_contract() {
    let operator = Operator::new().await;
    let user = &operator.user;
    operator.run("deploy --forwarder").ok();
    operator.anvil.request("anvil_mine", json!([20])).await.unwrap();
    put_up(&operator, "Walk");
    // The constructor's title is no longer in the badge's storage.
    put_up(&operator, "Another walk");

    let proxy = Proxy::start(operator.anvil.url()).await;
    proxy.set(|method, params| {
        let block = |key: &str| serde_json::from_value::<U64>(params[0][key].clone()).unwrap().to::<u64>();
        let too_wide = method == "eth_getLogs" && block("toBlock") - block("fromBlock") >= 5;
        if too_wide { Fault::Error(-32602, "the block range is too wide") } else { Fault::None }
    });
    let run = async || {
        let mut command = user.command(&format!("sources --out out --json --rpc-url {}", proxy.url()));
        command.env("PATH", "").env("GEOCLAIM_SOLC", "missing");
        tokio::task::spawn_blocking(move || Ran::from_command(&mut command)).await.unwrap()
    };
    assert_eq!(run().await.json(), serde_json::from_str::<Value>(&user.read("out/contracts.json")).unwrap());
    assert_eq!(solc::assert_sources_reproduce(user, &operator.anvil).await, ALL);
    assert!(user.read("out/LICENSE-OpenZeppelin").contains("Zeppelin Group"));

    proxy.break_method("eth_getLogs", Fault::Error(-32000, "pruned"));
    let ran = run().await;
    assert!(ran.stderr.contains("arguments are left out"), "{ran:?}");
    assert_eq!(ran.json()["contracts"][5]["constructor_arguments"], Value::Null);
}

#[tokio::test]
async fn no_source_is_written_for_another_key_or_other_code() {
    let operator = Operator::new().await;
    let user = &operator.user;
    fs::create_dir(user.path("other")).unwrap();
    user.run("sources --out out --keys other").fails(1, &["no other/verification_key.json", "--keys"]);
    user.write("other/verification_key.json", user.read("keys/attested_verification_key.json"));
    user.run("sources --out out --keys other").fails(1, &["key"]);
    for contract in ["forwarder", "badge"] {
        let line = format!("sources --out out --{contract} {}", operator.wallet.address());
        user.run(&line).fails(1, &[&format!("not this version's {contract}")]);
    }
    assert!(!user.path("out").exists());
    user.run("sources --out geoclaim.toml").fails(1, &["cannot make the folder"]);
}

#[tokio::test]
async fn an_audit_compares_the_badges_code_registry_organiser_and_minter() {
    let operator = Operator::new().await;
    let user = &operator.user;
    let badge = put_up(&operator, "Walk");
    let report = user.run("audit --json").json();
    assert_eq!(report["contracts"][4], json!({ "contract": "badge", "address": badge, "problem": null }));
    assert_eq!((&report["badge"]["organiser"], &report["unchecked"]), (&json!(operator.wallet.address()), &json!([])));
    let fails_with = |flags: &str, words: &str| {
        let ran = user.run(&format!("audit {flags}")).fails(1, &["does not match"]);
        assert!(ran.stdout.contains(words), "{ran:?}");
    };

    // Someone with only the addresses learns who controls it.
    let (registry, url) = (report["contracts"][0]["address"].as_str().unwrap(), operator.anvil.url());
    let outsiders = format!("audit --json --keys keys --registry {registry} --block 4 --badge {badge} -r {url}");
    let seen = user.run(&outsiders).json();
    assert_eq!(
        (&seen["badge"], &seen["unchecked"]),
        (&report["badge"], &json!(["badge's organiser", "badge's minter"]))
    );

    let other = Address::repeat_byte(7);
    let (secret, lock) = (user.read("rally.secret"), user.read("rally.lock"));
    user.write("rally.secret", format!("version = 1\nsecret = '{}'", other.into_word()));
    fails_with("", "its minter is");
    user.write("rally.secret", secret);
    user.write("rally.lock", lock.replace(&format!("{:#x}", operator.wallet.address()), &format!("{other:#x}")));
    fails_with("", "its organiser is");
    user.write("rally.lock", lock);

    let chain = Chain::connect(url).await.unwrap();
    let foreign = chain.deploy_code(&operator.wallet, badge_creation_code(other, other, "Walk", "")).await.unwrap().0;
    fails_with(&format!("--badge {foreign}"), "its registry is");
    let code = operator.anvil.request("eth_getCode", json!([badge, "latest"])).await.unwrap();
    operator.anvil.request("anvil_setCode", json!([badge, format!("{}00", code.as_str().unwrap())])).await.unwrap();
    fails_with("", "not this version's badge");
}

#[tokio::test(flavor = "multi_thread")]
async fn sourcify_verifies_a_new_deployment_and_later_its_rallys_badge() {
    let anvil = anvil(&[]).await;
    let (wallet, mock) = (anvil.funded_wallet().await.unwrap(), MockSourcify::start(anvil.url()).await);
    let operator = Operator { user: User::new().with_keys(), anvil, wallet };
    // The wait covers other tests' compilations, which take turns with the mock's.
    let verify = format!("deploy --verify --json --sourcify-url {} --sourcify-timeout 30m", mock.url);
    let passing = [Mishap::Answer(429, "too_many_requests"), Mishap::Answer(500, "internal_error")];
    mock.records().mishaps.extend(passing.map(Some));
    let ran = operator.run(&format!("{verify} --keys keys --forwarder -r {}", operator.anvil.url()));
    assert_eq!(column(&ran, "sourcify", "status"), json!(vec!["verified"; 5]), "{ran:?}");
    ran.ok();

    put_up(&operator, "Walk");
    let before = head(&operator).await;
    mock.records().mishaps.push_back(Some(Mishap::Answer(409, "already_verified")));
    let ran = operator.user.run(&verify);
    assert_eq!(column(&ran, "sourcify", "contract"), json!(ALL));
    assert_eq!(column(&ran, "sourcify", "status"), json!([vec!["already_verified"; 5], vec!["verified"]].concat()));
    assert_eq!((ran.json()["gas"].clone(), head(&operator).await), (json!(0), before));
    let records = mock.records();
    assert_eq!((records.verified.len(), records.creations.len()), (6, 2));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_failure_of_sourcify_keeps_the_deployment_and_says_how_to_try_again() {
    let anvil = anvil(&[]).await;
    let (wallet, mock) = (anvil.funded_wallet().await.unwrap(), MockSourcify::start(anvil.url()).await);
    let operator = Operator { user: User::new().with_keys(), anvil, wallet };
    let deploy = format!("deploy --keys keys --verify --json -r {}", operator.anvil.url());
    operator.run(&deploy).fails(1, &["not an http", "--sourcify-url"]);
    assert_eq!(head(&operator).await, "0x0");

    let fails_with = |mishaps: &[Mishap], timeout: &str, cause: &str| {
        mock.records().mishaps = mishaps.iter().copied().map(Some).collect();
        let ran = operator.run(&format!("{deploy} --sourcify-url {}?SECRET --sourcify-timeout {timeout}", mock.url));
        let ran = ran.fails(1, &[cause, "safe in geoclaim.toml", "`geoclaim deploy --verify`"]);
        assert!(!format!("{ran:?}").contains("SECRET") && !(ran.stdout.clone() + &ran.stderr).contains('\u{1b}'));
        ran
    };
    let ran = fails_with(&[Mishap::Answer(400, "unsupported_chain"); 4], "30m", "unsupported_chain");
    let registry = &column(&ran, "sourcify", "address")[0];
    assert!(operator.user.read("geoclaim.toml").contains(registry.as_str().unwrap()));
    fails_with(&[Mishap::Answer(500, "internal_error"); 12], "30m", "internal_error");
    fails_with(&[Mishap::WebPage], "30m", "not one of Sourcify's v2 API");
    fails_with(&[Mishap::EndlessJob], "2s", "had not finished after 2 s");
    fails_with(&[Mishap::Answer(429, "duplicate_verification_request"); 9], "2s", "had not finished");

    let known = Mishap::Answer(409, "already_verified");
    let ran =
        fails_with(&[known, Mishap::OtherSettings, known, known], "30m", "proximity verifier: it answered no_match");
    assert_eq!(
        column(&ran, "sourcify", "status"),
        json!(["already_verified", null, "already_verified", "already_verified"])
    );
    assert_eq!(head(&operator).await, "0x4");
    assert!(mock.records().verified.is_empty());
}
