//! Jobs: what an application wants done on chain. Each has a queue's name and a number, and no content.

use std::collections::HashMap;
use std::time::Duration;

use alloy::primitives::B256;

use super::{Reader, Writer};
use crate::error::Result;

/// A job that is not known to be done, is in no pending transaction, and is not postponed.
#[derive(Clone, Copy, Debug, derive_more::From)]
pub(crate) struct WaitingJob {
    pub(crate) number: u64,
    pub(crate) waited_ms: u64,
    /// Whether it was in a transaction that has ended.
    pub(crate) was_sent: bool,
    /// How many transactions have ended without doing it.
    pub(crate) strikes: u32,
}

impl Reader {
    /// Up to `limit` waiting jobs of `queue`, the lowest numbers first.
    pub(crate) async fn waiting_jobs(&mut self, queue: &str, limit: usize) -> Result<Vec<WaitingJob>> {
        let sql = "SELECT number, abs($2 - added_ms), CAST(CASE WHEN batch IS NULL THEN 0 ELSE 1 END AS BIGINT), strikes
             FROM jobs j WHERE block IS NULL AND queue = $1 AND not_before_ms <= $2
             AND NOT EXISTS (SELECT 1 FROM batches b WHERE b.id = j.batch AND b.block IS NULL) ORDER BY number LIMIT $3";
        let now = self.now_ms().await?;
        let rows: Vec<(_, _, _, _)> = self.all(sql, &[&queue.to_owned(), &now, &limit]).await?;
        Ok(rows.into_iter().map(WaitingJob::from).collect())
    }

    /// How many of a queue's jobs are not known to be done.
    pub async fn open_job_count(&mut self, queue: &str) -> Result<u64> {
        self.one("SELECT COUNT(*) FROM jobs WHERE block IS NULL AND queue = $1", &[&queue.to_owned()]).await
    }

    /// For each job from the number `first` to `last` that is done, an indexed block at which it is.
    pub async fn done_jobs(&mut self, queue: &str, first: u64, last: u64) -> Result<HashMap<u64, u64>> {
        let sql = "SELECT number, block FROM jobs
             WHERE queue = $1 AND number >= $2 AND number <= $3 AND block + 0 IS NOT NULL";
        Ok(self.all(sql, &[&queue.to_owned(), &first, &last]).await?.into_iter().collect())
    }
}

impl Writer {
    /// Adds a job under a number that its queue has not used.
    pub async fn add_job(&mut self, queue: &str, number: u64) -> Result<()> {
        let sql = "INSERT INTO jobs (queue, number, added_ms) VALUES ($1, $2, $3)";
        let now = self.now_ms().await?;
        self.execute(sql, &[&queue.to_owned(), &number, &now]).await.map(drop)
    }

    pub(crate) async fn mark_job_done(&mut self, queue: &str, number: u64, block: u64) -> Result<()> {
        let sql = "UPDATE jobs SET block = $3 WHERE queue = $1 AND number = $2 AND block + 0 IS NULL";
        self.execute(sql, &[&queue.to_owned(), &number, &block]).await.map(drop)
    }

    /// Takes a job out of a transaction that ended without doing it, counts that as a strike, and delays the job by
    /// `wait`.
    pub(crate) async fn postpone_job(&mut self, queue: &str, number: u64, wait: Duration) -> Result<()> {
        let until = self.now_ms().await? + wait.as_millis() as i64;
        let sql = "UPDATE jobs SET batch = NULL, strikes = strikes + 1, not_before_ms = $3
             WHERE queue = $1 AND number = $2
             AND NOT EXISTS (SELECT 1 FROM batches b WHERE b.id = jobs.batch AND b.block IS NULL)";
        self.execute(sql, &[&queue.to_owned(), &number, &until]).await.map(drop)
    }

    /// Delays the jobs or the call of a transaction.
    pub(crate) async fn postpone_other_work_of(&mut self, batch: B256, wait: Duration) -> Result<()> {
        let until = self.now_ms().await? + wait.as_millis() as i64;
        self.execute("UPDATE jobs SET not_before_ms = $2 WHERE batch = $1", &[&batch, &until]).await?;
        self.execute("UPDATE calls SET not_before_ms = $2 WHERE batch = $1", &[&batch, &until]).await.map(drop)
    }

    /// Puts a job in the transaction `batch`. False if it is done, or is in another that is pending.
    pub(super) async fn take_job(&mut self, queue: &str, number: u64, batch: B256) -> Result<bool> {
        let sql = "UPDATE jobs SET batch = $3 WHERE queue = $1 AND number = $2 AND block IS NULL
             AND NOT EXISTS (SELECT 1 FROM batches b WHERE b.id = jobs.batch AND b.block IS NULL)";
        Ok(self.execute(sql, &[&queue.to_owned(), &number, &batch]).await? > 0)
    }
}
