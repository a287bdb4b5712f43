//! Mints a rally's badges.
//!
//! Only the chain says that a badge is minted: the contract is asked before each mint, and again when that has ended.
//! It also skips a token that exists, so even a twin after a takeover mints nothing twice.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::eips::BlockNumberOrTag::Latest;
use geoclaim_client::node::{Call, CallResult, NodeError, Transaction};
use geoclaim_contracts::IRallyBadge::{mintCall, mintedCall};
use rand::seq::SliceRandom;

use super::broadcaster::{Broadcaster, Next, Outgoing, next_nonce};
use super::context::{Backlog, Context};
use super::offer::Offer;
use super::refusals::Refusals;
use crate::error::{Error, Result};
use crate::index::View;
use crate::rally::{BADGE_GAS, ServedRally};
use crate::store::Unminted;

const MAX_BADGES: usize = 100;
/// A mint's calldata: for each badge, and beside them.
const BYTES: (usize, usize) = (64, 292);
/// How long to wait when only the organiser or the next day can help.
const RETRY_AFTER: Duration = Duration::from_secs(30);
/// A badge's wait doubles with each mint that ended without it, up to this.
const MAX_BACKOFF: Duration = Duration::from_secs(3600);
const STRIKES_UNTIL_ALARM: u32 = 2;

pub(crate) struct Minter {
    rally: Arc<ServedRally>,
    /// The gas for a day, which mints share with claims.
    total_budget: u64,
    not_before: Instant,
}

impl Minter {
    pub(crate) fn new(rally: Arc<ServedRally>, total_budget: u64) -> Self {
        Self { rally, total_budget, not_before: Instant::now() }
    }

    /// Sends the mints that are due. True if a badge's status may have changed.
    pub(super) async fn run(
        &mut self,
        cx: &Context,
        view: &View,
        backlog: &mut Backlog,
        broadcaster: &mut Broadcaster,
    ) -> Result<bool> {
        let mut changed = false;
        let sending = async {
            while broadcaster.refusals.has_room(cx, backlog)? && broadcaster.mint_refusals.has_room(cx, backlog)? {
                match self.next(cx, view, backlog, &broadcaster.mint_refusals).await? {
                    Next::Send(mint) => broadcaster.submit(cx, view, backlog, *mint).await?,
                    Next::Retry => {}
                    Next::Wait => break,
                }
                changed = true;
            }
            Ok(())
        };
        match sending.await {
            // Claims may still pass, so the relayer stays healthy.
            Err(error @ (Error::NodeRefused { .. } | Error::NoFunds { .. })) => {
                cx.engine.alarms.minting(Some(error.to_string()));
            }
            other => other?,
        }
        Ok(changed)
    }

    async fn next(&mut self, cx: &Context, view: &View, backlog: &Backlog, refusals: &Refusals) -> Result<Next> {
        let (node, badge) = (&cx.engine.node, self.rally.badge.address);
        let mut waiting = cx.engine.store.read().await?.unminted(badge, MAX_BADGES).await?;
        // What an ended mint has done is looked up even during a wait.
        let has_ended = waiting.iter().any(|it| it.was_sent);
        if waiting.is_empty() || (Instant::now() < self.not_before && !has_ended) {
            return Ok(Next::Wait);
        }
        cx.engine.index.mark_active();
        let wait_ms = self.rally.stamp_wait.as_millis() as u64;
        if !has_ended && waiting.len() < MAX_BADGES && waiting.iter().all(|it| it.waited_ms < wait_ms) {
            return Ok(Next::Wait);
        }

        let tokens = mintedCall { tokenIds: waiting.iter().map(|it| it.token.into()).collect() };
        let exist = match node.read(badge, &tokens, view.head.number.into()).await {
            Err(NodeError::NoContract(_)) => return Ok(self.wait(cx, "their contract is missing; run `rally up`")),
            exist => exist?,
        };
        if has_ended || exist.contains(&true) {
            return self.record(cx, view, waiting.iter().zip(exist)).await.map(|()| Next::Retry);
        }

        // Someone who pays for their own stamps passes no stop's budget, and can still finish.
        waiting.retain(|it| it.number <= self.rally.forecast.max_badges);
        if waiting.is_empty() {
            return Ok(self.wait(cx, "twice the expected visitors have finished; raise `visitors`, and restart"));
        }
        let offer = Offer::now(cx, view, backlog, refusals).await?;
        // A fifth is left for the transaction itself and for the margin.
        let by_gas = (offer.room / 5 * 4 / (BADGE_GAS + 2 * cx.engine.slot_gas)).try_into().unwrap_or(MAX_BADGES);
        let bytes = refusals.limits.max_bytes(Instant::now()).min(cx.config.max_bytes);
        waiting.truncate(by_gas.min(bytes.saturating_sub(BYTES.1) / BYTES.0).max(1));
        waiting.shuffle(&mut rand::thread_rng());
        let order: Vec<_> = waiting.iter().map(|it| (it.holder, it.token)).collect();
        let call = Call::to(badge, &self.rally.badge.mint_call(&self.rally.keys.minter, &order));
        match node.simulate::<mintCall>(cx.account.address(), &call, Latest).await? {
            CallResult::Reverted(_) => return Ok(self.wait(cx, "their contract has another minter; run `rally up`")),
            // A block that is not indexed yet has minted some.
            CallResult::Returned(count) if count < order.len() => return Ok(Next::Wait),
            CallResult::Returned(_) => {}
        }
        let estimate = node.estimate_gas(cx.account.address(), &call, Latest).await?;
        let gas_limit = estimate.saturating_add(estimate / 8);
        if gas_limit > offer.affordable {
            return offer.too_dear(gas_limit, backlog);
        }
        let charge = (gas_limit as f64 * offer.factors.surcharge) as u64;
        if cx.engine.store.read().await?.spent_today(None).await?.saturating_add(charge) > self.total_budget {
            return Ok(self.wait(cx, "today's total budget is spent; they go tomorrow, or once it is raised"));
        }
        Ok(Next::Send(Box::new(Outgoing {
            tx: Transaction { nonce: next_nonce(cx, backlog).await?, call, gas_limit, fees: offer.fees },
            claims: Vec::new(),
            badges: waiting.iter().map(|it| (badge, it.number)).collect(),
            charge,
            shares: Default::default(),
        })))
    }

    /// Marks the badges that exist, and postpones those whose mint ended without them.
    async fn record(&self, cx: &Context, view: &View, found: impl Iterator<Item = (&Unminted, bool)>) -> Result<()> {
        // The answer counts only if it was of the index's block, since a rollback is what takes it back.
        if cx.engine.node.header(view.head.number.into()).await?.hash != view.head.hash {
            return Err(Error::ChainMoved);
        }
        let (badge, mut db) = (self.rally.badge.address, cx.write(view).await?);
        for (&Unminted { number, was_sent, strikes, .. }, exists) in found {
            if exists {
                db.mark_minted(badge, number, view.head.number).await?;
                cx.engine.alarms.minting(None);
            } else if was_sent {
                let backoff = cx.config.resend_after.saturating_mul(2u32.saturating_pow(strikes) - 1);
                db.postpone_badge(badge, number, backoff.min(MAX_BACKOFF)).await?;
                if strikes >= STRIKES_UNTIL_ALARM {
                    cx.engine
                        .alarms
                        .minting(Some("their mints fail on chain; they are tried less and less often".into()));
                }
            }
        }
        db.commit().await
    }

    /// Badges that cannot be minted wait, and hold up no claim.
    fn wait(&mut self, cx: &Context, cause: &str) -> Next {
        cx.engine.alarms.minting(Some(cause.into()));
        self.not_before = Instant::now() + RETRY_AFTER;
        Next::Wait
    }
}
