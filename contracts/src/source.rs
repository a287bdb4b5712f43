//! What a block explorer needs to compile each contract again.

use alloy_primitives::Bytes;
use geoclaim_prover::VerifyingKey;
use semver::Version;

use crate::artifact::{Artifact, BADGE, FIRST_REGISTRY, FORWARDER, SECOND_REGISTRY};
use crate::verifier;

/// The licence of OpenZeppelin Contracts. It must go with every [`Source`] but a verifier's, since they hold its files.
pub const OPENZEPPELIN_LICENSE: &str = include_str!("../artifacts/LICENSE-OpenZeppelin");

/// One contract's sources, and how to compile them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Source {
    /// solc's standard JSON input.
    pub input: String,
    /// solc's version, such as `0.8.39+commit.ce47f2c8`. It lacks the commit if that is not known.
    pub compiler: String,
    /// The contract's file and name, as `FILE:NAME`.
    pub identifier: String,
    /// The creation code, without arguments. A verifier's is not known until it is compiled.
    creation: Option<Bytes>,
}

impl Source {
    /// The first registry's.
    pub fn first_registry() -> Self {
        let input = include_str!("../artifacts/DropRegistry.input.json");
        Self::embedded(&FIRST_REGISTRY, input, "contracts/solidity", "DropRegistry")
    }

    /// The second registry's.
    pub fn second_registry() -> Self {
        let input = include_str!("../artifacts/DropRegistryV2.input.json");
        Self::embedded(&SECOND_REGISTRY, input, "contracts/solidity", "DropRegistryV2")
    }

    /// A rally's badge's.
    pub fn badge() -> Self {
        Self::embedded(&BADGE, include_str!("../artifacts/RallyBadge.input.json"), "contracts/solidity", "RallyBadge")
    }

    /// The forwarder's.
    pub fn forwarder() -> Self {
        let input = include_str!("../artifacts/ERC2771Forwarder.input.json");
        Self::embedded(&FORWARDER, input, "@openzeppelin/contracts/metatx", "ERC2771Forwarder")
    }

    /// That of `key`'s verifier, as that release of solc compiled it: see [`compiled_with`](crate::compiled_with). Only
    /// the pinned release's commit is known.
    pub fn verifier(key: &VerifyingKey, solc: &Version) -> Self {
        let pinned = &SECOND_REGISTRY.compiler;
        Self {
            input: verifier::verifier_standard_json(key),
            compiler: if pinned.starts_with(&format!("{solc}+")) { pinned.clone() } else { solc.to_string() },
            identifier: format!("{}:{}", verifier::FILE, verifier::CONTRACT),
            creation: None,
        }
    }

    /// The constructor's arguments in a transaction's `data`. `None` if the data does not deploy this contract, or if
    /// this is a verifier, which takes none.
    pub fn arguments_in(&self, data: &[u8]) -> Option<Bytes> {
        data.strip_prefix(&self.creation.as_ref()?[..]).map(Bytes::copy_from_slice)
    }

    fn embedded(artifact: &Artifact, input: &str, folder: &str, name: &str) -> Self {
        Self {
            input: input.trim_end().into(),
            compiler: artifact.compiler.clone(),
            identifier: format!("{folder}/{name}.sol:{name}"),
            creation: Some(artifact.creation.clone()),
        }
    }
}
