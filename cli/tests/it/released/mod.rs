//! Holds the present binary to what each release stored and printed. `README.md` says how a release is pinned.

mod contracts;
mod json_shapes;
mod openapi;
mod rally;
mod sources;
mod stored;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{env, fs};

use geoclaim_client::{Anvil, Bytes, Wallet};
use geoclaim_testbed::{anvil, root};
use serde_json::json;

use crate::relaying::server::Server;
use crate::user::User;

/// The centre of every drop on a release's chain. Drop 1 is open, drop 2 takes tickets, and drop 3 is attested.
const AT: &str = "-33.25,-70.5";
/// As in `scripts/pin-release`.
const GENESIS_TIME: &str = "1704067200";

/// The folder of one release's fixtures and snapshots.
struct Release(PathBuf);

impl Release {
    /// While a release is being pinned, only that one, whose folder is then named after its version.
    fn all() -> Vec<Self> {
        let parent = root().join("cli/tests/it/released");
        if env::var_os("GEOCLAIM_PIN").is_some() {
            return vec![Self(parent.join(env!("CARGO_PKG_VERSION")))];
        }
        let entries = fs::read_dir(parent).unwrap().map(|entry| entry.unwrap().path());
        let releases: Vec<_> = entries.filter(|path| path.is_dir()).map(Self).collect();
        assert!(!releases.is_empty());
        releases
    }

    /// Reads a snapshot. While the release is being pinned, one that is missing is first written from `present`.
    fn snapshot(&self, name: &str, present: &str) -> String {
        let path = self.0.join(name);
        if env::var_os("GEOCLAIM_PIN").is_some() && !path.exists() {
            fs::write(&path, present).unwrap();
        }
        fs::read_to_string(path).unwrap()
    }

    /// Checks that each line of a snapshot is among `present`.
    #[track_caller]
    fn assert_kept(&self, name: &str, present: &BTreeSet<String>) {
        let released = self.snapshot(name, &present.iter().map(|line| format!("{line}\n")).collect::<String>());
        assert!(!released.is_empty());
        let lost: Vec<_> = released.lines().filter(|line| !present.contains(*line)).collect();
        assert!(lost.is_empty(), "in {}, and no longer so: {lost:#?}", self.0.join(name).display());
    }

    /// A user with a copy of the fixtures.
    fn user(&self) -> User {
        let user = User::new();
        copy_folder(&self.0, user.folder());
        user
    }

    /// Starts the release's chain, with its clock where it stopped.
    async fn restore(&self) -> Restored {
        let user = self.user();
        let anvil = anvil(&["--timestamp", GENESIS_TIME]).await;
        let state = Bytes::from(fs::read(user.path("chain.json.gz")).unwrap());
        anvil.request("anvil_loadState", json!([state])).await.unwrap();
        let head = anvil.request("eth_getBlockByNumber", json!(["latest", false])).await.unwrap();
        anvil.request("evm_setTime", json!([head["timestamp"]])).await.unwrap();

        let settings = user.read("geoclaim.toml");
        let old_url = settings.parse::<toml::Table>().unwrap()["rpc_url"].as_str().unwrap().to_owned();
        user.write("geoclaim.toml", settings.replace(&old_url, anvil.url()));
        let wallets: toml::Table = user.read("wallets.toml").parse().unwrap();
        let wallet = |name: &str| wallets[name].as_str().unwrap().parse().unwrap();
        Restored { user, anvil, creator: wallet("creator"), relayer: wallet("relayer"), visitor: wallet("visitor") }
    }
}

/// A release's chain, and a user with its fixtures.
struct Restored {
    user: User,
    anvil: Anvil,
    /// Also the issuer and the attestor.
    creator: Wallet,
    relayer: Wallet,
    /// Has a claim on drop 1, and is the attestation's claimant.
    visitor: Wallet,
}

impl Restored {
    async fn serve(&self, flags: &str) -> Server {
        Server::start(&self.user, &self.relayer, &format!("--sponsor {} {flags}", self.creator.address())).await
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

#[test]
#[should_panic = "no longer so: [\n    \"changed\",\n]"]
fn a_snapshot_fails_on_a_lost_line_and_not_on_a_new_one() {
    let user = User::new();
    user.write("lines.txt", "changed\nkept\n");
    Release(user.folder().into()).assert_kept("lines.txt", &["kept".into(), "new".into()].into());
}
