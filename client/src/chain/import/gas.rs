//! What creating drops costs, and how many fit in a transaction.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use alloy::eips::BlockNumberOrTag::Latest;
use alloy_primitives::{Address, U256};

use crate::node::{MAX_TRANSACTION_GAS, Profile};
use crate::{EpochRule, Error, Registry, Result, Terms};

/// The most calldata of one drop.
const DROP_BYTES: usize = 800;
/// What each drop adds to that, in a transaction in which any drop is an area or repeats.
const EXTRAS_BYTES: usize = 96;
/// One drop's gas is the difference between the node's estimates for this many drops and for one, divided by the extra
/// drops.
const SAMPLE: u64 = 3;

/// The parts of a drop's terms that decide how much storage it takes, and so its gas.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Shape {
    name_slots: usize,
    limited: bool,
    issued: bool,
    area: bool,
    repeats: bool,
    presence: &'static str,
}

impl Shape {
    fn of(terms: &Terms) -> Self {
        Self {
            // Solidity keeps up to 31 bytes in the slot of their length.
            name_slots: match terms.name.len() {
                0 => 0,
                1..32 => 1,
                length => 1 + length.div_ceil(32),
            },
            limited: terms.cap.is_some() || terms.opens_at.is_some() || terms.closes_at.is_some(),
            issued: terms.epochs == EpochRule::Issued,
            area: terms.area.is_some(),
            repeats: terms.repeat.is_some(),
            presence: terms.presence.name(),
        }
    }
}

/// What creating some drops costs at today's gas price. Amounts are in wei.
#[derive(Clone, Copy, Debug)]
pub struct Quote {
    /// How many transactions they take.
    pub transactions: usize,
    /// The gas of all of them.
    pub gas: u64,
    /// What they cost, with any L1 data fee.
    pub cost: U256,
    /// What the creator must hold at the start.
    pub needed: U256,
    /// What the creator holds.
    pub balance: U256,
}

/// The gas of drops, from the node's estimates for a few of each shape.
#[derive(Debug, Default)]
pub(super) struct GasModel {
    each: HashMap<Shape, u64>,
    per_transaction: u64,
    /// The most gas that a transaction is filled to.
    budget: u64,
    max_drops: usize,
}

impl GasModel {
    /// Asks the node for the gas of each `Shape` that is not yet known. Fails with the registry's reason if it would
    /// refuse the drop that is tried.
    pub(super) async fn learn(&mut self, registry: &Registry, creator: Address, drops: &[&Terms]) -> Result<()> {
        if self.budget == 0 {
            // The sender adds a fifth to its estimate, and that must still fit in a block.
            let block_gas_limit = registry.chain().node.header(Latest).await?.gas_limit;
            self.budget = (MAX_TRANSACTION_GAS / 20 * 19).min(block_gas_limit / 5 * 4);
        }
        let has_extras = drops.iter().any(|terms| terms.area.is_some() || terms.repeat.is_some());
        let bytes = DROP_BYTES + if has_extras { EXTRAS_BYTES } else { 0 };
        self.max_drops = Profile::of(registry.chain().id()).max_bytes / bytes;
        for &terms in drops {
            if let Entry::Vacant(unknown) = self.each.entry(Shape::of(terms)) {
                let sample = vec![terms.clone(); SAMPLE as usize];
                let one = registry.estimate_create_drops(creator, &sample[..1]).await?;
                let each = match registry.estimate_create_drops(creator, &sample).await {
                    Ok(several) => several.saturating_sub(one) / (SAMPLE - 1),
                    Err(Error::Node(_)) => one,
                    Err(other) => return Err(other),
                };
                unknown.insert(each);
                self.per_transaction = self.per_transaction.max(one.saturating_sub(each));
            }
        }
        Ok(())
    }

    /// How many of the first `drops` go in one transaction, at least one, and its gas.
    pub(super) fn fill(&self, drops: &[&Terms]) -> (usize, u64) {
        let (mut count, mut gas) = (0, self.per_transaction);
        for terms in drops.iter().take(self.max_drops) {
            let with_it = gas.saturating_add(self.each.get(&Shape::of(terms)).copied().unwrap_or(self.budget));
            if count > 0 && with_it > self.budget {
                break;
            }
            (count, gas) = (count + 1, with_it);
        }
        (count, gas)
    }

    /// The same model, filling a transaction only to three quarters. A contract wallet's call passes through several
    /// contracts, each of which keeps back a 64th of the gas, and its interface adds a margin to the estimate.
    pub(super) fn for_contract_wallet(&self) -> Self {
        let (budget, max_drops) = (self.budget / 4 * 3, (self.max_drops * 3 / 4).max(1));
        Self { each: self.each.clone(), per_transaction: self.per_transaction, budget, max_drops }
    }

    /// After a node has refused a transaction of `gas`, limits later transactions to half of that.
    pub(super) fn shrink(&mut self, gas: u64) {
        self.budget = (gas / 2).max(1);
    }

    pub(super) async fn quote(&self, registry: &Registry, payer: Address, drops: &[&Terms]) -> Result<Quote> {
        let chain = registry.chain();
        let mut rest = drops;
        let mut batches = Vec::new();
        while !rest.is_empty() {
            let (count, gas) = self.fill(rest);
            rest = &rest[count..];
            batches.push(gas);
        }
        let gas = batches.iter().copied().fold(0, u64::saturating_add);
        let largest = batches.iter().copied().max().unwrap_or(0);
        let price = U256::from(chain.gas_price().await?);
        // A node wants a transaction's whole gas limit covered at its fee cap: a fifth more gas, at twice the price.
        let needed = (U256::from(gas - largest) + U256::from(largest) * U256::from(12) / U256::from(5)) * price;
        // The L1 data fee of the first transaction is scaled up to all the drops.
        let sample: Vec<Terms> = drops[..self.fill(drops).0].iter().copied().cloned().collect();
        let l1_fee = chain.node.l1_fee(&registry.create_drops_call(&sample)?).await?;
        let l1_fee = l1_fee.saturating_mul(U256::from(drops.len())) / U256::from(sample.len().max(1));
        let (cost, needed) = ((U256::from(gas) * price).saturating_add(l1_fee), needed.saturating_add(l1_fee));
        let balance = chain.balance(payer).await?;
        Ok(Quote { transactions: batches.len(), gas, cost, needed, balance })
    }
}
