//! Stores and broadcasts transactions, and resends or replaces those that are not mined. It does not read their
//! calldata.

use std::collections::HashMap;
use std::time::Instant;

use alloy::primitives::{B256, Bytes, U256};
use geoclaim_client::node::{
    Broadcast, Holder, MAX_TRANSACTION_COST, NodeError, Remedy, SendFailure, SignedTransaction, Stuck, Transaction,
    WAITS_FOR_EXTERNAL,
};

use super::context::{Backlog, Context};
use super::refusals::{Refusals, is_left_out};
use crate::error::{Error, Result};
use crate::index::View;
use crate::metrics;
use crate::store::{NewBatch, Payload, PayloadKind, PendingTransaction};

/// The resend periods with nothing mined after which the relayer is unhealthy.
const WAITS_UNTIL_STUCK: u32 = 8;
/// After the node has refused this many attempts in a row, a batch is cancelled so that its claims can go in smaller
/// ones.
const REFUSALS_UNTIL_CANCELLED: u32 = 2;

/// A transaction to send, with its accounting.
pub(super) struct Outgoing {
    pub(super) tx: Transaction,
    /// What the log and the metrics call it.
    pub(super) label: &'static str,
    pub(super) payload: Payload,
    /// The gas that the budgets are charged until there is a receipt.
    pub(super) charge: u64,
}

impl Outgoing {
    pub(super) fn no_op(tx: Transaction) -> Self {
        Self { charge: tx.gas_limit, tx, label: "filler", payload: Payload::Other }
    }
}

/// What there is to send in this round, of one kind of work.
pub(super) enum Next {
    Send(Box<Outgoing>),
    /// Work ended without a transaction, so more may now be due.
    Retry,
    Wait,
}

#[derive(Default)]
pub(super) struct Broadcaster {
    /// The transactions that this process has broadcast.
    sent: HashMap<B256, Sent>,
    pub(super) refusals: Refusals,
    /// The refusals of jobs and calls. They are kept apart, so that one of those does not make a batch of claims
    /// smaller, costlier or later.
    pub(super) other_refusals: Refusals,
    /// While transactions are pending: the key's count of mined transactions, when that count was first seen, and the
    /// head's number at that time.
    stall: Option<(u64, Instant, u64)>,
}

/// The timers of a pending transaction.
#[derive(Clone, Debug)]
struct Sent {
    since: Instant,
    /// The head when its newest attempt was sent.
    block: u64,
    waits: u32,
    underpriced: bool,
    /// How many of its attempts in a row the node refused.
    refusals: u32,
    /// The resend periods in which the node had it, its fees covered the base fee, and blocks came without it.
    periods_passed_over: u32,
    /// The error, if its fees need to rise and the fee ceiling or the balance does not allow it.
    blocked: Option<Error>,
}

impl Sent {
    fn now(view: &View) -> Self {
        Self {
            since: Instant::now(),
            block: view.head.number,
            waits: 0,
            underpriced: false,
            refusals: 0,
            periods_passed_over: 0,
            blocked: None,
        }
    }
}

/// The lowest nonce that is free.
pub(super) async fn next_nonce(cx: &Context, backlog: &Backlog) -> Result<u64> {
    let floor = cx.engine.store.read().await?.nonce_floor(cx.account.address()).await?;
    Ok(cx.account.next_nonce(floor.max(backlog.mined.unwrap_or(0)), &backlog.nonces()).await?)
}

impl Broadcaster {
    /// Stores a transaction, broadcasts it and adds it to `backlog`. Does nothing if another relayer has taken one of
    /// its claims, its jobs or its call first.
    #[tracing::instrument(name = "batch", skip_all, fields(nonce = new.tx.nonce))]
    pub(super) async fn submit(
        &mut self,
        cx: &Context,
        view: &View,
        backlog: &mut Backlog,
        new: Outgoing,
    ) -> Result<()> {
        let Outgoing { tx, label, payload, charge } = &new;
        let (relayer, nonce) = (cx.account.address(), tx.nonce);
        let attempt = cx.sign(tx).await?;
        let mut db = cx.write(view).await?;
        let batch = NewBatch { relayer, nonce, attempt: &attempt, payload, gas: *charge };
        if !db.insert_batch(batch).await? {
            return Ok(());
        }
        db.commit().await?;
        // These are in the batch's shuffled order, which the chain will show anyway.
        for claim in payload.claims() {
            tracing::info!(%claim, nonce, "put in a batch");
        }
        let claims = payload.claims().len();
        tracing::info!(tx = %attempt.hash, nonce, claims, gas_limit = tx.gas_limit, "sending a {label}");
        metrics::count(&cx.engine.metrics.transactions, "kind", label, 1);
        let pending = PendingTransaction {
            id: attempt.hash,
            relayer,
            nonce,
            max_cost: attempt.max_cost,
            acknowledged: false,
            payload: payload.kind(),
            live_items: payload.count() as u64,
        };
        self.broadcast(cx, view, backlog, &pending, &attempt.raw).await?;
        backlog.pending.push(pending);
        Ok(())
    }

    /// Acts on each transaction that has waited too long, or that this process has not sent yet. True if there was one.
    pub(super) async fn resend_overdue(&mut self, cx: &Context, view: &View, backlog: &Backlog) -> Result<bool> {
        self.refusals.limits.end_stale_trial(Instant::now());
        self.other_refusals.limits.end_stale_trial(Instant::now());
        let is_pending = |id: &B256| backlog.pending.iter().any(|tx| tx.id == *id);
        self.sent.retain(|id, _| is_pending(id));
        // While earlier transactions keep being mined, a later one is not overdue.
        let waiting_since = |sent: &Sent| backlog.last_mined.map_or(sent.since, |mined| mined.max(sent.since));
        let mut acted = false;
        for pending in &backlog.pending {
            if self.sent.get(&pending.id).is_none_or(|sent| waiting_since(sent).elapsed() >= cx.config.resend_after) {
                if cx.engine.store.read().await?.follows_another_relayers_batch(pending.id, pending.relayer).await? {
                    continue;
                }
                self.resend(cx, view, backlog, pending).await?;
                acted = true;
            }
        }
        if acted {
            self.fill_gaps(cx, view, backlog.clone()).await?;
        }
        Ok(acted)
    }

    /// Fails if a transaction's fees need to rise and cannot, or if new blocks have long included no transaction of
    /// this key.
    pub(super) fn check_progress(&mut self, cx: &Context, view: &View, backlog: &Backlog) -> Result<()> {
        if let Some(error) = self.sent.values().find_map(|sent| sent.blocked.clone()) {
            return Err(error);
        }
        let Some(mined) = backlog.mined.filter(|_| !backlog.pending.is_empty()) else {
            self.stall = None;
            return Ok(());
        };
        self.stall = self.stall.filter(|(count, ..)| *count == mined);
        let (nonce, since, block) = *self.stall.get_or_insert((mined, Instant::now(), view.head.number));
        if view.head.number > block && since.elapsed() > cx.config.resend_after.saturating_mul(WAITS_UNTIL_STUCK) {
            return Err(Error::Stuck { relayer: cx.account.address(), nonce, seconds: since.elapsed().as_secs() });
        }
        Ok(())
    }

    #[tracing::instrument(name = "batch", skip_all, fields(nonce = pending.nonce))]
    async fn resend(
        &mut self,
        cx: &Context,
        view: &View,
        backlog: &Backlog,
        pending: &PendingTransaction,
    ) -> Result<()> {
        let raw = cx.engine.store.read().await?.last_attempt(pending.id).await?;
        let attempts = cx.engine.store.read().await?.attempt_hashes(pending.id).await?;
        let last = Transaction::decode(&raw).ok_or(Error::DamagedDatabase { what: "transaction" })?;
        let mut sent = match self.sent.get(&pending.id) {
            Some(sent) => Sent { since: Instant::now(), waits: sent.waits + 1, blocked: None, ..sent.clone() },
            None => Sent::now(view),
        };
        let mut stuck = Stuck {
            holder: cx.account.holder(pending.nonce, &attempts).await?,
            waits: sent.waits,
            passed_over: sent.underpriced
                || (view.head.number > sent.block && backlog.blocker(pending.nonce).is_none()),
            under_base_fee: last.fees.cap < view.head.base_fee_per_gas,
            obsolete: pending.live_items == 0 && pending.carries_queued_work(&last),
        };
        let periods_before = sent.periods_passed_over;
        // These take effect only once the cancellation is signed.
        let (mut splits, mut is_left_out_call) = (false, false);
        if stuck.holder == Holder::Us {
            acknowledge(cx, pending).await?;
            let is_jobs = pending.payload == PayloadKind::Jobs && !last.is_no_op();
            if sent.waits > 0 && stuck.passed_over && !stuck.under_base_fee && !is_jobs {
                sent.periods_passed_over += 1;
                self.sent.insert(pending.id, sent.clone());
                // A batch that cannot be outbid cannot be cancelled, and its claims would be paid for twice.
                splits = pending.live_items > 1
                    && self.refusals.market(cx, view).await?.bump(last.fees).is_ok()
                    && self.refusals.should_split(cx, view, backlog, (pending, &last), sent.periods_passed_over);
                // A claimant chooses what a call does, and must not hold up the claims behind it.
                is_left_out_call =
                    pending.carries_other_work(&last) && is_left_out(view, backlog, &last, sent.periods_passed_over);
                stuck.obsolete |= splits || is_left_out_call;
            }
        } else if sent.refusals >= REFUSALS_UNTIL_CANCELLED && pending.live_items > 0 {
            abandon(cx, view, pending).await?;
            stuck.obsolete = true;
        }
        let remedy = stuck.remedy();
        if remedy == Remedy::Replace {
            let limit = U256::from(MAX_TRANSACTION_COST);
            let market = self.refusals_of(pending, &last).market(cx, view).await?;
            match stuck.replacement(&last, &market, backlog.reserved_below(pending.nonce)) {
                Ok(tx) => {
                    let too_costly = last.max_cost() <= limit && tx.max_cost() > limit && !tx.is_no_op();
                    let tx = if too_costly { Transaction::no_op(pending.relayer, pending.nonce, tx.fees) } else { tx };
                    if let Ok(attempt) = cx.sign(&tx).await {
                        if is_left_out_call {
                            give_up_call(cx, view, pending).await?;
                        } else if too_costly || splits {
                            abandon(cx, view, pending).await?;
                        }
                        return self.replace(cx, view, backlog, pending, &tx, attempt).await;
                    }
                    // The round reports the signer's error. The fees were not raised, so this period is no sign that
                    // the batch is too large.
                    sent.periods_passed_over = periods_before;
                }
                // The fees are at the ceiling but above the base fee, so a block with room can still include it.
                Err(NodeError::FeeCeiling { .. }) if !stuck.under_base_fee => {}
                Err(error) => sent.blocked = Some(error.into()),
            }
        }
        if remedy != Remedy::Wait && matches!(stuck.holder, Holder::Earlier | Holder::Nobody) && !stuck.under_base_fee {
            tracing::info!(nonce = pending.nonce, "the node lacks a transaction; sending it again");
            self.broadcast(cx, view, backlog, pending, &raw).await?;
            if let Some(answered) = self.sent.get(&pending.id) {
                (sent.underpriced, sent.refusals) = (answered.underpriced, answered.refusals);
            }
        }
        self.sent.insert(pending.id, sent);
        Ok(())
    }

    async fn replace(
        &mut self,
        cx: &Context,
        view: &View,
        backlog: &Backlog,
        old: &PendingTransaction,
        tx: &Transaction,
        attempt: SignedTransaction,
    ) -> Result<()> {
        let mut db = cx.write(view).await?;
        db.add_attempt(old.id, &attempt).await?;
        db.commit().await?;
        let kind = if tx.is_no_op() { "cancellation" } else { "replacement" };
        tracing::info!(tx = %attempt.hash, nonce = old.nonce, fee_cap = %tx.fees.cap, "sending a {kind}");
        metrics::count(&cx.engine.metrics.transactions, "kind", kind, 1);
        self.broadcast(cx, view, backlog, old, &attempt.raw).await
    }

    /// Sends no-ops at the nonces that hold up the relayer's transactions.
    ///
    /// If another program's transaction was evicted or removed by a reorg, a no-op takes its nonce at once. If it is
    /// still in the pool and blocks keep leaving it out, a no-op outbids it after `WAITS_FOR_EXTERNAL` resend periods.
    /// A geoclaim command that loses its nonce in this way sends its call again.
    async fn fill_gaps(&mut self, cx: &Context, view: &View, mut backlog: Backlog) -> Result<()> {
        let last_to_wait = |waits, blocks| {
            let long = |sent: &Sent| sent.waits >= waits && view.head.number >= sent.block + blocks;
            backlog.pending.iter().filter(|tx| self.sent.get(&tx.id).is_some_and(long)).map(|tx| tx.nonce).max()
        };
        let Some(last) = last_to_wait(1, 0) else { return Ok(()) };
        // Only the transaction at the next nonce to be mined is outbid. Later ones may just be waiting for that one.
        let blocker = last_to_wait(WAITS_FOR_EXTERNAL, 1).and_then(|nonce| backlog.blocker(nonce));
        let mut outbid = blocker.filter(|nonce| Some(*nonce) == backlog.mined);
        loop {
            let nonce = match outbid.take() {
                Some(nonce) => nonce,
                None => next_nonce(cx, &backlog).await?,
            };
            if nonce > last {
                return Ok(());
            }
            let market = self.refusals.market(cx, view).await?;
            let fees = market.fees()?;
            let tx = Transaction::no_op(cx.account.address(), nonce, market.bump(fees).unwrap_or(fees));
            self.submit(cx, view, &mut backlog, Outgoing::no_op(tx)).await?;
        }
    }

    /// Broadcasts a transaction. It counts as sent only if the node says that it has it. After an error, the next round
    /// tries again.
    async fn broadcast(
        &mut self,
        cx: &Context,
        view: &View,
        backlog: &Backlog,
        pending: &PendingTransaction,
        raw: &Bytes,
    ) -> Result<()> {
        let before = self.sent.remove(&pending.id).map(|sent| (sent.refusals, sent.periods_passed_over));
        let (refusals, periods_passed_over) = before.unwrap_or_default();
        let tx = Transaction::decode(raw).ok_or(Error::DamagedDatabase { what: "transaction" })?;
        let mut sent = Sent { periods_passed_over, ..Sent::now(view) };
        match cx.account.broadcast(raw).await? {
            Broadcast::Accepted => {
                self.refusals_of(pending, &tx).accepted(&tx, pending);
                acknowledge(cx, pending).await?;
            }
            Broadcast::Refused(SendFailure::NonceUsed, _) => {}
            Broadcast::Refused(failure, error) => {
                tracing::debug!(?error, nonce = tx.nonce, "the node did not take a transaction");
                sent.underpriced = true;
                let attempts = cx.engine.store.read().await?.attempt_hashes(pending.id).await?;
                let contested = matches!(failure, SendFailure::NonceInPool | SendFailure::Underpriced);
                if failure != SendFailure::NonceInPool
                    && cx.account.holder(tx.nonce, &attempts).await? == Holder::Nobody
                {
                    let error =
                        self.refusals_of(pending, &tx).withdraw(cx, view, backlog, pending, &tx, failure, error).await;
                    self.sent.insert(pending.id, sent);
                    return Err(error.unwrap_or_else(|error| error));
                }
                sent.refusals = if contested { 0 } else { refusals + 1 };
            }
        }
        self.sent.insert(pending.id, sent);
        Ok(())
    }

    fn refusals_of(&mut self, pending: &PendingTransaction, tx: &Transaction) -> &mut Refusals {
        if pending.carries_other_work(tx) { &mut self.other_refusals } else { &mut self.refusals }
    }
}

/// Frees the claims of a pooled batch that will not be mined as it is, so that they can go in smaller ones.
async fn abandon(cx: &Context, view: &View, pending: &PendingTransaction) -> Result<()> {
    tracing::warn!(nonce = pending.nonce, claims = pending.live_items, "giving up a batch; its claims wait again");
    let mut db = cx.write(view).await?;
    if let [alone] = db.release(pending.id).await?[..] {
        db.postpone(alone, true).await?;
    }
    db.commit().await
}

async fn give_up_call(cx: &Context, view: &View, pending: &PendingTransaction) -> Result<()> {
    tracing::warn!(nonce = pending.nonce, "blocks leave a call out; giving it up");
    let mut db = cx.write(view).await?;
    db.give_up_call_of(pending.id).await?;
    db.commit().await
}

async fn acknowledge(cx: &Context, pending: &PendingTransaction) -> Result<()> {
    if pending.acknowledged {
        return Ok(());
    }
    let mut db = cx.engine.store.write().await?;
    db.acknowledge(pending.id).await?;
    db.commit().await
}
