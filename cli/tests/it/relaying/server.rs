//! `geoclaim serve` as a process, on a testbed's chain.

use std::fs::OpenOptions;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Child, Command, ExitStatus, Stdio};

use geoclaim_client::Wallet;
use geoclaim_client::api::RelayerClient;
use geoclaim_testbed::faults::eventually;
use geoclaim_testbed::{Testbed, keys_dir};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::user::User;

/// A folder with the settings that `deploy` would have written for `bed`.
pub(crate) fn operator_of(bed: &Testbed) -> User {
    let (user, domain) = (User::new(), bed.registry.domain());
    let (chain_id, registry, block) = (domain.chain_id, domain.registry, bed.deployment.block);
    let settings = format!(
        "version = 1\nchain_id = {chain_id}\nregistry = '{registry}'\nblock = {block}\nrpc_url = '{}'\nkeys = '{}'\n\
         database = 'geoclaim.db'\n",
        bed.anvil.url(),
        keys_dir().display(),
    );
    user.write("geoclaim.toml", settings);
    user
}

/// It is killed with SIGKILL when this is dropped. Its log is appended to `serve.log`.
pub(crate) struct Server {
    process: Child,
    pub(crate) url: String,
    pub(crate) client: RelayerClient,
}

impl Server {
    pub(crate) async fn start(user: &User, wallet: &Wallet, flags: &str) -> Self {
        Self::try_start(user, wallet, flags).await.unwrap_or_else(|| panic!("{}", user.read("serve.log")))
    }

    /// `None` if it exits before it listens.
    pub(crate) async fn try_start(user: &User, wallet: &Wallet, flags: &str) -> Option<Self> {
        let line = format!("serve --listen 127.0.0.1:0 --private-key {} {flags}", wallet.secret());
        Self::try_command(user, &mut user.command(&line)).await
    }

    /// The same for a command that is given whole.
    pub(crate) async fn try_command(user: &User, command: &mut Command) -> Option<Self> {
        let log = OpenOptions::new().create(true).append(true).open(user.path("serve.log")).unwrap();
        let mut process = command.env_remove("GEOCLAIM_DATABASE").stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let output = BufReader::new(process.stdout.take().unwrap());
        // The proxy runs on this thread, and the server needs it to start.
        let Some(line) = tokio::task::spawn_blocking(|| output.lines().next()).await.unwrap() else {
            process.wait().unwrap();
            return None;
        };
        let url = line.unwrap().strip_prefix("Listening on ").unwrap().to_owned();
        Some(Self { process, client: RelayerClient::new(&url).unwrap(), url })
    }

    #[cfg(target_os = "linux")]
    pub(crate) fn id(&self) -> u32 {
        self.process.id()
    }

    /// Returns once it has indexed the chain. It may read fast blocks late, but not before it calls a drop unknown.
    pub(crate) fn catch_up(&self) {
        let mut stream = TcpStream::connect(self.url.strip_prefix("http://").unwrap()).unwrap();
        stream.write_all(b"GET /v1/drops/999999 HTTP/1.1\r\nhost: x\r\nconnection: close\r\n\r\n").unwrap();
        assert!(std::io::read_to_string(stream).unwrap().contains("unknown_drop"));
    }

    pub(crate) async fn health(&self) -> u16 {
        reqwest::get(format!("{}/health", self.url)).await.unwrap().status().as_u16()
    }

    pub(crate) async fn metrics(&self) -> String {
        reqwest::get(format!("{}/metrics", self.url)).await.unwrap().text().await.unwrap()
    }

    /// One series, named without the prefix and with its labels.
    pub(crate) async fn metric(&self, series: &str) -> Option<f64> {
        let name = format!("geoclaim_{series} ");
        self.metrics().await.lines().find_map(|line| line.strip_prefix(&name)?.parse().ok())
    }

    pub(crate) async fn terminate(mut self) -> ExitStatus {
        kill(Pid::from_raw(self.process.id().cast_signed()), Signal::SIGTERM).unwrap();
        eventually("it has exited", async || self.process.try_wait().unwrap()).await
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
