//! What to offer for gas, at first and when stuck.

/// An EIP-1559 offer, in wei for each gas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fees {
    pub(crate) cap: u128,
    pub(crate) tip: u128,
}

impl Fees {
    /// An offer that survives six full blocks, or `None` if the ceiling is under the base fee.
    pub(crate) fn market(base_fee: u128, tip: u128, ceiling: u128) -> Option<Self> {
        let cap = base_fee.saturating_mul(2).saturating_add(tip).min(ceiling);
        (cap >= base_fee).then_some(Self { cap, tip: tip.min(cap) })
    }

    /// A replacement that geth's pool accepts, and no less than `market`; `None` if the ceiling allows none.
    pub(crate) fn bumped(self, market: Self, ceiling: u128) -> Option<Self> {
        // geth wants 10% more on both, and strictly more. An eighth, rounded up, clears it even for a tip of one wei.
        let raise = |fee: u128| fee.saturating_add(fee / 8 + 1);
        let tip = raise(self.tip).max(market.tip);
        let cap = raise(self.cap).max(market.cap).max(tip);
        (cap <= ceiling).then_some(Self { cap, tip })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn the_first_offer_stays_under_the_ceiling() {
        assert_eq!(Fees::market(10, 2, 100), Some(Fees { cap: 22, tip: 2 }));
        assert_eq!(Fees::market(10, 50, 15), Some(Fees { cap: 15, tip: 15 }));
        assert_eq!(Fees::market(10, 2, 9), None);
    }

    #[test]
    fn a_bump_follows_a_market_that_ran_away_and_stops_at_the_ceiling() {
        let offer = Fees { cap: 80, tip: 1 };
        assert_eq!(offer.bumped(Fees::market(400, 1, 1000).unwrap(), 1000), Some(Fees { cap: 801, tip: 2 }));
        assert_eq!(offer.bumped(offer, 90), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn a_bump_raises_both_fees_by_a_tenth(tip in 0..40u128, extra in 0..1u128 << 40, base in 0..1u128 << 40) {
            let old = Fees { cap: tip + extra, tip };
            let new = old.bumped(Fees::market(base, 0, u128::MAX).unwrap(), u128::MAX).unwrap();
            prop_assert!(new.cap > old.cap && new.cap * 10 >= old.cap * 11);
            prop_assert!(new.tip > old.tip && new.tip * 10 >= old.tip * 11);
            prop_assert!(new.tip <= new.cap);
        }
    }
}
