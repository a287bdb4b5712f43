//! The bytecode of a rally's badge, from the artifact that `scripts/registry-artifact.cjs` makes of its source.

use alloy_primitives::{Address, Bytes};
use alloy_sol_types::SolValue;
use serde::Deserialize;

#[derive(Deserialize)]
struct Artifact {
    creation: Bytes,
}

/// The data of a transaction that deploys a badge, with its sender as the organiser. `image` is a URI, or empty.
pub fn badge_creation_code(registry: Address, minter: Address, name: &str, image: &str) -> Bytes {
    let Artifact { creation } = serde_json::from_str(include_str!("../artifacts/RallyBadge.json"))
        .expect("the embedded artifact is well formed");
    [&creation[..], &(registry, minter, name, image).abi_encode_params()].concat().into()
}
