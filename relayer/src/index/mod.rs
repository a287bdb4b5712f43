//! Keeps the index equal to the chain, in rounds that others can wait for.

mod audit;
mod clock;
mod indexer;
mod logs;
mod pace;

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::{Duration, Instant};

use governor::{Quota, RateLimiter};
use tokio::sync::{Notify, watch};
use tokio_util::task::AbortOnDropHandle;

use crate::config::Config;
use crate::error::{Error, Result};
pub(crate) use indexer::{Indexer, View};
use pace::Budget;
pub(crate) use pace::Pace;

/// The least time between two rounds, however many ask for one.
const MIN_GAP: Duration = Duration::from_millis(50);
/// Rounds beyond this quota are at least `BUSY_GAP` apart, so that clients' requests cannot use up the node's quota.
const QUICK_ROUNDS: Quota = Quota::per_second(NonZeroU32::new(2).expect("2 is not zero"))
    .allow_burst(NonZeroU32::new(200).expect("200 is not zero"));
const BUSY_GAP: Duration = Duration::from_millis(250);
/// The least time between rounds on a chain with fast blocks, unless a request waits. It leaves calls for the sender.
const FAST_POLL: Duration = Duration::from_millis(1200);
/// The longest that the budget of calls holds up a round for which a request waits.
const MAX_DELAY_ON_DEMAND: Duration = Duration::from_millis(2500);
/// The most time between an idle relayer's rounds while they fail.
const IDLE_RETRY: Duration = Duration::from_secs(5);

/// The indexer's last round.
#[derive(Clone, Debug)]
pub(crate) struct Round {
    pub(crate) started: Instant,
    /// The view of the last round that succeeded.
    pub(crate) view: View,
    pub(crate) error: Option<Error>,
}

/// Follows the chain in a task of its own, until the last clone is dropped.
#[derive(Clone)]
pub(crate) struct Index {
    rounds: watch::Receiver<Round>,
    wanted: Arc<Notify>,
    /// When the relayer becomes idle, unless something happens first.
    idle_from: watch::Sender<Instant>,
    idle_after: Duration,
    _task: Arc<AbortOnDropHandle<()>>,
}

impl Index {
    /// Starts the task that follows the chain, from the indexer's `first` round on.
    pub(crate) fn follow(mut indexer: Indexer, config: &Config, first: Round) -> Self {
        let (publish, rounds) = watch::channel(first);
        let Config { poll, idle_poll, .. } = *config;
        let idle_after = config.idle_after.min(Duration::from_secs(u32::MAX.into()));
        let (idle_from, activity) = watch::channel(Instant::now() + idle_after);
        let wanted = Arc::new(Notify::new());
        let asked = wanted.clone();
        let task = tokio::spawn(async move {
            let quick = RateLimiter::direct(QUICK_ROUNDS);
            let mut budget = Budget::new(indexer.calls(), Instant::now());
            let is_idle = || *activity.borrow() <= Instant::now();
            loop {
                tokio::time::sleep(if quick.check().is_ok() { MIN_GAP } else { BUSY_GAP }).await;
                let period = match indexer.pace(is_idle()) {
                    Pace::Normal => poll,
                    Pace::Fast => poll.max(FAST_POLL),
                    Pace::Idle if publish.borrow().error.is_some() => poll.max(idle_poll.min(IDLE_RETRY)),
                    Pace::Idle => poll.max(idle_poll),
                };
                let on_demand = tokio::time::timeout(period.saturating_sub(MIN_GAP), asked.notified()).await.is_ok();
                let pace = indexer.pace(is_idle() && !on_demand);
                match pace {
                    Pace::Fast => {
                        let delay = budget.delay(indexer.calls(), Instant::now());
                        tokio::time::sleep(delay.min(MAX_DELAY_ON_DEMAND)).await;
                        if let Some(rest) = delay.checked_sub(MAX_DELAY_ON_DEMAND).filter(|_| !on_demand) {
                            let _ = tokio::time::timeout(rest, asked.notified()).await;
                        }
                    }
                    _ => budget = Budget::new(indexer.calls(), Instant::now()),
                }
                let started = Instant::now();
                let outcome = indexer.sync(on_demand, pace).await;
                publish.send_modify(|round| {
                    crate::metrics::log_change("indexer", round.error.as_ref(), outcome.as_ref().err());
                    round.started = started;
                    round.error = outcome.map(|view| round.view = view).err();
                });
            }
        });
        Self { rounds, wanted, idle_from, idle_after, _task: Arc::new(AbortOnDropHandle::new(task)) }
    }

    /// Notes a request or queued work, so that the relayer is not idle. True if it was idle, and so the index may be
    /// well behind the chain.
    pub(crate) fn mark_active(&self) -> bool {
        let now = Instant::now();
        let was_idle = self.idle_from.send_replace(now + self.idle_after) <= now;
        if was_idle {
            self.wanted.notify_one();
        }
        let round = self.rounds.borrow();
        (was_idle || round.view.pace == Pace::Idle) && round.error.is_none()
    }

    pub(crate) fn rounds(&self) -> watch::Receiver<Round> {
        self.rounds.clone()
    }

    /// Whether the last round reached the chain.
    pub(crate) fn is_current(&self) -> bool {
        self.rounds.borrow().error.is_none()
    }

    /// Waits until a round has reached the chain, unless the last one has.
    pub(crate) async fn until_current(&self) {
        let _ = self.rounds().wait_for(|round| round.error.is_none()).await;
    }

    pub(crate) fn now(&self) -> u64 {
        self.rounds.borrow().view.clock.now()
    }

    /// Waits for a round that starts after this call. Callers at about the same time share one.
    pub(crate) async fn refresh(&self) -> Result<View> {
        self.refresh_since(Instant::now()).await
    }

    /// Waits for a round that started at or after `since`.
    pub(crate) async fn refresh_since(&self, since: Instant) -> Result<View> {
        let mut rounds = self.rounds();
        if rounds.borrow().started < since {
            self.wanted.notify_one();
        }
        let round = rounds.wait_for(|round| round.started >= since).await.map_err(|_| Error::Stopped)?.clone();
        round.error.map_or(Ok(round.view), Err)
    }
}
