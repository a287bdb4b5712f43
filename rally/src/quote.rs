//! What a plan and the rally after it cost, at today's fees.

use std::collections::HashMap;

use crate::Forecast;
use alloy::eips::BlockNumberOrTag::Latest;
use geoclaim_client::contracts::{badge_creation_code, registry_v2_creation_code};
use geoclaim_client::node::{Call, Node};
use geoclaim_client::{Address, Bytes, Presence, Terms, U256};

use crate::{Change, Plan, RallyFile, Result};

/// The cost of deploying one verifier, as a percentage of the registry's. A verifier cannot be estimated directly,
/// since its code exists only once there are keys.
const VERIFIER_PERCENT: u64 = 20;
/// The gas of creating a drop, not counting its storage slots.
const DROP_GAS: u64 = 13_000;
/// The storage slots of a drop, not counting those for its name, its area, its limits and its issuer or attestor.
const DROP_SLOTS: u64 = 6;
/// Replacing a drop's terms, without a new slot.
const UPDATE_GAS: u64 = 90_000;
/// Closing a drop, or changing the badge.
const SMALL_CALL_GAS: u64 = 40_000;

/// Gas, and its cost in wei with a rollup's data and operator fees.
#[derive(Clone, Copy, Debug, Default)]
#[allow(missing_docs, reason = "the type describes its fields")]
pub struct Amount {
    pub gas: u64,
    pub wei: U256,
}

impl std::ops::Add for Amount {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { gas: self.gas.saturating_add(other.gas), wei: self.wei.saturating_add(other.wei) }
    }
}

/// The cost of a rally at which every visitor stamps every stop that has room, and finishes.
#[derive(Clone, Debug)]
pub struct Quote {
    /// The plan's changes, which the creator pays for.
    pub setup: Amount,
    /// The stamps, which the relayer pays for.
    pub stamps: Amount,
    /// The badges, which the relayer pays for.
    pub badges: Amount,
    /// The most that the relayer will spend on stamps and badges together.
    pub budget: Amount,
    /// The forecast from which `stamps`, `badges` and `budget` come.
    pub forecast: Forecast,
    /// In wei.
    pub gas_price: u128,
}

impl Quote {
    /// The node gives all prices and fees. A new registry would come with this many `verifiers`.
    pub async fn of(file: &RallyFile, plan: &Plan, node: &Node, creator: Address, verifiers: u64) -> Result<Self> {
        let claim = geoclaim_relayer::Quote::of(node).await?;
        let slot = claim.prices.slot;
        // Any call's data is taken to be as large as a claim's.
        let amount = |gas: u64, calls: u64| Amount { gas, wei: claim.cost(gas, calls, calls) };
        let deploying = async |input: Bytes, hundredths: u64| -> Result<Amount> {
            let call = Call { to: None, input, gas: None };
            let gas = node.estimate_gas(creator, &call, Latest).await?.saturating_mul(hundredths) / 100;
            let data_fee = node.l1_fee(&call).await?.saturating_mul(U256::from(hundredths)) / U256::from(100);
            Ok(Amount { gas, wei: claim.cost(gas, 0, 1).saturating_add(data_fee) })
        };
        let stops: Vec<Terms> = file.stops.iter().map(|stop| stop.terms_with(&plan.record.keys)).collect();
        let by_name: HashMap<_, _> = stops.iter().map(|terms| (&terms.name, terms)).collect();

        let mut setup = Amount::default();
        for change in &plan.changes {
            let cost = match change {
                Change::MakeKeys => Amount::default(),
                Change::DeployRegistry => {
                    deploying(registry_v2_creation_code([Address::ZERO; 3]), 100 + verifiers * VERIFIER_PERCENT).await?
                }
                Change::DeployBadge => {
                    let minter = plan.record.keys.minter.address();
                    deploying(badge_creation_code(minter, minter, &file.title, &file.badge_image()), 100).await?
                }
                Change::Place { name } => amount(DROP_GAS + slots(by_name[name]) * slot, 1),
                Change::Seal { .. } => amount(UPDATE_GAS + slot, 1),
                Change::Update { name, terms, .. } => {
                    let gets_area = terms.contains(&"area") && by_name[name].area.is_some();
                    amount(UPDATE_GAS + u64::from(gets_area) * slot, 1)
                }
                Change::DescribeBadge | Change::SetMinter | Change::Close { .. } => amount(SMALL_CALL_GAS, 1),
            };
            setup = setup + cost;
        }
        let forecast = Forecast::new(&stops.iter().collect::<Vec<_>>(), file.attendance, &claim.prices);
        let Forecast { stamp_gas, badge_gas, transactions, .. } = forecast;
        let stamps = Amount { gas: stamp_gas, wei: claim.cost(stamp_gas, forecast.stamps, transactions) };
        // For the L1 data fee, six badges count as one claim: a badge has two words of calldata, and a claim twelve.
        let badges = Amount { gas: badge_gas, wei: claim.cost(badge_gas, u64::from(file.attendance.visitors) / 6, 0) };
        // The relayer adds a rollup's fees to its budgets in the same proportion.
        let (expected, gas) = (stamps + badges, forecast.budget());
        let budget =
            Amount { gas, wei: expected.wei.saturating_mul(U256::from(gas)) / U256::from(expected.gas.max(1)) };
        Ok(Self { setup, stamps, badges, budget, forecast, gas_price: claim.gas_price })
    }
}

fn slots(terms: &Terms) -> u64 {
    // Solidity keeps up to 31 bytes in the slot of their length.
    let name = if terms.name.len() < 32 { 1 } else { 1 + terms.name.len().div_ceil(32) as u64 };
    let limited = terms.cap.is_some() || terms.opens_at.is_some() || terms.closes_at.is_some();
    DROP_SLOTS
        + name
        + u64::from(terms.area.is_some())
        + u64::from(limited)
        + u64::from(terms.presence != Presence::Open)
}
