//! What to offer for gas, at first and for a replacement.

use alloy_primitives::{Address, U256};

use crate::error::{NodeError, Result};

/// The lowest priority fee to try after a node has refused the fee that it suggested.
const LOWEST_RAISED: u128 = 10_000_000;
/// Raising a refused priority fee stops here, or at 64 times the node's suggestion if that is more.
const HIGHEST_RAISED: u128 = 64_000_000_000;

/// An EIP-1559 offer, in wei for each gas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fees {
    /// The most to pay.
    pub cap: u128,
    /// The most to pay above the base fee.
    pub priority: u128,
}

impl Fees {
    /// The most that `gas` can cost.
    pub fn max_cost(self, gas: u64) -> U256 {
        U256::from(self.cap) * U256::from(gas)
    }

    /// These fees, raised as far as it takes to replace `old` in geth's pool.
    #[must_use]
    pub fn outbidding(self, old: Self) -> Self {
        // geth wants 10% more on both, and strictly more. An eighth, rounded up, clears that even for one wei.
        let raise = |fee: u128| fee.saturating_add(fee / 8 + 1);
        let priority = raise(old.priority).max(self.priority);
        Self { cap: raise(old.cap).max(self.cap).max(priority), priority }
    }
}

/// What gas costs now, and what an account can pay.
#[derive(Clone, Copy, Debug)]
pub struct Market {
    pub(crate) base_fee: u128,
    pub(crate) priority_fee: u128,
    pub(crate) ceiling: u128,
    pub(crate) address: Address,
    /// The account's balance.
    pub balance: U256,
}

impl Market {
    /// An offer that stays above the base fee for six full blocks. Fails if the base fee is over the ceiling.
    pub fn fees(&self) -> Result<Fees> {
        let cap = self.base_fee.saturating_mul(2).saturating_add(self.priority_fee).min(self.ceiling);
        if cap < self.base_fee {
            return Err(NodeError::FeeCeiling { fee: self.base_fee, ceiling: self.ceiling });
        }
        Ok(Fees { cap, priority: self.priority_fee.min(cap) })
    }

    /// Fees that replace `old` in geth's pool, and are no less than a first offer. Fails if the ceiling allows none.
    pub fn bump(&self, old: Fees) -> Result<Fees> {
        let over = NodeError::FeeCeiling { fee: self.base_fee.max(old.outbidding(old).cap), ceiling: self.ceiling };
        self.fees().ok().map(|first| first.outbidding(old)).filter(|fees| fees.cap <= self.ceiling).ok_or(over)
    }

    /// What one gas costs in the next block, about.
    pub fn price(&self) -> u128 {
        self.base_fee.saturating_add(self.priority_fee)
    }

    /// The lowest offer that stays above the base fee for one full block.
    pub(crate) fn lean_fees(&self) -> Fees {
        Fees { cap: self.price().saturating_add(self.base_fee / 8), priority: self.priority_fee }
    }

    /// The same market, with a priority fee of at least `floor`.
    #[must_use]
    pub fn with_priority_floor(self, floor: u128) -> Self {
        Self { priority_fee: self.priority_fee.max(floor), ..self }
    }

    /// The priority fee to try after the node refused `refused`: twice as much, up to 64 gwei or 64 times the node's
    /// suggestion, whichever is more. `None` if the fee can rise no further.
    pub fn raised_priority(&self, refused: u128) -> Option<u128> {
        let most =
            self.priority_fee.saturating_mul(64).max(HIGHEST_RAISED).min(self.ceiling.saturating_sub(self.base_fee));
        let raised = refused.saturating_mul(2).max(self.priority_fee).max(LOWEST_RAISED).min(most);
        (raised > refused).then_some(raised)
    }

    /// Fails unless the account holds `needed`.
    pub fn require(&self, needed: U256) -> Result<()> {
        if self.balance < needed { Err(self.no_funds(needed)) } else { Ok(()) }
    }

    /// The fees for a first attempt. Fails unless the account can pay for `gas` at those fees.
    pub fn fees_for(&self, gas: u64) -> Result<Fees> {
        let fees = self.fees()?;
        self.require(fees.max_cost(gas)).map(|()| fees)
    }

    /// The error for an account that cannot pay `needed`.
    pub fn no_funds(&self, needed: U256) -> NodeError {
        NodeError::NoFunds { address: self.address, balance: self.balance, needed }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn market(base_fee: u128, priority_fee: u128, ceiling: u128) -> Market {
        Market { base_fee, priority_fee, ceiling, address: Address::ZERO, balance: U256::ZERO }
    }

    #[test]
    fn the_first_offer_stays_under_the_ceiling() {
        assert_eq!(market(10, 2, 100).fees().ok(), Some(Fees { cap: 22, priority: 2 }));
        assert_eq!(market(10, 50, 15).fees().ok(), Some(Fees { cap: 15, priority: 15 }));
        assert_eq!(market(10, 2, 9).fees().ok(), None);
    }

    #[test]
    fn a_bump_follows_a_risen_base_fee_and_stops_at_the_ceiling() {
        let offer = Fees { cap: 80, priority: 1 };
        assert_eq!(market(400, 1, 1000).bump(offer).ok(), Some(Fees { cap: 801, priority: 2 }));
        assert_eq!(market(39, 1, 90).bump(offer).ok(), None);
    }

    #[test]
    fn a_refused_priority_fee_doubles_up_to_a_limit() {
        let tried =
            |market: Market| std::iter::successors(Some(0), |fee| market.raised_priority(*fee)).collect::<Vec<_>>();
        assert_eq!(tried(market(5_000_000, 0, 50_000_000)), [0, 10_000_000, 20_000_000, 40_000_000, 45_000_000]);
        assert_eq!(tried(market(1, 1, u128::MAX)).last(), Some(&HIGHEST_RAISED));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn a_bump_raises_both_fees_by_a_tenth(priority in 0..40u128, extra in 0..1u128 << 40, base in 0..1u128 << 40) {
            let old = Fees { cap: priority + extra, priority };
            let new = market(base, 0, u128::MAX).bump(old).unwrap();
            prop_assert!(new.cap > old.cap && new.cap * 10 >= old.cap * 11);
            prop_assert!(new.priority > old.priority && new.priority * 10 >= old.priority * 11);
            prop_assert!(new.priority <= new.cap);
        }
    }
}
