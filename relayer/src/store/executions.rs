//! The index of the forwarders' events.

use alloy::primitives::{Address, B256};
use alloy::rpc::types::Log;
use alloy::sol_types::SolEvent;
use geoclaim_contracts::IForwarder::ExecutedForwardRequest;

use super::{Reader, Writer};
use crate::error::Result;

/// A forwarder has used up one of a signer's nonces. Its event does not say on which request.
#[derive(Clone, Copy, Debug, derive_more::From)]
pub(crate) struct Execution {
    pub(crate) forwarder: Address,
    pub(crate) signer: Address,
    pub(crate) nonce: u64,
    pub(crate) success: bool,
    pub(crate) tx: B256,
    pub(crate) block: u64,
}

impl Execution {
    /// The executions among `logs`. Any contract can emit such an event, so only those of `forwarders` count.
    pub(crate) fn all_in(logs: &[Log], forwarders: &[Address]) -> Vec<Self> {
        let read = |log: &Log| {
            let ExecutedForwardRequest { signer, nonce, success } =
                ExecutedForwardRequest::decode_log_data(log.data()).ok()?;
            let (tx, block) = (log.transaction_hash?, log.block_number?);
            Some(Self { forwarder: log.address(), signer, nonce: nonce.saturating_to(), success, tx, block })
        };
        logs.iter().filter(|log| !log.removed && forwarders.contains(&log.address())).filter_map(read).collect()
    }
}

impl Reader {
    /// The forwarders whose logs the index reads.
    pub(crate) async fn forwarders(&mut self) -> Result<Vec<Address>> {
        self.all("SELECT address FROM forwarders", &[]).await
    }

    /// The nonce after the signer's last indexed one. The chain's is higher if they last used the forwarder before the
    /// index began to read its logs.
    pub(crate) async fn next_call_nonce(&mut self, forwarder: Address, signer: Address) -> Result<u64> {
        let sql = "SELECT COALESCE(MAX(nonce) + 1, 0) FROM executions WHERE forwarder = $1 AND signer = $2";
        self.one(sql, &[&forwarder, &signer]).await
    }

    /// Up to `limit` executions, no later than `block`, that have not been matched with the queued calls.
    pub(crate) async fn unmatched_executions(&mut self, block: u64, limit: usize) -> Result<Vec<Execution>> {
        let sql = "SELECT forwarder, signer, nonce, success, tx, block FROM executions
             WHERE matched = 0 AND block + 0 <= $1 ORDER BY block LIMIT $2";
        Ok(self.all::<(_, _, _, _, _, _)>(sql, &[&block, &limit]).await?.into_iter().map(Execution::from).collect())
    }
}

impl Writer {
    /// Has every relayer on this database index a forwarder's logs from now on.
    pub(crate) async fn follow_forwarder(&mut self, address: Address) -> Result<()> {
        self.execute("INSERT INTO forwarders (address) VALUES ($1) ON CONFLICT DO NOTHING", &[&address]).await.map(drop)
    }

    /// An execution under a nonce that no queued call has needs no matching: admission refuses a used nonce.
    pub(crate) async fn add_executions(&mut self, executions: &[Execution]) -> Result<()> {
        for Execution { forwarder, signer, nonce, success, tx, block } in executions {
            let sql = "INSERT INTO executions (forwarder, signer, nonce, success, tx, block, matched)
                 VALUES ($1, $2, $3, $4, $5, $6, CASE WHEN EXISTS
                 (SELECT 1 FROM calls WHERE claimant = $2 AND nonce = $3 AND request IS NOT NULL) THEN 0 ELSE 1 END)
                 ON CONFLICT DO NOTHING";
            self.execute(sql, &[forwarder, signer, nonce, success, tx, block]).await?;
        }
        Ok(())
    }

    /// False if another relayer has matched it first.
    pub(crate) async fn mark_matched(&mut self, execution: &Execution) -> Result<bool> {
        let sql =
            "UPDATE executions SET matched = 1 WHERE forwarder = $1 AND signer = $2 AND nonce = $3 AND matched + 0 = 0";
        Ok(self.execute(sql, &[&execution.forwarder, &execution.signer, &execution.nonce]).await? > 0)
    }
}
