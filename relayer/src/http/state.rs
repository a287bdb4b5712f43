//! The state that all routes share.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Instant;

use axum::body::Bytes;
use axum::http::StatusCode;
use geoclaim_client::{Address, B256, Claim, DropId, DropInfo};
use geoclaim_contracts::IDropRegistry::{IDropRegistryErrors as Abi, UnknownDrop};
use geoclaim_prover::{Circuit, Keys};
use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use tokio::sync::{OnceCell, Semaphore, watch};
use tokio_util::sync::CancellationToken;

use super::error::{ApiError, Result};
use super::limiter::Limiter;
use super::slots::Slots;
use crate::admission::{Admission, Allowance};
use crate::config::ServiceConfig;
use crate::content::{SignatureChecker, Vault};
use crate::engine::Engine;
use crate::feed::Feed;
use crate::index::{Pace, Round};
use crate::rally::ServedRally;

/// How the sender's last round went, or `None` before the first.
pub(crate) type SenderHealth = Option<crate::error::Result<()>>;

/// How many requests may refresh the index before they are answered: all of them on a quiet relayer, and a few on a
/// busy one, where the rest see an index that is a fraction of a second old.
const FRESH_READS: Quota = Quota::per_second(NonZeroU32::new(4).expect("4 is not zero"))
    .allow_burst(NonZeroU32::new(32).expect("32 is not zero"));

/// A proving key, ready to be served.
pub(super) struct ServedKey {
    pub(super) circuit: Circuit,
    pub(super) id: B256,
    pub(super) bytes: Bytes,
}

pub(super) type Shared = axum::extract::State<Arc<State>>;

pub(crate) struct State {
    pub(super) engine: Engine,
    /// With `sponsor` filled in, and without the rally.
    pub(crate) config: ServiceConfig,
    pub(crate) rally: Option<Arc<ServedRally>>,
    pub(super) feed: Feed,
    pub(super) limiter: Limiter,
    /// The turns of all clients' claims; of their large bodies; and of the claims that are checked one at a time.
    pub(super) checks: Slots,
    pub(super) large_bodies: Slots,
    pub(super) suspects: Slots,
    pub(super) relayer: Address,
    pub(super) admission: Admission,
    pub(super) keys: Vec<ServedKey>,
    pub(super) sender_health: watch::Receiver<SenderHealth>,
    /// Signals when some claim's status may have changed.
    pub(super) changes: watch::Receiver<()>,
    pub(super) streams: Arc<Semaphore>,
    /// The feed's share of those. The rest are kept for claimants, who follow a status.
    pub(super) feed_streams: Arc<Semaphore>,
    /// Bounds the memory and the threads that parsing and large answers take.
    pub(super) heavy_work: Semaphore,
    /// A new event wakes every stream of the feed. They take turns here, so that no claim waits behind them.
    pub(super) feed_reads: Semaphore,
    /// The bytes of claims that may be in memory.
    pub(super) body_bytes: Semaphore,
    /// The kibibytes of claims that may be waiting for their checks.
    pub(super) admitting: Semaphore,
    pub(super) vault: OnceCell<Arc<Vault>>,
    pub(super) signatures: SignatureChecker,
    /// Transfers at one time, in all and for one client. Each holds an open file and a few hundred kilobytes.
    pub(super) uploads: Slots,
    pub(super) downloads: Slots,
    pub(super) pictures: Slots,
    pub(super) stop: CancellationToken,
    fresh_reads: DefaultDirectRateLimiter,
}

impl State {
    pub(crate) fn new(
        feed: &Feed,
        config: &ServiceConfig,
        relayer: Address,
        keys: &Keys,
        sender_health: watch::Receiver<SenderHealth>,
        changes: watch::Receiver<()>,
        stop: CancellationToken,
    ) -> Self {
        let engine = &feed.engine;
        let mut config = config.clone();
        if config.sponsor.is_empty() {
            config.sponsor.push(relayer);
        }
        let rally = config.rally.take().map(|rally| Arc::new(ServedRally::new(rally, engine.slot_gas)));
        config.sponsor.extend(rally.as_ref().map(|it| it.creator).filter(|creator| !config.sponsor.contains(creator)));
        let rally_budget = rally.as_ref().filter(|it| it.adds_to_total_budget).map_or(0, |it| it.forecast.budget());
        config.total_budget = config.total_budget.saturating_add(rally_budget);
        let creators = config.sponsor.clone();
        let ServiceConfig { drop_budget, total_budget, max_queue, max_drops, .. } = config;
        let allowance = Allowance { creators, drop_budget, total_budget, max_queue, max_drops, rally: rally.clone() };
        let serve = |key: &geoclaim_prover::ProvingKey| ServedKey {
            circuit: key.circuit(),
            id: key.verifying_key().id().into(),
            bytes: key.to_bytes().into(),
        };
        Self {
            engine: engine.clone(),
            rally,
            feed: feed.clone(),
            limiter: Limiter::new(config.rate_limit),
            checks: Slots::new(Semaphore::MAX_PERMITS, 128),
            large_bodies: Slots::new(Semaphore::MAX_PERMITS, 16),
            suspects: Slots::new(16, 1),
            relayer,
            admission: Admission::start(engine.clone(), keys.clone(), relayer, Some(allowance)),
            keys: keys.iter().map(serve).collect(),
            sender_health,
            changes,
            streams: Arc::new(Semaphore::new(config.max_connections.div_ceil(2).min(Semaphore::MAX_PERMITS))),
            feed_streams: Arc::new(Semaphore::new(config.max_connections.div_ceil(4).min(Semaphore::MAX_PERMITS))),
            heavy_work: Semaphore::new(std::thread::available_parallelism().map_or(2, usize::from).max(2)),
            feed_reads: Semaphore::new(1),
            body_bytes: Semaphore::new(48 << 20),
            admitting: Semaphore::new(config.max_connections.clamp(Claim::MAX_JSON_BYTES / 1024, 1 << 20)),
            vault: OnceCell::new(),
            signatures: SignatureChecker::new(engine.node.counted_apart()),
            uploads: Slots::new(4, 2),
            downloads: Slots::new(64, 16),
            pictures: Slots::new(96, 48),
            stop,
            fresh_reads: RateLimiter::direct(FRESH_READS),
            config,
        }
    }

    pub(crate) async fn warn_if_nothing_is_sponsored(&self) -> crate::error::Result<()> {
        let mut db = self.engine.store.read().await?;
        for &creator in &self.config.sponsor {
            if db.has_drop_of(creator).await? {
                return Ok(());
            }
        }
        let sponsors = format!("{:?}", self.config.sponsor);
        tracing::warn!(sponsors, "no drop is sponsored, so every claim is refused; place one, or sponsor its creator");
        Ok(())
    }

    /// The rally, or a 404.
    pub(super) fn served_rally(&self) -> Result<&Arc<ServedRally>> {
        let none = || ApiError::new(StatusCode::NOT_FOUND, "no_rally", "this relayer serves no rally; check the URL");
        self.rally.as_ref().ok_or_else(none)
    }

    /// Brings the index up to the chain, if the relayer is not too busy for that.
    pub(super) async fn try_catch_up(&self) {
        let Round { error, view, .. } = self.engine.index.rounds().borrow().clone();
        // On a chain with fast blocks, rounds wait for their budget of calls, and a request should not.
        if error.is_none() && view.pace != Pace::Fast && self.fresh_reads.check().is_ok() {
            let _ = self.engine.catch_up(Instant::now()).await;
        }
    }

    /// Any creator's drop, or a 404.
    pub(super) async fn drop_info(&self, id: DropId) -> Result<DropInfo> {
        let arrived = Instant::now();
        self.try_catch_up().await;
        if let Some(drop) = self.engine.store.read().await?.drop_info(id).await? {
            return Ok(drop);
        }
        self.engine.catch_up(arrived).await?;
        self.engine.store.read().await?.drop_info(id).await?.ok_or_else(|| {
            let unknown = geoclaim_client::Refusal::from(Abi::UnknownDrop(UnknownDrop { drop: id.0 }));
            ApiError::new(StatusCode::NOT_FOUND, &unknown.code(), unknown.to_string())
        })
    }

    /// Whether `claimant` has a confirmed claim on `drop`, whoever sent it, or a stamp that opens on acceptance.
    pub(super) async fn may_unlock(&self, drop: &DropInfo, claimant: Address) -> Result<bool> {
        let arrived = Instant::now();
        let Engine { store, depth, .. } = &self.engine;
        // Such a stamp stays open between its block and its confirmation.
        let is_uncapped_stop =
            drop.terms.cap.is_none() && self.rally.as_ref().is_some_and(|it| it.stop(drop.id).is_some());
        let depth = if is_uncapped_stop { 1 } else { *depth };
        let holds = async || -> Result<bool> {
            let mut db = store.read().await?;
            Ok((is_uncapped_stop && db.has_held(drop.id, claimant).await?)
                || db.has_confirmed(drop.id, claimant, depth).await?)
        };
        self.try_catch_up().await;
        if holds().await? {
            return Ok(true);
        }
        self.engine.catch_up(arrived).await?;
        holds().await
    }
}
