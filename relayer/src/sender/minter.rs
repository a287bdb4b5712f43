//! Makes the next mint of a rally's badges.
//!
//! Only the chain says that a badge is minted: the contract is asked before each mint, and again when that has ended.
//! It also skips a token that exists, so even a twin after a takeover mints nothing twice.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::eips::BlockNumberOrTag::Latest;
use geoclaim_client::node::{Call, CallResult, NodeError, Transaction};
use geoclaim_contracts::IRallyBadge::{mintCall, mintedCall};
use rand::seq::SliceRandom;

use super::broadcaster::{Next, Outgoing, next_nonce};
use super::context::{Backlog, Context};
use super::offer::Offer;
use super::refusals::Refusals;
use crate::error::{Error, Result};
use crate::index::View;
use crate::rally::{BADGE_GAS, ServedRally};

const MAX_BADGES: usize = 100;
/// How long to wait after the contract refused.
const RETRY_AFTER: Duration = Duration::from_secs(30);

pub(super) struct Minter {
    rally: Arc<ServedRally>,
    not_before: Instant,
}

impl Minter {
    pub(super) fn new(rally: Arc<ServedRally>) -> Self {
        Self { rally, not_before: Instant::now() }
    }

    pub(super) async fn next(
        &mut self,
        cx: &Context,
        view: &View,
        backlog: &Backlog,
        refusals: &Refusals,
    ) -> Result<Next> {
        let (node, badge) = (&cx.engine.node, self.rally.badge.address);
        let mut waiting = cx.engine.store.read().await?.unminted(badge, MAX_BADGES).await?;
        if waiting.is_empty() || Instant::now() < self.not_before {
            return Ok(Next::Wait);
        }
        cx.engine.index.mark_active();
        let wait_ms = self.rally.stamp_wait.as_millis() as u64;
        if waiting.len() < MAX_BADGES && waiting.iter().all(|it| !it.was_sent && it.waited_ms < wait_ms) {
            return Ok(Next::Wait);
        }

        let tokens = mintedCall { tokenIds: waiting.iter().map(|it| it.token.into()).collect() };
        let exist = match node.read(badge, &tokens, view.head.number.into()).await {
            Err(NodeError::NoContract(_)) => return Ok(self.give_up(cx, "there is no badge contract at its address")),
            exist => exist?,
        };
        if exist.contains(&true) {
            // The answer counts only if it was of the index's block, since a rollback is what takes it back.
            if node.header(view.head.number.into()).await?.hash != view.head.hash {
                return Err(Error::ChainMoved);
            }
            let mut db = cx.write(view).await?;
            for (minted, _) in waiting.iter().zip(exist).filter(|(_, exists)| *exists) {
                db.mark_minted(badge, minted.number, view.head.number).await?;
            }
            return db.commit().await.map(|()| Next::Retry);
        }

        let offer = Offer::now(cx, view, backlog, refusals).await?;
        // A fifth is left for the transaction itself and for the margin.
        let fitting = offer.room / 5 * 4 / (BADGE_GAS + 2 * cx.engine.slot_gas);
        waiting.truncate(usize::try_from(fitting).unwrap_or(MAX_BADGES).max(1));
        waiting.shuffle(&mut rand::thread_rng());
        let order: Vec<_> = waiting.iter().map(|it| (it.holder, it.token)).collect();
        let call = Call::to(badge, &self.rally.badge.mint_call(&self.rally.keys.minter, &order));
        match node.simulate::<mintCall>(cx.account.address(), &call, Latest).await? {
            CallResult::Reverted(_) => return Ok(self.give_up(cx, "the badge does not take this rally's minter")),
            // A block that is not indexed yet has minted some.
            CallResult::Returned(count) if count < order.len() => return Ok(Next::Wait),
            CallResult::Returned(_) => cx.engine.alarms.minting(None),
        }
        let estimate = node.estimate_gas(cx.account.address(), &call, Latest).await?;
        let gas_limit = estimate.saturating_add(estimate / 8);
        if gas_limit > offer.affordable {
            return offer.too_dear(gas_limit, backlog);
        }
        if waiting.iter().any(|it| it.was_sent) {
            // A mint that keeps failing in its block must not be paid for in every round.
            self.not_before = Instant::now() + cx.config.resend_after;
        }
        Ok(Next::Send(Box::new(Outgoing {
            tx: Transaction { nonce: next_nonce(cx, backlog).await?, call, gas_limit, fees: offer.fees },
            claims: Vec::new(),
            badges: waiting.iter().map(|it| (badge, it.number)).collect(),
            charge: (gas_limit as f64 * offer.factors.surcharge) as u64,
            shares: Default::default(),
        })))
    }

    /// Badges that cannot be minted wait, and hold up no claim.
    fn give_up(&mut self, cx: &Context, cause: &str) -> Next {
        cx.engine.alarms.minting(Some(cause.into()));
        self.not_before = Instant::now() + RETRY_AFTER;
        Next::Wait
    }
}
