//! Which nonce to use, and what to do about a transaction that is not mined. These are pure functions.

use alloy_primitives::U256;

use crate::error::Result;
use crate::{Market, Transaction};

/// How many resend periods to wait before outbidding a transaction that another program sent with this key.
pub const WAITS_FOR_EXTERNAL: u32 = 4;

/// The lowest free nonce. No counter is kept, so a failed send wastes no nonce, and a gap in the nonces gets filled.
pub(crate) fn next_nonce(first_unused: u64, pending: &[u64]) -> u64 {
    (first_unused..=u64::MAX).find(|nonce| !pending.contains(nonce)).unwrap_or(first_unused)
}

/// The first nonce below `nonce` that is neither mined nor in `pending`. Until that nonce is mined, no fee gets the
/// transaction at `nonce` mined.
pub fn blocker(mined: u64, nonce: u64, pending: &[u64]) -> Option<u64> {
    Some(next_nonce(mined, pending)).filter(|first| *first < nonce)
}

/// Which transaction holds a pending transaction's nonce in the node's pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    /// The pending transaction's newest attempt.
    Us,
    /// An earlier attempt.
    Earlier,
    /// The pool has no transaction with this nonce.
    Nobody,
    /// An external transaction: one that another program sent with this key.
    External,
}

/// What is known of a transaction that is not mined.
#[derive(Clone, Copy, Debug)]
pub struct Stuck {
    /// Which transaction holds its nonce in the node's pool.
    pub holder: Holder,
    /// The resend periods since it was sent. Zero after a restart, a reorg or a failed broadcast.
    pub waits: u32,
    /// Whether blocks came without it, or the node called it underpriced.
    pub passed_over: bool,
    /// Whether its fee cap is below the base fee.
    pub under_base_fee: bool,
    /// Whether its call is no longer wanted.
    pub obsolete: bool,
}

/// What to do about a transaction that is not mined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Nothing yet.
    Wait,
    /// Send the same bytes again.
    Rebroadcast,
    /// Send its [replacement](Stuck::replacement).
    Replace,
}

impl Stuck {
    /// Chooses the remedy. Waiting alone does not raise the fees: on a chain that makes no blocks, that would not help.
    pub fn remedy(self) -> Remedy {
        let overdue = self.waits > 0;
        match self.holder {
            Holder::External if self.waits < WAITS_FOR_EXTERNAL || !self.passed_over => Remedy::Wait,
            Holder::Us if !overdue => Remedy::Wait,
            _ if self.obsolete || self.under_base_fee || (overdue && self.passed_over) => Remedy::Replace,
            Holder::Earlier | Holder::Nobody => Remedy::Rebroadcast,
            Holder::Us | Holder::External => Remedy::Wait,
        }
    }

    /// `last` with higher fees, or a no-op if it is obsolete. `reserved` is the most that earlier nonces can cost.
    ///
    /// Fails if the fee ceiling or the balance allows none.
    pub fn replacement(self, last: &Transaction, market: &Market, reserved: U256) -> Result<Transaction> {
        let fees = match market.bump(last.fees) {
            // With nothing to outbid, a cancellation needs no more than a first offer.
            Err(_) if self.obsolete && self.holder == Holder::Nobody => market.fees()?,
            fees => fees?,
        };
        let tx = match self.obsolete {
            true => Transaction::no_op(market.address, last.nonce, fees),
            false => Transaction { fees, ..last.clone() },
        };
        market.require(reserved.saturating_add(tx.max_cost())).map(|()| tx)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_nonce_fills_a_gap_first() {
        assert_eq!(
            [next_nonce(5, &[]), next_nonce(5, &[5, 6]), next_nonce(5, &[6, 7]), next_nonce(9, &[5])],
            [5, 7, 5, 9]
        );
    }

    #[test]
    fn fees_rise_only_when_that_can_help() {
        let stuck = Stuck { holder: Holder::Us, waits: 1, passed_over: false, under_base_fee: false, obsolete: false };
        assert_eq!(stuck.remedy(), Remedy::Wait);
        assert_eq!(Stuck { passed_over: true, ..stuck }.remedy(), Remedy::Replace);
        assert_eq!(Stuck { obsolete: true, ..stuck }.remedy(), Remedy::Replace);
        assert_eq!(Stuck { holder: Holder::Nobody, ..stuck }.remedy(), Remedy::Rebroadcast);
        assert_eq!(Stuck { holder: Holder::Nobody, waits: 0, under_base_fee: true, ..stuck }.remedy(), Remedy::Replace);
        let operators = Stuck { holder: Holder::External, passed_over: true, ..stuck };
        assert_eq!(operators.remedy(), Remedy::Wait);
        assert_eq!(Stuck { waits: WAITS_FOR_EXTERNAL, ..operators }.remedy(), Remedy::Replace);
    }
}
