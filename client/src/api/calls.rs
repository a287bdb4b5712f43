//! What a claimant needs to sign a call.

use alloy_primitives::{Address, Bytes};
use serde::{Deserialize, Serialize};

use crate::ForwardedCall;

/// `GET /v1/calls/{claimant}`: what a claimant needs to sign their next call.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct NextCall {
    /// The forwarder.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub forwarder: Address,
    /// The claimant's current nonce there.
    pub nonce: u64,
    /// The contracts to which the relayer takes calls.
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<crate::schema::Address>))]
    pub contracts: Vec<Address>,
    /// The most gas that a call may state.
    pub max_gas: u64,
    /// The chain's clock, in Unix seconds. A call's deadline is at most an hour after it.
    pub now: u64,
}

impl NextCall {
    /// An unsigned call of `contract`, with all the gas that the relayer allows.
    pub fn to(&self, contract: Address, data: Bytes) -> ForwardedCall {
        ForwardedCall { gas: self.max_gas, ..ForwardedCall::new(self.forwarder, contract, data, self.nonce, self.now) }
    }
}
