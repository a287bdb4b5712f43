//! What the relayer's tests need beyond a chain: a node that misbehaves, a PostgreSQL server, and a way to wait.

pub mod nodes;
mod pgbouncer;
mod postgres;
mod proxy;
mod switchover;

use std::time::{Duration, Instant};

use geoclaim_client::contracts::IDropRegistry::{AlreadyClaimed, ClaimSkipped, Claimed};
use geoclaim_client::{Address, B256, DropId};

use alloy::rpc::types::Log;
use alloy::sol_types::{SolError, SolEvent};
use serde_json::json;

use crate::Testbed;
pub use pgbouncer::PgBouncer;
pub use postgres::Postgres;
pub use proxy::{Fault, Proxy};
pub use switchover::Switchover;

/// Polls until `check` gives something, and panics with `what` after two minutes.
pub async fn eventually<T>(what: &str, mut check: impl AsyncFnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = check().await {
            return value;
        }
        assert!(start.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

/// Polls until `holds`, as [`eventually`] does.
pub async fn until(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    eventually(what, async || holds().await.then_some(())).await;
}

/// A claim as the chain has it: the drop, the claimant, the transaction and the block.
pub type OnChain = (DropId, Address, B256, u64);

impl Testbed {
    /// Every claim in the chain's own logs, in order.
    pub async fn claims_on_chain(&self) -> Vec<OnChain> {
        let read = |log: Log| {
            let event = Claimed::decode_log(&log.inner).unwrap();
            (DropId(event.drop), event.claimant, log.transaction_hash.unwrap(), log.block_number.unwrap())
        };
        self.logs(Claimed::SIGNATURE_HASH).await.into_iter().map(read).collect()
    }

    /// How often a batch paid for a drop that the registry skipped.
    pub async fn skips_on_chain(&self) -> usize {
        self.logs(ClaimSkipped::SIGNATURE_HASH).await.len()
    }

    /// How often a batch paid for a claim that was on chain already.
    pub async fn repeats_on_chain(&self) -> usize {
        let skips = self.logs(ClaimSkipped::SIGNATURE_HASH).await;
        let repeat =
            |log: &&Log| ClaimSkipped::decode_log(&log.inner).unwrap().reason.starts_with(&AlreadyClaimed::SELECTOR);
        skips.iter().filter(repeat).count()
    }

    async fn logs(&self, topic: B256) -> Vec<Log> {
        let filter = json!({ "address": self.registry.domain().registry, "fromBlock": "0x0", "topics": [topic] });
        serde_json::from_value(self.anvil.request("eth_getLogs", json!([filter])).await.unwrap()).unwrap()
    }

    /// How many transactions from `address` are mined.
    pub async fn nonce(&self, address: Address) -> u64 {
        self.quantity("eth_getTransactionCount", json!([address, "latest"])).await
    }

    /// The latest block's number.
    pub async fn head(&self) -> u64 {
        self.quantity("eth_blockNumber", json!([])).await
    }

    /// Turns Anvil's mining of each transaction on or off.
    pub async fn automine(&self, on: bool) {
        self.anvil.request("evm_setAutomine", json!([on])).await.unwrap();
    }

    /// Mines `blocks` blocks.
    pub async fn mine(&self, blocks: u64) {
        for _ in 0..blocks {
            self.anvil.request("evm_mine", json!([])).await.unwrap();
        }
    }

    /// Replaces the last `depth` blocks with empty ones. Their transactions are lost.
    pub async fn reorg(&self, depth: u64) {
        self.anvil.request("anvil_reorg", json!([depth, []])).await.unwrap();
    }

    /// The number of transactions that are ready to be mined.
    pub async fn pooled(&self) -> u64 {
        let status = self.anvil.request("txpool_status", json!([])).await.unwrap();
        u64::from_str_radix(&status["pending"].as_str().unwrap()[2..], 16).unwrap()
    }

    async fn quantity(&self, method: &'static str, parameters: serde_json::Value) -> u64 {
        let hex = self.anvil.request(method, parameters).await.unwrap();
        u64::from_str_radix(&hex.as_str().unwrap()[2..], 16).unwrap()
    }
}
