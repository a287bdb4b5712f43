//! Someone at a terminal, in a folder of their own.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::{env, fs};

use geoclaim_client::{Anvil, Wallet};
use geoclaim_testbed::faults::eventually;
use geoclaim_testbed::{anvil, keys_dir};
use serde_json::Value;
use tempfile::TempDir;

/// What one run of the binary gave.
#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Ran {
    /// Runs `command` to its end, and checks that it did not panic.
    pub(crate) fn from_command(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!stderr.contains("panicked"), "{stderr}");
        Self { code: output.status.code(), stdout, stderr }
    }

    /// Its standard output, after a success.
    #[track_caller]
    pub(crate) fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{self:#?}");
        self.stdout
    }

    /// Its JSON, after a success.
    #[track_caller]
    pub(crate) fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// Checks for the exit code, and for a last line that is an error with each of `words` in it.
    #[track_caller]
    pub(crate) fn fails(self, code: i32, words: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{self:#?}");
        let last = self.stderr.lines().last().unwrap_or_default();
        assert!(last.starts_with("error: ") && words.iter().all(|word| last.contains(word)), "{self:#?}");
        self
    }
}

/// A run that is killed, with SIGKILL on Unix, when this is dropped.
pub(crate) struct Running {
    process: Child,
    outputs: [PathBuf; 2],
}

impl Running {
    pub(crate) fn stderr(&self) -> String {
        fs::read_to_string(&self.outputs[1]).unwrap()
    }

    pub(crate) fn has_ended(&mut self) -> bool {
        self.process.try_wait().unwrap().is_some()
    }

    pub(crate) async fn finish(mut self) -> Ran {
        let status = eventually("the command ends", async || self.process.try_wait().unwrap()).await;
        Ran { code: status.code(), stdout: fs::read_to_string(&self.outputs[0]).unwrap(), stderr: self.stderr() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// An empty working folder.
#[derive(Debug)]
pub(crate) struct User {
    folder: TempDir,
}

impl User {
    pub(crate) fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap() }
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The journals of commands that did not finish.
    pub(crate) fn journals(&self) -> Vec<PathBuf> {
        let files = fs::read_dir(self.folder()).unwrap().map(|entry| entry.unwrap().path());
        files.filter(|path| path.extension().is_some_and(|it| it == "jsonl")).collect()
    }

    /// Copies the tests' keys to `keys/`.
    pub(crate) fn with_keys(self) -> Self {
        fs::create_dir(self.path("keys")).unwrap();
        for file in fs::read_dir(keys_dir()).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), self.path("keys").join(file.file_name())).unwrap();
        }
        self
    }

    /// `geoclaim` with the words of `line`, and none of the developer's own settings.
    pub(crate) fn command(&self, line: &str) -> Command {
        // A released binary stands in while its snapshots are taken: see `released/README.md`.
        let mut command = Command::new(env::var_os("GEOCLAIM_PIN").unwrap_or(env!("CARGO_BIN_EXE_geoclaim").into()));
        let geoclaim = ["CONFIG", "CONTENT_SECRET", "DATABASE", "LOG", "PRIVATE_KEY", "SIGNER_URL"]
            .map(|name| format!("GEOCLAIM_{name}"));
        for variable in ["ETH_RPC_URL", "ETH_KEYSTORE", "ETH_PASSWORD"].map(String::from).into_iter().chain(geoclaim) {
            command.env_remove(variable);
        }
        // This is no URL, so `--verify` fails unless a test names its own server. None can reach the public one.
        command.env("GEOCLAIM_SOURCIFY_URL", "none");
        command.args(line.split_whitespace()).current_dir(self.folder()).stdin(Stdio::null());
        command
    }

    pub(crate) fn run(&self, line: &str) -> Ran {
        Ran::from_command(&mut self.command(line))
    }

    /// Runs `line` with `wallet`'s key.
    pub(crate) fn run_as(&self, wallet: &Wallet, line: &str) -> Ran {
        self.run(&format!("{line} --private-key {}", wallet.secret()))
    }
}

/// A user who has deployed a registry on their own Anvil. Its URL is in their `geoclaim.toml`.
#[derive(Debug)]
pub(crate) struct Operator {
    pub(crate) user: User,
    pub(crate) anvil: Anvil,
    pub(crate) wallet: Wallet,
}

impl Operator {
    pub(crate) async fn new() -> Self {
        Self::on(anvil(&[]).await, User::new().with_keys()).await
    }

    pub(crate) async fn on(anvil: Anvil, user: User) -> Self {
        let wallet = anvil.funded_wallet().await.unwrap();
        user.run_as(&wallet, &format!("deploy --keys keys --rpc-url {}", anvil.url())).ok();
        Self { user, anvil, wallet }
    }

    /// Runs `line` with the operator's key.
    pub(crate) fn run(&self, line: &str) -> Ran {
        self.user.run_as(&self.wallet, line)
    }

    /// Starts `line` with the operator's key. It writes to `NAME.out` and `NAME.err`.
    pub(crate) fn start(&self, name: &str, line: &str) -> Running {
        let outputs = ["out", "err"].map(|kind| self.user.path(&format!("{name}.{kind}")));
        let [out, err] = outputs.each_ref().map(|path| fs::File::create(path).unwrap());
        let mut command = self.user.command(&format!("{line} --private-key {}", self.wallet.secret()));
        Running { process: command.stdout(out).stderr(err).spawn().unwrap(), outputs }
    }

    /// Places a drop of 50 m with any further `flags`, and gives its number.
    pub(crate) fn place(&self, target: &str, flags: &str) -> u64 {
        self.run(&format!("drop create --target {target} --radius 50 --json {flags}")).json()["drop"].as_u64().unwrap()
    }
}
