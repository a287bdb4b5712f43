//! What every part of a running relayer shares.

use std::sync::Arc;

use geoclaim_client::Domain;
use geoclaim_contracts::{IDropRegistry, IGroth16Verifier};
use geoclaim_prover::{Circuit, Keys};

use crate::config::Config;
use crate::error::{Error, Result};
use crate::index::{Index, Indexer};
use crate::metrics::Metrics;
use crate::node::Node;
use crate::store::Store;

#[derive(Clone)]
pub(crate) struct Engine {
    pub(crate) domain: Domain,
    pub(crate) node: Arc<Node>,
    pub(crate) store: Store,
    pub(crate) index: Index,
    pub(crate) metrics: Arc<Metrics>,
    /// How deep a confirmed claim lies.
    pub(crate) depth: u64,
}

impl Engine {
    /// Connects, checks `keys` against the chain, and catches up. The database is touched only once the rest is right.
    pub(crate) async fn start(config: &Config, keys: &Keys) -> Result<Self> {
        let node = Arc::new(Node::connect(&config.checked_urls()?, config.domain).await?);
        check_keys(&node, keys).await?;
        let development = matches!(config.domain.chain_id, 1337 | 31337) || node.automines().await;
        let store = Store::open(&config.database, config.domain).await?;
        let metrics = Arc::new(Metrics::default());
        let indexer = Indexer::new(node.clone(), store.clone(), metrics.clone(), config.first_block, development);
        let index = Index::follow(indexer, config.poll).await?;
        let depth = config.confirmations.unwrap_or(if development { 1 } else { 3 });
        Ok(Self { domain: config.domain, node, store, index, metrics, depth })
    }
}

/// With another key, good claims would be refused, and bad ones accepted.
async fn check_keys(node: &Node, keys: &Keys) -> Result<()> {
    for key in keys.iter() {
        let verifier = match key.circuit() {
            Circuit::Attested => node.read(node.registry(), &IDropRegistry::attestedVerifierCall {}).await?,
            _ => node.read(node.registry(), &IDropRegistry::proximityVerifierCall {}).await?,
        };
        if !verifier.is_zero()
            && node.read(verifier, &IGroth16Verifier::keyIdCall {}).await? != key.verifying_key().id()
        {
            return Err(Error::WrongKeys { circuit: key.circuit() });
        }
    }
    Ok(())
}
