//! What a relayer learns from its node when it starts. The database keeps a copy, so that the service can start again
//! while the node is down.

use alloy::eips::BlockNumberOrTag::Latest;
use geoclaim_client::node::{Node, NodeError, Prices, is_development_chain};
use geoclaim_client::{Address, B256, Offers};
use geoclaim_contracts::{IDropRegistry, IDropRegistryV2, IGroth16Verifier};
use geoclaim_prover::{Circuit, Keys};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::store::{Store, sqlite_file};

const VERSION: u32 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ChainFacts {
    version: u32,
    pub(crate) is_development: bool,
    pub(crate) prices: Prices,
    /// The ids of the verifying keys that were found to be the registry's.
    keys: Vec<B256>,
    /// The same for the area circuit's key, if there is one and the registry has areas.
    #[serde(default)]
    area_key: Option<B256>,
    #[serde(default)]
    pub(crate) offers: Offers,
    /// The seconds by which a development chain's clock was ahead of this machine's.
    pub(crate) clock_lead: i64,
}

impl ChainFacts {
    /// Asks the node. Fails unless it has the registry, and `keys` are that registry's.
    pub(crate) async fn read(node: &Node, registry: Address, keys: &Keys) -> Result<Self> {
        if node.code(registry).await?.is_empty() {
            return Err(Error::NoRegistry { registry });
        }
        check_keys(node, registry, keys).await?;
        let (offers, area_verifier) = match node.read(registry, &IDropRegistryV2::areaVerifierCall {}, Latest).await {
            Ok(verifier) => (Offers::second_registry(!verifier.is_zero()), verifier),
            // The first registry has no such function.
            Err(NodeError::Refused { revert: Some(_), .. }) => (Offers::default(), Address::ZERO),
            Err(error) => return Err(error.into()),
        };
        let area_key = area_key_id(keys, offers);
        if let Some(id) = area_key
            && node.read(area_verifier, &IGroth16Verifier::keyIdCall {}, Latest).await? != id
        {
            return Err(Error::WrongAreaKey);
        }
        // Anvil can have any chain id. While it automines, it makes a block for each transaction and no others.
        let is_development = is_development_chain(node.chain_id())
            || node.request("anvil_getAutomine", json!([])).await.unwrap_or(false);
        let prices = node.prices().await?.unwrap_or(Prices::ETHEREUM);
        Ok(Self { version: VERSION, is_development, prices, keys: ids(keys), area_key, offers, clock_lead: 0 })
    }

    /// The facts of the service's last start, if that was with the same keys. A missing SQLite file is not created.
    pub(crate) async fn recall(config: &Config, keys: &Keys) -> Option<(Self, Store)> {
        if sqlite_file(&config.database).ok()?.is_some_and(|path| !path.exists()) {
            return None;
        }
        let store = Store::open(&config.database, config.domain).await.ok()?;
        let stored: Option<String> =
            store.read().await.ok()?.one("SELECT chain_facts FROM registry", &[]).await.ok()?;
        let facts = stored.and_then(|text| serde_json::from_str::<Self>(&text).ok());
        let has_same_keys = |facts: &Self| facts.keys == ids(keys) && facts.area_key == area_key_id(keys, facts.offers);
        match facts.filter(|facts| facts.version == VERSION && has_same_keys(facts)) {
            Some(facts) => Some((facts, store)),
            None => {
                store.close().await;
                None
            }
        }
    }

    pub(crate) async fn save(&self, store: &Store) -> Result<()> {
        let mut db = store.write().await?;
        db.execute("UPDATE registry SET chain_facts = $1", &[&json!(self).to_string()]).await?;
        db.commit().await
    }
}

fn ids(keys: &Keys) -> Vec<B256> {
    keys.iter().map(|key| key.verifying_key().id().into()).collect()
}

fn area_key_id(keys: &Keys, offers: Offers) -> Option<B256> {
    keys.area().ok().filter(|_| offers.areas).map(|key| key.verifying_key().id().into())
}

/// Fails unless each verifying key for circles is the one on chain. With another key, the relayer would refuse valid
/// claims and accept invalid ones.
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
