//! What the next transaction offers for gas, and how much gas the wallet allows it.

use alloy::primitives::U256;
use geoclaim_client::node::{Fees, MAX_TRANSACTION_COST, Market};

use super::broadcaster::Next;
use super::context::{Backlog, Context};
use super::plan;
use super::refusals::Refusals;
use crate::error::Result;
use crate::index::View;
use crate::store::CostFactors;

pub(super) struct Offer {
    pub(super) fees: Fees,
    pub(super) factors: CostFactors,
    /// The gas that the wallet can pay for, beside its pending transactions.
    pub(super) affordable: u64,
    /// The most gas to put in the transaction.
    pub(super) room: u64,
    market: Market,
    /// The fee cap, with a rollup's surcharge.
    price: U256,
}

impl Offer {
    pub(super) async fn now(cx: &Context, view: &View, backlog: &Backlog, refusals: &Refusals) -> Result<Self> {
        let market = refusals.market(cx, view).await?;
        let fees = market.fees()?;
        let factors = cx.engine.store.read().await?.cost_factors().await?;
        let price = U256::from(((fees.cap as f64 * factors.surcharge) as u128).max(fees.cap).max(1));
        let affordable: u64 = (market.balance.saturating_sub(backlog.reserved_below(u64::MAX)) / price).saturating_to();
        // Only half of geth's cap on a transaction's cost is used, so that a replacement with higher fees stays under
        // it.
        let under_cost_cap = (U256::from(MAX_TRANSACTION_COST / 2) / price).saturating_to();
        let room = plan::full_gas(view.head.gas_limit).min(affordable).min(under_cost_cap);
        Ok(Self { fees, factors, affordable, room, market, price })
    }

    /// What to do about a transaction of more gas than is affordable.
    pub(super) fn unaffordable(&self, gas: u64, backlog: &Backlog) -> Result<Next> {
        // Pending transactions will cost less than is reserved for them, so the funds may be enough once they are
        // mined.
        let no_funds = self.market.no_funds(self.price * U256::from(gas));
        if backlog.pending.is_empty() { Err(no_funds.into()) } else { Ok(Next::Wait) }
    }
}
