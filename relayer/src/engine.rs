//! What every part of a running relayer shares.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::eips::BlockNumberOrTag::Latest;
use geoclaim_client::node::{Node, Profile, Retries, is_development_chain};
use geoclaim_client::{Address, Domain};
use geoclaim_contracts::{IDropRegistry, IGroth16Verifier};
use geoclaim_prover::{Circuit, Keys};
use serde_json::json;

use crate::alarms::Alarms;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::gas;
use crate::index::{Index, Indexer};
use crate::metrics::Metrics;
use crate::retry::Retry;
use crate::store::Store;

const RETRIES: Retries = Retries { timeout: Duration::from_secs(10), rate_limit: Duration::from_secs(10), reads: 0 };
/// How long a request waits for the index to catch up.
const CATCH_UP_TIMEOUT: Duration = Duration::from_secs(4);

/// The node, the database and the index of one registry. Clones share them.
#[derive(Clone)]
pub struct Engine {
    /// The registry.
    pub domain: Domain,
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
    /// What this chain charges for a new storage slot.
    pub slot_gas: u64,
}

impl Engine {
    /// Connects to the node, checks `keys` against the chain, and lets the index catch up. The database is opened only
    /// after the node and the keys have passed.
    pub(crate) async fn start(config: &Config, keys: &Keys, mut retry: Retry) -> Result<Self> {
        let (node, development, slot_gas) = loop {
            match connect(config, keys).await {
                Ok(connected) => break connected,
                Err(error @ Error::NoNode { .. }) => return Err(error),
                Err(error) => retry.after(error).await?,
            }
        };
        let store = Store::open(&config.database, config.domain).await?;
        let metrics = Arc::new(Metrics::default());
        let indexer = Indexer::new(node.clone(), store.clone(), metrics.clone(), config, development);
        let index = Index::follow(indexer, config, retry).await?;
        let depth =
            config.confirmations.unwrap_or(if development { 1 } else { Profile::of(node.chain_id()).confirmations });
        Ok(Self { domain: config.domain, node, store, index, metrics, alarms: Arc::default(), depth, slot_gas })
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

/// The node, whether its chain is a development chain, and the gas of a new storage slot on it.
async fn connect(config: &Config, keys: &Keys) -> Result<(Node, bool, u64)> {
    let Domain { chain_id, registry } = config.domain;
    let node = Node::connect(&config.checked_urls()?, Some(chain_id), RETRIES).await?;
    if node.code(registry).await?.is_empty() {
        return Err(Error::NoRegistry { registry });
    }
    check_keys(&node, registry, keys).await?;
    // Anvil can have any chain id. While it automines, it makes a block for each transaction and no others.
    let development =
        is_development_chain(chain_id) || node.request("anvil_getAutomine", json!([])).await.unwrap_or(false);
    let slot_gas = node.new_slot_gas().await?.unwrap_or(gas::NEW_SLOT);
    Ok((node, development, slot_gas))
}

/// Fails unless each verifying key is the one on chain. With another key, the relayer would refuse valid claims and
/// accept invalid ones.
async fn check_keys(node: &Node, registry: Address, keys: &Keys) -> Result<()> {
    for key in keys.iter() {
        let verifier = match key.circuit() {
            Circuit::Attested => node.read(registry, &IDropRegistry::attestedVerifierCall {}, Latest).await?,
            _ => node.read(registry, &IDropRegistry::proximityVerifierCall {}, Latest).await?,
        };
        if !verifier.is_zero()
            && node.read(verifier, &IGroth16Verifier::keyIdCall {}, Latest).await? != key.verifying_key().id()
        {
            return Err(Error::WrongKeys { circuit: key.circuit() });
        }
    }
    Ok(())
}
