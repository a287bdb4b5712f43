//! The bytecode of a rally's badge, from the artifact that `scripts/registry-artifact.cjs` makes of its source.

use alloy_primitives::{Address, Bytes};
use alloy_sol_types::SolValue;

use crate::artifact::BADGE;

/// The data of a transaction that deploys a badge, with its sender as the organiser. `image` is a URI, or empty.
pub fn badge_creation_code(registry: Address, minter: Address, name: &str, image: &str) -> Bytes {
    BADGE.creation_code(&(registry, minter, name, image).abi_encode_params())
}

/// The code, byte for byte, that [`badge_creation_code`] leaves at the address `badge` on that chain. The minter, the
/// name and the image are in storage, and so not part of it.
pub fn badge_runtime_code(chain_id: u64, badge: Address, registry: Address, organiser: Address) -> Bytes {
    BADGE.runtime_code(chain_id, badge, "geoclaim badge", [("REGISTRY", registry), ("ORGANISER", organiser)])
}
