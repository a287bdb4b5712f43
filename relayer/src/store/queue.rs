//! Accepted claims, from admission to their end.

use std::collections::HashMap;
use std::time::Duration;

use alloy::primitives::{Address, B256};
use geoclaim_client::DropId;
use sqlx::AssertSqlSafe;

use super::sql::{address_list, among, list};
use super::visits::WAITS_FOR_ANOTHER_VISIT;
use super::{Failure, Reader, VisitOrder, Writer};
use crate::error::Result;

/// A checked claim, as it is stored.
#[derive(Clone, Debug, Default)]
pub(crate) struct Submission {
    pub(crate) id: B256,
    pub(crate) claimant: Address,
    /// The single-use ticket that it would spend.
    pub(crate) ticket: Option<Address>,
    /// What it adds to a batch's gas limit.
    pub(crate) gas: u64,
    /// Whether its claimant could make the registry skip it after the simulation.
    pub(crate) risky: bool,
    /// How long the claim waits for a larger, and so cheaper, batch. A claim with a `hold` above zero is called held.
    pub(crate) hold: Duration,
    pub(crate) body: String,
    /// The drops that can land, each with its deadline.
    pub(crate) live: Vec<(DropId, u64)>,
    /// The drops that cannot land, each with its failure. `None` means that the drop is already claimed on chain.
    pub(crate) ended: Vec<(DropId, Option<Failure>)>,
    /// The order of its visit to each of those drops that repeats.
    pub(crate) visits: HashMap<DropId, VisitOrder>,
}

/// One drop of one claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Target {
    pub(crate) submission: B256,
    pub(crate) drop: DropId,
    pub(crate) claimant: Address,
}

/// A claim that is ready for a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_more::From)]
pub(crate) struct Waiting {
    pub(crate) id: B256,
    pub(crate) gas: u64,
    pub(crate) deadline: u64,
    pub(crate) waited_ms: u64,
    /// How many attempts to send it have failed.
    pub(crate) strikes: u64,
    pub(crate) hold_ms: u64,
}

impl Reader {
    /// The claims that have not ended.
    pub async fn queue_length(&mut self) -> Result<u64> {
        self.one("SELECT COUNT(*) FROM submissions WHERE live = 1", &[]).await
    }

    /// A live claim, if any, that is to give `drop` to `claimant`.
    pub async fn queued_for(&mut self, drop: DropId, claimant: Address) -> Result<Option<B256>> {
        let sql = "SELECT submission FROM targets WHERE live = 1 AND drop_id = $1 AND claimant = $2 LIMIT 1";
        self.optional(sql, &[&drop, &claimant]).await
    }

    /// The live claims of these claimants, by drop and claimant.
    pub(crate) async fn queued_of(&mut self, claimants: &[Address]) -> Result<HashMap<(DropId, Address), B256>> {
        let claimants = address_list(claimants.iter().copied());
        let sql =
            format!("SELECT drop_id, claimant, submission FROM targets WHERE live = 1 AND claimant IN ({claimants})");
        let rows: Vec<(_, _, _)> = self.all(AssertSqlSafe(sql), &[]).await?;
        Ok(rows.into_iter().map(|(drop, claimant, id)| ((drop, claimant), id)).collect())
    }

    /// Each live claim on one of `drops`, with that drop.
    pub async fn queued_on(&mut self, drops: &[DropId]) -> Result<Vec<(B256, DropId)>> {
        let sql = format!("SELECT submission, drop_id FROM targets WHERE live = 1 AND drop_id IN ({})", list(drops));
        self.all(AssertSqlSafe(sql), &[]).await
    }

    /// Whether another claimant's live claim is to spend `ticket`.
    pub(crate) async fn ticket_is_queued(&mut self, ticket: Address, claimant: Address) -> Result<bool> {
        let sql = "SELECT 1 FROM submissions WHERE live = 1 AND ticket = $1 AND claimant <> $2 LIMIT 1";
        self.exists(sql, &[&ticket, &claimant]).await
    }

    /// Whether `claimant` has a held claim on `drop` that has not ended.
    pub(crate) async fn has_held(&mut self, drop: DropId, claimant: Address) -> Result<bool> {
        let sql = "SELECT 1 FROM targets t JOIN submissions s ON s.id = t.submission
             WHERE t.live = 1 AND t.drop_id = $1 AND t.claimant = $2 AND s.hold_ms > 0 LIMIT 1";
        self.exists(sql, &[&drop, &claimant]).await
    }

    /// How many held claims are in no batch yet and have more than half of their hold left. Counts up to 100.
    pub async fn held_in_open_batch(&mut self) -> Result<u64> {
        let sql = "SELECT COUNT(*) FROM (SELECT 1 FROM submissions
             WHERE live = 1 AND batch IS NULL AND received_ms + hold_ms / 2 > $1 LIMIT 100) held";
        let now_ms = self.now_ms().await?;
        self.one(sql, &[&now_ms]).await
    }

    pub(crate) async fn is_live(&mut self, id: B256) -> Result<bool> {
        self.exists("SELECT 1 FROM submissions WHERE id = $1 AND live + 0 = 1", &[&id]).await
    }

    pub(crate) async fn is_risky(&mut self, id: B256) -> Result<bool> {
        self.exists("SELECT 1 FROM submissions WHERE id = $1 AND risky = 1", &[&id]).await
    }

    pub(crate) async fn body(&mut self, id: B256) -> Result<Option<String>> {
        self.optional("SELECT body FROM bodies WHERE submission = $1", &[&id]).await
    }

    /// The drops of a claim that have not ended.
    pub(crate) async fn live_drops(&mut self, id: B256) -> Result<Vec<DropId>> {
        self.all("SELECT drop_id FROM targets WHERE submission = $1 AND live + 0 = 1 ORDER BY drop_id", &[&id]).await
    }

    /// Up to `limit` claims that wait for a batch, the nearest deadline first. With `only`, just claims with those ids.
    /// A visit is left out until its turn has come.
    pub(crate) async fn waiting(&mut self, limit: usize, only: Option<&[B256]>) -> Result<Vec<Waiting>> {
        let sql = format!(
            "SELECT id, gas, deadline, abs($1 - received_ms), strikes, hold_ms FROM submissions
             WHERE live = 1 AND batch IS NULL AND not_before_ms <= $1 {} AND NOT {WAITS_FOR_ANOTHER_VISIT}
             ORDER BY deadline, received_ms LIMIT $2",
            among("id", only),
        );
        let now = self.now_ms().await?;
        Ok(self
            .all::<(_, _, _, _, _, _)>(AssertSqlSafe(sql), &[&now, &limit])
            .await?
            .into_iter()
            .map(Waiting::from)
            .collect())
    }

    /// The gas that waiting claims and calls reserve in the budgets, for each drop. Those in a transaction are left out,
    /// since a transaction is charged as soon as it is signed.
    pub(crate) async fn reserved_gas(&mut self) -> Result<HashMap<DropId, u64>> {
        let sql = "SELECT drop_id, CAST(SUM(gas) AS BIGINT) FROM (SELECT t.drop_id, t.gas FROM submissions s
             JOIN targets t ON t.submission = s.id WHERE s.live = 1 AND s.batch IS NULL AND t.live = 1
             UNION ALL SELECT drop_id, gas FROM calls WHERE live = 1 AND COALESCE(batch, '') = '') held GROUP BY drop_id";
        Ok(self.all(sql, &[]).await?.into_iter().collect())
    }
}

impl Writer {
    /// Stores a claim, in place of an ended one with the same id. Each live drop takes `reserved_gas` of the budgets.
    pub(crate) async fn enqueue(&mut self, claim: &Submission, reserved_gas: u64, now_ms: i64) -> Result<()> {
        let Submission { id, claimant, ticket, gas, risky, body, .. } = claim;
        let hold_ms = claim.hold.as_millis() as u64;
        let deadlines = || claim.live.iter().map(|(_, deadline)| *deadline);
        let last = deadlines().max().unwrap_or(0);
        let sql = "INSERT INTO submissions
             (id, claimant, ticket, gas, deadline, received_ms, not_before_ms, strikes, batch, live, risky, hold_ms)
             VALUES ($1, $2, $3, $4, $5, $6, 0, 0, NULL, 1, $7, $8) ON CONFLICT (id) DO UPDATE SET
             ticket = $3, gas = $4, deadline = $5, received_ms = $6,
             not_before_ms = 0, strikes = 0, batch = NULL, live = 1, risky = $7, hold_ms = $8";
        self.execute(sql, &[id, claimant, ticket, gas, &deadlines().min(), &now_ms, risky, &hold_ms]).await?;
        let sql = "INSERT INTO bodies (submission, deadline, body) VALUES ($1, $2, $3)
             ON CONFLICT (submission) DO UPDATE SET deadline = $2, body = $3";
        self.execute(sql, &[id, &last, body]).await?;
        for (drop, deadline) in claim.live.iter().copied().chain(claim.ended.iter().map(|(drop, _)| (*drop, last))) {
            let VisitOrder { period, version_and_epoch: (version, epoch) } =
                claim.visits.get(&drop).copied().unwrap_or_default();
            let sql = "INSERT INTO targets
                 (submission, drop_id, claimant, gas, deadline, period, policy_version, epoch, live)
                 VALUES ($1, $2, $3, $4, $5, $6, $7, $8, 1) ON CONFLICT (submission, drop_id)
                 DO UPDATE SET gas = $4, deadline = $5, period = $6, policy_version = $7, epoch = $8,
                 live = 1, ended_block = NULL, code = NULL, reason = NULL";
            self.execute(sql, &[id, &drop, claimant, &reserved_gas, &deadline, &period, &version, &epoch]).await?;
        }
        for (drop, failure) in &claim.ended {
            self.end_target(claim.id, *drop, failure.as_ref()).await?;
        }
        Ok(())
    }

    /// Ends one drop of a claim. If the index has the claim, the drop ends as on chain. Otherwise it ends with
    /// `failure`, or stays live if that is `None`.
    pub(crate) async fn end_target(&mut self, id: B256, drop: DropId, failure: Option<&Failure>) -> Result<()> {
        let sql = "UPDATE targets SET live = 0, ended_block = (SELECT MAX(number) FROM blocks)
             WHERE submission = $1 AND drop_id = $2 AND live + 0 = 1 AND EXISTS
             (SELECT 1 FROM claims c
              WHERE c.claimant = targets.claimant AND c.drop_id = targets.drop_id AND c.period = targets.period)";
        self.execute(sql, &[&id, &drop]).await?;
        if let Some(failure) = failure {
            let sql = "UPDATE targets SET live = 0, ended_block = (SELECT MAX(number) FROM blocks),
                 code = $3, reason = $4 WHERE submission = $1 AND drop_id = $2 AND live + 0 = 1";
            self.execute(sql, &[&id, &drop, &failure.code.to_string(), &failure.reason]).await?;
        }
        let sql = "UPDATE submissions SET live = 0
             WHERE id = $1 AND NOT EXISTS (SELECT 1 FROM targets WHERE submission = $1 AND live + 0 = 1)";
        self.execute(sql, &[&id]).await?;
        Ok(())
    }

    /// Ends a target whose claim the index has in `period`. The stored period can differ, if a reorg gave the drop's
    /// number to another drop, or if an earlier release accepted the claim.
    pub(crate) async fn end_landed_target(&mut self, target: Target, period: u64) -> Result<()> {
        let sql = "UPDATE targets SET period = $3 WHERE submission = $1 AND drop_id = $2";
        self.execute(sql, &[&target.submission, &target.drop, &period]).await?;
        self.end_target(target.submission, target.drop, None).await
    }

    pub(crate) async fn mark_risky(&mut self, id: B256) -> Result<()> {
        self.execute("UPDATE submissions SET risky = 1 WHERE id = $1", &[&id]).await.map(drop)
    }

    /// Ends the targets that are past their deadline, and returns their number. A claim in no batch is judged by `now`.
    /// A claim in a batch is judged by `block_time`, since a block that is not yet indexed may have included it in
    /// time.
    pub(crate) async fn expire(&mut self, block_time: u64, now: u64) -> Result<u64> {
        let sql = "SELECT submission, drop_id FROM targets t WHERE live = 1 AND deadline < $2
             AND (deadline < $1 OR (SELECT batch FROM submissions s WHERE s.id = t.submission) IS NULL)";
        let mut late: Vec<(B256, DropId)> = self.all(sql, &[&block_time, &now]).await?;
        // Sorted by id, so that the log does not show the order in which they arrived.
        late.sort_unstable();
        for (id, drop) in &late {
            tracing::info!(claim = %id, drop = drop.0, code = "expired", "a claim did not land");
            let failure = Failure::expired();
            self.end_target(*id, *drop, Some(&failure)).await?;
            self.count_loss(*drop, failure.code.to_string()).await?;
        }
        Ok(late.len() as u64)
    }

    /// Makes a held claim due at once. It still counts as held.
    pub(crate) async fn end_hold(&mut self, id: B256) -> Result<()> {
        self.execute("UPDATE submissions SET hold_ms = 1 WHERE id = $1 AND hold_ms > 0", &[&id]).await.map(drop)
    }

    /// Keeps a claim out of batches for a second, so that it does not block those behind it.
    pub(crate) async fn postpone(&mut self, id: B256, strike: bool) -> Result<()> {
        self.postpone_for(id, strike, Duration::from_secs(1)).await
    }

    pub(crate) async fn postpone_for(&mut self, id: B256, strike: bool, wait: Duration) -> Result<()> {
        let until = self.now_ms().await? + wait.as_millis() as i64;
        let sql = "UPDATE submissions SET not_before_ms = $2, strikes = strikes + $3 WHERE id = $1";
        self.execute(sql, &[&id, &until, &strike]).await.map(drop)
    }

    pub(super) async fn end_claimed_targets(&mut self) -> Result<()> {
        let sql = "UPDATE targets SET live = 0, ended_block = (SELECT MAX(number) FROM blocks) WHERE live = 1
             AND EXISTS (SELECT 1 FROM claims c
              WHERE c.claimant = targets.claimant AND c.drop_id = targets.drop_id AND c.period = targets.period)";
        if self.execute(sql, &[]).await? > 0 {
            let sql = "UPDATE submissions SET live = 0 WHERE live = 1 AND NOT EXISTS
                 (SELECT 1 FROM targets t WHERE t.submission = submissions.id AND t.live + 0 = 1)";
            self.execute(sql, &[]).await?;
        }
        Ok(())
    }

    /// A claim that a reorg made live again stays with its batch if that is pending, and waits for a new one if not.
    pub(super) async fn revive_submissions(&mut self) -> Result<()> {
        let sql = "UPDATE submissions SET live = 1, strikes = 0,
             batch = (SELECT b.id FROM batches b WHERE b.id = submissions.batch AND b.block IS NULL)
             WHERE live + 0 = 0 AND id IN (SELECT submission FROM targets WHERE live = 1)";
        self.execute(sql, &[]).await.map(drop)
    }
}
