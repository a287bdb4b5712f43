//! The registries' bytecode. The first one's artifact is frozen, and `scripts/registry-artifact.cjs` makes the
//! second's from its sources.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use alloy_sol_types::eip712_domain;
use serde::Deserialize;

const DOMAIN_NAME: &str = "geoclaim";
const DOMAIN_VERSION: &str = "1";

#[derive(Deserialize)]
pub(crate) struct Artifact {
    pub(crate) creation: Bytes,
    /// The deployed code, with zeros in the place of each immutable variable.
    runtime: Bytes,
    /// The offsets in `runtime` of each immutable variable, by its name.
    immutables: BTreeMap<String, Vec<usize>>,
}

static FIRST: LazyLock<Artifact> = LazyLock::new(|| Artifact::parse(include_str!("../artifacts/DropRegistry.json")));
static SECOND: LazyLock<Artifact> = LazyLock::new(|| Artifact::parse(include_str!("../artifacts/DropRegistryV2.json")));

/// The data of a transaction that deploys the first registry, which has no areas, passes or repeat visits. Either
/// verifier may be zero, to do without its drops.
pub fn registry_creation_code(proximity: Address, attested: Address) -> Bytes {
    FIRST.creation_code(&[proximity, attested])
}

/// The code, byte for byte, that [`registry_creation_code`] leaves at the address `registry` on that chain.
pub fn registry_runtime_code(chain_id: u64, registry: Address, proximity: Address, attested: Address) -> Bytes {
    FIRST.runtime_code(chain_id, registry, &[proximity, attested])
}

/// The data of a transaction that deploys the second registry. The verifiers are those of the proximity, attested and
/// area circuits. Any may be zero, to do without its drops.
pub fn registry_v2_creation_code(verifiers: [Address; 3]) -> Bytes {
    SECOND.creation_code(&verifiers)
}

/// The code, byte for byte, that [`registry_v2_creation_code`] leaves at the address `registry` on that chain.
pub fn registry_v2_runtime_code(chain_id: u64, registry: Address, verifiers: [Address; 3]) -> Bytes {
    SECOND.runtime_code(chain_id, registry, &verifiers)
}

impl Artifact {
    pub(crate) fn parse(json: &str) -> Self {
        serde_json::from_str(json).expect("the embedded artifact is well formed")
    }

    fn creation_code(&self, verifiers: &[Address]) -> Bytes {
        self.creation.iter().copied().chain(verifiers.iter().flat_map(|verifier| verifier.into_word().0)).collect()
    }

    fn runtime_code(&self, chain_id: u64, registry: Address, verifiers: &[Address]) -> Bytes {
        let domain = eip712_domain! {
            name: DOMAIN_NAME,
            version: DOMAIN_VERSION,
            chain_id: chain_id,
            verifying_contract: registry,
        };
        let own = ["PROXIMITY_VERIFIER", "ATTESTED_VERIFIER", "AREA_VERIFIER"];
        let own = own.into_iter().zip(verifiers.iter().map(Address::into_word));
        let openzeppelins = [
            ("_cachedDomainSeparator", domain.separator()),
            ("_cachedChainId", U256::from(chain_id).into()),
            ("_cachedThis", registry.into_word()),
            ("_hashedName", keccak256(DOMAIN_NAME)),
            ("_hashedVersion", keccak256(DOMAIN_VERSION)),
            ("_name", short_string(DOMAIN_NAME)),
            ("_version", short_string(DOMAIN_VERSION)),
        ];
        let mut code = self.runtime.to_vec();
        for (name, value) in own.chain(openzeppelins) {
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
