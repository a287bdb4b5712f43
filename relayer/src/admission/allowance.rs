//! Who may spend the operator's money, and how much.

use std::collections::HashMap;
use std::sync::Arc;

use alloy::primitives::Address;
use geoclaim_client::{DropId, DropInfo};

use super::Rejection;
use crate::alarms::Alarms;
use crate::gas;
use crate::rally::ServedRally;

/// The service's limits. [`crate::relay`] has none: it pays for whatever its user gives it.
#[derive(Clone, Debug)]
pub(crate) struct Allowance {
    pub(crate) creators: Vec<Address>,
    pub(crate) drop_budget: u64,
    pub(crate) total_budget: u64,
    pub(crate) max_queue: u64,
    pub(crate) max_drops: usize,
    pub(crate) rally: Option<Arc<ServedRally>>,
}

impl Allowance {
    /// A stop's budget, which is for the whole rally and takes the place of the daily one.
    pub(super) fn stop_budget(&self, drop: DropId) -> Option<u64> {
        self.rally.as_ref()?.budget(drop)
    }

    pub(super) fn sponsors(&self, drop: &DropInfo) -> bool {
        self.creators.contains(&drop.creator) && self.rally.as_ref().is_none_or(|it| !it.retired.contains(&drop.id))
    }
}

/// What is spent or reserved: today, or for a stop on all days.
#[derive(Debug, Default)]
pub(super) struct Usage {
    pub(super) queue: u64,
    pub(super) total: u64,
    pub(super) by_drop: HashMap<DropId, u64>,
}

impl Usage {
    /// Counts one more claim, with `gas` for each of `drops`, unless that would pass a limit.
    pub(super) fn reserve(&mut self, allowance: &Allowance, drops: &[DropId], gas: u64) -> Result<(), Rejection> {
        let Allowance { max_queue, drop_budget, total_budget, .. } = *allowance;
        if self.queue >= max_queue {
            return Err(Rejection::QueueFull { limit: max_queue });
        }
        // The waiting claims will need a transaction too.
        let over = |used: u64, more: u64, budget| used.saturating_add(more).saturating_add(gas::BATCH) > budget;
        let all = gas.saturating_mul(drops.len() as u64);
        if over(self.total, all, total_budget) {
            return Err(Rejection::TotalBudget { gas: total_budget });
        }
        for &drop in drops {
            let stop_budget = allowance.stop_budget(drop);
            if over(*self.by_drop.get(&drop).unwrap_or(&0), gas, stop_budget.unwrap_or(drop_budget)) {
                let daily = Rejection::DropBudget { drop, gas: drop_budget };
                return Err(if stop_budget.is_some() { Rejection::StopBudget(drop) } else { daily });
            }
        }
        self.queue += 1;
        self.total += all;
        drops.iter().for_each(|drop| *self.by_drop.entry(*drop).or_default() += gas);
        Ok(())
    }

    /// Warns of the budgets that are running down, and of those that refused a claim.
    pub(super) fn warn<'a>(
        &self,
        allowance: &Allowance,
        alarms: &Alarms,
        refused: impl Iterator<Item = &'a Rejection>,
    ) {
        let budget = |drop| allowance.stop_budget(drop).unwrap_or(allowance.drop_budget);
        // As in `reserve`, a transaction's gas is kept back.
        alarms.budget(None, self.total + gas::BATCH, allowance.total_budget);
        self.by_drop.iter().for_each(|(&drop, &used)| alarms.budget(Some(drop), used + gas::BATCH, budget(drop)));
        for rejection in refused {
            match *rejection {
                Rejection::TotalBudget { gas } => alarms.budget(None, u64::MAX, gas),
                Rejection::DropBudget { drop, .. } | Rejection::StopBudget(drop) => {
                    alarms.budget(Some(drop), u64::MAX, budget(drop));
                }
                Rejection::ClientShare(drop) => alarms.client_share(drop),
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
        let allowance =
            Allowance { creators: vec![], drop_budget, total_budget, max_queue: 4, max_drops: 64, rally: None };
        let mut usage = Usage::default();
        let mut take = |drops: &[u64], gas| {
            let drops: Vec<_> = drops.iter().copied().map(DropId).collect();
            usage.reserve(&allowance, &drops, gas).err().map(|rejection| rejection.code())
        };
        assert_eq!([take(&[1], 100), take(&[1], 100)], [None, None]);
        assert_eq!(take(&[2, 1], 1).as_deref(), Some("drop_budget"));
        assert_eq!(take(&[2, 3], 101).as_deref(), Some("total_budget"));
        assert_eq!([take(&[2, 3], 100), take(&[4], 0)], [None, None]);
        assert_eq!(take(&[4], 0).as_deref(), Some("queue_full"));
    }
}
