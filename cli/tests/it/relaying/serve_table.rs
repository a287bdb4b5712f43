//! `[serve]` in the settings.

use std::fs;

use alloy::sol_types::SolCall;
use geoclaim_client::api::Stage;
use geoclaim_client::{Bytes, DropId, Wallet};
use geoclaim_testbed::application::Tally;
use geoclaim_testbed::faults::until;
use geoclaim_testbed::{Testbed, anvil, terms};

use super::server::{Server, operator_of};
use crate::doctor::assert_only;
use crate::user::{Operator, Ran, User};

fn add_table(user: &User, keys: &str) {
    user.write("geoclaim.toml", format!("{}\n[serve]\n{keys}\n", user.read("geoclaim.toml")));
}

/// Writes `wallet` to a keystore, and gives the keys that name it.
fn keystore(user: &User, wallet: &Wallet) -> &'static str {
    let (folder, random) = (user.folder(), &mut rand::thread_rng());
    alloy::signers::local::LocalSigner::encrypt_keystore(folder, random, wallet.secret(), "sesame", Some("relayer"))
        .unwrap();
    user.write("relayer.password", "sesame\n");
    "keystore = 'relayer'\npassword_file = 'relayer.password'"
}

#[tokio::test]
async fn a_relayer_runs_from_the_file_alone_and_its_paths_are_relative_to_the_file() {
    let bed = Testbed::start().await;
    bed.place(&terms()).await;
    let (user, elsewhere, relayer) = (operator_of(&bed), User::new(), bed.anvil.funded_wallet().await.unwrap());
    let keys = format!(
        "listen = '127.0.0.1:0'\nsponsor = '{}'\nbatch_wait = 0\ntotal_budget = 7_000_000\ndatabase = 'moved.db'\n{}",
        bed.operator.address(),
        keystore(&user, &relayer),
    );
    add_table(&user, &keys);
    let config = format!("--config {}", user.path("geoclaim.toml").display());
    let server = Server::try_command(&elsewhere, &mut elsewhere.command(&format!("serve {config}"))).await;
    let server = server.unwrap_or_else(|| panic!("{}", elsewhere.read("serve.log")));

    let claimant = Wallet::random();
    let id = server.client.submit(&bed.claim(&claimant, &[DropId(1)]).await).await.unwrap().id;
    until("it is confirmed", async || server.client.status(id).await.unwrap().status == Stage::Confirmed).await;
    assert_eq!(server.metric("total_budget_gas").await, Some(7e6));
    assert!(elsewhere.run(&format!("claims {config}")).ok().contains(&claimant.address().to_string()));
    assert!(user.path("moved.db").exists() && !user.path("geoclaim.db").exists());
    assert_eq!(fs::read_dir(elsewhere.folder()).unwrap().count(), 1, "only the log");
}

#[tokio::test]
async fn a_flag_or_a_variable_wins_and_only_serve_and_doctor_get_the_relayers_key() {
    let operator = Operator::new().await;
    let (user, relayer) = (&operator.user, Wallet::random());
    add_table(user, &format!("max_fee = 0.001\ndatabase = 'no/such.db'\n{}", keystore(user, &relayer)));
    let doctor = |flags: &str, variables: &[(&str, &str)]| {
        Ran::from_command(user.command(&format!("--json doctor {flags}")).envs(variables.iter().copied()))
    };
    let secret = operator.wallet.secret().to_string();
    let (key, database) = (("GEOCLAIM_PRIVATE_KEY", secret.as_str()), ("GEOCLAIM_DATABASE", "other.db"));
    assert_only(doctor("", &[key, database]), "fees", &["failed", "--max-fee"]);
    assert_only(doctor("--max-fee 500", &[key]), "database", &["failed", "folder"]);
    let unfunded = doctor("--max-fee 500", &[database, ("ETH_KEYSTORE", "")]);
    assert_only(unfunded, "wallet", &["failed", &relayer.address().to_string()]);
    // `--password` requires a keystore, which only the file names.
    assert_only(doctor("--max-fee 500 --password wrong", &[database]), "wallet", &["failed", "password"]);

    for line in ["drop create --target 1,2 --radius 50", "relay claim.json", "deploy --keys keys --replace"] {
        user.run(line).fails(2, &["needs a key"]);
    }
}

#[tokio::test]
async fn a_key_in_a_variable_replaces_the_files_remote_signer() {
    let operator = Operator::new().await;
    let (user, unfunded) = (&operator.user, Wallet::random());
    let accounts = operator.anvil.request("eth_accounts", serde_json::json!([])).await.unwrap();
    add_table(user, &format!("signer_url = '{}'\nfrom = {}", operator.anvil.url(), accounts[0]));
    let foundrys = [("ETH_FROM", accounts[1].as_str().unwrap()), ("GEOCLAIM_PRIVATE_KEY", "")];
    let remote = Ran::from_command(user.command("doctor").envs(foundrys)).ok().to_lowercase();
    assert!(remote.contains(&format!("{} holds", accounts[0].as_str().unwrap().to_lowercase())), "{remote}");
    let local =
        Ran::from_command(user.command("doctor --json").env("GEOCLAIM_PRIVATE_KEY", unfunded.secret().to_string()));
    assert_only(local, "wallet", &["failed", &unfunded.address().to_string()]);
}

#[tokio::test]
async fn a_mistake_stops_the_relayer_and_is_named_with_its_fix() {
    let operator = Operator::new().await;
    let (user, settings) = (&operator.user, operator.user.read("geoclaim.toml"));
    let with = |line: &str| user.write("geoclaim.toml", format!("{settings}[serve]\n{line}\n"));
    for (line, fix) in [
        ("drop_buget = 5", "write drop_budget"),
        ("total-budget = 5", "write total_budget"),
        ("colour = 5", "serve --help"),
        ("logn = { audience = 'us' }", "[serve.login]"),
        ("drop_budget = -5", "what --drop-budget takes"),
        ("drop_budget = [5]", "remove the brackets"),
        ("max_fee = 'SECRET'", "a number of gwei"),
        ("listen = 8080", "an address and a port"),
        ("batch_wait = true", "such as \"1s\""),
        ("batch_wait = 2s", "line 9"),
        ("sponsor = 0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266", "in quotes"),
        ("webhook_areas_and_repeats = 'yes'", "true or false"),
        ("content_dir = '~/content'", "the whole path"),
        ("content_dir = ''", "is empty"),
        ("config = 'other.toml'", "--config"),
        ("private_key = 'SECRET'", "keystore"),
        ("password = 'SECRET'", "password_file"),
        ("webhook_secret = 'SECRET'", "webhook_secret_file"),
        ("database = 'postgres://me:SECRET@127.0.0.1/claims'", "GEOCLAIM_DATABASE"),
    ] {
        with(line);
        let key = line.split(' ').next().unwrap();
        let ran = operator.start("serve", "serve").finish().await.fails(1, &["geoclaim.toml", key, fix]);
        assert!(!ran.stderr.contains("SECRET"), "{ran:?}");
    }

    with("max_fe = 5");
    assert_only(operator.run("doctor --json"), "settings", &["failed", "write max_fee"]);
    operator.run("relay claim.json").fails(1, &["write max_fee"]);
    let backup = user.run("backup saved.zip");
    assert!(backup.code == Some(0) && backup.stderr.contains("write max_fee"), "{backup:?}");
    assert!(user.run("serve --help").ok().contains("--max-fee"));
}

#[tokio::test]
async fn deploy_keeps_the_table_and_its_comments() {
    let table = "# What we pay\n[serve]\ndrop_budget = 5_000_000   # a day\ndatabase = 'ours.db'\n\n\
                 [serve.login]\n# From the dashboard\nsecret_file = 'jwt.secret'\n";
    let user = User::new().with_keys();
    user.write("geoclaim.toml", table);
    user.run("claims").fails(1, &["geoclaim deploy"]);
    let anvil = anvil(&[]).await;
    user.run(&format!("doctor --rpc-url {}", anvil.url())).ok();
    let operator = Operator::on(anvil, user).await;
    let first = operator.user.read("geoclaim.toml");
    assert!(first.ends_with(table) && !operator.user.path("geoclaim.toml.1").exists(), "{first}");

    let replaced = operator.run(&format!("deploy --keys keys --replace --rpc-url {}", operator.anvil.url()));
    assert!(replaced.stderr.contains("database under [serve] is kept"), "{replaced:?}");
    let second = operator.user.read("geoclaim.toml");
    assert!(second != first && second.ends_with(table), "{second}");
    assert_eq!(operator.place("1,2", ""), 1);
}

#[tokio::test]
async fn a_backup_holds_what_the_table_moved_and_a_restore_stays_in_its_folder() {
    let Operator { user, anvil: _anvil, .. } = Operator::new().await;
    let outside = User::new();
    fs::rename(user.path("keys"), user.path("proving")).unwrap();
    fs::create_dir(user.path("sealed")).unwrap();
    user.write("sealed/file", "content");
    outside.write("content.secret", "secret");
    let secret = outside.path("content.secret");
    let keys = "# Moved\nkeys = 'proving'\ndatabase = 'moved.db'\ncontent_dir = 'sealed'";
    add_table(&user, &format!("{keys}\ncontent_secret = '{}'", secret.display()));
    user.run("claims").ok();
    assert_eq!(user.run("backup saved.zip --json").json()["database"], true);

    fs::remove_file(&secret).unwrap();
    let (new, restore) = (User::new(), format!("restore {}", user.path("saved.zip").display()));
    new.run(&restore).fails(1, &["outside this folder", "--content-secret"]);
    assert!(!secret.exists() && !new.path("geoclaim.toml").exists());
    new.run(&format!("{restore} --content-secret {}", secret.display())).ok();
    assert_eq!([new.read("sealed/file"), outside.read("content.secret")], ["content", "secret"]);
    assert_eq!(new.read("geoclaim.toml"), user.read("geoclaim.toml"));
    assert!(new.path("moved.db").exists() && new.path("proving").is_dir());
}

#[tokio::test]
async fn a_secret_that_is_pasted_in_place_of_its_file_is_not_printed() {
    let operator = Operator::new().await;
    let (user, settings) = (&operator.user, operator.user.read("geoclaim.toml"));
    let (files, key) = (keystore(user, &operator.wallet), operator.wallet.secret().to_string());
    let phrase = ["abandon"; 12].join(" ");
    for (others, name, secret) in [
        (files, "webhook_secret_file", "whsec_AAECAwQFBgcICQoL/A0ODxAREhMUFRYX"),
        ("keystore = 'relayer'", "password_file", "hunter2"),
        ("", "keystore", key.as_str()),
        ("", "keystore", &key[2..]),
        ("", "keystore", phrase.as_str()),
    ] {
        user.write("geoclaim.toml", format!("{settings}[serve]\n{others}\n{name} = '{secret}'\n"));
        let serve = user.run("serve --listen 127.0.0.1:0");
        for ran in [serve.fails(1, &[name, "does not exist", "not the secret"]), user.run("doctor")] {
            assert!(!ran.stdout.contains(secret) && !ran.stderr.contains(secret), "{ran:?}");
        }
    }
    user.run("serve --keystore wallets/relayer.json").fails(1, &["cannot read wallets/relayer.json"]);
}

#[tokio::test]
async fn deploy_loses_no_login_to_a_typo() {
    let operator = Operator::new().await;
    let (user, settings) = (&operator.user, operator.user.read("geoclaim.toml"));
    let deploy = format!("deploy --keys keys --replace --rpc-url {}", operator.anvil.url());
    let block = async || operator.anvil.request("eth_blockNumber", serde_json::json!([])).await.unwrap();
    let before = block().await;
    for (table, cause) in [
        (&b"[serve.login]\nsecret_file = jwt.secret"[..], "(secret_file)"),
        (b"[ 'serve'.login", "line 8"),
        (b"serve.login.secret_file = jwt.secret", "line 8"),
        (b"[serve.login] # caf\xe9\n", "UTF-8"),
    ] {
        let file = [settings.as_bytes(), table].concat();
        user.write("geoclaim.toml", &file);
        operator.run(&deploy).fails(1, &[cause, "[serve] would be lost"]);
        assert_eq!(fs::read(user.path("geoclaim.toml")).unwrap(), file);
    }
    assert_eq!(block().await, before);

    let misnamed = "[server.login]\nsecret_file = 'jwt.secret'\n";
    user.write("geoclaim.toml", format!("{settings}{misnamed}"));
    operator.run(&deploy).ok();
    assert!(user.read("geoclaim.toml").ends_with(misnamed));
    operator.start("serve", "serve --listen 127.0.0.1:0").finish().await.fails(1, &["name the table [serve.login]"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_table_allows_a_call_and_limits_its_gas() {
    let bed = Testbed::start().await;
    let (drop, application, user) = (bed.place(&terms()).await, bed.application().await, operator_of(&bed));
    let (contract, claimant) = (application.contract, Wallet::random());
    user.write("geoclaim.toml", user.read("geoclaim.toml") + &format!("forwarder = '{}'\n", application.forwarder));
    add_table(&user, &format!("allow_call = ['{contract}']\ncall_gas = 200_000\nbatch_wait = 0"));
    let server = Server::start(&user, &bed.operator, "").await;
    let (data, key) = (Bytes::from(Tally::countCall { drop: drop.0 }.abi_encode()), claimant.secret());
    let call = format!("--call {contract} --data {data} --relayer {}", server.url);
    let claim = format!("claim {drop} --at 35.6595,139.7005 --private-key {key} {call}");
    user.run(&format!("{claim} --call-gas 200001")).fails(1, &["from 1 to 200000 gas"]);
    user.run(&claim).ok();
    assert_eq!(bed.counted(application, claimant.address()).await, 1);
}
