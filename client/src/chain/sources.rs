//! The sources of a deployment's contracts, as a block explorer wants them. Nothing here runs a compiler.

use alloy::eips::BlockNumberOrTag::Latest;
use alloy::rpc::types::Filter;
use alloy_primitives::{Address, B256, Bytes};
use alloy_sol_types::SolEvent;
use geoclaim_contracts::{IRallyBadge, Source, compiled_with, forwarder_creation_code};
use geoclaim_prover::{AnyCircuit, VerifyingKey};

use crate::node::NodeError;
use crate::{Chain, Error, Registry, Result};

/// The search for a badge's creation asks the node for logs at most this many times.
const MAX_LOG_QUERIES: usize = 200;

/// A deployed contract, and what compiles to it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeployedSource {
    /// Its name, as in a [`Finding`](crate::Finding).
    pub contract: String,
    /// Where it is.
    pub address: Address,
    /// Its compiler's input and version.
    pub source: Source,
    /// ABI-encoded. `None` for a badge whose creation the node did not show.
    pub constructor_arguments: Option<Bytes>,
    /// The transaction that created it, if that is known.
    pub creation_tx: Option<B256>,
}

impl DeployedSource {
    /// The registry, which was created in `block`. Fails unless its code is this version's.
    pub async fn registry(registry: &Registry, block: u64) -> Result<Self> {
        let address = registry.domain().registry;
        let expected = registry.expected_code(registry.verifiers().await?);
        if registry.chain().node.code(address).await? != expected.runtime {
            return Err(other_code("registry", address));
        }
        let is_first = registry.offers().is_first_registry();
        let source = if is_first { Source::first_registry() } else { Source::second_registry() };
        let constructor_arguments = source.arguments_in(&expected.creation);
        // The hash is only a hint for an explorer, and a node may have pruned the block.
        let creation_tx = registry.chain().creation_of(address, block).await.ok().flatten().map(|tx| tx.hash);
        Ok(Self { contract: "registry".into(), address, source, constructor_arguments, creation_tx })
    }

    /// The registry's verifier for `circuit`. Fails unless the verifier says that it was made from `key`.
    pub async fn verifier(registry: &Registry, circuit: AnyCircuit, key: &VerifyingKey) -> Result<Self> {
        registry.require_key(circuit, key).await?;
        let contract = format!("{circuit} verifier");
        let address = registry.verifier(circuit).await?.unwrap_or_default();
        let code = registry.chain().node.code(address).await?;
        let source = Source::verifier(key, &compiled_with(&code).ok_or_else(|| other_code(&contract, address))?);
        Ok(Self { contract, address, source, constructor_arguments: Some(Bytes::new()), creation_tx: None })
    }

    /// The forwarder at `address`. Fails unless its code is this version's.
    pub async fn forwarder(chain: &Chain, address: Address) -> Result<Self> {
        if chain.audit_forwarder(address).await?.problem.is_some() {
            return Err(other_code("forwarder", address));
        }
        let source = Source::forwarder();
        let constructor_arguments = source.arguments_in(&forwarder_creation_code());
        Ok(Self { contract: "forwarder".into(), address, source, constructor_arguments, creation_tx: None })
    }

    /// The badge at `address`, which was created in or after `first_block`. Fails unless its code is this version's.
    ///
    /// Its minter, name and picture may have changed since, so the arguments come from the transaction that created it.
    pub async fn badge(chain: &Chain, address: Address, first_block: u64) -> Result<Self> {
        if chain.read_badge(address).await?.is_none() {
            return Err(other_code("badge", address));
        }
        let creation = match block_of_badge(chain, address, first_block).await? {
            Some(block) => chain.creation_of(address, block).await?,
            None => None,
        };
        let source = Source::badge();
        let constructor_arguments = creation.as_ref().and_then(|tx| source.arguments_in(&tx.input));
        let creation_tx = creation.map(|tx| tx.hash);
        Ok(Self { contract: "badge".into(), address, source, constructor_arguments, creation_tx })
    }
}

/// The block of a badge's first `MinterChanged` event, which its constructor emits. Nodes limit the blocks in a query,
/// so the range is halved until the node takes it.
async fn block_of_badge(chain: &Chain, badge: Address, mut first: u64) -> Result<Option<u64>> {
    let head = chain.node.header(Latest).await?.number;
    let events = Filter::new().address(badge).event_signature(IRallyBadge::MinterChanged::SIGNATURE_HASH);
    let mut span = head.saturating_sub(first).saturating_add(1);
    for _ in 0..MAX_LOG_QUERIES {
        if first > head || span == 0 {
            break;
        }
        let last = first.saturating_add(span - 1).min(head);
        match chain.node.logs(&events.clone().select(first..=last)).await {
            Ok(logs) if logs.is_empty() => first = last.saturating_add(1),
            Ok(logs) => return Ok(logs.iter().filter_map(|log| log.block_number).min()),
            Err(NodeError::Refused { .. }) => span /= 2,
            Err(error) => return Err(error.into()),
        }
    }
    Ok(None)
}

fn other_code(contract: &str, address: Address) -> Error {
    Error::Invalid(format!(
        "the code at {address} is not this version's {contract}; check the address, or use the version that deployed it"
    ))
}
