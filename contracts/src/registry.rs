//! The registry's bytecode, from the artifact that `scripts/registry-artifact.cjs` makes of its sources.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use alloy_sol_types::eip712_domain;
use serde::Deserialize;

const DOMAIN_NAME: &str = "geoclaim";
const DOMAIN_VERSION: &str = "1";

#[derive(Deserialize)]
struct Artifact {
    creation: Bytes,
    /// The deployed code, with zeros in the place of each immutable variable.
    runtime: Bytes,
    /// The offsets in `runtime` of each immutable variable, by its name.
    immutables: BTreeMap<String, Vec<usize>>,
}

static ARTIFACT: LazyLock<Artifact> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../artifacts/DropRegistry.json")).expect("the embedded artifact is well formed")
});

/// The data of a transaction that deploys the registry. Either verifier may be zero, to do without its drops.
pub fn registry_creation_code(proximity: Address, attested: Address) -> Bytes {
    [&ARTIFACT.creation[..], &proximity.into_word()[..], &attested.into_word()[..]].concat().into()
}

/// The code, byte for byte, that [`registry_creation_code`] leaves at the address `registry` on that chain.
pub fn registry_runtime_code(chain_id: u64, registry: Address, proximity: Address, attested: Address) -> Bytes {
    let domain = eip712_domain! {
        name: DOMAIN_NAME,
        version: DOMAIN_VERSION,
        chain_id: chain_id,
        verifying_contract: registry,
    };
    let values = [
        ("PROXIMITY_VERIFIER", proximity.into_word()),
        ("ATTESTED_VERIFIER", attested.into_word()),
        // The rest belong to OpenZeppelin's EIP712.
        ("_cachedDomainSeparator", domain.separator()),
        ("_cachedChainId", U256::from(chain_id).into()),
        ("_cachedThis", registry.into_word()),
        ("_hashedName", keccak256(DOMAIN_NAME)),
        ("_hashedVersion", keccak256(DOMAIN_VERSION)),
        ("_name", short_string(DOMAIN_NAME)),
        ("_version", short_string(DOMAIN_VERSION)),
    ];
    let mut code = ARTIFACT.runtime.to_vec();
    for (name, value) in values {
        for &start in &ARTIFACT.immutables[name] {
            code[start..start + 32].copy_from_slice(value.as_slice());
        }
    }
    code.into()
}

/// OpenZeppelin's `ShortString`: the text, then zeros, then its length in the last byte.
fn short_string(text: &str) -> B256 {
    let mut word = B256::right_padding_from(text.as_bytes());
    word[31] = text.len() as u8;
    word
}
