//! `deploy` and `audit`.

use alloy::signers::local::PrivateKeySigner;
use geoclaim_testbed::anvil;
use serde_json::{Value, json};

use crate::areas::drops::PARK;
use crate::user::{Operator, User};

#[tokio::test]
async fn single_party_keys_reach_a_public_chain_only_by_the_flag() {
    let (user, anvil) = (User::new().with_keys(), anvil(&["--chain-id", "8453"]).await);
    let wallet = anvil.funded_wallet().await.unwrap();
    let deploy = format!("deploy --keys keys --json --rpc-url {}", anvil.url());
    user.run_as(&wallet, &deploy).fails(1, &["single-party", "--accept-single-party-keys"]);
    assert_eq!(anvil.request("eth_blockNumber", json!([])).await.unwrap(), "0x0");
    assert!(!user.path("geoclaim.toml").exists());
    assert_eq!(user.run_as(&wallet, &format!("{deploy} --accept-single-party-keys")).json()["chain_id"], 8453);
}

#[tokio::test]
async fn a_second_deployment_needs_the_flag_keeps_the_first_ones_settings_and_stores_no_secret() {
    let operator = Operator::new().await;
    let first = operator.user.read("geoclaim.toml");
    let deploy = format!("deploy --keys keys --rpc-url {}/?key=topsecretkey", operator.anvil.url());
    operator.run(&deploy).fails(1, &["already names", "--replace"]);
    assert_eq!(operator.anvil.request("eth_blockNumber", json!([])).await.unwrap(), "0x4");
    assert_eq!(operator.user.read("geoclaim.toml"), first);

    operator.run(&format!("{deploy} --replace")).ok();
    assert_eq!(operator.user.read("geoclaim.toml.1"), first);
    let second = operator.user.read("geoclaim.toml");
    assert!(second != first && !second.contains("topsecretkey"));
    assert!(!second.contains(&operator.wallet.secret().to_string()[2..]));
}

#[tokio::test]
async fn a_development_chain_that_was_reset_needs_no_flag_to_deploy_again() {
    let Operator { user, .. } = Operator::new().await;
    Operator::on(anvil(&[]).await, user).await.place("1,2", "");
}

#[tokio::test]
async fn a_keystore_signs_and_a_wrong_password_is_named() {
    let operator = Operator::new().await;
    let (user, secret) = (&operator.user, operator.wallet.secret());
    PrivateKeySigner::encrypt_keystore(user.folder(), &mut rand::thread_rng(), secret, "sesame", Some("key")).unwrap();
    user.write("password", "sesame\n");
    let create = "drop create --target 1,2 --radius 50 --json --keystore key";
    assert_eq!(
        user.run(&format!("{create} --password-file password")).json()["creator"],
        json!(operator.wallet.address())
    );
    user.run(&format!("{create} --password wrong")).fails(1, &["password"]);
}

#[tokio::test]
async fn an_audit_passes_an_honest_deployment_and_fails_other_keys_code_or_origin() {
    let operator = Operator::new().await;
    let user = &operator.user;
    let problems = |flags: &str| -> Vec<bool> {
        let report: Value = serde_json::from_str(&user.run(&format!("audit --json {flags}")).stdout).unwrap();
        report["contracts"].as_array().unwrap().iter().map(|finding| !finding["problem"].is_null()).collect()
    };
    let report = user.run("audit --json").json();
    assert_eq!((&report["matches"], report["contracts"].as_array().unwrap().len()), (&json!(true), 4));
    assert_eq!((&report["registry_version"], &report["unchecked"]), (&json!(2), &json!([])));

    // An auditor has only an address, a block and a verification key; this one is the wrong key.
    std::fs::create_dir(user.path("other")).unwrap();
    user.write("other/verification_key.json", user.read("keys/attested_verification_key.json"));
    let (registry, url) = (report["contracts"][0]["address"].as_str().unwrap(), operator.anvil.url());
    assert_eq!(problems(&format!("--keys other --registry {registry} --block 1 --rpc-url {url}")), [true, true, true]);

    for contract in [0, 2, 3] {
        let address = &report["contracts"][contract]["address"];
        let code = operator.anvil.request("eth_getCode", json!([address, "latest"])).await.unwrap();
        let longer = format!("{}00", code.as_str().unwrap());
        operator.anvil.request("anvil_setCode", json!([address, longer])).await.unwrap();
    }
    assert_eq!(problems(""), [true, false, true, true]);
    user.run("audit --keys other").fails(1, &["does not match"]);
}

#[tokio::test]
async fn an_audit_without_the_area_key_passes_and_says_what_it_did_not_check() {
    let operator = Operator::new().await;
    let user = &operator.user;
    std::fs::create_dir(user.path("two")).unwrap();
    for name in ["verification_key.json", "attested_verification_key.json"] {
        user.write(&format!("two/{name}"), user.read(&format!("keys/{name}")));
    }
    let ran = user.run("audit --keys two --json");
    assert!(ran.stderr.contains("the area verifier was not checked"), "{ran:?}");
    assert_eq!(ran.json()["unchecked"], json!(["area verifier"]));

    user.write("two/area_verification_key.json", user.read("keys/verification_key.json"));
    let ran = user.run("audit --keys two").fails(1, &["does not match"]);
    assert!(ran.stdout.contains("made from another key") && ran.stdout.contains("a second registry"), "{ran:?}");
}

#[tokio::test]
async fn a_deployment_without_the_area_key_says_so_and_takes_no_area_drop() {
    let (user, anvil) = (User::new().with_keys(), anvil(&[]).await);
    let wallet = anvil.funded_wallet().await.unwrap();
    for name in ["keys/area.key", "keys/area_verification_key.json"] {
        std::fs::remove_file(user.path(name)).unwrap();
    }
    let deploy = format!("deploy --keys keys --rpc-url {}", anvil.url());
    let ran = user.run_as(&wallet, &format!("{deploy} --json"));
    assert!(ran.stderr.contains("holds no area key"), "{ran:?}");
    assert_eq!(ran.json()["area_verifier"], Value::Null);

    user.write("park.wkt", PARK);
    user.run_as(&wallet, "drop create --area park.wkt").fails(1, &["no verifier for areas"]);
    user.run_as(&wallet, "drop create --target 1,2 --radius 50 --repeat-every 1d").ok();
    assert!(user.run("audit").ok().contains("no verifier for area drops"));

    user.run("setup --out keys").ok();
    assert!(user.run_as(&wallet, &format!("{deploy} --replace")).ok().contains("verifier for area drops is 0x"));
}
