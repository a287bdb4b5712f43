//! Lands an application's jobs, without knowing what they are.
//!
//! A receipt does not end a job. The application asks the chain whether the job is done: before each transaction for
//! it, and again once that transaction has ended.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::eips::BlockNumberOrTag::Latest;
use geoclaim_client::node::Transaction;

use super::broadcaster::{Broadcaster, Next, Outgoing, next_nonce};
use super::context::{Backlog, Context};
use super::offer::Offer;
use super::refusals::Refusals;
use crate::application::{Application, JobCall, JobError, JobQueue, JobRoom, JobTrouble};
use crate::error::{Error, Result};
use crate::index::View;
use crate::store::{Payload, WaitingJob};

/// How long jobs pause when they need the operator to act, or the next day's budget.
const RETRY_AFTER: Duration = Duration::from_secs(30);
/// A job's wait doubles with each transaction that ended without doing it, up to this.
const MAX_BACKOFF: Duration = Duration::from_secs(3600);
const STRIKES_UNTIL_ALARM: u32 = 2;

pub(crate) struct JobSender {
    application: Arc<dyn Application>,
    queue: JobQueue,
    /// The gas for a day, which jobs share with claims, without what the application adds.
    total_budget: u64,
    not_before: Instant,
}

impl JobSender {
    pub(crate) fn new(application: Arc<dyn Application>, queue: JobQueue, total_budget: u64) -> Self {
        Self { application, queue, total_budget, not_before: Instant::now() }
    }

    /// Sends the jobs that are due. True if the status of one may have changed.
    pub(super) async fn run(
        &mut self,
        cx: &Context,
        view: &View,
        backlog: &mut Backlog,
        broadcaster: &mut Broadcaster,
    ) -> Result<bool> {
        let mut changed = false;
        let sending = async {
            while broadcaster.refusals.has_room(cx, backlog)? && broadcaster.other_refusals.has_room(cx, backlog)? {
                let next = match self.next(cx, view, backlog, &broadcaster.other_refusals).await {
                    Ok(next) => next,
                    Err(JobError::Blocked(cause)) => self.pause(JobTrouble::Blocked(cause)),
                    Err(JobError::Failed(error)) => return Err(error),
                };
                match next {
                    Next::Send(outgoing) => broadcaster.submit(cx, view, backlog, *outgoing).await?,
                    Next::Retry => {}
                    Next::Wait => break,
                }
                changed = true;
            }
            Ok(())
        };
        match sending.await {
            // Only the jobs' transaction failed. Claims may still land, so the relayer stays healthy.
            Err(error @ (Error::NodeRefused { .. } | Error::NoFunds { .. })) => {
                self.application.note_job_trouble(Some(JobTrouble::Unsendable(error)));
            }
            Err(error) if cx.signing.refuses_only_that(&cx.account, &error).await => {
                self.pause(JobTrouble::Unsendable(error));
            }
            other => other?,
        }
        Ok(changed)
    }

    async fn next(
        &mut self,
        cx: &Context,
        view: &View,
        backlog: &Backlog,
        refusals: &Refusals,
    ) -> Result<Next, JobError> {
        let JobQueue { name, label, wait, most_in_call } = &self.queue;
        let waiting = cx.engine.store.read().await?.waiting_jobs(name, *most_in_call).await?;
        // Even during a pause, the jobs of a transaction that has ended are checked on chain.
        let has_ended = waiting.iter().any(|job| job.was_sent);
        if waiting.is_empty() || (Instant::now() < self.not_before && !has_ended) {
            return Ok(Next::Wait);
        }
        cx.engine.index.mark_active();
        let has_waited = waiting.iter().any(|job| u128::from(job.waited_ms) >= wait.as_millis());
        if !has_ended && !has_waited && waiting.len() < *most_in_call {
            return Ok(Next::Wait);
        }

        let numbers: Vec<_> = waiting.iter().map(|job| job.number).collect();
        let done = self.application.jobs_done(&numbers, view.head.number).await?;
        if done.len() != numbers.len() {
            return Err(JobError::Blocked("the chain's answer about them is incomplete; check the node"));
        }
        if has_ended || done.contains(&true) {
            self.record(cx, view, waiting.iter().zip(done)).await?;
            return Ok(Next::Retry);
        }

        let offer = Offer::now(cx, view, backlog, refusals).await?;
        let bytes = refusals.limits.max_bytes(Instant::now()).min(cx.config.max_bytes);
        let room = JobRoom { gas: offer.room, bytes };
        let Some(JobCall { call, jobs }) = self.application.job_call(&numbers, room).await? else {
            return Ok(Next::Wait);
        };
        let estimate = cx.engine.node.estimate_gas(cx.account.address(), &call, Latest).await?;
        let gas_limit = estimate.saturating_add(estimate / 8);
        if gas_limit > offer.affordable {
            return Ok(offer.unaffordable(gas_limit, backlog)?);
        }
        let charge = (gas_limit as f64 * offer.factors.surcharge) as u64;
        let budget = self.total_budget.saturating_add(self.application.added_budget());
        if cx.engine.store.read().await?.spent_today(None).await?.saturating_add(charge) > budget {
            return Ok(self.pause(JobTrouble::OverBudget));
        }
        Ok(Next::Send(Box::new(Outgoing {
            tx: Transaction { nonce: next_nonce(cx, backlog).await?, call, gas_limit, fees: offer.fees },
            label,
            payload: Payload::Jobs { queue: name.clone(), numbers: jobs },
            charge,
        })))
    }

    /// Marks the jobs that are done, and postpones those whose transaction ended without doing them.
    async fn record(&self, cx: &Context, view: &View, found: impl Iterator<Item = (&WaitingJob, bool)>) -> Result<()> {
        cx.require_head(view).await?;
        let mut db = cx.write(view).await?;
        for (&WaitingJob { number, was_sent, strikes, .. }, done) in found {
            if done {
                db.mark_job_done(&self.queue.name, number, view.head.number).await?;
                self.application.note_job_trouble(None);
            } else if was_sent {
                let backoff = cx.config.resend_after.saturating_mul(2u32.saturating_pow(strikes) - 1);
                db.postpone_job(&self.queue.name, number, backoff.min(MAX_BACKOFF)).await?;
                if strikes >= STRIKES_UNTIL_ALARM {
                    self.application.note_job_trouble(Some(JobTrouble::KeepFailing));
                }
            }
        }
        db.commit().await
    }

    /// Leaves the jobs alone for a while. They hold up no claim.
    fn pause(&mut self, trouble: JobTrouble) -> Next {
        self.application.note_job_trouble(Some(trouble));
        self.not_before = Instant::now() + RETRY_AFTER;
        Next::Wait
    }
}
