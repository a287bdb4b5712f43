//! The real binary, as both benchmarks run it.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::{env, fs};

use geoclaim_testbed::{Testbed, keys_dir};

/// `geoclaim` with the operator's key, in `folder`, where it writes the settings for `bed`.
pub(crate) fn command(bed: &Testbed, folder: &Path) -> Command {
    let (domain, block) = (bed.registry.domain(), bed.deployment.block);
    let (chain_id, registry, keys) = (domain.chain_id, domain.registry, keys_dir().display());
    let settings = format!(
        "version = 1\nchain_id = {chain_id}\nregistry = '{registry}'\nblock = {block}\nkeys = '{keys}'\n\
             database = 'geoclaim.db'\n"
    );
    fs::write(folder.join("geoclaim.toml"), settings).unwrap();
    let mut command = Command::new(env::var_os("GEOCLAIM_BIN").unwrap_or(env!("CARGO_BIN_EXE_geoclaim").into()));
    command
        .env_clear()
        .env("GEOCLAIM_PRIVATE_KEY", bed.operator.secret().to_string())
        .env("ETH_RPC_URL", bed.anvil.url());
    command.current_dir(folder);
    command
}

/// Prints a figure beside its target, and passes on whether that was met.
pub(crate) fn report(figure: String, target: &str, met: bool) -> bool {
    println!("{figure}  [target: {target}: {}]", if met { "met" } else { "MISSED" });
    met
}

/// `geoclaim serve` with the operator's key, and its database in `folder`. It is killed when this is dropped.
pub(crate) struct Server {
    process: Child,
    pub(crate) url: String,
}

impl Server {
    pub(crate) fn start(bed: &Testbed, folder: &Path, flags: &[&str]) -> Self {
        Self::run(command(bed, folder), flags)
    }

    /// The same with a [`command`] whose settings the caller may have added to.
    pub(crate) fn run(mut command: Command, flags: &[&str]) -> Self {
        let mut process = command
            .args(["serve", "--listen", "127.0.0.1:0", "--log", "warn"])
            .args(flags)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let line = BufReader::new(process.stdout.as_mut().unwrap()).lines().next();
        let mut server = Self { process, url: String::new() };
        server.url = line.expect("the relayer starts").unwrap().replace("Listening on ", "");
        server
    }

    /// The most memory that it has had resident, in MB. Only Linux tells.
    pub(crate) fn peak_megabytes(&self) -> Option<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id())).ok()?;
        let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().strip_suffix(" kB")?;
        Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
