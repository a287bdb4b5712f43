//! Which process may send from a key.

use std::time::Duration;

use alloy::primitives::Address;

use super::{Reader, Writer};
use crate::error::Result;

impl Reader {
    pub(crate) async fn holds_lease(&mut self, relayer: Address, holder: &str) -> Result<bool> {
        self.exists("SELECT 1 FROM leases WHERE relayer = $1 AND holder = $2", &[&relayer, &holder.to_owned()]).await
    }

    /// The relayers that completed a round within the last `period`.
    pub(crate) async fn working_relayers(&mut self, period: Duration) -> Result<Vec<Address>> {
        let since = self.now_ms().await?.saturating_sub(millis(period));
        self.all("SELECT relayer FROM leases WHERE working_ms >= $1", &[&since]).await
    }
}

impl Writer {
    /// Takes or renews a lease, unless another holder was seen within `term`. `idle` is the time since its last round.
    pub(crate) async fn renew_lease(
        &mut self,
        relayer: Address,
        holder: &str,
        term: Duration,
        idle: Duration,
    ) -> Result<bool> {
        let now = self.now_ms().await?;
        // `abs`, so that a clock that was set back does not keep a dead holder alive.
        let sql = "INSERT INTO leases (relayer, holder, seen_ms, working_ms) VALUES ($1, $2, $3, $4)
             ON CONFLICT (relayer) DO UPDATE
             SET holder = $2, seen_ms = $3, working_ms = $4 WHERE leases.holder = $2 OR abs($3 - leases.seen_ms) >= $5";
        let renewed = self
            .execute(sql, &[&relayer, &holder.to_owned(), &now, &now.saturating_sub(millis(idle)), &millis(term)])
            .await?;
        Ok(renewed == 1)
    }

    /// Frees the key at once. `working_ms` is kept, so other relayers wait a while before they take over its pending
    /// batches, which will most likely be mined.
    pub(crate) async fn release_lease(&mut self, relayer: Address, holder: &str) -> Result<()> {
        let sql = "UPDATE leases SET holder = '', seen_ms = 0 WHERE relayer = $1 AND holder = $2";
        self.execute(sql, &[&relayer, &holder.to_owned()]).await.map(drop)
    }
}

fn millis(duration: Duration) -> i64 {
    duration.as_millis().try_into().unwrap_or(i64::MAX)
}
