//! The bytecode of OpenZeppelin's `ERC2771Forwarder`, unchanged, as `scripts/registry-artifact.cjs` compiles it.

use alloy_primitives::{Address, Bytes};
use alloy_sol_types::SolValue;

use crate::FORWARDER_NAME;
use crate::artifact::FORWARDER;

/// The data of a transaction that deploys a forwarder.
pub fn forwarder_creation_code() -> Bytes {
    FORWARDER.creation_code(&(FORWARDER_NAME,).abi_encode_params())
}

/// The code, byte for byte, that [`forwarder_creation_code`] leaves at the address `forwarder` on that chain.
pub fn forwarder_runtime_code(chain_id: u64, forwarder: Address) -> Bytes {
    FORWARDER.runtime_code(chain_id, forwarder, FORWARDER_NAME, [])
}
