//! The registry on a chain to which proofs and signatures are bound.

use alloy_primitives::{Address, B256, U256, keccak256};
use alloy_sol_types::{Eip712Domain, SolStruct, SolValue, eip712_domain};
use geoclaim_prover::Scalar;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

/// One registry on one chain. Nothing made for it is valid anywhere else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, derive_more::Display)]
#[display("registry {registry} on chain {chain_id}")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Domain {
    /// The chain's EIP-155 id.
    pub chain_id: u64,
    /// The registry's address.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub registry: Address,
}

impl Domain {
    /// The EIP-712 domain of every signature that the registry reads.
    pub fn eip712(&self) -> Eip712Domain {
        eip712_domain! { name: "geoclaim", version: "1", chain_id: self.chain_id, verifying_contract: self.registry, }
    }

    /// The nonce digest, which is the public signal N. `challenge` is zero for an open drop. For a ticket drop it is
    /// the ticket's key, padded on the left.
    pub fn nonce_digest(&self, claimant: Address, epoch: u64, challenge: B256) -> Scalar {
        let tag = keccak256("geoclaim.nonce.v1");
        let nonce = (tag, U256::from(self.chain_id), self.registry, claimant, epoch, challenge).abi_encode();
        geoclaim_prover::nonce_digest(&nonce)
    }

    /// The EIP-712 typed data for `message`, whose type is `S`, as a wallet takes it in `eth_signTypedData_v4`.
    ///
    /// The caller writes `message`, with each `uint64` as a string: JavaScript would round a large number.
    pub(crate) fn typed_data<S: SolStruct>(&self, message: Value) -> Value {
        typed_data::<S>(&self.eip712(), self.chain_id, message)
    }
}

/// [`Domain::typed_data`], for any contract's `domain`.
pub(crate) fn typed_data<S: SolStruct>(domain: &Eip712Domain, chain_id: u64, message: Value) -> Value {
    let types = types(&(domain.encode_type() + &S::eip712_encode_type()));
    // alloy would write the chain id in hexadecimal.
    let mut domain = json!(domain);
    domain["chainId"] = chain_id.into();
    json!({ "types": types, "primaryType": S::NAME, "domain": domain, "message": message })
}

/// The fields of each struct in EIP-712's encoding of a type, such as `Mail(Person to,string text)Person(string name)`.
///
/// alloy-dyn-abi does the same, but its parser would add to the wasm that every page downloads.
fn types(encoded: &str) -> Map<String, Value> {
    let mut types = Map::new();
    for (name, fields) in encoded.split(')').filter_map(|it| it.split_once('(')) {
        let fields = fields.split(',').filter_map(|field| field.split_once(' '));
        types.insert(name.into(), fields.map(|(kind, name)| json!({ "name": name, "type": kind })).collect());
    }
    types
}
