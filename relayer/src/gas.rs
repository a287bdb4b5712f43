//! Estimates a batch's gas from constants and from the price of a storage slot, which the node is asked for once.
//!
//! `eth_estimateGas` runs a batch some twenty times, and each run has a pairing for each proof. So the gas limit comes
//! from these constants, and one `eth_call` checks that it is enough. If it is not, or if the chain may charge more
//! than a call shows, the node is asked for an estimate.

use std::collections::BTreeSet;

use alloy::primitives::{U256, keccak256};
use alloy::sol_types::SolValue;
use geoclaim_client::node::{Call, MAX_TRANSACTION_GAS, Node};
use geoclaim_client::{Claim, DropId};

use crate::error::Result;

/// The part of a batch that its claims share: the transaction, three pairings and the folding of the signals.
pub const BATCH: u64 = 320_000;
/// Reading a drop and raising its count, once in each batch.
pub(crate) const DROP: u64 = 20_000;

const SIGNATURE: u64 = 8_000;
/// The gas of a new storage slot before the Amsterdam fork. It is used if the node cannot be asked.
pub const NEW_SLOT: u64 = 22_100;
const PROOF: u64 = 59_000;
/// Reading a drop and saying why it is skipped.
const SKIP: u64 = 8_000;
/// Checking a ticket, not counting the storage slot that records its holder.
const TICKET: u64 = 22_900;
const ATTESTATION: u64 = 12_000;
/// Asking a contract wallet for its signature, if the wallet uses all the gas that the registry allows it.
const CONTRACT_WALLET: u64 = 525_000;

/// The bytes that a claim adds to a batch's calldata.
pub(crate) fn bytes(claim: &Claim) -> usize {
    claim.to_abi().abi_encoded_size()
}

/// The gas that a claim adds to a batch, if `live` of its drops land and the others are skipped.
pub(crate) fn of_claim(claim: &Claim, live: &[DropId], contract_wallet: bool, slot: u64) -> u64 {
    let calldata: u64 = claim.to_abi().abi_encode().iter().map(|byte| if *byte == 0 { 4 } else { 16 }).sum();
    // A claimant's bitmap has one word for each 256 drops.
    let words = live.iter().map(|drop| drop.0 >> 8).collect::<BTreeSet<_>>().len() as u64;
    calldata
        + SIGNATURE
        + words * slot
        + live.len() as u64 * PROOF
        + claim.proofs.len().saturating_sub(live.len()) as u64 * SKIP
        + u64::from(claim.ticket.is_some()) * (TICKET + slot)
        + u64::from(claim.attestation.is_some()) * ATTESTATION
        + u64::from(contract_wallet) * CONTRACT_WALLET
}

/// Enough for `checkClaim`, which verifies each proof by itself.
pub(crate) fn of_check_claim(claim: &Claim) -> u64 {
    (2 * CONTRACT_WALLET + claim.proofs.len() as u64 * 2 * BATCH).min(MAX_TRANSACTION_GAS)
}

/// About the gas of one claim that is sent alone.
pub fn of_lone_claim(slot: u64) -> u64 {
    BATCH + DROP + SIGNATURE + PROOF + 11_000 + slot
}

/// The gas that `docs/reference/figures.md` gives for each open claim in a batch of 32.
pub(crate) fn of_batched_claim(slot: u64) -> u64 {
    99_396 - NEW_SLOT + slot
}

/// What a new claimant's relayed claim on an open drop costs on one chain.
#[derive(Clone, Copy, Debug)]
pub struct Quote {
    /// The gas, if it is sent alone.
    pub alone: u64,
    /// The gas for each claim of a batch of 32.
    pub batched: u64,
    /// The gas of a new storage slot.
    pub slot: u64,
    /// The L1 data fee for each claim, in wei.
    pub l1_fee: U256,
}

impl Quote {
    /// The gas that `docs/reference/figures.md` gives, with this chain's price of a slot.
    pub async fn of(node: &Node) -> Result<Self> {
        let slot = node.new_slot_gas().await?.unwrap_or(NEW_SLOT);
        // A claim's calldata compresses to about its proof, signature, circle hash and address.
        let input = (0..12u8).flat_map(|word| keccak256([word]).0).collect();
        let l1_fee = node.l1_fee(&Call { to: None, input, gas: None }).await?;
        Ok(Self { alone: 279_775 - NEW_SLOT + slot, batched: of_batched_claim(slot), slot, l1_fee })
    }
}
