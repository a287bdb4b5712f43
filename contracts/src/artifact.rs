//! The files that `scripts/registry-artifact.cjs` writes: each contract's compiled code.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use alloy_sol_types::eip712_domain;
use serde::Deserialize;

const DOMAIN_VERSION: &str = "1";

#[derive(Debug, Deserialize)]
pub(crate) struct Artifact {
    /// solc's version, with its commit.
    pub(crate) compiler: String,
    pub(crate) creation: Bytes,
    /// The deployed code, with zeros in the place of each immutable variable.
    runtime: Bytes,
    /// The offsets in `runtime` of each immutable variable, by its name.
    immutables: BTreeMap<String, Vec<usize>>,
}

pub(crate) static FIRST_REGISTRY: LazyLock<Artifact> =
    LazyLock::new(|| Artifact::parse(include_str!("../artifacts/DropRegistry.json")));
pub(crate) static SECOND_REGISTRY: LazyLock<Artifact> =
    LazyLock::new(|| Artifact::parse(include_str!("../artifacts/DropRegistryV2.json")));
pub(crate) static BADGE: LazyLock<Artifact> =
    LazyLock::new(|| Artifact::parse(include_str!("../artifacts/RallyBadge.json")));
pub(crate) static FORWARDER: LazyLock<Artifact> =
    LazyLock::new(|| Artifact::parse(include_str!("../artifacts/ERC2771Forwarder.json")));

impl Artifact {
    fn parse(json: &str) -> Self {
        serde_json::from_str(json).expect("the embedded artifact is well formed")
    }

    /// The data of a transaction that deploys the contract. `arguments` are its constructor's, ABI-encoded.
    pub(crate) fn creation_code(&self, arguments: &[u8]) -> Bytes {
        [&self.creation[..], arguments].concat().into()
    }

    /// The code that the constructor leaves at `address`. Every contract here inherits OpenZeppelin's `EIP712`, under
    /// the name `domain_name`. `own` has the values of its other immutable variables.
    pub(crate) fn runtime_code<'a>(
        &self,
        chain_id: u64,
        address: Address,
        domain_name: &'static str,
        own: impl IntoIterator<Item = (&'a str, Address)>,
    ) -> Bytes {
        let domain = eip712_domain! {
            name: domain_name,
            version: DOMAIN_VERSION,
            chain_id: chain_id,
            verifying_contract: address,
        };
        let openzeppelins = [
            ("_cachedDomainSeparator", domain.separator()),
            ("_cachedChainId", U256::from(chain_id).into()),
            ("_cachedThis", address.into_word()),
            ("_hashedName", keccak256(domain_name)),
            ("_hashedVersion", keccak256(DOMAIN_VERSION)),
            ("_name", short_string(domain_name)),
            ("_version", short_string(DOMAIN_VERSION)),
        ];
        let mut code = self.runtime.to_vec();
        for (name, value) in own.into_iter().map(|(name, value)| (name, value.into_word())).chain(openzeppelins) {
            for &start in &self.immutables[name] {
                code[start..start + 32].copy_from_slice(value.as_slice());
            }
        }
        code.into()
    }
}

/// OpenZeppelin's `ShortString`: the text, then zeros, then its length in the last byte.
fn short_string(text: &str) -> B256 {
    let mut word = B256::right_padding_from(text.as_bytes());
    word[31] = text.len() as u8;
    word
}
