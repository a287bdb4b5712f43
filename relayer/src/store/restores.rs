//! What shows that the database has gone back to an earlier state, and the record of each time that it did.

use alloy::primitives::B256;

use super::chain::place;
use super::{Reader, Writer};
use crate::error::Result;

/// A time for which the database has no records, because it was restored or replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_more::From)]
pub struct Restore {
    /// The Unix time up to which its records go, or 0 if it was empty or from an earlier release.
    pub back_to: u64,
    /// The Unix time at which a relayer noticed.
    pub noticed_at: u64,
    /// The chain's head at that time.
    pub block: u64,
}

impl Reader {
    /// The latest restore that a relayer has noticed.
    pub async fn last_restore(&mut self) -> Result<Option<Restore>> {
        let sql = "SELECT back_to_ms / 1000, noticed_ms / 1000, block FROM restores ORDER BY number DESC LIMIT 1";
        Ok(self.optional::<(_, _, _)>(sql, &[]).await?.map(Restore::from))
    }

    /// When a running relayer last marked the database.
    pub(crate) async fn written_ms(&mut self) -> Result<u64> {
        self.one("SELECT written_ms FROM registry", &[]).await
    }

    /// Whether `geoclaim restore` has run since a relayer last dealt with a restore.
    pub(crate) async fn is_restore_announced(&mut self) -> Result<bool> {
        self.one("SELECT is_restored FROM registry", &[]).await
    }

    /// The newest `limit` transactions that have claims after `accounted_block`, and that are not among the attempts.
    pub(crate) async fn unaccounted_transactions(&mut self, limit: usize) -> Result<Vec<B256>> {
        let accounted: u64 = self.one("SELECT accounted_block FROM registry", &[]).await?;
        if accounted == 0 {
            return Ok(Vec::new());
        }
        let sql = "SELECT tx FROM claims WHERE place >= $1 AND tx NOT IN (SELECT hash FROM attempts)
             GROUP BY tx ORDER BY MAX(place) DESC LIMIT $2";
        self.all(sql, &[&place(accounted + 1), &limit]).await
    }
}

impl Writer {
    /// Raises `written_ms` from `before` to the present time, and returns it. It rises even if the clock was set back.
    /// The transactions up to the block `head`, if given, count as accounted for from now on.
    pub(crate) async fn mark_written(&mut self, before: u64, head: Option<u64>) -> Result<u64> {
        let written = self.now_ms().await?.unsigned_abs().max(before + 1);
        let sql =
            "UPDATE registry SET written_ms = $1, accounted_block = COALESCE($2, accounted_block), is_restored = 0";
        self.execute(sql, &[&written, &head]).await.map(|_| written)
    }

    pub(crate) async fn announce_restore(&mut self) -> Result<()> {
        self.execute("UPDATE registry SET is_restored = 1", &[]).await.map(drop)
    }

    pub(crate) async fn add_restore(&mut self, block: u64, back_to_ms: u64) -> Result<()> {
        let now = self.now_ms().await?;
        let sql = "INSERT INTO restores (number, noticed_ms, block, back_to_ms)
             VALUES ((SELECT COALESCE(MAX(number), 0) + 1 FROM restores), $1, $2, $3)";
        self.execute(sql, &[&now, &block, &back_to_ms]).await.map(drop)
    }
}
