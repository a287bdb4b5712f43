//! The registries' bytecode. The first one's artifact is frozen, and `scripts/registry-artifact.cjs` makes the
//! second's from its sources.

use alloy_primitives::{Address, Bytes};
use alloy_sol_types::SolValue;

use crate::artifact::{FIRST_REGISTRY, SECOND_REGISTRY};

const DOMAIN_NAME: &str = "geoclaim";
/// The immutable variables that hold the verifiers, in the constructor's order.
const VERIFIERS: [&str; 3] = ["PROXIMITY_VERIFIER", "ATTESTED_VERIFIER", "AREA_VERIFIER"];

/// The data of a transaction that deploys the first registry, which has no areas, passes or repeat visits. Either
/// verifier may be zero, to do without its drops.
pub fn registry_creation_code(proximity: Address, attested: Address) -> Bytes {
    FIRST_REGISTRY.creation_code(&[proximity, attested].abi_encode())
}

/// The code, byte for byte, that [`registry_creation_code`] leaves at the address `registry` on that chain.
pub fn registry_runtime_code(chain_id: u64, registry: Address, proximity: Address, attested: Address) -> Bytes {
    FIRST_REGISTRY.runtime_code(chain_id, registry, DOMAIN_NAME, VERIFIERS.into_iter().zip([proximity, attested]))
}

/// The data of a transaction that deploys the second registry. The verifiers are those of the proximity, attested and
/// area circuits. Any may be zero, to do without its drops.
pub fn registry_v2_creation_code(verifiers: [Address; 3]) -> Bytes {
    SECOND_REGISTRY.creation_code(&verifiers.abi_encode())
}

/// The code, byte for byte, that [`registry_v2_creation_code`] leaves at the address `registry` on that chain.
pub fn registry_v2_runtime_code(chain_id: u64, registry: Address, verifiers: [Address; 3]) -> Bytes {
    SECOND_REGISTRY.runtime_code(chain_id, registry, DOMAIN_NAME, VERIFIERS.into_iter().zip(verifiers))
}
