//! When a batch is due and what fits in it, as pure functions.

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use geoclaim_client::DropId;
use geoclaim_client::node::MAX_TRANSACTION_GAS;
use geoclaim_prover::AnyCircuit;

use crate::gas;
use crate::store::Waiting;

/// A claim this close to its deadline is sent at once.
const URGENT_SECONDS: u64 = 30;
/// A claim that was in this many failed batches is sent alone, so that it cannot make other claims fail.
const STRIKES_TO_ISOLATE: u64 = 2;
/// A claim is given up after this many failed attempts for which the registry gave no reason.
pub(super) const STRIKES_TO_GIVE_UP: u64 = 5;

/// The most gas in any one transaction.
pub(super) fn most_gas(block_gas_limit: u64) -> u64 {
    block_gas_limit.min(MAX_TRANSACTION_GAS)
}

/// The gas at which a batch is full: at most half a block. A block includes a transaction only if its whole gas limit
/// fits, so this lets two batches fit in one block.
pub(super) fn full_gas(block_gas_limit: u64) -> u64 {
    most_gas(block_gas_limit / 2)
}

/// Whether to send now: a batch is full, a claim has waited long enough, or one is about to expire.
fn is_due(waiting: &[Waiting], max_claims: usize, full_gas: u64, wait: Duration, now: u64) -> bool {
    let gas: u64 = waiting.iter().map(|claim| claim.gas).sum();
    let urgent = |claim: &Waiting| {
        let wait_ms = if claim.hold_ms > 0 { claim.hold_ms.into() } else { wait.as_millis() };
        u128::from(claim.waited_ms) >= wait_ms || claim.deadline <= now.saturating_add(URGENT_SECONDS)
    };
    !waiting.is_empty() && (waiting.len() >= max_claims || gas + gas::BATCH >= full_gas || waiting.iter().any(urgent))
}

/// The claims to send now. When held claims are due, all waiting claims go. When only the others are due, the held ones
/// keep waiting for a larger batch.
pub(super) fn due(waiting: Vec<Waiting>, max_claims: usize, full_gas: u64, wait: Duration, now: u64) -> Vec<Waiting> {
    let (held, prompt): (Vec<Waiting>, Vec<Waiting>) = waiting.iter().partition(|claim| claim.hold_ms > 0);
    let is_due = |claims: &[Waiting]| is_due(claims, max_claims, full_gas, wait, now);
    match (is_due(&held), is_due(&prompt)) {
        (true, _) => waiting,
        (false, true) => prompt,
        (false, false) => Vec::new(),
    }
}

/// What a claim adds to a batch.
#[derive(Clone, Debug)]
pub(super) struct Load {
    pub(super) gas: u64,
    pub(super) bytes: usize,
    /// All the drops in its calldata.
    pub(super) drops: Vec<DropId>,
    /// The drops that are expected to land.
    pub(super) live: Vec<DropId>,
    /// The circuits of its admissible drops. Each circuit has its own verifier, so each adds a pairing check to a
    /// batch.
    pub(super) circuits: Vec<AnyCircuit>,
    pub(super) strikes: u64,
}

/// The gas limit for a batch.
pub(super) fn gas_limit<'a>(loads: impl Iterator<Item = &'a Load> + Clone) -> u64 {
    let drops: HashSet<_> = loads.clone().flat_map(|load| &load.drops).collect();
    let checks = loads.clone().flat_map(|load| &load.circuits).collect::<HashSet<_>>().len() as u64;
    checks * gas::BATCH + drops.len() as u64 * gas::DROP + loads.map(|load| load.gas).sum::<u64>()
}

/// The most that a batch may take.
#[derive(Clone, Copy, Debug)]
pub(super) struct Room {
    pub(super) gas: u64,
    pub(super) bytes: usize,
    pub(super) multiplications: usize,
}

/// Whether `next` may join `batch`. The first claim always may.
pub(super) fn fits<'a>(batch: impl Iterator<Item = &'a Load> + Clone, next: &'a Load, room: Room) -> bool {
    let all = batch.clone().chain([next]);
    let circuits = all.clone().flat_map(|load| &load.circuits);
    let multiplications = gas::multiplications(circuits.clone().count(), circuits.collect::<HashSet<_>>().len());
    batch.count() == 0
        || (all.clone().all(|load| load.strikes < STRIKES_TO_ISOLATE)
            && all.clone().map(|load| load.bytes).sum::<usize>() <= room.bytes
            && multiplications <= room.multiplications
            && gas_limit(all) <= room.gas)
}

/// The weights by which drops share a batch's cost.
pub(super) fn shares<'a>(loads: impl Iterator<Item = &'a Load>) -> BTreeMap<DropId, u64> {
    let mut shares = BTreeMap::new();
    for load in loads {
        load.live.iter().for_each(|drop| *shares.entry(*drop).or_default() += load.gas / load.live.len() as u64);
    }
    shares
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(gas: u64, bytes: usize, strikes: u64) -> Load {
        Load { gas, bytes, drops: vec![DropId(1)], live: vec![DropId(1)], circuits: vec![AnyCircuit::Area], strikes }
    }

    #[test]
    fn a_batch_is_due_when_full_or_waited_for_or_about_to_expire() {
        let claim =
            Waiting { id: Default::default(), gas: 100_000, deadline: 1000, waited_ms: 0, strikes: 0, hold_ms: 0 };
        let due = |claims: &[Waiting], gas, now| is_due(claims, 3, gas, Duration::from_secs(1), now);
        assert!(!due(&[], 0, 0) && !due(&[claim; 2], 9_000_000, 969));
        assert!(due(&[claim; 3], 9_000_000, 0));
        assert!(due(&[claim; 2], 500_000, 0));
        assert!(due(&[Waiting { waited_ms: 1000, ..claim }], 9_000_000, 0));
        assert!(due(&[claim], 9_000_000, 970));
    }

    #[test]
    fn held_claims_wait_their_own_time_and_do_not_go_early_with_a_prompt_one() {
        let prompt =
            Waiting { id: Default::default(), gas: 1, deadline: 1000, waited_ms: 1000, strikes: 0, hold_ms: 0 };
        let held = Waiting { waited_ms: 119_999, hold_ms: 120_000, ..prompt };
        let due = |claims: &[Waiting]| due(claims.to_vec(), 9, 9_000_000, Duration::from_secs(1), 0);
        assert_eq!((due(&[held]), due(&[held, prompt])), (vec![], vec![prompt]));
        assert_eq!(due(&[Waiting { waited_ms: 120_000, ..held }, held, prompt]).len(), 3);
    }

    #[test]
    fn a_batch_stays_under_the_block_the_transaction_cap_and_the_pools_size_limit() {
        let filled = |each: Load, block| {
            let mut batch = Vec::new();
            while fits(batch.iter(), &each, Room { gas: full_gas(block), bytes: 128_000, multiplications: usize::MAX })
            {
                batch.push(each.clone());
            }
            (batch.len(), gas_limit(batch.iter()))
        };
        assert!((14_000_000..=15_000_000).contains(&filled(load(1_000_000, 10, 0), 30_000_000).1));
        assert!((15_777_216..=16_777_216).contains(&filled(load(1_000_000, 10, 0), 900_000_000).1));
        assert_eq!(filled(load(10, 1000, 0), 30_000_000).0, 128);
    }

    #[test]
    fn a_claim_that_keeps_failing_goes_alone() {
        let (good, suspect) = (load(1, 1, 0), load(1, 1, STRIKES_TO_ISOLATE));
        let any = Room { gas: u64::MAX, bytes: usize::MAX, multiplications: usize::MAX };
        assert!(fits([].iter(), &suspect, any));
        assert!(!fits([&good].into_iter(), &suspect, any) && !fits([&suspect].into_iter(), &good, any));
    }
}
