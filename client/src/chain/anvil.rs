//! A local development chain.
//!
//! alloy's node bindings are not used: they wait out their whole timeout on a program that exits at once, and wait for
//! ever on one that prints nothing.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use alloy_primitives::{Address, U256};
use serde_json::{Value, json};

use crate::{Chain, Error, Result, Wallet};

const START_TIMEOUT: Duration = Duration::from_secs(60);

/// An Anvil process on a free loopback port, at the Osaka fork. It stops when this is dropped.
#[derive(Debug)]
pub struct Anvil {
    // Dropping it ends the process.
    _process: Process,
    url: String,
    chain: Chain,
}

#[derive(Debug)]
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        // `kill` and `wait` fail only if the process has already ended.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Anvil {
    /// Starts `program`, which [`tools::anvil`](geoclaim_contracts::tools::anvil) finds, with any further arguments.
    pub async fn start(program: &Path, arguments: &[&str]) -> Result<Self> {
        let mut command = Command::new(program);
        command.args(["--port", "0", "--hardfork", "osaka"]).args(arguments).env_remove("ANVIL_IP_ADDR");
        let child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut process = Process(child.map_err(|cause| Error::Anvil(cause.to_string()))?);

        let (sender, receiver) = mpsc::channel();
        if let Some(output) = process.0.stdout.take() {
            thread::spawn(move || {
                let mut output = BufReader::new(output);
                let mut lines = (&mut output).lines().map_while(Result::ok);
                let _ = sender.send(lines.find_map(|line| Some(line.strip_prefix("Listening on ")?.trim().to_owned())));
                // Anvil logs every request, and would block on a full pipe.
                let _ = io::copy(&mut output, &mut io::sink());
            });
        }
        let address = tokio::task::spawn_blocking(move || receiver.recv_timeout(START_TIMEOUT).ok().flatten()).await;
        let address = address.ok().flatten().ok_or_else(|| Error::Anvil("it never listened on a port".into()))?;
        let url = format!("http://{address}");
        Ok(Self { chain: Chain::connect(&url).await?, url, _process: process })
    }

    /// Its RPC URL.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// A connection to it.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// A fresh key with 1,000 ether.
    pub async fn funded_wallet(&self) -> Result<Wallet> {
        let wallet = Wallet::random();
        self.set_balance(wallet.address(), U256::from(10u128.pow(21))).await?;
        Ok(wallet)
    }

    /// Sets a balance, in wei.
    pub async fn set_balance(&self, address: Address, wei: U256) -> Result<()> {
        self.request("anvil_setBalance", json!([address, wei])).await.map(drop)
    }

    /// Moves the clock ahead and mines a block.
    pub async fn advance_time(&self, seconds: u64) -> Result<()> {
        self.request("evm_increaseTime", json!([seconds])).await?;
        self.request("evm_mine", json!([])).await.map(drop)
    }

    /// Calls any RPC method.
    pub async fn request(&self, method: &'static str, parameters: Value) -> Result<Value> {
        Ok(self.chain.node.request(method, parameters).await?)
    }
}
