//! What a rally's stamps and badges will cost, and the budgets that follow from that.
//!
//! The model assumes that stamps arrive at random, at an even rate over the rally's hours. A batch holds its first
//! stamp and all that arrive while that stamp waits. The gas figures are from receipts under the Osaka fork
//! (`docs/reference/figures.md`), with storage and the precompiles at the chain's own prices.

use std::collections::HashMap;
use std::time::Duration;

use geoclaim_client::node::Prices;
use geoclaim_client::prover::AnyCircuit;
use geoclaim_client::{Presence, Terms};
use geoclaim_relayer::application::{ExtraGas, gas_of_lone_claim};

/// The longest that an accepted stamp waits for others.
pub const MAX_STAMP_WAIT: Duration = Duration::from_secs(120);

/// The gas that a stamp at an open stop adds to a batch, not counting its storage slot.
const STAMP: f64 = 70_500.0;
/// The gas that a single-use ticket adds to a stamp, not counting its storage slot.
const TICKET: f64 = 19_700.0;
/// The gas that an attestation adds to a stamp.
const ATTESTATION: f64 = 8_300.0;
/// A batch's fixed gas for each circuit in it: first if the circuit has one stamp, then if it has several.
const SHARED: [f64; 2] = [182_200.0, 212_400.0];
/// The gas of reading a drop and raising its count, paid once in a batch.
const DROP: f64 = 4_900.0;
/// The gas that a cap, an opening time or a closing time adds to `DROP`.
const LIMITS: f64 = 2_500.0;
/// The gas that a badge adds to a mint, not counting its two storage slots.
pub(crate) const BADGE_GAS: u64 = 6_500;
/// A mint's fixed gas, which its badges share.
const MINT: f64 = 33_000.0;
const FULL_BATCH: f64 = 130.0;
/// About how long a stamp at a stop with a cap waits. Such stamps are not held for a larger batch.
const PROMPT_SECONDS: f64 = 1.0;
/// A stop's budget is 1.5 times its forecast, plus the gas of this many stamps that are each sent alone.
const SPARE_LONE_STAMPS: u64 = 10;

/// How many visitors are expected, and over how long.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the type describes its fields")]
pub struct Attendance {
    pub visitors: u32,
    pub seconds: u64,
}

/// The gas of a rally at which every visitor stamps every stop that has room, and finishes.
#[derive(Clone, Debug, Default)]
pub struct Forecast {
    /// The number of stamps.
    pub stamps: u64,
    /// About how many transactions they and the badges take.
    pub transactions: u64,
    /// The gas of all the stamps.
    pub stamp_gas: u64,
    /// The gas of all the badges.
    pub badge_gas: u64,
    /// The most gas for each stop.
    pub budgets: Vec<u64>,
    /// For each stop, the gas beyond its budget that is kept for visitors who have been to a stop with a code.
    pub(crate) reserves: Vec<u64>,
    /// The most badges to mint.
    pub(crate) max_badges: u64,
}

impl Forecast {
    /// The forecast for these stops, on a chain with these prices.
    pub fn new(stops: &[&Terms], Attendance { visitors, seconds }: Attendance, prices: &Prices) -> Self {
        let stamps = |terms: &Terms| f64::from(terms.cap.map_or(visitors, |cap| cap.min(visitors)));
        let arrivals = |count: f64, wait: f64| count * wait / seconds.max(1) as f64;
        let (wait, slot) = (MAX_STAMP_WAIT.as_secs_f64(), prices.slot as f64);
        let extra = ExtraGas::at(prices);
        let (each_stamp, lone) =
            (STAMP + slot + extra.proof as f64, SHARED[0] + extra.lone as f64 - extra.proof as f64);
        let has_codes = stops.iter().any(|terms| terms.presence != Presence::Open);
        // Capped stops have batches of their own, and in a batch each circuit has a pairing check of its own.
        let lanes = [false, true].map(|capped| {
            let mut by_circuit = HashMap::<AnyCircuit, f64>::new();
            for terms in stops.iter().filter(|terms| terms.cap.is_some() == capped) {
                *by_circuit.entry(terms.circuit()).or_default() += stamps(terms);
            }
            (by_circuit.values().sum::<f64>(), by_circuit)
        });

        let mut forecast = Self { max_badges: 2 * u64::from(visitors), ..Self::default() };
        let mut transactions = f64::from(visitors) / (1.0 + arrivals(visitors.into(), wait));
        for &terms in stops {
            let (all, ref by_circuit) = lanes[usize::from(terms.cap.is_some())];
            let others = arrivals(all, if terms.cap.is_some() { PROMPT_SECONDS } else { wait }).min(FULL_BATCH);
            // For a kind of stamp that makes up `share` of these stamps: the chance that a batch has any of that kind,
            // divided by how many it has on average. Each such stamp bears this part of a cost paid once a batch.
            let first_of = |share: f64| (1.0 - (1.0 - share) * (-others * share).exp()) / ((1.0 + others) * share);
            let circuit_share = by_circuit[&terms.circuit()] / all;
            let alone = (-others * circuit_share).exp();
            let shared = (lone * alone + (SHARED[1] + extra.shared as f64) * (1.0 - alone)) * first_of(circuit_share);
            let limited = terms.cap.is_some() || terms.opens_at.is_some() || terms.closes_at.is_some();
            let drop = (DROP + if limited { LIMITS } else { 0.0 }) * first_of(stamps(terms) / all);
            let evidence = match terms.presence {
                Presence::Open => 0.0,
                Presence::Ticket { .. } => TICKET + slot,
                Presence::Attested { .. } => ATTESTATION,
            };
            let total = (stamps(terms) * (each_stamp + evidence + shared + drop)) as u64;
            forecast.stamps += stamps(terms) as u64;
            forecast.stamp_gas += total;
            transactions += stamps(terms) / (1.0 + others);
            let budget = total + total / 2 + SPARE_LONE_STAMPS * (gas_of_lone_claim(prices) + prices.slot);
            forecast.budgets.push(budget);
            forecast.reserves.push(if has_codes && terms.presence == Presence::Open { budget } else { 0 });
        }
        let each = BADGE_GAS as f64 + 2.0 * slot + MINT / (1.0 + arrivals(visitors.into(), wait));
        Self { badge_gas: (f64::from(visitors) * each) as u64, transactions: transactions as u64, ..forecast }
    }

    /// The mean gas of a stamp, over all stops.
    pub fn gas_per_stamp(&self) -> u64 {
        self.stamp_gas / self.stamps.max(1)
    }

    /// The rally's whole gas budget: the budgets and reserves of all stops, and the gas of `max_badges` badges.
    pub fn budget(&self) -> u64 {
        self.budgets.iter().chain(&self.reserves).sum::<u64>() + 2 * self.badge_gas
    }
}

#[cfg(test)]
mod tests {
    use geoclaim_testbed::{area_terms, terms};

    use super::*;

    fn gas_per_stamp(stops: &[Terms], visitors: u32, seconds: u64) -> u64 {
        let stops: Vec<_> = stops.iter().collect();
        Forecast::new(&stops, Attendance { visitors, seconds }, &Prices::ETHEREUM).gas_per_stamp()
    }

    #[test]
    fn it_gives_the_measured_gas_of_a_lone_claim_and_of_a_batch() {
        assert!(gas_per_stamp(&[terms()], 1, 1 << 30).abs_diff(279_775) < 1000);
        assert!(gas_per_stamp(&[terms()], 31, 120).abs_diff(99_396) < 1000);
    }

    #[test]
    fn areas_share_one_pairing_check_whatever_their_presence_and_none_with_circles() {
        let attested = |mut terms: Terms| {
            terms.presence = Presence::Attested { attestor: Default::default(), max_fix_age: 1 };
            terms
        };
        let gas = |stops: [Terms; 2]| gas_per_stamp(&stops, 2000, 28_800);
        assert!(gas([terms(), area_terms()]) > gas([terms(), terms()]) + 5000);
        assert!(gas([area_terms(), attested(area_terms())]) + 5000 < gas([terms(), attested(terms())]));
    }

    #[test]
    fn a_capped_stop_is_priced_as_prompt_and_does_not_cheapen_the_others() {
        let mut capped = terms();
        capped.cap = Some(100);
        assert!(gas_per_stamp(&[capped.clone()], 2000, 28_800) > 275_000);
        let attendance = Attendance { visitors: 2000, seconds: 28_800 };
        let [alone, beside] =
            [&[&terms()][..], &[&terms(), &capped]].map(|it| Forecast::new(it, attendance, &Prices::ETHEREUM));
        assert_eq!((alone.budgets[0], beside.stamps), (beside.budgets[0], 2100));
    }
}
