//! The calls that claims carry, from admission to their end.

use std::time::Duration;

use alloy::primitives::{Address, B256, Bytes};
use geoclaim_client::api::{CallStatus, Stage};
use geoclaim_client::{DropId, ForwardedCall};
use sqlx::AssertSqlSafe;

use super::ledger::is_confirmed;
use super::sql::Column;
use super::{CallFailure, Execution, Reader, Writer};
use crate::error::Result;

/// True of a row of `calls` whose nonce the index shows as used, before the sender has found out by which request.
const AWAITS_MATCH: &str = "EXISTS (SELECT 1 FROM executions e WHERE e.forwarder = calls.forwarder
     AND e.signer = calls.claimant AND e.nonce = calls.nonce AND e.matched + 0 = 0)";

/// A claim's call. A claim can get a new call in place of one that ended unsent, so every change names both.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct QueuedCall {
    pub(crate) claim: B256,
    pub(crate) claimant: Address,
    pub(crate) request: ForwardedCall,
    /// The drop whose budget pays for it.
    pub(crate) drop: DropId,
}

/// What admission needs to know of the call that a claim has already.
pub(crate) struct EarlierCall {
    /// `None` once it is erased.
    pub(crate) request: Option<ForwardedCall>,
    pub(crate) live: bool,
    /// Whether it was mined, or was put in a transaction that may be.
    pub(crate) spent: bool,
    /// Which of its claim's calls it is, from 1.
    pub(crate) number: u64,
}

/// A live call that is in no pending transaction.
pub(crate) struct IdleCall {
    pub(crate) call: QueuedCall,
    /// How many attempts to send it have failed.
    pub(crate) strikes: u64,
    /// The transaction that was to send it, if that has ended.
    pub(crate) batch: Option<B256>,
}

/// The transaction in which a call ran, and its block.
pub(crate) type Mined = (B256, u64);

impl Column for ForwardedCall {
    type Raw = String;

    fn to_raw(&self) -> String {
        serde_json::to_string(self).expect("a call has only string keys")
    }

    fn from_raw(raw: String) -> Option<Self> {
        serde_json::from_str(&raw).ok()
    }
}

impl Reader {
    pub(crate) async fn call_of(&mut self, claim: B256) -> Result<Option<EarlierCall>> {
        let sql = "SELECT request, live, was_sent, tx, number FROM calls WHERE submission = $1";
        let row: Option<(_, _, bool, Option<B256>, _)> = self.optional(sql, &[&claim]).await?;
        Ok(row.map(|(request, live, sent, tx, number)| EarlierCall {
            request,
            live,
            spent: sent || tx.is_some(),
            number,
        }))
    }

    /// The claim whose call from `claimant` has not ended, if there is one.
    pub(crate) async fn pending_call_of(&mut self, claimant: Address) -> Result<Option<B256>> {
        self.optional("SELECT submission FROM calls WHERE claimant = $1 AND live + 0 = 1 LIMIT 1", &[&claimant]).await
    }

    /// Up to `limit` calls for the sender to act on, the oldest first: those whose transaction has ended, and those
    /// whose claim has failed or is in no block after `confirmed`. With `only`, just the calls of those claims.
    ///
    /// After a reorg a claimant can have several live calls. They go in the order of their nonces.
    pub(crate) async fn idle_calls(
        &mut self,
        confirmed: u64,
        limit: usize,
        only: Option<&[B256]>,
    ) -> Result<Vec<IdleCall>> {
        let sql = format!(
            "SELECT submission, claimant, request, drop_id, strikes, batch FROM calls
             WHERE live = 1 {} AND NOT {AWAITS_MATCH}
             AND NOT EXISTS (SELECT 1 FROM batches b WHERE b.id = calls.batch AND b.block IS NULL)
             AND (batch IS NOT NULL OR (not_before_ms <= $1
                 AND NOT EXISTS (SELECT 1 FROM targets t LEFT JOIN claims c
                     ON c.claimant = t.claimant AND c.drop_id = t.drop_id AND c.period = t.period
                     WHERE t.submission = calls.submission AND (t.live + 0 = 1 OR c.block > $2))
                 AND NOT EXISTS (SELECT 1 FROM calls other WHERE other.claimant = calls.claimant AND other.live + 0 = 1
                     AND (other.nonce, other.received_ms) < (calls.nonce, calls.received_ms))))
             ORDER BY received_ms LIMIT $3",
            super::sql::among("submission", only),
        );
        let now = self.now_ms().await?;
        let rows: Vec<(_, _, _, _, _, _)> = self.all(AssertSqlSafe(sql), &[&now, &confirmed, &limit]).await?;
        let idle = |(claim, claimant, request, drop, strikes, batch)| IdleCall {
            call: QueuedCall { claim, claimant, request, drop },
            strikes,
            batch,
        };
        Ok(rows.into_iter().map(idle).collect())
    }

    /// The calls, live or ended, that `execution` may have run. With each is whether a relayer signed the execution's
    /// transaction for it.
    pub(crate) async fn suspects_of(&mut self, execution: &Execution) -> Result<Vec<(QueuedCall, bool)>> {
        let sql = "SELECT submission, request, drop_id,
                (SELECT COUNT(*) FROM attempts a WHERE a.batch = calls.batch AND a.hash = $4)
             FROM calls WHERE claimant = $2 AND nonce = $3 AND forwarder = $1 AND request IS NOT NULL";
        let Execution { forwarder, signer, nonce, tx, .. } = execution;
        let rows: Vec<(_, _, _, u64)> = self.all(sql, &[forwarder, signer, nonce, tx]).await?;
        let suspect = |(claim, request, drop, own)| (QueuedCall { claim, claimant: *signer, request, drop }, own > 0);
        Ok(rows.into_iter().map(suspect).collect())
    }

    /// The drop of an accepted claim that has yet to land, or that landed last. The claimant may have held the others.
    pub(crate) async fn newest_drop_of(&mut self, claim: B256) -> Result<DropId> {
        let sql = "SELECT t.drop_id FROM targets t
             LEFT JOIN claims c ON c.claimant = t.claimant AND c.drop_id = t.drop_id AND c.period = t.period
             WHERE t.submission = $1 ORDER BY t.live DESC, COALESCE(c.block, 0) DESC, t.drop_id LIMIT 1";
        self.one(sql, &[&claim]).await
    }

    pub(crate) async fn call_status(&mut self, claim: B256, depth: u64) -> Result<Option<CallStatus>> {
        let sql = "SELECT c.live, c.deadline, c.tx, c.ended_block, c.code, c.reason, c.revert_data,
                (SELECT hash FROM attempts a WHERE a.batch = b.id AND b.acknowledged = 1 ORDER BY attempt DESC LIMIT 1),
                (SELECT MAX(number) FROM blocks)
             FROM calls c LEFT JOIN batches b ON b.id = c.batch WHERE c.submission = $1";
        type Row = (
            bool,
            u64,
            Option<B256>,
            Option<u64>,
            Option<String>,
            Option<String>,
            Option<Bytes>,
            Option<B256>,
            Option<u64>,
        );
        let Some((live, deadline, tx, block, code, reason, revert_data, sent_tx, head)) =
            self.optional::<Row>(sql, &[&claim]).await?
        else {
            return Ok(None);
        };
        let mut status = CallStatus::new(match code.as_deref() {
            Some(CallFailure::EXPIRED) => Stage::Expired,
            Some(_) => Stage::Refused,
            None if live => sent_tx.map_or(Stage::Queued, |_| Stage::Sent),
            None if block.is_some_and(|block| is_confirmed(block, head.unwrap_or(0), depth)) => Stage::Confirmed,
            None => Stage::Included,
        });
        if live {
            (status.tx, status.deadline) = (sent_tx, Some(deadline));
        } else {
            (status.tx, status.block) = (tx, tx.and(block));
            (status.code, status.reason, status.revert_data) = (code, reason, revert_data);
        }
        Ok(Some(status))
    }
}

impl Writer {
    /// Stores a call, in place of any that its claim had. It takes `reserved_gas` of the budgets.
    pub(crate) async fn enqueue_call(&mut self, call: &QueuedCall, reserved_gas: u64, now_ms: i64) -> Result<()> {
        let QueuedCall { claim, claimant, request, drop } = call;
        let sql = "DELETE FROM calls WHERE submission = $1 RETURNING number";
        let number = self.all::<u64>(sql, &[claim]).await?.pop().unwrap_or(0) + 1;
        let sql = "INSERT INTO calls (submission, claimant, forwarder, nonce, deadline, request, drop_id, gas,
             received_ms, number, not_before_ms, strikes, was_sent, live)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, 0, 0, 0, 1)";
        let ForwardedCall { forwarder, nonce, deadline, .. } = request;
        self.execute(
            sql,
            &[claim, claimant, forwarder, nonce, deadline, request, drop, &reserved_gas, &now_ms, &number],
        )
        .await?;
        Ok(())
    }

    /// Puts a call in the transaction `batch`. False if it has ended, or is in another.
    pub(super) async fn take_call(&mut self, call: &QueuedCall, batch: B256) -> Result<bool> {
        let sql = "UPDATE calls SET batch = $3, was_sent = 1
             WHERE submission = $1 AND request = $2 AND live + 0 = 1 AND batch IS NULL";
        Ok(self.execute(sql, &[&call.claim, &call.request, &batch]).await? > 0)
    }

    /// Has a call wait again, from `wait` on. With `strike`, that counts as a failed attempt.
    pub(crate) async fn postpone_call(&mut self, idle: &IdleCall, strike: bool, wait: Duration) -> Result<()> {
        let until = self.now_ms().await? + wait.as_millis() as i64;
        let sql = "UPDATE calls SET batch = NULL, strikes = strikes + $5, not_before_ms = $4
             WHERE submission = $1 AND request = $2 AND live + 0 = 1 AND COALESCE(batch, '') = COALESCE($3, '')";
        self.execute(sql, &[&idle.call.claim, &idle.call.request, &idle.batch, &until, &strike]).await.map(drop)
    }

    /// Ends an idle call with `failure`. False if something has happened to it since it was read.
    pub(crate) async fn fail_call(
        &mut self,
        idle: &IdleCall,
        failure: &CallFailure,
        mined: Option<Mined>,
    ) -> Result<bool> {
        let sql = format!(
            "SELECT live FROM calls WHERE submission = $1 AND live + 0 = 1 AND COALESCE(batch, '') = COALESCE($2, '')
             AND NOT {AWAITS_MATCH}"
        );
        let unchanged: Vec<bool> = self.all(AssertSqlSafe(sql), &[&idle.call.claim, &idle.batch]).await?;
        Ok(!unchanged.is_empty() && self.end_call(&idle.call, Some(failure), mined).await?)
    }

    /// Records how a call ended, in place of any earlier end. It succeeded if there is no `failure`. False if its claim
    /// has another call by now.
    pub(crate) async fn end_call(
        &mut self,
        call: &QueuedCall,
        failure: Option<&CallFailure>,
        mined: Option<Mined>,
    ) -> Result<bool> {
        let sql = "UPDATE calls SET live = 0, tx = $3, ended_block = COALESCE($4, (SELECT MAX(number) FROM blocks)),
             code = $5, reason = $6, revert_data = $7 WHERE submission = $1 AND request = $2";
        let (tx, block) = mined.unzip();
        let (code, reason) = failure.map(|it| (it.code.to_owned(), it.reason.clone())).unzip();
        let data = failure.and_then(|it| it.revert_data.clone());
        Ok(self.execute(sql, &[&call.claim, &call.request, &tx, &block, &code, &reason, &data]).await? > 0)
    }

    /// Ends the call of a pending transaction as given up, so that the transaction is cancelled.
    pub(crate) async fn give_up_call_of(&mut self, batch: B256) -> Result<()> {
        let sql = "UPDATE calls SET live = 0, ended_block = (SELECT MAX(number) FROM blocks), code = $2, reason = $3
             WHERE batch = $1 AND live + 0 = 1";
        let CallFailure { code, reason, .. } = CallFailure::gave_up();
        self.execute(sql, &[&batch, &code.to_owned(), &reason]).await.map(drop)
    }

    /// Ends the calls that are past their deadline, and returns their number. A call is judged by `now` if it is in no
    /// transaction, and by `block_time` if it is in a pending one.
    pub(crate) async fn expire_calls(&mut self, block_time: u64, now: u64) -> Result<u64> {
        let sql = format!(
            "UPDATE calls SET live = 0, ended_block = (SELECT MAX(number) FROM blocks), code = $3, reason = $4
             WHERE live = 1 AND deadline + 0 < $2 AND NOT {AWAITS_MATCH} AND (batch IS NULL OR (deadline + 0 < $1
                 AND EXISTS (SELECT 1 FROM batches b WHERE b.id = calls.batch AND b.block IS NULL)))"
        );
        let CallFailure { code, reason, .. } = CallFailure::expired();
        self.execute(AssertSqlSafe(sql), &[&block_time, &now, &code.to_owned(), &reason]).await
    }
}
