//! What the sender does after a node has refused a transaction, or the chain has left one out.

use std::time::{Duration, Instant};

use geoclaim_client::node::{Market, NodeError, SendFailure, Transaction};

use super::context::{Backlog, Context};
use super::limits::{Limits, Offer};
use crate::error::{Error, Result};
use crate::index::View;
use crate::store::{PendingTransaction, Settlement};

/// How soon a wallet that the node called empty is tried again.
const RETRY_FUNDS_AFTER: Duration = Duration::from_secs(3);
/// A pooled batch is split once blocks have passed it over for this many resend periods.
const PERIODS_UNTIL_SPLIT: u32 = 3;
/// The calldata of a batch, beside that of its claims.
const BATCH_HEADER_BYTES: usize = 68;

#[derive(Default)]
pub(super) struct Refusals {
    pub(super) limits: Limits,
    /// Whether the key has delegated to a contract (EIP-7702), so that a pool takes one transaction at a time.
    pub(super) delegated: bool,
    /// The node's last refusal and when to try again. Set once every smaller size and higher fee has been refused.
    paused: Option<(Error, Instant)>,
    /// Whether the node has accepted a transaction since the last pause began. If not, it may be refusing all of them.
    accepted_since_pause: bool,
}

impl Refusals {
    /// Whether another transaction may be sent now. Fails with the node's refusal while nothing is left to try.
    pub(super) fn has_room(&self, cx: &Context, backlog: &Backlog) -> Result<bool> {
        if let Some((error, _)) = self.paused.as_ref().filter(|(_, until)| Instant::now() < *until) {
            return Err(error.clone());
        }
        let has_gap = backlog.pending.first().is_some_and(|first| backlog.blocker(first.nonce).is_some());
        let one_at_a_time = self.delegated || (self.limits.is_retrying() && !has_gap);
        Ok(backlog.pending.len() < if one_at_a_time { 1 } else { cx.config.max_in_flight })
    }

    pub(super) async fn market(&self, cx: &Context, view: &View) -> Result<Market> {
        Ok(cx.market(view).await?.with_priority_floor(self.limits.priority_floor(Instant::now())))
    }

    pub(super) fn accepted(&mut self, tx: &Transaction, pending: &PendingTransaction) {
        self.limits.accepted(offer(tx, pending), Instant::now());
        self.accepted_since_pause = true;
    }

    /// Whether a batch that blocks have passed over should give way to smaller ones. That is so if it is over the
    /// present limits, or [left out](is_left_out).
    pub(super) fn should_split(
        &mut self,
        cx: &Context,
        view: &View,
        backlog: &Backlog,
        (pending, tx): (&PendingTransaction, &Transaction),
        periods_passed_over: u32,
    ) -> bool {
        let (offer, now) = (offer(tx, pending), Instant::now());
        let max_bytes = self.limits.max_bytes(now).min(cx.config.max_bytes).saturating_add(BATCH_HEADER_BYTES);
        if offer.claims > cx.config.max_batch as u64 || offer.bytes > max_bytes {
            return true;
        }
        let is_left_out = is_left_out(view, backlog, tx, periods_passed_over);
        if is_left_out {
            self.limits.left_out(offer, now);
        }
        is_left_out
    }

    /// Takes back a transaction that no node has, and chooses what to try in its place. Returns the error to report.
    ///
    /// The transaction's nonce is free for the next batch, so nothing is paid to cancel it. A transaction that carries no
    /// queued work cannot be rebuilt from a queue, so it stays stored, and is later replaced with other fees.
    #[allow(clippy::too_many_arguments, reason = "it continues a broadcast")]
    pub(super) async fn withdraw(
        &mut self,
        cx: &Context,
        view: &View,
        backlog: &Backlog,
        pending: &PendingTransaction,
        tx: &Transaction,
        failure: SendFailure,
        refusal: NodeError,
    ) -> Result<Error> {
        let (market, now) = (cx.market(view).await?, Instant::now());
        // After an inconclusive refusal the transaction may still be mined, so it stays charged to the budgets. Only
        // the first refusal in a row counts as such, or an outage would use up the budgets.
        let inconclusive =
            matches!(refusal, NodeError::Refused { inconclusive: true, .. }) && !self.limits.is_retrying();
        let mut error = Error::from(refusal);
        let mut suspect = None;
        if backlog.pending.iter().any(|other| other.nonce < tx.nonce) {
            self.limits.refused_behind_others(now);
            self.delegated = cx.account.is_delegated().await?;
        } else if !self.limits.refused(offer(tx, pending), failure, market.raised_priority(tx.fees.priority), now) {
            let mut pause = cx.config.resend_after.min(Duration::from_secs(60));
            if failure == SendFailure::NoFunds {
                // The node may also require the L1 data fee, and does not say how much that is.
                let needed = Some(tx.max_cost()).filter(|cost| *cost > market.balance);
                error = market.no_funds(needed.unwrap_or(market.balance.saturating_add(tx.max_cost()))).into();
                pause = pause.min(RETRY_FUNDS_AFTER);
            }
            let others_pass = std::mem::take(&mut self.accepted_since_pause);
            suspect = matches!(failure, SendFailure::Other | SendFailure::TooLarge).then_some((others_pass, pause * 2));
            self.paused = Some((error.clone(), now + pause));
        }
        if tx.is_no_op() || pending.carries_queued_work(tx) {
            let mut db = cx.write(view).await?;
            // The claim, job or call itself may be what the node refuses, so others go first after the pause.
            if let Some((_, wait)) = suspect {
                db.postpone_other_work_of(pending.id, wait).await?;
            }
            let claims = db.release(pending.id).await?;
            if pending.acknowledged || inconclusive {
                // Some pool may still have it, so it stays charged to the budgets.
                let lost = Settlement { block: view.head.number, tx: None, gas_used: None, gas_charged: None };
                db.settle(pending.id, lost).await?;
            } else {
                db.delete_batch(pending.id).await?;
            }
            if let ([claim], Some((strike, wait))) = (&claims[..], suspect) {
                db.postpone_for(*claim, strike, wait).await?;
            }
            db.commit().await?;
        }
        Ok(error)
    }
}

/// Whether a pooled transaction is next in line, its fees have been raised in vain, and the last block had room for it.
pub(super) fn is_left_out(view: &View, backlog: &Backlog, tx: &Transaction, periods_passed_over: u32) -> bool {
    periods_passed_over >= PERIODS_UNTIL_SPLIT
        && backlog.mined == Some(tx.nonce)
        && view.head.gas_used.saturating_add(tx.gas_limit) <= view.head.gas_limit
}

fn offer(tx: &Transaction, pending: &PendingTransaction) -> Offer {
    let claims = if tx.is_no_op() { 0 } else { pending.live_items };
    Offer { bytes: tx.call.input.len(), claims, priority: tx.fees.priority }
}
