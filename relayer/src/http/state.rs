//! The state of the relayer's own routes.

use std::sync::Arc;
use std::time::Instant;

use axum::body::Bytes;
use axum::http::StatusCode;
use geoclaim_client::{Address, B256, Claim, DropId, DropInfo};
use geoclaim_contracts::IDropRegistry::{IDropRegistryErrors as Abi, UnknownDrop};
use geoclaim_prover::{AnyCircuit, Keys};
use governor::{DefaultDirectRateLimiter, RateLimiter};
use tokio::sync::{OnceCell, Semaphore, watch};

use crate::admission::{Admission, Allowance, CallRules, SIMULATIONS};
use crate::application::{Application, Settings};
use crate::areas::Areas;
use crate::config::ServiceConfig;
use crate::content::{SignatureChecker, Vault};
use crate::engine::Engine;
use crate::feed::Feed;
use crate::host::{ApiError, Host, Result, Slots};
use crate::login::TokenChecker;

/// One client may have this many streams of the feed. It may have as many of claims, or a quarter of all if that is
/// more, since a venue's claimants share an address.
const STREAMS_FOR_ANY_CLIENT: usize = 32;

/// A proving key, ready to be served.
pub(super) struct ServedKey {
    pub(super) circuit: AnyCircuit,
    pub(super) id: B256,
    pub(super) bytes: Bytes,
}

pub(super) type Shared = axum::extract::State<Arc<State>>;

#[derive(derive_more::Deref)]
pub(crate) struct State {
    #[deref(forward)]
    pub(super) host: Arc<Host>,
    pub(super) application: Arc<dyn Application>,
    /// What the application changes in the relayer's settings.
    pub(crate) settings: Settings,
    /// The creators whose drops are paid for: the operator's choice, and the application's.
    pub(super) sponsors: Vec<Address>,
    pub(super) feed: Feed,
    /// Limits how many of one client's claims are checked at once.
    pub(super) checks: Slots,
    /// The slots in which a client with many refused claims has its claims checked, one at a time.
    pub(super) suspects: Slots,
    /// `None` if anyone may claim.
    pub(super) login: Option<TokenChecker>,
    pub(super) admission: Admission,
    /// Limits how often all clients together make the relayer ask its node for a claimant's nonce.
    pub(super) nonce_reads: DefaultDirectRateLimiter,
    pub(super) keys: Vec<ServedKey>,
    pub(super) areas: Arc<Areas>,
    /// Signals when some claim's status may have changed.
    pub(super) changes: watch::Receiver<()>,
    /// Limits the open streams of events.
    pub(super) streams: Slots,
    /// Limits how many of `streams` follow the feed. The rest are kept for claimants, who follow a claim's status.
    pub(super) feed_streams: Slots,
    /// Lets only one request read the feed at a time. A new event wakes every stream of the feed, and their reads must
    /// not take the database connections that claims need. Clients take turns.
    pub(super) feed_reads: Slots,
    /// Limits the pages of the feed that are in memory, until their clients have read them.
    pub(super) feed_pages: Slots,
    /// Lets only one request read the metrics at a time.
    pub(super) metrics_reads: Semaphore,
    /// Limits the kibibytes of claims that wait for their checks.
    pub(super) admitting: Semaphore,
    pub(super) vault: OnceCell<Arc<Vault>>,
    pub(super) signatures: SignatureChecker,
    /// Limits the uploads at one time. Each holds an open file and a few hundred kilobytes.
    pub(super) uploads: Slots,
    /// Limits the downloads at one time. Each holds an open file and its buffers.
    pub(super) downloads: Slots,
}

impl State {
    pub(crate) fn new(
        host: Arc<Host>,
        application: Arc<dyn Application>,
        feed: Feed,
        keys: &Keys,
        login: Option<TokenChecker>,
        calls: Option<CallRules>,
        changes: watch::Receiver<()>,
    ) -> Self {
        let Host { engine, config, relayer, .. } = &*host;
        let settings = application.settings();
        let mut sponsors = if config.sponsor.is_empty() { vec![*relayer] } else { config.sponsor.clone() };
        for creator in &settings.sponsors {
            if !sponsors.contains(creator) {
                sponsors.push(*creator);
            }
        }
        let ServiceConfig { drop_budget, total_budget, max_queue, max_drops, .. } = *config;
        let allowance = Allowance {
            creators: sponsors.clone(),
            drop_budget,
            total_budget,
            max_queue,
            max_drops,
            private_arrivals: settings.private_arrivals,
            application: application.clone(),
        };
        let serve = |key: &geoclaim_prover::ProvingKey| ServedKey {
            circuit: key.circuit().into(),
            id: key.verifying_key().id().into(),
            bytes: key.to_bytes().into(),
        };
        let area_key = keys.area().ok().filter(|_| engine.offers.areas).map(|key| ServedKey {
            circuit: AnyCircuit::Area,
            id: key.verifying_key().id().into(),
            bytes: key.to_bytes().into(),
        });
        let streams = config.max_connections.div_ceil(2).min(Semaphore::MAX_PERMITS);
        Self {
            application,
            settings,
            sponsors,
            feed,
            checks: Slots::new(Semaphore::MAX_PERMITS, 128),
            suspects: Slots::new(16, 1),
            login,
            admission: Admission::start(engine.clone(), keys.clone(), *relayer, Some(allowance), calls),
            nonce_reads: RateLimiter::direct(SIMULATIONS),
            keys: keys.iter().map(serve).chain(area_key).collect(),
            areas: Areas::new(config.areas.clone()),
            changes,
            streams: Slots::new(streams, (streams / 4).max(STREAMS_FOR_ANY_CLIENT)),
            feed_streams: Slots::new(streams.div_ceil(2), STREAMS_FOR_ANY_CLIENT),
            feed_reads: Slots::new(1, 1),
            feed_pages: Slots::new(64, 4),
            metrics_reads: Semaphore::new(1),
            admitting: Semaphore::new(config.max_connections.clamp(Claim::MAX_JSON_BYTES / 1024, 1 << 20)),
            vault: OnceCell::new(),
            signatures: SignatureChecker::new(engine.node.counted_apart()),
            uploads: Slots::new(4, 2),
            downloads: Slots::new(64, 16),
            host,
        }
    }

    pub(crate) async fn warn_if_nothing_is_sponsored(&self) -> crate::error::Result<()> {
        let mut db = self.engine.store.read().await?;
        for &creator in &self.sponsors {
            if db.has_drop_of(creator).await? {
                return Ok(());
            }
        }
        let sponsors = format!("{:?}", self.sponsors);
        tracing::warn!(sponsors, "no drop is sponsored, so every claim is refused; place one, or sponsor its creator");
        Ok(())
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

    /// Whether `claimant` has a confirmed claim on `drop`, whoever sent it, or one that the application lets unlock
    /// early.
    pub(super) async fn may_unlock(&self, drop: &DropInfo, claimant: Address) -> Result<bool> {
        let arrived = Instant::now();
        let Engine { store, depth, .. } = &self.engine;
        let early = self.application.unlocks_early(drop);
        // Content that opened for a held claim must not lock again between the claim's block and its confirmation.
        let depth = if early { 1 } else { *depth };
        let holds = async || -> Result<bool> {
            let mut db = store.read().await?;
            Ok((early && db.has_held(drop.id, claimant).await?)
                || db.has_confirmed(drop.id, claimant, depth).await?
                || self.application.counts_off_chain(&mut db, drop.id, claimant).await?)
        };
        self.try_catch_up().await;
        if holds().await? {
            return Ok(true);
        }
        self.engine.catch_up(arrived).await?;
        holds().await
    }
}
