//! The bytecode of OpenZeppelin's `ERC2771Forwarder`, unchanged, as `scripts/registry-artifact.cjs` compiles it.

use alloy_primitives::Bytes;
use alloy_sol_types::SolValue;

use crate::FORWARDER_NAME;
use crate::registry::Artifact;

/// The data of a transaction that deploys a forwarder.
pub fn forwarder_creation_code() -> Bytes {
    let artifact = Artifact::parse(include_str!("../artifacts/ERC2771Forwarder.json"));
    [&artifact.creation[..], &(FORWARDER_NAME,).abi_encode_params()].concat().into()
}
