//! `--signer-url`, with Anvil as the signer behind a proxy that can misbehave.

use std::fs::File;
use std::process::Child;

use alloy::sol_types::SolCall;
use geoclaim_client::{Address, Anvil, Bytes, Wallet};
use geoclaim_testbed::application::Tally;
use geoclaim_testbed::faults::nodes::SEND;
use geoclaim_testbed::faults::{Fault, Proxy, until};
use geoclaim_testbed::{Testbed, anvil, terms};
use serde_json::{Value, json};

use crate::doctor::assert_only;
use crate::presence::receiver::{now, stroll};
use crate::relaying::server::{Server, operator_of};
use crate::user::{Ran, User};

const SIGN: &str = "eth_signTransaction";
const CREATE: &str = "drop create --target -33.25,-70.5 --radius 50 --json";

/// A user with no key of their own.
struct Keyless {
    user: User,
    anvil: Anvil,
    node: Proxy,
    signer: Proxy,
    /// The keys that the signer has. The user's is the first.
    accounts: Vec<Address>,
}

impl Keyless {
    async fn new() -> Self {
        let anvil = anvil(&[]).await;
        let accounts = serde_json::from_value(anvil.request("eth_accounts", json!([])).await.unwrap()).unwrap();
        let (node, signer) = (Proxy::start(anvil.url()).await, Proxy::start(anvil.url()).await);
        Self { user: User::new().with_keys(), anvil, node, signer, accounts }
    }

    async fn deployed() -> Self {
        let keyless = Self::new().await;
        keyless.run(&format!("deploy --keys keys --rpc-url {}", keyless.node.url())).ok();
        keyless
    }

    fn flags(&self, account: usize) -> String {
        format!("--signer-url {}/SECRET --from {}", self.signer.url(), self.accounts[account])
    }

    fn run(&self, line: &str) -> Ran {
        self.run_as(0, line)
    }

    fn run_as(&self, account: usize, line: &str) -> Ran {
        let ran = self.user.run(&format!("{line} {}", self.flags(account)));
        assert!(!format!("{ran:?}").contains("SECRET"), "{ran:?}");
        ran
    }

    /// Starts `line`, which writes to `run.out` and `run.err`.
    fn start(&self, line: &str) -> Child {
        let [out, err] = ["run.out", "run.err"].map(|name| File::create(self.user.path(name)).unwrap());
        self.user.command(&format!("{line} {}", self.flags(0))).stdout(out).stderr(err).spawn().unwrap()
    }

    /// From now on the signer is asked for a transaction with this `field`, whatever the command asks for.
    fn tamper(&self, field: &'static str, value: Value) {
        self.signer.set(move |_, params| {
            let mut params = params.clone();
            params[0][field] = value.clone();
            Fault::Params(params)
        });
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn every_command_signs_at_a_remote_signer() {
    let keyless = Keyless::deployed().await;
    let (user, own, visitor) = (&keyless.user, keyless.accounts[0], keyless.accounts[1]);
    for flags in [format!("--issuer {own}"), format!("--attestor {own}"), "--issued-epochs".into()] {
        keyless.run(&format!("{CREATE} {flags}")).ok();
    }
    user.write("places.csv", "lat,lon\n1,2\n3,4\n");
    for line in ["drop import places.csv --radius 9", "drop update 4 --cap 2", "drop rotate 3", "drop close 5"] {
        keyless.run(line).ok();
    }

    let at = "--at -33.25,-70.5";
    keyless.run(&format!("pass 1 --claimant {visitor}")).ok();
    keyless.run_as(1, &format!("claim 1 {at} --pass pass.json")).ok();
    let ticket = keyless.run("ticket 1 --json").json()[0]["ticket"].as_str().unwrap().to_owned();
    keyless.run_as(2, &format!("claim 1 {at} --ticket {ticket} --out claim.json")).ok();
    keyless.run("relay claim.json").ok();
    user.write("walk.nmea", stroll(now()));
    keyless.run(&format!("attest walk.nmea --max-age 10m --claimant {visitor}")).ok();

    let mut serve = user.command(&format!("serve --listen 127.0.0.1:0 --poll 100ms {}", keyless.flags(0)));
    let server = Server::try_command(user, &mut serve).await.unwrap();
    let relayer = format!("--relayer {}", server.url);
    keyless.run_as(1, &format!("claim 2 --attestation attestation.json {relayer}")).ok();
    user.write("clue.txt", "north");
    keyless.run(&format!("seal clue.txt --drop 2 {relayer}")).ok();
    server.catch_up();
    keyless.run_as(1, &format!("unlock 2 --out found.txt {relayer}")).ok();
    assert_eq!(user.read("found.txt"), "north");
    let claims = |drop| user.run(&format!("drop show {drop} --json")).json()["claims"].clone();
    assert_eq!([claims(1), claims(2)], [2, 1]);
    assert!(!user.read("serve.log").contains("SECRET"));

    // The signer sees neither the position nor the ticket's key.
    let asked = json!(keyless.signer.calls("eth_signTypedData_v4")).to_string();
    assert!(asked.contains("fixTime") && !asked.contains("-33.25") && !asked.contains(&ticket));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rally_goes_up_with_a_signer_that_answers_as_geth_does() {
    let keyless = Keyless::new().await;
    keyless.signer.break_method(SIGN, Fault::Edit(|result| *result = json!({ "raw": result, "tx": {} })));
    let up = format!("rally up --yes --json --rpc-url {}", keyless.anvil.url());
    for radius in [50, 60] {
        let stop = |number| format!("[[stop]]\nname = 'Stop {number}'\nat = '35.{number},139.7'\nradius = {radius}\n");
        keyless.user.write(
            "rally.toml",
            format!("version = 1\ntitle = 'Walk'\nvisitors = 9\nhours = 8\n{}{}", stop(1), stop(2)),
        );
        assert_ne!(keyless.run(&up).json()["transactions"], 0);
    }
    assert_eq!(keyless.user.run("drop show 2 --json").json()["policy_version"], 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_failing_signer_gives_one_sentence_and_nothing_is_sent_or_kept() {
    let keyless = Keyless::deployed().await;
    let sent = keyless.node.calls(SEND).len();
    let fails = |words: &[&str]| {
        keyless.run(CREATE).fails(1, words);
        assert!(keyless.user.journals().is_empty() && keyless.node.calls(SEND).len() == sent);
    };
    keyless.signer.break_method(SIGN, Fault::Hang);
    keyless.run(&format!("{CREATE} --signer-timeout 1s")).fails(1, &["did not answer within 1s"]);
    for (fault, words) in [
        (Fault::Http(503), "no signer answers"),
        (Fault::Http(401), "refused to sign"),
        (Fault::Error(-32000, "policy denies /SECRET"), "policy denies"),
        (Fault::Error(-32601, "Method not found"), "does not offer eth_signTransaction"),
        (Fault::Result(json!("0x1234")), "something other than a signed transaction"),
        (Fault::Result(Value::Null), "something other than a signed transaction"),
    ] {
        keyless.signer.break_method(SIGN, fault);
        fails(&[words, keyless.signer.url()]);
    }
    for (field, value, words) in [
        ("to", json!(keyless.accounts[1]), "recipient"),
        ("value", json!("0x1"), "value"),
        ("maxFeePerGas", json!("0xffffffffff"), "fee"),
        ("from", json!(keyless.accounts[1]), "did not sign"),
    ] {
        keyless.tamper(field, value);
        fails(&[words]);
    }
    assert_only(keyless.run("doctor --json"), "signer", &["failed", "did not sign"]);
    keyless.signer.heal();
    assert!(keyless.run("doctor").ok().contains("signs transactions for"));

    // Web3Signer ignores the request's chain id, and signs for its own.
    let other_chain = anvil(&["--chain-id", "5"]).await;
    let (other, own) = (Proxy::start(other_chain.url()).await, keyless.accounts[0]);
    other.set(|_, params| {
        let mut params = params.clone();
        params[0]["chainId"] = json!("0x5");
        Fault::Params(params)
    });
    let with = |url: &str, from: Address| keyless.user.run(&format!("{CREATE} --signer-url {url} --from {from}"));
    with(other.url(), own).fails(1, &["for chain 5 and not for chain 31337"]);
    let stranger = keyless.anvil.funded_wallet().await.unwrap().address();
    with(keyless.anvil.url(), stranger).fails(1, &["refused to sign for", &stranger.to_string()]);
    let gone = other_chain.url().to_owned();
    drop(other_chain);
    with(&gone, own).fails(1, &["no signer answers"]);
    assert_eq!(keyless.node.calls(SEND).len(), sent);
}

#[tokio::test(flavor = "multi_thread")]
async fn typed_data_goes_by_web3signers_method_first_and_its_signature_is_checked() {
    let keyless = Keyless::deployed().await;
    keyless.run(&format!("{CREATE} --issuer {}", keyless.accounts[0])).ok();
    let pass = format!("pass 1 --claimant {} --valid-from 1700000000 --valid-until 4000000000", keyless.accounts[1]);
    let signed = keyless.run(&format!("{pass} --out -")).json();

    let answer_with = |fault: Fault| {
        keyless.signer.set(move |method, _| match method {
            "eth_signTypedData" => fault.clone(),
            other => panic!("{other} was called"),
        });
    };
    answer_with(Fault::Result(signed["signature"].clone()));
    assert_eq!(keyless.run(&format!("{pass} --out -")).json(), signed);
    keyless.run(&pass.replace("4000000000", "4000000001")).fails(1, &["on another message"]);
    answer_with(Fault::Error(-32000, "the user declined"));
    keyless.run(&pass).fails(1, &["the user declined"]);
    assert!(!keyless.user.path("pass.json").exists());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_killed_command_is_finished_from_its_journal_even_while_the_signer_is_down() {
    let keyless = Keyless::deployed().await;
    keyless.node.break_method(SEND, Fault::Hang);
    let mut first = keyless.start(CREATE);
    until("it broadcasts", async || keyless.node.hung() > 0).await;
    first.kill().unwrap();
    first.wait().unwrap();

    keyless.node.heal();
    keyless.signer.break_method(SIGN, Fault::Http(503));
    assert_eq!(keyless.run(CREATE).json()["drop"], 1);
    assert!(keyless.user.journals().is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn the_flags_for_a_signer_and_for_a_key_are_not_mixed_up() {
    let keyless = Keyless::deployed().await;
    let (user, url, own) = (&keyless.user, keyless.signer.url(), keyless.accounts[0]);
    let wallet = keyless.anvil.funded_wallet().await.unwrap();
    user.run(&format!("{CREATE} --signer-url {url}")).fails(2, &["--from"]);
    user.run(&format!("{CREATE} --signer-url {url} --from me")).fails(2, &["--from"]);
    user.run(&format!("{CREATE} --signer-url ftp://SECRET --from {own}")).fails(1, &["signer's URL"]);
    user.run(&format!("{CREATE} --from {own}")).fails(2, &["--signer-url"]);
    user.run_as(&wallet, &format!("{CREATE} --from {own}")).fails(2, &["leave out --from"]);
    user.run_as(&wallet, &format!("{CREATE} {}", keyless.flags(0))).fails(2, &["leave one out"]);

    let (other_key, from) = (Wallet::random().secret().to_string(), own.to_string());
    let key_flag = format!("--private-key {}", wallet.secret());
    let signer_variables = vec![("GEOCLAIM_SIGNER_URL", url), ("ETH_FROM", &from)];
    for (flags, variables, creator) in [
        ("", signer_variables.clone(), own),
        (&key_flag, signer_variables, wallet.address()),
        (&key_flag, vec![("ETH_FROM", "alice.eth")], wallet.address()),
        (&keyless.flags(0), vec![("GEOCLAIM_PRIVATE_KEY", &other_key)], own),
    ] {
        let ran = Ran::from_command(user.command(&format!("{CREATE} {flags}")).envs(variables));
        assert_eq!(ran.json()["creator"], json!(creator));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_command_whose_fees_must_rise_warns_and_waits_for_the_signer() {
    let keyless = Keyless::deployed().await;
    let (anvil, sent) = (&keyless.anvil, keyless.node.calls(SEND).len());
    anvil.request("evm_setAutomine", json!([false])).await.unwrap();
    let mut running = keyless.start(CREATE);
    until("the pool has it", async || anvil.request("txpool_status", json!([])).await.unwrap()["pending"] == "0x1")
        .await;
    keyless.signer.break_method(SIGN, Fault::Http(503));
    let mine_at_80_gwei = async || {
        anvil.request("anvil_setNextBlockBaseFeePerGas", json!(["0x12a05f2000"])).await.unwrap();
        anvil.request("evm_mine", json!([])).await.unwrap();
    };
    until("it warns", async || {
        mine_at_80_gwei().await;
        keyless.user.read("run.err").contains("needs higher fees, but no signer answers")
    })
    .await;

    keyless.signer.heal();
    until("it ends", async || {
        mine_at_80_gwei().await;
        running.try_wait().unwrap().is_some()
    })
    .await;
    assert!(running.wait().unwrap().success() && keyless.node.calls(SEND).len() > sent + 1);
    assert_eq!(keyless.user.run("drop list --json").json().as_array().unwrap().len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_screen_of_tickets_outlasts_an_outage_of_the_signer() {
    let keyless = Keyless::deployed().await;
    keyless.run(&format!("{CREATE} --issuer {}", keyless.accounts[0])).ok();
    // The first code takes two requests, since Anvil has only the second method.
    let mut requests = 0;
    keyless.signer.set(move |_, _| {
        requests += 1;
        if requests == 3 { Fault::Http(503) } else { Fault::None }
    });
    let ran = keyless.run("ticket 1 --rotate --every 1s --count 2 --json");
    assert!(ran.stderr.contains("the code cannot change, because no signer answers"), "{ran:?}");
    assert_eq!(ran.ok().lines().count(), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_claims_call_is_signed_and_paid_for_at_a_remote_signer() {
    let bed = Testbed::start().await;
    let (user, drop, application) = (operator_of(&bed), bed.place(&terms()).await, bed.application().await);
    user.write("geoclaim.toml", format!("{}forwarder = '{}'\n", user.read("geoclaim.toml"), application.forwarder));
    let accounts = bed.anvil.request("eth_accounts", json!([])).await.unwrap();
    let accounts: Vec<Address> = serde_json::from_value(accounts).unwrap();
    let key = |account: usize| format!("--signer-url {} --from {}", bed.anvil.url(), accounts[account]);
    let (sponsor, contract) = (bed.operator.address(), application.contract);
    let serve =
        format!("serve --listen 127.0.0.1:0 --poll 100ms --sponsor {sponsor} --allow-call {contract} {}", key(0));
    let server = Server::try_command(&user, &mut user.command(&serve)).await.unwrap();

    let call = format!("--call {contract} --data {}", Bytes::from(Tally::countCall { drop: drop.0 }.abi_encode()));
    user.run(&format!("claim {drop} --at 35.6595,139.7005 --relayer {} {call} {}", server.url, key(1))).ok();
    assert_eq!(bed.counted(application, accounts[1]).await, 1);
}
