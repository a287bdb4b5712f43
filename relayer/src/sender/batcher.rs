//! Makes the next batch of claims: selects them, simulates the call, and takes a nonce.

use std::time::{Duration, Instant};

use alloy::eips::BlockNumberOrTag::{Latest, Pending};
use alloy::primitives::B256;
use geoclaim_client::node::{Profile, Transaction};
use rand::seq::SliceRandom;

use super::broadcaster::{Next, Outgoing, next_nonce};
use super::context::{Backlog, Context};
use super::offer::Offer;
use super::plan::{self, Room};
use super::refusals::Refusals;
use super::selection::Selection;
use super::simulation::simulate;
use crate::error::Result;
use crate::index::View;
use crate::store::{CostFactors, Payload};

pub(super) struct Batcher {
    /// How long a claim waits for others to share its transaction.
    pub(super) wait: Duration,
    /// If set, the only claims to pay for.
    pub(super) only: Option<Vec<B256>>,
}

impl Batcher {
    pub(super) async fn next(&self, cx: &Context, view: &View, backlog: &Backlog, refusals: &Refusals) -> Result<Next> {
        let max_claims = cx.config.max_batch;
        let full_gas = plan::full_gas(view.head.gas_limit);
        let waiting = cx.engine.store.read().await?.waiting(max_claims, self.only.as_deref()).await?;
        let waiting = plan::due(waiting, max_claims, full_gas, self.wait, view.clock.now());
        if waiting.is_empty() {
            return Ok(Next::Wait);
        }
        let offer = Offer::now(cx, view, backlog, refusals).await?;
        let Offer { fees, affordable, factors: CostFactors { surcharge, per_claim }, .. } = offer;
        let profile = Profile::of(cx.engine.domain.chain_id);
        let room = Room {
            gas: offer.room,
            bytes: refusals.limits.max_bytes(Instant::now()).min(cx.config.max_bytes),
            multiplications: profile.max_multiplications.unwrap_or(usize::MAX),
        };

        let mut batch = Selection::of(cx, view, &waiting, room).await?;
        // The order of arrival would reveal when each claim was made. Shuffling cannot change which claims land,
        // because the selection holds no more claims for a drop than its cap has room for.
        batch.claims.shuffle(&mut rand::thread_rng());
        let mut gas_limit = plan::gas_limit(batch.loads());
        if gas_limit <= affordable {
            // An idle chain's latest block has an old timestamp. The pending block's is current, but the node must
            // execute its pool to build it, so it is used only while no batch of ours is pending.
            let block = if backlog.pending.is_empty() { Pending } else { Latest };
            // If the node refused the last transaction, or one of these claims was in a batch that failed, too little
            // gas may be the cause. So the node is asked for an estimate.
            let failed = refusals.limits.is_retrying() || batch.loads().any(|load| load.strikes > 0);
            let estimate = failed || profile.needs_estimates;
            gas_limit = simulate(cx, view, block, affordable, estimate, &mut batch).await?;
        }
        let ended = batch.record_excluded(cx, view).await?;
        if batch.claims.is_empty() {
            let stale = !view.clock.has_pending && view.head.is_stale(view.clock.now());
            if batch.early_at_node && stale && backlog.pending.is_empty() {
                // The node simulates at its last block's old timestamp, so the claims look early. A no-op transaction
                // makes the chain mine a block with the present time.
                let tx = Transaction::no_op(cx.account.address(), next_nonce(cx, backlog).await?, fees);
                return Ok(Next::Send(Box::new(Outgoing::no_op(tx))));
            }
            return Ok(if ended { Next::Retry } else { Next::Wait });
        }
        if gas_limit > affordable {
            return offer.unaffordable(gas_limit, backlog);
        }
        let claims_gas: u64 = batch.loads().map(|load| load.gas).sum();
        Ok(Next::Send(Box::new(Outgoing {
            tx: Transaction { nonce: next_nonce(cx, backlog).await?, call: batch.call(cx), gas_limit, fees },
            label: "batch",
            payload: Payload::Claims {
                ids: batch.claims.iter().map(|selected| selected.id).collect(),
                shares: plan::shares(batch.loads()),
            },
            charge: (gas_limit as f64 * surcharge).max(claims_gas as f64 * per_claim) as u64,
        })))
    }
}
