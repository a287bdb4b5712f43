//! What a chain charges, asked of its node.

use alloy::eips::BlockNumberOrTag::Latest;
use alloy_primitives::{Bytes, U256, hex};
use alloy_sol_types::SolCall;

use crate::error::{NodeError, Result};
use crate::{Call, Node, Profile};

/// `GAS; SSTORE(1, 1); GAS`, returning the difference.
const STORE_ONE_SLOT: &[u8] = &hex!("5a60016001555a90035f5260205ff3");
/// The gas of the two `PUSH1` and the `GAS`, which `STORE_ONE_SLOT` measures along with the `SSTORE`.
const OVERHEAD_GAS: u64 = 8;

alloy_sol_types::sol! {
    function getL1Fee(bytes transaction) returns (uint256);
}

impl Node {
    /// The gas of a new storage slot, or `None` if the node does not run a call without a `to`.
    pub async fn new_slot_gas(&self) -> Result<Option<u64>> {
        let call = Call { to: None, input: Bytes::from_static(STORE_ONE_SLOT), gas: Some(1_000_000) };
        let word = match self.call(None, &call, Latest).await {
            Err(NodeError::Refused { .. }) => return Ok(None),
            word => U256::try_from_be_slice(&word?),
        };
        let gas = word.and_then(|gas| u64::try_from(gas).ok()).and_then(|gas| gas.checked_sub(OVERHEAD_GAS));
        Ok(gas.filter(|gas| *gas < 1_000_000))
    }

    /// The wei that a rollup charges for a call's data, on top of its gas. Zero on a chain with no oracle for it.
    pub async fn l1_fee(&self, call: &Call) -> Result<U256> {
        let Some(oracle) = Profile::of(self.chain_id()).l1_fee_oracle else { return Ok(U256::ZERO) };
        match self.call(None, &Call::to(oracle, &getL1FeeCall { transaction: call.input.clone() }), Latest).await {
            Err(NodeError::Refused { revert: Some(_), .. }) => Ok(U256::ZERO),
            fee => Ok(getL1FeeCall::abi_decode_returns(&fee?).unwrap_or_default()),
        }
    }
}
