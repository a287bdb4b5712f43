//! Signed transactions, and what they cost.

use std::collections::HashMap;

use alloy::primitives::{Address, B256, Bytes, U256};
use geoclaim_client::DropId;
use geoclaim_client::node::{SignedTransaction, Transaction};
use sqlx::AssertSqlSafe;

use super::chain::place;
use super::payload::{Payload, PayloadKind};
use super::visits::WAITS_FOR_ANOTHER_VISIT;
use super::{Reader, Target, Writer};
use crate::error::{Error, Result};
use crate::gas;

pub(crate) struct NewBatch<'a> {
    pub(crate) relayer: Address,
    pub(crate) nonce: u64,
    pub(crate) attempt: &'a SignedTransaction,
    pub(crate) payload: &'a Payload,
    /// What the budgets are charged until there is a receipt.
    pub(crate) gas: u64,
}

/// A row of `batches` that is not known to be in a block: one nonce, with one or more attempts.
#[derive(Clone, Debug, PartialEq, Eq, derive_more::From)]
pub(crate) struct PendingTransaction {
    pub(crate) id: B256,
    pub(crate) relayer: Address,
    pub(crate) nonce: u64,
    pub(crate) max_cost: U256,
    /// Whether a node ever had it.
    pub(crate) acknowledged: bool,
    /// What its first attempt carried.
    pub(crate) payload: PayloadKind,
    /// Its claims that have not ended, its jobs that are not done, or its call if that can still succeed.
    pub(crate) live_items: u64,
}

impl PendingTransaction {
    /// Whether `attempt`, which is one of its own, carries claims, jobs or a call. A cancellation does not.
    pub(crate) fn carries_queued_work(&self, attempt: &Transaction) -> bool {
        self.payload != PayloadKind::Other && !attempt.is_no_op()
    }

    /// Whether `attempt`, which is one of its own, carries jobs or a call.
    pub(crate) fn carries_other_work(&self, attempt: &Transaction) -> bool {
        matches!(self.payload, PayloadKind::Jobs | PayloadKind::Call) && !attempt.is_no_op()
    }
}

/// How a batch's nonce was used up.
pub(crate) struct Settlement {
    pub(crate) block: u64,
    /// Our transaction, or `None` if it was someone else's.
    pub(crate) tx: Option<B256>,
    pub(crate) gas_used: Option<u64>,
    /// The whole cost in gas, or `None` to leave the charge as it is.
    pub(crate) gas_charged: Option<u64>,
}

/// What the last mined batch showed about costs. Both are 1 before there is one.
#[derive(Clone, Copy, Debug)]
pub struct CostFactors {
    /// The batch's whole cost divided by the cost of its gas alone. Above 1 on a rollup that charges for data.
    pub surcharge: f64,
    /// What the batch's claims really cost, divided by the relayer's estimate of their gas.
    pub(crate) per_claim: f64,
}

impl Reader {
    /// The pending transactions of all relayers, by rising nonce.
    pub(crate) async fn pending_transactions(&mut self) -> Result<Vec<PendingTransaction>> {
        // If a reorg has taken a call's claim back, the call counts only while the claim is still to land before it.
        let sql = "SELECT id, relayer, nonce, max_cost, acknowledged, payload,
                (SELECT COUNT(*) FROM submissions s WHERE s.live = 1 AND s.batch = b.id)
                + (SELECT COUNT(*) FROM jobs j WHERE j.batch = b.id AND j.block + 0 IS NULL)
                + (SELECT COUNT(*) FROM calls c JOIN submissions s ON s.id = c.submission
                   WHERE c.batch = b.id AND c.live + 0 = 1 AND (s.live + 0 = 0 OR EXISTS (SELECT 1 FROM batches own
                       WHERE own.id = s.batch AND own.relayer = b.relayer AND own.nonce < b.nonce))
                   AND NOT EXISTS (SELECT 1 FROM targets t WHERE t.submission = s.id AND t.code IS NOT NULL))
             FROM batches b WHERE block IS NULL ORDER BY nonce";
        Ok(self.all::<(_, _, _, _, _, _, _)>(sql, &[]).await?.into_iter().map(PendingTransaction::from).collect())
    }

    /// The live targets of one batch, or of all.
    pub(crate) async fn pending_targets(&mut self, batch: Option<B256>) -> Result<Vec<Target>> {
        let sql = "SELECT s.id, t.drop_id, t.claimant, s.batch FROM submissions s JOIN targets t ON t.submission = s.id
             WHERE s.live = 1 AND s.batch > '' AND t.live + 0 = 1";
        let rows: Vec<(B256, DropId, Address, B256)> = self.all(sql, &[]).await?;
        let rows = rows.into_iter().filter(|row| batch.is_none_or(|batch| batch == row.3));
        Ok(rows.map(|(submission, drop, claimant, _)| Target { submission, drop, claimant }).collect())
    }

    /// For each drop, how many claimants who do not hold it yet have a live claim on it in a batch.
    pub(crate) async fn pending_newcomers(&mut self) -> Result<HashMap<DropId, u32>> {
        let sql =
            "SELECT t.drop_id, COUNT(DISTINCT t.claimant) FROM submissions s JOIN targets t ON t.submission = s.id
             WHERE s.live = 1 AND s.batch > '' AND t.live + 0 = 1
             AND NOT EXISTS (SELECT 1 FROM claims c WHERE c.claimant = t.claimant AND c.drop_id = t.drop_id)
             GROUP BY t.drop_id";
        Ok(self.all(sql, &[]).await?.into_iter().collect())
    }

    /// The hashes of a batch's transactions, newest first.
    pub(crate) async fn attempt_hashes(&mut self, batch: B256) -> Result<Vec<B256>> {
        self.all("SELECT hash FROM attempts WHERE batch = $1 ORDER BY attempt DESC", &[&batch]).await
    }

    pub(crate) async fn last_attempt(&mut self, batch: B256) -> Result<Bytes> {
        self.one("SELECT raw FROM attempts WHERE batch = $1 ORDER BY attempt DESC LIMIT 1", &[&batch]).await
    }

    /// The attempt of an ended batch that was mined, with its hash and its block.
    pub(crate) async fn mined_attempt(&mut self, batch: B256) -> Result<Option<(Bytes, B256, u64)>> {
        let sql = "SELECT a.raw, b.tx, b.block FROM batches b JOIN attempts a ON a.batch = b.id AND a.hash = b.tx
             WHERE b.id = $1";
        self.optional(sql, &[&batch]).await
    }

    /// Which of a batch's transactions the index has claims from, and in which block, looking back to `since`.
    pub(crate) async fn attempt_in_index(&mut self, batch: B256, since: u64) -> Result<Option<(B256, u64)>> {
        let sql = "SELECT tx, block FROM claims WHERE place >= $2
             AND tx IN (SELECT hash FROM attempts WHERE batch = $1) LIMIT 1";
        self.optional(sql, &[&batch, &place(since)]).await
    }

    /// The nonce after the last one that is known to be mined. A lagging node may report a lower one, which must not be
    /// used.
    pub(crate) async fn nonce_floor(&mut self, relayer: Address) -> Result<u64> {
        let sql = "SELECT nonce + 1 FROM batches WHERE relayer = $1 AND tx IS NOT NULL ORDER BY nonce DESC LIMIT 1";
        Ok(self.optional(sql, &[&relayer]).await?.unwrap_or(0))
    }

    /// The gas charged today for one drop, or for all.
    pub async fn spent_today(&mut self, drop: Option<DropId>) -> Result<u64> {
        let day = self.today().await?;
        let sql = "SELECT gas FROM spending WHERE day = $1 AND drop_id = $2";
        Ok(self.optional(sql, &[&day, &drop.unwrap_or(DropId(0))]).await?.unwrap_or(0))
    }

    /// How often today a risky claim on `drop` was paid for and skipped.
    pub(crate) async fn paid_skips_today(&mut self, drop: DropId) -> Result<u64> {
        let day = self.today().await?;
        Ok(self.optional("SELECT skips FROM waste WHERE day = $1 AND drop_id = $2", &[&day, &drop]).await?.unwrap_or(0))
    }

    /// What the last mined batch showed about costs.
    pub async fn cost_factors(&mut self) -> Result<CostFactors> {
        let sql = "SELECT gas_charged, gas_used, shares FROM batches
             WHERE block IS NOT NULL AND gas_used > 0 AND shares <> '' AND payload <> 'call' ORDER BY block DESC LIMIT 1";
        let last: Option<(i64, i64, String)> = self.optional(sql, &[]).await?;
        let Some((charged, used, shares)) = last else { return Ok(CostFactors { surcharge: 1.0, per_claim: 1.0 }) };
        let weights = weights(&shares)?;
        let figured = weights.iter().map(|(_, weight)| weight).sum::<i128>().max(1) as f64;
        let shared = (gas::BATCH + gas::DROP * weights.len() as u64) as f64;
        // Skipped claims use little gas, so a receipt below the estimate does not lower the factor below 1.
        let per_claim = ((used as f64 - shared) / figured).max(1.0) + (charged - used).max(0) as f64 / figured;
        Ok(CostFactors { surcharge: charged as f64 / used as f64, per_claim })
    }

    /// What transactions have cost in all, for each gas that they used: the mean of all, or that of the last thousand
    /// if it is higher. A budget that is scaled by this covers what it was charged earlier, and follows a rise in fees.
    pub(crate) async fn mean_surcharge(&mut self) -> Result<f64> {
        let sql = "SELECT gas_charged, gas_used FROM registry UNION ALL
             SELECT CAST(COALESCE(SUM(gas_charged), 0) AS BIGINT), CAST(COALESCE(SUM(gas_used), 0) AS BIGINT) FROM
             (SELECT gas_charged, gas_used FROM batches WHERE block IS NOT NULL AND gas_used > 0
              ORDER BY block DESC LIMIT 1000) recent";
        let sums: Vec<(u64, u64)> = self.all(sql, &[]).await?;
        Ok(sums.into_iter().map(|(charged, used)| charged as f64 / used.max(1) as f64).fold(1.0, f64::max))
    }

    /// Whether a claim or a call is waiting, or a transaction pending.
    pub(crate) async fn has_work(&mut self) -> Result<bool> {
        let sql = "SELECT 1 WHERE EXISTS (SELECT 1 FROM submissions WHERE live = 1)
             OR EXISTS (SELECT 1 FROM calls WHERE live = 1)
             OR EXISTS (SELECT 1 FROM batches b JOIN leases l ON l.relayer = b.relayer
                 WHERE b.block IS NULL AND l.seen_ms > $1)";
        // Only a running relayer's transactions count. A stopped relayer's may stay pending for ever, after its claims
        // were taken over.
        let recently = self.now_ms().await? - 60_000;
        self.exists(sql, &[&recently]).await
    }
}

impl Writer {
    /// Adds a receipt to the sums behind `mean_surcharge`.
    pub(crate) async fn count_receipt(&mut self, used: u64, charged: u64) -> Result<()> {
        // The condition keeps a node's absurd receipts from overflowing a column.
        let sql = "UPDATE registry SET gas_used = gas_used + $1, gas_charged = gas_charged + $2 WHERE gas_charged < $3";
        self.execute(sql, &[&used.min(charged), &charged, &(1u64 << 62)]).await.map(drop)
    }

    /// Stores a batch before its broadcast. False if another relayer took some of its work first, or if a
    /// visit in it has lost its turn; then do not commit.
    pub(crate) async fn insert_batch(&mut self, batch: NewBatch<'_>) -> Result<bool> {
        let id = batch.attempt.hash;
        let mut weights = Vec::new();
        match batch.payload {
            Payload::Claims { ids, shares } => {
                for claim in ids {
                    let take = format!(
                        "UPDATE submissions SET batch = $2
                         WHERE id = $1 AND live + 0 = 1 AND batch IS NULL AND NOT {WAITS_FOR_ANOTHER_VISIT}"
                    );
                    if self.execute(AssertSqlSafe(take), &[claim, &id]).await? == 0 {
                        return Ok(false);
                    }
                }
                weights.extend(shares.iter().map(|(drop, weight)| format!("{drop}:{weight}")));
            }
            Payload::Jobs { queue, numbers } => {
                for &number in numbers {
                    if !self.take_job(queue, number, id).await? {
                        return Ok(false);
                    }
                }
            }
            Payload::Call(call) => {
                if !self.take_call(call, id).await? {
                    return Ok(false);
                }
                weights.push(format!("{}:1", call.drop));
            }
            Payload::Other => {}
        }
        let day = self.today().await?;
        // The id may exist already: a reorg can free a nonce that another transaction had taken, and the same claims
        // then make the same transaction.
        let sql = "INSERT INTO batches (id, relayer, nonce, shares, day, payload, max_cost, acknowledged, gas_charged)
             VALUES ($1, $2, $3, $4, $5, $6, '0', 0, 0)
             ON CONFLICT (id) DO UPDATE SET block = NULL, tx = NULL, acknowledged = 0";
        self.execute(sql, &[&id, &batch.relayer, &batch.nonce, &weights.join(" "), &day, &batch.payload.kind()])
            .await?;
        self.add_attempt(id, batch.attempt).await?;
        self.charge(id, batch.gas).await?;
        Ok(true)
    }

    /// Stores a replacement before its broadcast.
    pub(crate) async fn add_attempt(&mut self, batch: B256, attempt: &SignedTransaction) -> Result<()> {
        let sql = "INSERT INTO attempts (batch, attempt, hash, raw)
             VALUES ($1, (SELECT COUNT(*) FROM attempts WHERE batch = $1), $2, $3)";
        self.execute(sql, &[&batch, &attempt.hash, &attempt.raw]).await?;
        self.execute("UPDATE batches SET max_cost = $2 WHERE id = $1", &[&batch, &attempt.max_cost]).await.map(drop)
    }

    pub(crate) async fn acknowledge(&mut self, batch: B256) -> Result<()> {
        self.execute("UPDATE batches SET acknowledged = 1 WHERE id = $1", &[&batch]).await.map(drop)
    }

    /// Records how a nonce was used. Claims that are still live wait again. If their batch was mined without landing
    /// them, that counts as a failed attempt (a strike).
    pub(crate) async fn settle(&mut self, batch: B256, settlement: Settlement) -> Result<()> {
        let sql = "UPDATE batches SET block = $2, tx = $3, gas_used = $4 WHERE id = $1";
        self.execute(sql, &[&batch, &settlement.block, &settlement.tx, &settlement.gas_used]).await?;
        if let Some(gas) = settlement.gas_charged {
            self.charge(batch, gas).await?;
        }
        for claim in self.release_claims(batch).await?.into_iter().filter(|_| settlement.tx.is_some()) {
            self.postpone(claim, true).await?;
        }
        Ok(())
    }

    /// Deletes a batch that no node ever had, with its charge.
    pub(crate) async fn delete_batch(&mut self, batch: B256) -> Result<()> {
        self.charge(batch, 0).await?;
        for statement in ["DELETE FROM attempts WHERE batch = $1", "DELETE FROM batches WHERE id = $1"] {
            self.execute(statement, &[&batch]).await?;
        }
        Ok(())
    }

    /// Records the gwei that a mined batch cost, in place of any earlier figure for it.
    pub(crate) async fn record_payment(&mut self, batch: B256, gwei: u64) -> Result<()> {
        let (day, before): (i64, u64) = self.one("SELECT day, paid_gwei FROM batches WHERE id = $1", &[&batch]).await?;
        let sql = "UPDATE spending SET paid_gwei = paid_gwei - $2 + $3 WHERE day = $1 AND drop_id = 0";
        self.execute(sql, &[&day, &before, &gwei]).await?;
        self.execute("UPDATE batches SET paid_gwei = $2 WHERE id = $1", &[&batch, &gwei]).await.map(drop)
    }

    /// Returns a batch's live claims, jobs or call to the queue. Returns the claims' ids.
    pub(crate) async fn release(&mut self, batch: B256) -> Result<Vec<B256>> {
        self.execute("UPDATE jobs SET batch = NULL WHERE batch = $1", &[&batch]).await?;
        self.execute("UPDATE calls SET batch = NULL WHERE batch = $1 AND live + 0 = 1", &[&batch]).await?;
        self.release_claims(batch).await
    }

    /// Returns a batch's live claims to the queue, but not its jobs or its call. A settled batch keeps those, so
    /// that they are not sent twice if a reorg makes it pending again.
    async fn release_claims(&mut self, batch: B256) -> Result<Vec<B256>> {
        self.all("UPDATE submissions SET batch = NULL WHERE live = 1 AND batch = $1 RETURNING id", &[&batch]).await
    }

    pub(crate) async fn count_paid_skip(&mut self, drop: DropId) -> Result<()> {
        let day = self.today().await?;
        let sql = "INSERT INTO waste (day, drop_id, skips) VALUES ($1, $2, 1)
             ON CONFLICT (day, drop_id) DO UPDATE SET skips = waste.skips + 1";
        self.execute(sql, &[&day, &drop]).await?;
        Ok(())
    }

    /// Makes `gas` the batch's whole charge, in place of what it was charged before.
    async fn charge(&mut self, batch: B256, gas: u64) -> Result<()> {
        let sql = "SELECT shares, day, gas_charged FROM batches WHERE id = $1";
        let (shares, day, before): (String, i64, u64) = self.one(sql, &[&batch]).await?;
        let weights = weights(&shares)?;
        let whole = weights.iter().map(|(_, weight)| weight).sum::<i128>().max(1);
        for (drop, weight) in weights.into_iter().chain([(0, whole)]) {
            let part = |gas: u64| (i128::from(gas) * weight / whole) as i64;
            let sql = "INSERT INTO spending (day, drop_id, gas) VALUES ($1, $2, $3)
                 ON CONFLICT (day, drop_id) DO UPDATE SET gas = spending.gas + excluded.gas";
            self.execute(sql, &[&day, &drop, &(part(gas) - part(before))]).await?;
        }
        self.execute("UPDATE batches SET gas_charged = $2 WHERE id = $1", &[&batch, &gas]).await.map(drop)
    }
}

/// Parses the `shares` column: each drop of a batch, with the estimated gas of its claims.
fn weights(shares: &str) -> Result<Vec<(i64, i128)>> {
    let read = |(drop, weight): (&str, &str)| drop.parse().ok().zip(weight.parse().ok());
    let weights: Option<_> = shares.split_whitespace().map(|share| share.split_once(':').and_then(read)).collect();
    weights.ok_or(Error::DamagedDatabase { what: "batch" })
}
