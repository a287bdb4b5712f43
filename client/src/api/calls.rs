//! What a relayer says of the calls that claims carry.

use alloy_primitives::{Address, B256, Bytes};
use serde::{Deserialize, Serialize};

use super::Stage;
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

/// The status of a claim's call. A call that fails leaves its claim standing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct CallStatus {
    /// Its stage. It is `queued` until the claim is confirmed.
    pub status: Stage,
    /// The transaction, once sent.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<crate::schema::Hash>))]
    pub tx: Option<B256>,
    /// The block, once that transaction is in one.
    pub block: Option<u64>,
    /// If it is refused or expired, the reason's stable name, such as `call_reverted`.
    pub code: Option<String>,
    /// If it is refused or expired, the reason. It may quote the contract, so treat it as untrusted text.
    pub reason: Option<String>,
    /// If the contract reverted, the first 1,024 bytes that it returned, to decode with its ABI.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<crate::schema::Bytes>))]
    pub revert_data: Option<Bytes>,
    /// Until it has ended, the last Unix second at which it can land.
    pub deadline: Option<u64>,
}

impl CallStatus {
    /// A status with no details.
    pub fn new(status: Stage) -> Self {
        Self { status, tx: None, block: None, code: None, reason: None, revert_data: None, deadline: None }
    }
}
