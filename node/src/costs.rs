//! What a rollup charges on top of a transaction's gas.

use alloy::eips::BlockNumberOrTag::Latest;
use alloy_primitives::{U128, U256};
use alloy_sol_types::SolCall;

use crate::error::{NodeError, Result};
use crate::{Call, Node, Profile, Receipt};

alloy_sol_types::sol! {
    function getL1Fee(bytes transaction) returns (uint256);
    function getOperatorFee(uint256 gasUsed) returns (uint256);
}

impl Node {
    /// The wei that a rollup charges for a call's data. Zero on a chain with no oracle for it.
    pub async fn l1_fee(&self, call: &Call) -> Result<U256> {
        self.ask_oracle(&getL1FeeCall { transaction: call.input.clone() }).await
    }

    /// The wei that an OP Stack chain's operator charges for a transaction that uses `gas`. Zero on other chains.
    pub async fn operator_fee(&self, gas: u64) -> Result<U256> {
        self.ask_oracle(&getOperatorFeeCall { gasUsed: U256::from(gas) }).await
    }

    async fn ask_oracle<C: SolCall<Return = U256>>(&self, call: &C) -> Result<U256> {
        let Some(oracle) = Profile::of(self.chain_id()).l1_fee_oracle else { return Ok(U256::ZERO) };
        match self.call(None, &Call::to(oracle, call), Latest).await {
            Err(NodeError::Refused { revert: Some(_), .. }) => Ok(U256::ZERO),
            fee => Ok(C::abi_decode_returns(&fee?).unwrap_or_default()),
        }
    }
}

impl Receipt {
    /// The wei that the transaction paid on top of its gas: a rollup's data fee and its operator's fee.
    pub fn extra_fees(&self) -> u128 {
        let wei = |field: Option<U128>| field.unwrap_or_default().to::<u128>();
        let scaled = wei(self.operator_fee_scalar).saturating_mul(self.gas_used.into());
        // The Jovian fork changed the scalar's unit, and added this field to receipts.
        let for_gas =
            if self.da_footprint_gas_scalar.is_some() { scaled.saturating_mul(100) } else { scaled / 1_000_000 };
        wei(self.l1_fee).saturating_add(for_gas).saturating_add(wei(self.operator_fee_constant))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_operators_fee_is_read_by_the_rule_of_the_receipts_fork() {
        let mut fields = json!({
            "transactionHash": alloy_primitives::B256::ZERO, "status": "0x1", "gasUsed": "0x1e8480", "logs": [],
            "l1Fee": "0x64", "operatorFeeScalar": "0x3", "operatorFeeConstant": "0xa",
        });
        let fees = |fields: &serde_json::Value| serde_json::from_value::<Receipt>(fields.clone()).unwrap().extra_fees();
        assert_eq!(fees(&fields), 100 + 6 + 10);
        fields["daFootprintGasScalar"] = json!("0x190");
        assert_eq!(fees(&fields), 100 + 600_000_000 + 10);
    }
}
