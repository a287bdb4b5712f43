//! The commands, as an operator and a claimant type them.

use geoclaim_client::api::Stage;
use geoclaim_client::{AreaFolder, Terms, Wallet};
use geoclaim_testbed::faults::{Fault, Proxy, eventually};
use geoclaim_testbed::{Testbed, anvil, area, area_terms, terms};
use serde_json::Value;

use super::server::{Server, operator_of};
use crate::user::{Operator, User};

#[tokio::test]
async fn relay_lands_the_good_files_names_the_bad_and_claims_lists_them_with_the_direct_ones() {
    let operator = Operator::new().await;
    let (user, spot) = (&operator.user, "-33.8568,-70.6483");
    let (drop, other) = (operator.place(spot, "--name =HYPERLINK(1)"), operator.place(spot, ""));
    assert_eq!(user.run("claims --json").json(), serde_json::json!([]));
    let (first, second) = (Wallet::random(), Wallet::random());
    user.run_as(&first, &format!("claim {drop} {other} --at {spot} --out a.json")).ok();
    user.run_as(&second, &format!("claim {drop} --at {spot} --out b.json")).ok();
    let mut forged: Value = serde_json::from_str(&user.read("b.json")).unwrap();
    forged["claimant"] = Wallet::random().address().to_string().into();
    user.write("forged.json", forged.to_string());
    user.write("cut.json", &user.read("b.json")[..100]);

    let ran = operator.run("relay a.json forged.json cut.json b.json --json").fails(1, &["2 of 5", "refused"]);
    let entries: Vec<Value> = serde_json::from_str(&ran.stdout).unwrap();
    let column = |name: &str| entries.iter().map(|entry| entry[name].as_str().unwrap_or("")).collect::<Vec<_>>();
    assert_eq!(column("file"), ["a.json", "a.json", "forged.json", "cut.json", "b.json"]);
    assert_eq!(column("status"), ["confirmed", "confirmed", "refused", "refused", "confirmed"]);
    assert_eq!(column("code"), ["", "", "invalid_signature", "malformed", ""]);
    assert_eq!(entries[0]["tx"], entries[4]["tx"]);

    let balance = operator.anvil.chain().balance(operator.wallet.address()).await.unwrap();
    assert_eq!(operator.run("relay a.json b.json").ok().matches("already on chain").count(), 3);
    assert_eq!(operator.anvil.chain().balance(operator.wallet.address()).await.unwrap(), balance);

    operator.run(&format!("claim {other} --at {spot}")).ok();
    let listed = user.run("claims --json").json();
    assert_eq!((listed.as_array().unwrap().len(), &listed[0]["tx"]), (4, &entries[0]["tx"]));
    assert!(["drop", "claimant", "epoch", "context_digest", "tx", "block"].iter().all(|it| !listed[3][it].is_null()));
    assert_eq!(user.run("claims --json --rebuild").json(), listed);
    assert_eq!(user.run("claims --json --database fresh.db").json(), listed);
    assert_eq!(user.run(&format!("claims --drop {other}")).ok().lines().count(), 3);
    let csv = user.run(&format!("claims --csv --claimant {}", second.address())).ok();
    assert!(
        csv.lines().nth(1).unwrap().starts_with(&format!("{drop},'=HYPERLINK(1),{},1,", second.address())),
        "{csv}"
    );
    let for_excel = user.run(&format!("claims --excel --claimant {}", second.address())).ok();
    assert!(csv.starts_with("drop,name,") && for_excel == format!("\u{feff}{csv}"));
    user.run("claims --csv --json").fails(2, &["--csv"]);
}

#[tokio::test]
async fn each_wrong_setting_gets_one_sentence_without_its_secret() {
    let bed = Testbed::start().await;
    let (user, drop) = (operator_of(&bed), bed.place(&terms()).await);
    user.write("a.json", bed.claim(&Wallet::random(), &[drop]).await.to_json());
    user.write(
        "notes.txt",
        "These are not a database, but they are long enough to be taken for one's header.".repeat(9),
    );
    let (other_chain, gone) = (anvil(&["--chain-id", "5"]).await, anvil(&[]).await.url().to_owned());
    let gone_database = gone.replace("http://", "postgres://me:SECRET@");
    for (flags, words) in [
        (format!("--rpc-url {gone}/v2/SECRET?key=SECRET"), &["no node answers", "--rpc-url"][..]),
        (format!("--rpc-url {}", other_chain.url()), &["chain 5", "chain 31337"]),
        ("--rpc-url ftp://SECRET".into(), &["http or https"]),
        ("--database password=SECRET".into(), &["connection string"]),
        ("--database 'postgres://me:SECRET@db/claims'".into(), &["no quotes"]),
        ("--database notes.txt".into(), &["notes.txt", "not a database"]),
        ("--database no/such/folder.db".into(), &["no/such/folder.db", "--database"]),
        (format!("--database {gone_database}/claims"), &["postgres://127.0.0.1/claims"]),
    ] {
        let ran = user.run_as(&bed.operator, &format!("relay a.json {flags}")).fails(1, words);
        assert!(ran.stderr.lines().count() == 1 && !ran.stderr.contains("SECRET"), "{ran:?}");
    }
    let poor = Wallet::random();
    user.run_as(&poor, "relay a.json").fails(1, &[&poor.address().to_string(), "0 ether", "send it more"]);
    user.run_as(&bed.operator, "relay missing.json").fails(1, &["missing.json"]);
    user.run_as(&bed.operator, "relay a.json").ok();

    let elsewhere = Testbed::start().await;
    let database = user.path("geoclaim.db");
    let foreign = operator_of(&elsewhere).run(&format!("claims --database {}", database.display()));
    foreign.fails(1, &["belongs to the registry", &bed.registry.domain().registry.to_string()]);
}

#[tokio::test]
async fn a_claimant_needs_only_the_url_while_the_operator_goes_on_working() {
    let operator = Operator::new().await;
    let server = Server::start(&operator.user, &operator.wallet, "").await;
    assert_eq!(server.health().await, 200);
    let drop = operator.place("51.5007,-0.1246", "");
    let (phone, claimant) = (User::new(), Wallet::random());
    let claim =
        |drop, at: &str| phone.run_as(&claimant, &format!("claim {drop} --at {at} --relayer {} --json", server.url));
    claim(drop, "51.6,-0.1246").fails(1, &["outside"]);
    claim(9, "51.5007,-0.1246").fails(1, &["no drop 9"]);
    let ran = claim(drop, "51.50071,-0.12461");
    assert!(ran.stderr.contains("confirmed"), "{ran:?}");
    let status = ran.json();
    assert_eq!(operator.user.run("claims --json").json()[0]["tx"], status["tx"]);
    claim(drop, "51.5007,-0.1246").fails(1, &["already claimed"]);
    assert_eq!(std::fs::read_dir(phone.folder()).unwrap().count(), 0);

    let taken = format!("serve --listen {}", server.url.trim_start_matches("http://"));
    operator.run(&taken).fails(1, &["cannot listen", "--listen"]);
    let url = server.url.clone();
    assert!(server.terminate().await.success());
    phone.run_as(&claimant, &format!("claim 1 --at 0,0 --relayer {url}")).fails(1, &["no relayer answers"]);
    phone
        .run_as(&claimant, &format!("claim 1 --at 0,0 --relayer {}", operator.anvil.url()))
        .fails(1, &["not a geoclaim"]);
}

#[tokio::test]
async fn sigterm_stops_it_cleanly_with_work_in_hand_and_its_log_holds_no_secret() {
    let bed = Testbed::start().await;
    let (user, proxy, drop) = (operator_of(&bed), Proxy::start(bed.anvil.url()).await, bed.place(&terms()).await);
    let url = format!("{}/v2/APISECRET?key=QUERYSECRET", proxy.url().replace("//", "//me:PASSSECRET@"));
    let flags = format!("--rpc-url {url} --log debug");
    let server = Server::start(&user, &bed.operator, &flags).await;
    proxy.break_method("eth_sendRawTransaction", Fault::Error(-32000, "the key APISECRET is over its quota"));
    let id = server.client.submit(&bed.claim(&Wallet::random(), &[drop]).await).await.unwrap().id;
    eventually("the refusal is logged", async || user.read("serve.log").find("over its quota")).await;
    proxy.set(|_, _| Fault::Hang);
    assert!(server.terminate().await.success());

    proxy.heal();
    let server = Server::start(&user, &bed.operator, &flags).await;
    let end = server.client.follow(id, std::time::Duration::from_secs(120), |_| {}).await.unwrap();
    assert_eq!(end.status, Stage::Confirmed);
    let log = user.read("serve.log");
    assert!(!log.contains("SECRET") && !log.contains(&bed.operator.secret().to_string()[2..]), "{log}");
    assert!(!log.contains("another relayer is sending"), "the key was not freed: {log}");
    assert!(log.lines().all(|line| serde_json::from_str::<Value>(line).unwrap()["level"].is_string()));
}

#[tokio::test]
async fn serve_warns_of_a_sponsored_area_without_a_file_and_serves_it_once_it_is_beside_the_settings() {
    let bed = Testbed::start().await;
    let (user, stranger) = (operator_of(&bed), bed.anvil.funded_wallet().await.unwrap());
    bed.registry.create_drop(&stranger, &Terms::for_area(7.into())).await.unwrap();
    bed.place(&area_terms()).await;
    let server = Server::start(&user, &bed.operator, "").await;
    let file = format!("{}.area", area().root());
    let log = eventually("it warns", async || Some(user.read("serve.log")).filter(|log| log.contains(&file))).await;
    assert_eq!(log.matches("no usable file").count(), 1, "{log}");

    AreaFolder::inside(user.folder()).save(&area()).unwrap();
    assert_eq!(server.client.area(area().root()).await.unwrap(), area());
}
