//! What every part of a running relayer shares.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use geoclaim_client::node::{Node, Prices, Profile, Retries, local_time};
use geoclaim_client::{Domain, Offers};
use geoclaim_prover::Keys;

use crate::alarms::Alarms;
use crate::chain_facts::ChainFacts;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::index::{Index, Indexer, Round, View};
use crate::metrics::Metrics;
use crate::retry::Retry;
use crate::store::{Reader, Store};

const RETRIES: Retries = Retries { timeout: Duration::from_secs(10), rate_limit: Duration::from_secs(10), reads: 0 };
/// How long a request waits for the index to catch up.
const CATCH_UP_TIMEOUT: Duration = Duration::from_secs(4);

/// The node, the database and the index of one registry. Clones share them.
#[derive(Clone)]
pub struct Engine {
    /// The registry.
    pub domain: Domain,
    /// What the registry can do beyond the first one.
    pub offers: Offers,
    /// The chain.
    pub node: Node,
    /// The database.
    pub store: Store,
    pub(crate) index: Index,
    pub(crate) metrics: Arc<Metrics>,
    /// What the operator is warned of.
    pub alarms: Arc<Alarms>,
    /// How many confirmations a claim needs.
    pub depth: u64,
    /// What this chain charges for storage and for the precompiles.
    pub prices: Prices,
    /// The bits of an `f64`: what transactions have cost in all, for each gas that they used.
    surcharge: Arc<AtomicU64>,
}

impl Engine {
    /// Connects to the node, checks `keys` against the chain, and lets the index catch up. The database is made only
    /// after the node and the keys have passed.
    ///
    /// If the node fails, a service that has run before with this database and these keys starts with the index as it
    /// is.
    pub(crate) async fn start(config: &Config, keys: &Keys, mut retry: Retry) -> Result<Self> {
        let (Domain { chain_id, registry }, urls) = (config.domain, config.checked_urls()?);
        let is_service = retry.is_endless();
        let (node, mut facts, store, outage) = loop {
            let connecting = async {
                let node = Node::connect(&urls, Some(chain_id), RETRIES).await?;
                ChainFacts::read(&node, registry, keys).await.map(|facts| (node, facts))
            };
            let error = match connecting.await {
                Ok((node, facts)) => break (node, facts, Store::open(&config.database, config.domain).await?, None),
                Err(error) => error,
            };
            if is_service
                && error.is_retryable()
                && let Some((facts, store)) = ChainFacts::recall(config, keys).await
            {
                break (Node::connect_later(&urls, chain_id, RETRIES)?, facts, store, Some(error));
            }
            match error {
                Error::NoNode { .. } => return Err(error),
                _ => retry.after(error).await?,
            }
        };
        let metrics = Arc::new(Metrics::default());
        let mut indexer = Indexer::new(node.clone(), store.clone(), metrics.clone(), config, &facts);
        let view = match &outage {
            Some(error) => {
                tracing::warn!(%error, "starting without the node; claims are queued until it answers");
                indexer.stored_view(local_time().saturating_add_signed(facts.clock_lead)).await?
            }
            None => first_catch_up(&mut indexer, &store, facts.offers, retry).await?,
        };
        if is_service && outage.is_none() {
            // Any other chain keeps the real time, and a lead would only be a lagging node's or a wrong clock's.
            if facts.is_development {
                facts.clock_lead = view.clock.now().cast_signed().saturating_sub(local_time().cast_signed());
            }
            facts.save(&store).await?;
        }
        let usual_depth = if facts.is_development { 1 } else { Profile::of(chain_id).confirmations };
        let engine = Self {
            domain: config.domain,
            offers: facts.offers,
            node,
            store,
            index: Index::follow(indexer, config, Round { started: Instant::now(), view, error: outage }),
            metrics,
            alarms: Arc::default(),
            depth: config.confirmations.unwrap_or(usual_depth),
            prices: facts.prices,
            surcharge: Arc::default(),
        };
        engine.read_surcharge(&mut engine.store.read().await?).await?;
        Ok(engine)
    }

    /// What the budgets are charged for `gas`: that gas, and a rollup's data and operator fees at their mean.
    pub fn with_fees(&self, gas: u64) -> u64 {
        (gas as f64 * f64::from_bits(self.surcharge.load(Relaxed))) as u64
    }

    /// Brings `with_fees` up to the receipts in the database.
    pub(crate) async fn read_surcharge(&self, db: &mut Reader) -> Result<()> {
        self.surcharge.store(db.mean_surcharge().await?.to_bits(), Relaxed);
        Ok(())
    }

    /// The chain's clock, in Unix seconds.
    pub fn now(&self) -> u64 {
        self.index.now()
    }

    /// Waits until the index has all that was on chain at `since`. Call this before refusing a request because
    /// something is missing from the index.
    pub(crate) async fn catch_up(&self, since: Instant) -> Result<()> {
        let refresh = tokio::time::timeout(CATCH_UP_TIMEOUT, self.index.refresh_since(since));
        refresh.await.unwrap_or(Err(Error::SlowNode { seconds: CATCH_UP_TIMEOUT.as_secs() })).map(drop)
    }

    /// Notes a request. If the relayer was idle, this waits for the index, which may be half a minute behind.
    pub(crate) async fn wake(&self) {
        let now = Instant::now();
        if self.index.mark_active() {
            // If the index cannot catch up, the request is answered as during any other outage of the node.
            let _ = self.catch_up(now).await;
        }
    }
}

/// Lets the index catch up. If an earlier release made it from a second registry, it is read again from the start.
async fn first_catch_up(indexer: &mut Indexer, store: &Store, offers: Offers, retry: Retry) -> Result<View> {
    if !store.read().await?.lacks_extras().await? {
        return indexer.catch_up(retry).await;
    }
    let reads_again = !offers.is_first_registry();
    if reads_again {
        tracing::info!(
            "reading the registry's events again, for the areas and visits that an earlier release left out"
        );
        let mut db = store.write().await?;
        db.clear_index().await?;
        db.commit().await?;
    }
    let view = indexer.catch_up(retry).await?;
    let mut db = store.write().await?;
    if reads_again {
        db.date_first_visits().await?;
    }
    db.mark_extras_read().await?;
    db.commit().await.map(|()| view)
}
