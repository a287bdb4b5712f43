//! The registry on a chain to which proofs and signatures are bound.

use std::fmt;

use alloy_primitives::{Address, B256, U256, keccak256};
use alloy_sol_types::{Eip712Domain, SolValue, eip712_domain};
use geoclaim_prover::Scalar;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// One registry on one chain. Nothing made for it counts anywhere else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Domain {
    /// The chain's EIP-155 id.
    pub chain_id: u64,
    /// The registry's address.
    pub registry: Address,
}

impl Domain {
    /// The EIP-712 domain of every signature that the registry reads.
    pub fn eip712(&self) -> Eip712Domain {
        eip712_domain! { name: "geoclaim", version: "1", chain_id: self.chain_id, verifying_contract: self.registry, }
    }

    /// N for an open drop (`challenge` zero) or a ticket drop (the ticket's key, padded on the left).
    pub fn nonce_digest(&self, claimant: Address, epoch: u64, challenge: B256) -> Scalar {
        let tag = keccak256("geoclaim.nonce.v1");
        let nonce = (tag, U256::from(self.chain_id), self.registry, claimant, epoch, challenge).abi_encode();
        geoclaim_prover::nonce_digest(&nonce)
    }

    /// Fails, naming `what`, unless it was made for this registry.
    pub fn require(&self, what: &'static str, found: Domain) -> Result<()> {
        if *self == found { Ok(()) } else { Err(Error::OtherRegistry { what, found, expected: *self }) }
    }
}

impl fmt::Display for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "registry {} on chain {}", self.registry, self.chain_id)
    }
}
