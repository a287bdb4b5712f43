//! A call that a claim carries: an ERC-2771 request, for OpenZeppelin's `ERC2771Forwarder`.

use alloy_primitives::aliases::U48;
use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::{Eip712Domain, SolStruct};
use geoclaim_contracts::{FORWARDER_NAME, IForwarder};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::domain::typed_data;
use crate::recover_signer;

alloy_sol_types::sol! {
    struct ForwardRequest {
        address from; address to; uint256 value; uint256 gas; uint256 nonce; uint48 deadline; bytes data;
    }
}

/// A call from the claimant to an application's contract, which a relayer sends once the claim is confirmed. It carries
/// no ether. The contract reads the claimant from `_msgSender()`.
///
/// Whoever holds a signed call can send it early, so that it fails and uses up its nonce. Give it only to the relayer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ForwardedCall {
    /// The forwarder that it is signed for.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub forwarder: Address,
    /// The contract to call.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub to: Address,
    /// The calldata, of at most 4,096 bytes.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Bytes))]
    pub data: Bytes,
    /// The most gas that the contract may use.
    pub gas: u64,
    /// The claimant's current nonce at the forwarder.
    pub nonce: u64,
    /// The last Unix second at which it can land: at most an hour ahead.
    pub deadline: u64,
    /// The claimant's ECDSA signature on the forwarder's `ForwardRequest`. A contract wallet cannot make one.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Bytes))]
    pub signature: Bytes,
}

impl ForwardedCall {
    /// The most calldata that a relayer takes.
    pub const MAX_DATA_BYTES: usize = 4096;
    /// How far ahead of the chain's clock a relayer lets the deadline be.
    pub const MAX_SECONDS: u64 = 3600;
    /// The gas that a relayer allows a call, unless its operator sets another figure.
    pub const DEFAULT_GAS: u64 = 500_000;

    /// An unsigned call, made at `now` by the chain's clock. It has the default gas, and nearly an hour to land.
    pub fn new(forwarder: Address, to: Address, data: Bytes, nonce: u64, now: u64) -> Self {
        // The minute is for a relayer whose view of the clock is behind.
        let deadline = now.saturating_add(Self::MAX_SECONDS - 60);
        Self { forwarder, to, data, gas: Self::DEFAULT_GAS, nonce, deadline, signature: Bytes::new() }
    }

    /// The EIP-712 hash that `claimant` signs.
    pub fn signing_hash(&self, chain_id: u64, claimant: Address) -> B256 {
        let IForwarder::ForwardRequestData { from, to, value, gas, deadline, data, .. } = self.to_abi(claimant);
        let request = ForwardRequest { from, to, value, gas, nonce: U256::from(self.nonce), deadline, data };
        request.eip712_signing_hash(&self.eip712(chain_id))
    }

    /// The same message as a wallet takes it in `eth_signTypedData_v4`.
    pub fn typed_data(&self, chain_id: u64, claimant: Address) -> Value {
        let message = json!({
            "from": claimant,
            "to": self.to,
            "value": "0",
            "gas": self.gas.to_string(),
            "nonce": self.nonce.to_string(),
            "deadline": self.deadline,
            "data": self.data,
        });
        typed_data::<ForwardRequest>(&self.eip712(chain_id), chain_id, message)
    }

    /// Whether the key of `claimant` signed it.
    pub fn signed_by(&self, chain_id: u64, claimant: Address) -> bool {
        recover_signer(&self.signing_hash(chain_id, claimant), &self.signature) == Some(claimant)
    }

    /// The argument of the forwarder's `execute`.
    pub fn to_abi(&self, claimant: Address) -> IForwarder::ForwardRequestData {
        IForwarder::ForwardRequestData {
            from: claimant,
            to: self.to,
            value: U256::ZERO,
            gas: U256::from(self.gas),
            deadline: U48::saturating_from(self.deadline),
            data: self.data.clone(),
            signature: self.signature.clone(),
        }
    }

    fn eip712(&self, chain_id: u64) -> Eip712Domain {
        let (name, chain_id) = (Some(FORWARDER_NAME.into()), Some(U256::from(chain_id)));
        Eip712Domain::new(name, Some("1".into()), chain_id, Some(self.forwarder), None)
    }
}
