//! Who may spend the operator's money, and how much.

use std::collections::HashMap;
use std::sync::Arc;

use alloy::primitives::Address;
use geoclaim_client::{DropId, DropInfo};

use super::Rejection;
use super::calls::CheckedCall;
use crate::alarms::Alarms;
use crate::application::{Application, Denial, OwnBudget};
use crate::gas;

/// The service's limits. [`crate::relay`] has none: it pays for whatever its user gives it.
#[derive(Clone)]
pub(crate) struct Allowance {
    pub(crate) creators: Vec<Address>,
    pub(crate) drop_budget: u64,
    /// The operator's figure, without what the application adds.
    pub(crate) total_budget: u64,
    pub(crate) max_queue: u64,
    pub(crate) max_drops: usize,
    /// Whether the default log must not show when a claim arrived.
    pub(crate) private_arrivals: bool,
    pub(crate) application: Arc<dyn Application>,
}

impl Allowance {
    /// The budget that the application gives a drop for all days together, in place of the daily one.
    pub(super) fn own_budget(&self, drop: DropId) -> Option<OwnBudget> {
        self.application.drop_policy(drop).budget
    }

    fn whole_budget(&self) -> u64 {
        self.total_budget.saturating_add(self.application.added_budget())
    }

    fn budget(&self, drop: DropId) -> u64 {
        self.own_budget(drop).map_or(self.drop_budget, |budget| budget.gas)
    }

    pub(super) fn sponsors(&self, drop: &DropInfo) -> bool {
        self.creators.contains(&drop.creator) && !self.application.drop_policy(drop.id).unsponsored
    }
}

/// The queued claims, and the gas that is spent or reserved. Gas is counted for today, except that a drop with an
/// `OwnBudget` counts all days.
#[derive(Debug, Default)]
pub(super) struct Usage {
    pub(super) queue: u64,
    pub(super) total: u64,
    pub(super) by_drop: HashMap<DropId, u64>,
}

impl Usage {
    /// Fails if one more claim, with `gas` for each of `drops` and perhaps a `call`, would pass a limit. `reserve` is
    /// added to each drop's budget.
    pub(super) fn check(
        &self,
        allowance: &Allowance,
        drops: &[DropId],
        gas: u64,
        reserve: u64,
        call: Option<&CheckedCall>,
    ) -> Result<(), Rejection> {
        if self.queue >= allowance.max_queue {
            return Err(Rejection::QueueFull { limit: allowance.max_queue });
        }
        self.check_budgets(allowance, drops, gas, reserve, call)
    }

    /// The part of [`check`](Self::check) that is about gas.
    pub(super) fn check_budgets(
        &self,
        allowance: &Allowance,
        drops: &[DropId],
        gas: u64,
        reserve: u64,
        call: Option<&CheckedCall>,
    ) -> Result<(), Rejection> {
        let (drop_budget, total_budget) = (allowance.drop_budget, allowance.whole_budget());
        let with_call = |gas: u64, call: Option<&CheckedCall>| gas.saturating_add(call.map_or(0, |call| call.gas));
        // The queued claims will need a transaction, so one batch's fixed gas is kept in reserve.
        let over = |used: u64, more: u64, budget| used.saturating_add(more).saturating_add(gas::BATCH) > budget;
        if over(self.total, with_call(gas.saturating_mul(drops.len() as u64), call), total_budget) {
            return Err(Rejection::TotalBudget { gas: total_budget });
        }
        for &drop in drops {
            let gas = with_call(gas, call.filter(|call| call.queued.drop == drop));
            if over(*self.by_drop.get(&drop).unwrap_or(&0), gas, allowance.budget(drop).saturating_add(reserve)) {
                return Err(match allowance.own_budget(drop) {
                    Some(budget) => Rejection::OwnBudget(budget.when_spent),
                    None => Rejection::DropBudget { drop, gas: drop_budget },
                });
            }
        }
        Ok(())
    }

    /// Counts a claim that has passed [`check`](Self::check).
    pub(super) fn reserve(&mut self, drops: &[DropId], gas: u64) {
        self.queue += 1;
        drops.iter().for_each(|drop| self.add(*drop, gas));
    }

    pub(super) fn reserve_call(&mut self, call: &CheckedCall) {
        self.add(call.queued.drop, call.gas);
    }

    fn add(&mut self, drop: DropId, gas: u64) {
        self.total = self.total.saturating_add(gas);
        *self.by_drop.entry(drop).or_default() += gas;
    }

    /// Warns of the budgets that are running down, and of those that refused a claim.
    pub(super) fn warn<'a>(
        &self,
        allowance: &Allowance,
        alarms: &Alarms,
        refused: impl Iterator<Item = &'a Rejection>,
    ) {
        let budget = |drop| allowance.budget(drop);
        // As in `check`, one batch's fixed gas counts as used.
        alarms.budget(None, self.total + gas::BATCH, allowance.whole_budget());
        self.by_drop.iter().for_each(|(&drop, &used)| alarms.budget(Some(drop), used + gas::BATCH, budget(drop)));
        for rejection in refused {
            match *rejection {
                Rejection::TotalBudget { gas } => alarms.budget(None, u64::MAX, gas),
                Rejection::DropBudget { drop, .. } | Rejection::OwnBudget(Denial { drop: Some(drop), .. }) => {
                    alarms.budget(Some(drop), u64::MAX, budget(drop));
                }
                _ => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_limit_is_named_and_a_refused_claim_takes_nothing() {
        let (drop_budget, total_budget) = (gas::BATCH + 200, gas::BATCH + 400);
        let allowance = Allowance {
            creators: vec![],
            drop_budget,
            total_budget,
            max_queue: 4,
            max_drops: 64,
            private_arrivals: false,
            application: Arc::new(crate::application::NoApplication),
        };
        let mut usage = Usage::default();
        let mut take = |drops: &[u64], gas| {
            let drops: Vec<_> = drops.iter().copied().map(DropId).collect();
            usage
                .check(&allowance, &drops, gas, 0, None)
                .map(|()| usage.reserve(&drops, gas))
                .err()
                .map(|rejection| rejection.code())
        };
        assert_eq!([take(&[1], 100), take(&[1], 100)], [None, None]);
        assert_eq!(take(&[2, 1], 1).as_deref(), Some("drop_budget"));
        assert_eq!(take(&[2, 3], 101).as_deref(), Some("total_budget"));
        assert_eq!([take(&[2, 3], 100), take(&[4], 0)], [None, None]);
        assert_eq!(take(&[4], 0).as_deref(), Some("queue_full"));
    }
}
