//! Takes claims from the queue to the chain. This adds a durable queue to the SDK's node layer.
//!
//! All that matters is in the database before it reaches the node, so a round can be interrupted at any point. What is
//! kept in memory is only timers.

mod batcher;
mod broadcaster;
mod calls;
mod cleaner;
mod confirmations;
mod context;
mod executions;
mod jobs;
mod lease;
mod limits;
mod offer;
mod plan;
mod refusals;
mod selection;
mod settler;
mod signing;
mod simulation;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use alloy::primitives::B256;
use geoclaim_client::Signer;
use geoclaim_client::node::Account;

use crate::config::Config;
use crate::engine::Engine;
use crate::error::Result;
use crate::gas;
use crate::index::{Pace, View};
use batcher::Batcher;
use broadcaster::{Broadcaster, Next};
use cleaner::Cleaner;
use confirmations::ConfirmationLog;
use context::Context;
pub(crate) use jobs::JobSender;
use lease::Lease;
use settler::Settler;

const CHECK_FUNDS_EVERY: Duration = Duration::from_secs(3);
/// Replaces `CHECK_FUNDS_EVERY` while the relayer is idle or blocks come fast, to save calls to the node.
const CHECK_FUNDS_SELDOM: Duration = Duration::from_secs(20);
const OVERDUE_AFTER: Duration = Duration::from_secs(2);

pub(crate) struct Sender {
    context: Context,
    settler: Settler,
    confirmations: ConfirmationLog,
    cleaner: Cleaner,
    broadcaster: Broadcaster,
    batcher: Batcher,
    jobs: Option<JobSender>,
    funds_checked: Option<Instant>,
}

impl Sender {
    /// If `only` is given, it pays for no other claims.
    pub(crate) async fn start(
        engine: Engine,
        config: &Config,
        wallet: &Signer,
        batch_wait: Duration,
        only: Option<Vec<B256>>,
        jobs: Option<JobSender>,
    ) -> Result<Self> {
        let lease = Lease::start(engine.store.clone(), wallet.address()).await?;
        let account = Account::new(engine.node.clone(), wallet.key().clone(), config.max_fee);
        let mut broadcaster = Broadcaster::default();
        // If this request fails, `Refusals::withdraw` asks again when the node refuses a transaction behind a pending
        // one.
        broadcaster.refusals.delegated = account.is_delegated().await.unwrap_or(false);
        Ok(Self {
            context: Context { engine, config: config.clone(), account, lease, signing: Default::default() },
            settler: Settler::default(),
            confirmations: ConfirmationLog::default(),
            cleaner: Cleaner::default(),
            broadcaster,
            batcher: Batcher { wait: batch_wait, only },
            jobs,
            funds_checked: None,
        })
    }

    /// Does all that can be done at `view`. True if a claim's status may have changed.
    pub(crate) async fn round(&mut self, view: &View) -> Result<bool> {
        self.stay_awake_for_work().await?;
        let cx = &self.context;
        cx.lease.check(&mut cx.engine.store.read().await?).await?;
        let (mut backlog, mut changed) = self.settler.settle(cx, view).await?;
        changed |= executions::match_with_calls(cx, view).await?;
        self.confirmations.catch_up(cx, view).await?;
        changed |= self.cleaner.clean(cx, view).await?;
        cx.engine.metrics.in_flight.set(backlog.pending.len() as i64);
        changed |= self.broadcaster.resend_overdue(cx, view, &backlog).await?;
        cx.signing.require_no_recent_failure()?;
        while self.broadcaster.refusals.has_room(cx, &backlog)? {
            match self.batcher.next(cx, view, &backlog, &self.broadcaster.refusals).await? {
                Next::Send(batch) => self.broadcaster.submit(cx, view, &mut backlog, *batch).await?,
                Next::Retry => {}
                Next::Wait => break,
            }
            changed = true;
        }
        if let Some(jobs) = &mut self.jobs {
            changed |= jobs.run(cx, view, &mut backlog, &mut self.broadcaster).await?;
        }
        changed |= calls::run(cx, view, &mut backlog, &mut self.broadcaster, self.batcher.only.as_deref()).await?;
        // Only a service has a `/health` to keep up to date. A signer that fails is named before the stall it causes.
        if self.batcher.only.is_none() {
            cx.signing.check(&cx.account).await?;
        }
        self.broadcaster.check_progress(cx, view, &backlog)?;
        let period = if view.pace == Pace::Normal { CHECK_FUNDS_EVERY } else { CHECK_FUNDS_SELDOM };
        if backlog.pending.is_empty() && self.funds_checked.is_none_or(|last| last.elapsed() >= period) {
            self.check_funds(view).await?;
            self.funds_checked = Some(Instant::now());
        }
        self.context.lease.note_work();
        Ok(changed)
    }

    /// Runs while the sender waits for the next round. A `healthy` relayer records that it is working, so that no other
    /// relayer takes over its claims. The relayer also wakes if another process has queued work.
    pub(crate) async fn between_rounds(&self, healthy: bool) -> Result<()> {
        let round = self.context.engine.index.rounds().borrow().clone();
        // If the next round is overdue, the node is holding this relayer up, and others may take over its claims.
        let due = if round.view.pace == Pace::Idle { self.context.config.idle_poll } else { Duration::ZERO };
        if healthy && round.started.elapsed() < due.saturating_add(OVERDUE_AFTER) {
            self.context.lease.note_work();
        }
        self.stay_awake_for_work().await
    }

    async fn stay_awake_for_work(&self) -> Result<()> {
        if self.context.engine.store.read().await?.has_work().await? {
            self.context.engine.index.mark_active();
        }
        Ok(())
    }

    /// Fails unless one claim could be paid for now.
    pub(crate) async fn check_funds(&self, view: &View) -> Result<()> {
        let engine = &self.context.engine;
        let surcharge = engine.store.read().await?.cost_factors().await?.surcharge;
        self.context.market(view).await?.fees_for((gas::of_lone_claim(&engine.prices) as f64 * surcharge) as u64)?;
        Ok(())
    }

    /// Frees the key for the next process.
    pub(crate) async fn stop(self) {
        if let Err(error) = self.context.lease.release().await {
            tracing::warn!(%error, "the key stays taken for a few seconds");
        }
    }
}
