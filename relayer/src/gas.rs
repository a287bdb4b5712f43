//! Estimates a batch's gas from constants and from the chain's prices, which are measured once.
//!
//! `eth_estimateGas` runs a batch some twenty times, and each run has a pairing for each proof. So the gas limit comes
//! from these constants, and one `eth_call` checks that it is enough. If it is not, or if the chain may charge more
//! than a call shows, the node is asked for an estimate.

use std::collections::BTreeSet;

use alloy::primitives::{Address, U256, keccak256};
use alloy::sol_types::SolValue;
use geoclaim_client::node::{Call, MAX_TRANSACTION_GAS, Node, Prices, Profile};
use geoclaim_client::{Claim, DropId, ForwardedCall, Offers};
use geoclaim_contracts::IForwarder::executeCall;

use crate::error::Result;

/// The part of a batch that its claims share: the transaction, three pairings and the folding of the signals.
pub const BATCH: u64 = 320_000;
/// Reading a drop and raising its count, once in each batch.
pub(crate) const DROP: u64 = 20_000;

const SIGNATURE: u64 = 8_000;
const PROOF: u64 = 59_000;
/// Reading a drop and saying why it is skipped.
const SKIP: u64 = 8_000;
/// Checking a ticket, not counting the storage slot that records its holder.
const TICKET: u64 = 22_900;
/// Checking a pass, which needs no storage.
const PASS: u64 = 7_000;
/// Checking and announcing a visit, not counting the storage slot that records it.
const VISIT: u64 = 6_000;
const ATTESTATION: u64 = 12_000;
/// Asking a contract wallet for its signature, if the wallet uses all the gas that the registry allows it.
const CONTRACT_WALLET: u64 = 525_000;

/// The start of any transaction.
const TRANSACTION: u64 = 21_000;
/// The forwarder's own work, with a contract behind a proxy, but not the storage slot for the nonce.
const FORWARDER: u64 = 30_000;
/// The least that a byte of calldata can cost a transaction that does little else (EIP-7623).
const FLOOR_FOR_A_BYTE: u64 = 40;

/// The multiplications on the curve with which a batch folds one circuit's signals.
const FOLDING_MULTIPLICATIONS: usize = 8;
const MULTIPLICATIONS_A_PROOF: usize = 2;

/// What verifying proofs and reading drops cost on one chain, beyond their cost on Ethereum.
#[derive(Clone, Copy, Debug)]
pub struct ExtraGas {
    /// For a transaction with one proof.
    pub lone: u64,
    /// For each circuit that has several proofs in a batch.
    pub shared: u64,
    /// For each of those proofs.
    pub proof: u64,
}

impl ExtraGas {
    /// Counts the operations of the registry and the verifier at `prices`. A lower price saves nothing here.
    pub fn at(prices: &Prices) -> Self {
        let extra = |cost: fn(&Prices) -> u64| cost(prices).saturating_sub(cost(&Prices::ETHEREUM));
        Self {
            lone: extra(|it| it.pairing(4) + 3 * (it.multiply + it.add) + 5 * it.load),
            shared: extra(|it| it.pairing(3) + FOLDING_MULTIPLICATIONS as u64 * (it.multiply + it.add) + 2 * it.load),
            proof: extra(|it| it.further_pair + MULTIPLICATIONS_A_PROOF as u64 * it.multiply + it.add),
        }
    }
}

/// The multiplications on the curve in a batch.
pub(crate) fn multiplications(proofs: usize, circuits: usize) -> usize {
    proofs * MULTIPLICATIONS_A_PROOF + circuits * FOLDING_MULTIPLICATIONS
}

/// The most proofs in a claim that a block of this chain can hold, whichever circuits they have.
pub(crate) fn most_proofs(chain_id: u64, offers: Offers) -> usize {
    let circuits = 2 + usize::from(offers.areas);
    let fit = |most: usize| most.saturating_sub(multiplications(0, circuits)) / MULTIPLICATIONS_A_PROOF;
    Profile::of(chain_id).max_multiplications.map_or(usize::MAX, fit)
}

/// The bytes that a claim adds to a batch's calldata.
pub(crate) fn bytes(claim: &Claim) -> usize {
    claim.to_abi().abi_encoded_size()
}

/// The gas that a claim adds to a batch, if `live` of its drops land and the others are skipped.
///
/// Each visit is counted with a new storage slot. A repeat needs none, but a reorg can make it a first visit.
pub(crate) fn of_claim(
    claim: &Claim,
    live: &[DropId],
    repeats: impl Fn(&DropId) -> bool,
    contract_wallet: bool,
    prices: &Prices,
) -> u64 {
    let slot = prices.slot;
    // A claimant's bitmap has one word for each 256 drops.
    let words = live.iter().filter(|drop| !repeats(drop)).map(|drop| drop.0 >> 8).collect::<BTreeSet<_>>().len() as u64;
    let visits = live.iter().filter(|drop| repeats(drop)).count() as u64;
    of_calldata(&claim.to_abi().abi_encode())
        + SIGNATURE
        + words * slot
        + visits * (VISIT + slot)
        + live.len() as u64 * (PROOF + ExtraGas::at(prices).proof)
        + claim.proofs.len().saturating_sub(live.len()) as u64 * SKIP
        + claim.ticket.as_ref().map_or(0, |ticket| if ticket.is_pass() { PASS } else { TICKET + slot })
        + u64::from(claim.attestation.is_some()) * ATTESTATION
        + u64::from(contract_wallet) * CONTRACT_WALLET
}

fn of_calldata(data: &[u8]) -> u64 {
    data.iter().map(|byte| if *byte == 0 { 4 } else { 16 }).sum()
}

/// The gas limit of a transaction whose calldata is `data`, and whose work takes `gas`.
pub(crate) fn of_transaction(data: &[u8], gas: u64) -> u64 {
    TRANSACTION.saturating_add(of_calldata(data).saturating_add(gas).max(FLOOR_FOR_A_BYTE * data.len() as u64))
}

/// The transaction that has the forwarder run a claimant's call. Its gas limit is the call's stated gas and what it
/// takes to deliver that, so the contract can burn no more.
pub(crate) fn forwarding(claimant: Address, request: &ForwardedCall, prices: &Prices) -> Call {
    let call = Call::to(request.forwarder, &executeCall { request: request.to_abi(claimant) });
    // A caller must keep back a 64th of its gas (EIP-150).
    let work = request.gas.saturating_add(request.gas / 63).saturating_add(FORWARDER + prices.slot);
    let gas = of_transaction(&call.input, work);
    call.with_gas(gas)
}

/// Enough for `checkClaim`, which verifies each proof by itself.
pub(crate) fn of_check_claim(claim: &Claim) -> u64 {
    (2 * CONTRACT_WALLET + claim.proofs.len() as u64 * 2 * BATCH).min(MAX_TRANSACTION_GAS)
}

/// About the gas limit of one claim that is sent alone.
pub fn of_lone_claim(prices: &Prices) -> u64 {
    BATCH + DROP + SIGNATURE + PROOF + 11_000 + prices.slot + ExtraGas::at(prices).lone
}

/// The gas that `docs/reference/figures.md` gives for each open claim in a batch of 32, at `prices`.
pub(crate) fn of_batched_claim(prices: &Prices) -> u64 {
    let ExtraGas { shared, proof, .. } = ExtraGas::at(prices);
    99_396 - Prices::ETHEREUM.slot + prices.slot + proof + shared / 32
}

/// What claims cost on one chain.
#[derive(Clone, Copy, Debug)]
pub struct Quote {
    /// The gas of a new claimant's claim on an open drop, if it is sent alone.
    pub alone: u64,
    /// The same for each claim of a batch of 32.
    pub batched: u64,
    /// The chain's prices, or Ethereum's if they cannot be measured.
    pub prices: Prices,
    /// In wei.
    pub gas_price: u128,
    /// The L1 data fee for each claim, in wei.
    l1_fee: U256,
    /// The operator's fee for a transaction that uses no gas, and what a million gas adds to it, in wei.
    operator_fees: [U256; 2],
}

impl Quote {
    /// The gas that `docs/reference/figures.md` gives, with this chain's prices and today's fees.
    pub async fn of(node: &Node) -> Result<Self> {
        let prices = node.prices().await?.unwrap_or(Prices::ETHEREUM);
        // A claim's calldata compresses to about its proof, signature, circle hash and address.
        let input = (0..12u8).flat_map(|word| keccak256([word]).0).collect();
        let fixed = node.operator_fee(0).await?;
        Ok(Self {
            alone: 279_775 - Prices::ETHEREUM.slot + prices.slot + ExtraGas::at(&prices).lone,
            batched: of_batched_claim(&prices),
            prices,
            gas_price: node.gas_price().await?,
            l1_fee: node.l1_fee(&Call { to: None, input, gas: None }).await?,
            operator_fees: [fixed, node.operator_fee(1_000_000).await?.saturating_sub(fixed)],
        })
    }

    /// The wei, with all fees, for `transactions` that use `gas` in all, and have as much data as `claims` claims.
    pub fn cost(&self, gas: u64, claims: u64, transactions: u64) -> U256 {
        let times = |wei: U256, count: u64| wei.saturating_mul(U256::from(count));
        let [fixed, per_million] = self.operator_fees;
        let operator = times(fixed, transactions).saturating_add(times(per_million, gas) / U256::from(1_000_000));
        times(U256::from(self.gas_price), gas).saturating_add(times(self.l1_fee, claims)).saturating_add(operator)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn linea_takes_36_proofs_of_one_circuit_in_a_batch_and_fewer_of_any_in_a_claim() {
        assert_eq!(Profile::of(59_144).max_multiplications, Some(multiplications(36, 1)));
        let [without_areas, with_areas] = [false, true].map(Offers::second_registry);
        assert_eq!([most_proofs(59_144, without_areas), most_proofs(59_144, with_areas)], [32, 28]);
        assert_eq!(most_proofs(1, with_areas), usize::MAX);
    }
}
