//! The engine, the settings, and the limits that all requests share.

use std::num::NonZeroU32;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use geoclaim_client::Address;
use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use tokio::sync::{Semaphore, watch};
use tokio_util::sync::CancellationToken;

use super::limiter::Limiter;
use super::slots::Slots;
use crate::config::ServiceConfig;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::feed;
use crate::index::{Pace, Round};
use crate::refusal_counts::RefusalCounts;
use crate::store::{Incident, Reader};

/// The result of the sender's last round, or `None` before the first.
pub(crate) type SenderHealth = Option<Result<()>>;

/// Limits how many requests may refresh the index before they are answered. On a quiet relayer every request does. On a
/// busy one most do not, and see an index that is a fraction of a second old.
const FRESH_READS: Quota = Quota::per_second(NonZeroU32::new(4).expect("4 is not zero"))
    .allow_burst(NonZeroU32::new(32).expect("32 is not zero"));

/// A running relayer, as its routes and its application see it.
pub struct Host {
    /// The node, the store and the clock.
    pub engine: Engine,
    /// The settings as the operator gave them, without what an application adds.
    pub config: ServiceConfig,
    /// The address that pays.
    pub relayer: Address,
    /// Limits each client's rate.
    pub limiter: Limiter,
    /// Bounds the memory and the threads that parsing and large answers take.
    pub heavy_work: Semaphore,
    pub(crate) refusal_counts: RefusalCounts,
    /// Set by `report_forgetting`, until that is recorded.
    pub(crate) has_forgotten: AtomicBool,
    /// Cancelled when the relayer stops.
    pub(crate) stop: CancellationToken,
    /// Limits how many large bodies one client sends at once.
    pub(super) large_bodies: Slots,
    /// Limits the bytes of all bodies that are in memory.
    pub(super) body_bytes: Semaphore,
    sender_health: watch::Receiver<SenderHealth>,
    fresh_reads: DefaultDirectRateLimiter,
}

impl Host {
    pub(crate) fn new(
        engine: Engine,
        config: ServiceConfig,
        relayer: Address,
        sender_health: watch::Receiver<SenderHealth>,
        stop: CancellationToken,
    ) -> Self {
        Self {
            engine,
            relayer,
            limiter: Limiter::new(config.rate_limit),
            heavy_work: Semaphore::new(std::thread::available_parallelism().map_or(2, usize::from).max(2)),
            refusal_counts: RefusalCounts::default(),
            has_forgotten: AtomicBool::new(false),
            stop,
            large_bodies: Slots::new(Semaphore::MAX_PERMITS, 16),
            body_bytes: Semaphore::new(48 << 20),
            sender_health,
            fresh_reads: RateLimiter::direct(FRESH_READS),
            config,
        }
    }

    /// Brings the index up to the chain, if the relayer is not too busy for that.
    pub async fn try_catch_up(&self) {
        let Round { error, view, .. } = self.engine.index.rounds().borrow().clone();
        // On a chain with fast blocks, an indexer round may be delayed to save calls to the node. A request should not
        // wait for that.
        if error.is_none() && view.pace != Pace::Fast && self.fresh_reads.check().is_ok() {
            let _ = self.engine.catch_up(Instant::now()).await;
        }
    }

    /// Brings the feed up to the index, so that an event which is stored next is posted after all confirmed claims.
    pub async fn catch_up_feed(&self) -> Result<()> {
        feed::catch_up(&self.engine).await.map(drop)
    }

    /// The number of the last block that this relayer has indexed.
    pub fn head(&self) -> u64 {
        self.engine.index.rounds().borrow().view.head.number
    }

    /// Reports that the chain shows something that the database should know and does not. Within seconds, the relayer
    /// treats the database as restored.
    pub fn report_forgetting(&self) {
        self.has_forgotten.store(true, Ordering::Relaxed);
    }

    /// The claims that any relayer on the database has refused or lost in about the last hour.
    pub async fn recent_incidents(&self) -> Result<Vec<Incident>> {
        // With a full disk this fails, and the stored counts are still worth showing.
        let _ = self.refusal_counts.store(&self.engine.store).await;
        self.engine.store.read().await?.recent_incidents().await
    }

    /// The hosts of this relayer's webhooks whose last request was not acknowledged, whichever relayer made it.
    pub async fn failing_webhooks(&self, db: &mut Reader) -> Result<Vec<String>> {
        let failing = db.failing_webhooks().await?;
        Ok(self.config.webhooks.iter().filter(|it| failing.contains(&it.id())).map(|it| it.host()).collect())
    }

    /// A code and a message that say why the relayer cannot send now, or `None` if it can.
    ///
    /// A spent budget or a full queue does not count: a load balancer would then also cut off the clients that only ask
    /// for a claim's status.
    pub fn why_not_ready(&self) -> Option<(&'static str, String)> {
        if self.stop.is_cancelled() || self.sender_health.has_changed().is_err() {
            return Some(Error::Stopped.public());
        }
        if let Some(error) = self.engine.index.rounds().borrow().error.as_ref() {
            return Some(error.public());
        }
        match &*self.sender_health.borrow() {
            None => Some(("starting", "the relayer is starting; try again shortly".into())),
            Some(round) => round.as_ref().err().map(Error::public),
        }
    }
}
