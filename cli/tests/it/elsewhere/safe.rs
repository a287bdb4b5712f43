//! `--safe`, with its files executed by a real Safe.

use std::process::Command;

use geoclaim_client::{Address, DropId, Wallet};
use geoclaim_testbed::{Testbed, root};
use serde_json::{Value, json};

use crate::areas::drops::PARK;
use crate::relaying::server::{Server, operator_of};
use crate::user::{Ran, User};

const CREATE: &str = "drop create --target 1,2 --radius 50";

struct Owners {
    bed: Testbed,
    user: User,
    safe: Address,
}

impl Owners {
    async fn new() -> Self {
        let bed = Testbed::start().await;
        let mut owners = Self { user: operator_of(&bed), bed, safe: Address::ZERO };
        owners.safe = owners.script("deploy", "").parse().unwrap();
        owners
    }

    fn script(&self, task: &str, file: &str) -> String {
        let mut node = Command::new("node");
        node.arg(root().join("testing/testbed/safe.mjs")).args([task, self.bed.anvil.url(), file]);
        Ran::from_command(node.current_dir(self.user.folder())).ok().trim().into()
    }

    fn run(&self, line: &str) -> Ran {
        self.user.run(&format!("{line} --safe {}", self.safe))
    }

    /// The files that `line` writes. It must send nothing.
    async fn propose(&self, line: &str) -> Vec<String> {
        let head = self.bed.head().await;
        let printed = self.run(&format!("{line} --json")).json();
        assert_eq!((self.bed.head().await, self.bed.pooled().await), (head, 0));
        printed["files"].as_array().unwrap().iter().map(|it| it["file"].as_str().unwrap().into()).collect()
    }

    async fn execute(&self, line: &str) {
        for file in self.propose(line).await {
            self.script("execute", &file);
        }
    }

    fn drops(&self) -> Vec<Value> {
        serde_json::from_value(self.user.run(&format!("drop list --all --json --creator {}", self.safe)).json())
            .unwrap()
    }
}

#[tokio::test]
async fn a_safe_creates_seals_updates_and_closes_a_drop_that_is_claimed_through_the_relayer() {
    let owners = Owners::new().await;
    let (user, safe, issuer, claimant) = (&owners.user, owners.safe, Wallet::random(), Wallet::random());
    user.write("park.wkt", PARK);
    let create = format!("drop create --area park.wkt --name 公園\"\\ --issued-epochs --issuer {}", issuer.address());
    let advice = owners.run(&create).ok();
    assert!(advice.contains(&format!("list --creator {safe}")) && advice.contains(&format!("--sponsor {safe}")));
    owners.execute(&create).await;
    assert_eq!(owners.drops()[0]["name"], "公園\"\\");
    owners.execute("drop update 1 --cap 5 --out update.json").await;
    owners.execute("drop rotate 1").await;

    let payer = owners.bed.anvil.funded_wallet().await.unwrap();
    let server = Server::start(user, &payer, &format!("--poll 100ms --sponsor {safe}")).await;
    user.write("clue.txt", "north");
    let seal = format!("seal clue.txt --drop 1 --relayer {}", server.url);
    owners.run(&format!("{seal} --content-secret other.secret")).fails(1, &["not that relayer's"]);
    owners.execute(&seal).await;

    user.run_as(&issuer, &format!("pass 1 --claimant {}", claimant.address())).ok();
    server.catch_up();
    user.run_as(&claimant, &format!("claim 1 --at -33.2505,-70.5005 --pass pass.json --relayer {}", server.url)).ok();
    user.run_as(&claimant, &format!("unlock 1 --out found.txt --relayer {}", server.url)).ok();
    assert_eq!(user.read("found.txt"), "north");

    owners.execute("drop close 1").await;
    let drop = owners.bed.registry.get_drop(DropId(1)).await.unwrap();
    assert_eq!((drop.creator, drop.claims, drop.terms.cap, drop.closed), (safe, 1, Some(5), true));
    owners.run("drop update 1 --cap 6").fails(1, &["closed"]);
}

#[tokio::test]
async fn a_large_import_is_split_into_files_that_a_safe_can_execute_and_goes_on_where_it_stopped() {
    let owners = Owners::new().await;
    let rows: String = (0..100).map(|row| format!("{row:x>250},1.{row:03},2\n")).collect();
    owners.user.write("places.csv", format!("name,lat,lon\n{rows}"));
    let import = "drop import places.csv --radius 50 --cap 9 --out places.json";
    let files = owners.propose(import).await;
    assert!(files.len() > 1 && files[0] == format!("places-1-of-{}.json", files.len()), "{files:?}");
    owners.script("execute", &files[0]);
    assert!((1..100).contains(&owners.drops().len()));

    owners.execute(import).await;
    let mut names: Vec<_> = owners.drops().iter().map(|drop| drop["name"].clone()).collect();
    assert_eq!(names.len(), 100);
    names.dedup();
    assert_eq!((names.len(), owners.propose(import).await.len()), (100, 0));
}

#[tokio::test]
async fn what_could_not_work_is_refused_before_a_file_is_written() {
    let owners = Owners::new().await;
    let (user, safe, registry) = (&owners.user, owners.safe, owners.bed.registry.domain().registry);
    user.run_as(&owners.bed.operator, CREATE).ok();
    user.run(&format!("{CREATE} --safe {}", owners.bed.operator.address())).fails(1, &["no contract"]);
    user.run(&format!("{CREATE} --safe {registry}")).fails(1, &["is not a Safe"]);
    for line in ["drop close 1", "drop rotate 1", "drop update 1 --cap 2"] {
        owners.run(line).fails(1, &["belongs to", &owners.bed.operator.address().to_string()]);
    }
    owners.run("drop close 2").fails(1, &["drop 2"]);
    owners.run(&format!("{CREATE} --issuer {safe}")).fails(1, &["cannot sign tickets", "--issuer"]);
    user.write("places.csv", "lat,lon\n1,2\n");
    owners.run(&format!("drop import places.csv --radius 9 --attestor {safe}")).fails(1, &["--attestor"]);
    owners.run(&format!("{CREATE} --out geoclaim.toml")).fails(1, &["is not a Safe's transaction"]);
    owners.run(&format!("{CREATE} --out missing/file.json")).fails(1, &["cannot write"]);
    assert_eq!(user.run(&format!("{CREATE} --out file.json")).code, Some(2));
    assert!(!user.path("safe-transaction.json").exists());

    owners.run(CREATE).ok();
    let file: Value = serde_json::from_str(&user.read("safe-transaction.json")).unwrap();
    assert_eq!(file["transactions"][0]["to"], json!(registry.to_string()));
}
