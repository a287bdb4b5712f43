//! What creating drops costs, and how many fit in a transaction.

use std::collections::{HashMap, hash_map::Entry};

use alloy::{
    eips::BlockNumberOrTag,
    primitives::{U64, U256, utils::format_ether},
    providers::Provider,
};
use eyre::{Result, eyre};
use geoclaim_client::{Address, Chain, EpochRule, Error, Registry, Terms};

use super::views::counted;
use crate::output::{self, grouped};

/// EIP-7825's cap on one transaction.
const TRANSACTION_CAP: u64 = 1 << 24;
/// geth's pool takes transactions of up to 128 KiB, and a drop is up to 768 bytes of calldata.
const MAX_DROPS: usize = 160;
/// Drops in the larger of the two estimates from which one drop's gas is worked out.
const SAMPLE: u64 = 3;

/// All that changes the storage that a drop takes, and so its gas.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Shape {
    name_slots: usize,
    limited: bool,
    issued: bool,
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
            presence: terms.presence.name(),
        }
    }
}

/// The gas of drops, from the node's estimates for a few of each shape.
#[derive(Debug, Default)]
pub(super) struct Tariff {
    each: HashMap<Shape, u64>,
    per_transaction: u64,
    /// The most gas that a transaction is filled to.
    budget: u64,
}

impl Tariff {
    /// Estimates the shapes that are new. Fails with the registry's reason if it would refuse one.
    pub(super) async fn learn(&mut self, registry: &Registry, creator: Address, drops: &[&Terms]) -> Result<()> {
        if self.budget == 0 {
            // The sender adds a fifth to its estimate, and that must still fit in a block.
            self.budget = (TRANSACTION_CAP / 20 * 19).min(block_gas_limit(registry.chain()).await? / 5 * 4);
        }
        for &terms in drops {
            if let Entry::Vacant(unknown) = self.each.entry(Shape::of(terms)) {
                let sample = vec![terms.clone(); SAMPLE as usize];
                let one = registry.estimate_create_drops(creator, &sample[..1]).await?;
                let each = match registry.estimate_create_drops(creator, &sample).await {
                    Ok(several) => several.saturating_sub(one) / (SAMPLE - 1),
                    Err(Error::Node(_)) => one,
                    Err(other) => return Err(other.into()),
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
        for terms in drops.iter().take(MAX_DROPS) {
            let with_it = gas.saturating_add(self.each.get(&Shape::of(terms)).copied().unwrap_or(self.budget));
            if count > 0 && with_it > self.budget {
                break;
            }
            (count, gas) = (count + 1, with_it);
        }
        (count, gas)
    }

    /// Halves transactions, for a node that refused one of `gas`.
    pub(super) fn shrink(&mut self, gas: u64) {
        self.budget = (gas / 2).max(1);
    }

    /// Shows the cost of `drops`, and fails unless `payer` can pay it all.
    pub(super) async fn quote(&self, chain: &Chain, payer: Address, drops: &[&Terms]) -> Result<()> {
        let (mut rest, mut transactions, mut gas, mut largest) = (drops, 0, 0u64, 0);
        while !rest.is_empty() {
            let (count, used) = self.fill(rest);
            (rest, transactions) = (&rest[count..], transactions + 1);
            (gas, largest) = (gas.saturating_add(used), largest.max(used));
        }
        let (price, balance) = (U256::from(chain.gas_price().await?), chain.balance(payer).await?);
        output::note(format_args!(
            "Creating {} in {} costs about {} gas: {} ETH at today's price. {payer} holds {} ETH.",
            counted(drops.len(), "drop"),
            counted(transactions, "transaction"),
            grouped(gas),
            ether(U256::from(gas) * price),
            ether(balance),
        ));
        // A node wants a transaction's whole gas limit covered at its fee cap: a fifth more gas, at twice the price.
        let needed = (U256::from(gas - largest) + U256::from(largest) * U256::from(12) / U256::from(5)) * price;
        if balance < needed {
            return Err(Error::NoFunds { address: payer, balance, needed }.into());
        }
        Ok(())
    }
}

async fn block_gas_limit(chain: &Chain) -> Result<u64> {
    #[derive(Debug, serde::Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Block {
        gas_limit: U64,
    }

    let request = chain.provider().raw_request("eth_getBlockByNumber".into(), (BlockNumberOrTag::Latest, false));
    // The node's own words are left out, as they may hold the URL and its API key.
    let block: Block = request.await.map_err(|_| eyre!("the node did not give its latest block; try again"))?;
    Ok(block.gas_limit.to())
}

/// To four significant digits, or whole ether if those are more.
fn ether(wei: U256) -> String {
    let text = format_ether(wei);
    let point = text.find('.').unwrap_or(text.len());
    let first = text.find(|digit| matches!(digit, '1'..='9')).unwrap_or(0);
    let end = (first + 4 + usize::from(first < point && first + 4 > point)).clamp(point + 1, text.len());
    text[..end].trim_end_matches('0').trim_end_matches('.').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ether_is_cut_to_four_digits() {
        let shown = [0, 1_234_567, 10u128.pow(18), 12_345_678 * 10u128.pow(12), 120_000 * 10u128.pow(18)];
        assert_eq!(shown.map(|wei| ether(U256::from(wei))), ["0", "0.000000000001234", "1", "12.34", "120000"]);
    }
}
