//! The gas that a chain charges for the operations that make up most of a claim, measured on its node.

use alloy::eips::BlockNumberOrTag::Latest;
use alloy_primitives::hex;
use alloy_sol_types::SolValue;
use serde::{Deserialize, Serialize};

use crate::error::{NodeError, Result};
use crate::{Call, Node};

const PAIR_BYTES: u16 = 192;
/// Enough for the measurement at twenty times Ethereum's prices.
const MEASURING_GAS: u64 = 10_000_000;

/// One chain's prices, in gas. That of a precompile is zero if the chain lacks it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Prices {
    /// Writing a new storage slot.
    pub slot: u64,
    /// The first read of a storage slot in a transaction.
    pub load: u64,
    /// Adding two points of BN254.
    pub add: u64,
    /// Multiplying such a point.
    pub multiply: u64,
    /// A pairing check of one pair.
    pub first_pair: u64,
    /// Each further pair in that check.
    pub further_pair: u64,
}

impl Prices {
    /// Ethereum's under the Osaka fork (EIP-1108 and EIP-2929).
    pub const ETHEREUM: Self =
        Self { slot: 22_100, load: 2_100, add: 150, multiply: 6_000, first_pair: 79_000, further_pair: 34_000 };

    /// A pairing check of this many pairs.
    pub fn pairing(&self, pairs: u64) -> u64 {
        self.first_pair + self.further_pair * pairs.saturating_sub(1)
    }
}

impl Node {
    /// Measures the chain's prices in one call. `None` if the node does not run a call without a `to`.
    pub async fn prices(&self) -> Result<Option<Prices>> {
        let probes = probes();
        // Memory is expanded first, so that no probe pays for that. Each result goes in a word of its own.
        let mut code = hex!("5f61040052").to_vec();
        for (offset, (probe, _)) in (0..).step_by(32).zip(&probes) {
            code.extend(probe.iter().chain(&[0x60, offset, 0x52]));
        }
        code.extend(hex!("60c05ff3"));
        let call = Call { to: None, input: code.into(), gas: Some(MEASURING_GAS) };
        let words = match self.call(None, &call, Latest).await {
            Err(NodeError::Refused { .. }) => return Ok(None),
            answer => <[u64; 6]>::abi_decode_validate(&answer?),
        };
        Ok(words.ok().filter(|words| words.iter().all(|gas| *gas < MEASURING_GAS)).map(|words| {
            let [slot, load, add, multiply, first_pair, two_pairs] =
                std::array::from_fn(|index| words[index].saturating_sub(probes[index].1));
            Prices { slot, load, add, multiply, first_pair, further_pair: two_pairs.saturating_sub(first_pair) }
        }))
    }
}

/// For each price, code that leaves the gas that it took on the stack, and the part of that which is its own overhead.
fn probes() -> [(Vec<u8>, u64); 6] {
    [
        // GAS; SSTORE(1, 1); GAS; SWAP1; SUB
        (hex!("5a 6001600155 5a9003").into(), 8),
        // GAS; POP(SLOAD(2)); GAS; SWAP1; SUB
        (hex!("5a 60025450 5a9003").into(), 7),
        precompile(6, 128),
        precompile(7, 96),
        precompile(8, PAIR_BYTES),
        precompile(8, 2 * PAIR_BYTES),
    ]
}

/// Calls a precompile with `size` zero bytes, which are points at infinity. The gas counts only if it returns data.
fn precompile(address: u8, size: u16) -> (Vec<u8>, u64) {
    // GAS; STATICCALL(GAS, address, 256, size, 0, 0); SWAP1; GAS; SWAP1; SUB; MUL; MUL(RETURNDATASIZE != 0)
    let parts: [&[u8]; 5] =
        [&hex!("5a 5f5f61"), &size.to_be_bytes(), &hex!("61010060"), &[address], &hex!("5afa 905a900302 3d151502")];
    (parts.concat(), 120)
}
