//! What the sender's parts share.

use std::pin::pin;
use std::time::{Duration, Instant};

use alloy::primitives::U256;
use geoclaim_client::node::{self, Account, Market, SignedTransaction, Transaction};

use super::lease::Lease;
use super::signing::Signing;
use crate::alarms::Funds;
use crate::config::Config;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::index::View;
use crate::store::{Failure, PendingTransaction, Target, Writer};
use crate::{gas, metrics};

pub(super) struct Context {
    pub(super) engine: Engine,
    pub(super) config: Config,
    pub(super) account: Account,
    pub(super) lease: Lease,
    pub(super) signing: Signing,
}

impl Context {
    /// A remote signer may take seconds, so call this before a write begins.
    pub(super) async fn sign(&self, tx: &Transaction) -> Result<SignedTransaction> {
        let is_working = !self.signing.failed_last_time();
        let mut signing = pin!(self.signing.sign(&self.account, tx));
        loop {
            if let Ok(signed) = tokio::time::timeout(Duration::from_secs(1), &mut signing).await {
                return signed;
            }
            // While a signer is only slow, other relayers must not take over the transactions that are pooled.
            if is_working {
                self.lease.note_work();
            }
        }
    }

    /// Begins a write that depends on `view`. Fails if another process has taken the key's lease, or if the index has
    /// been rolled back since `view`.
    pub(super) async fn write(&self, view: &View) -> Result<Writer> {
        let mut db = self.engine.store.write().await?;
        self.lease.check(&mut db).await?;
        if db.cursor().await?.generation != view.generation {
            return Err(Error::ChainMoved);
        }
        Ok(db)
    }

    /// Call this before storing what the node said of the block at the head's height. If the index has another block
    /// there, no rollback would ever undo a wrong answer.
    pub(super) async fn require_head(&self, view: &View) -> Result<()> {
        let is_same = self.engine.node.header(view.head.number.into()).await?.hash == view.head.hash;
        if is_same { Ok(()) } else { Err(Error::ChainMoved) }
    }

    pub(super) async fn fail(&self, db: &mut Writer, target: Target, failure: &Failure) -> Result<()> {
        tracing::info!(claim = %target.submission, drop = target.drop.0, code = %failure.code, "a claim did not land");
        metrics::count(&self.engine.metrics.failed, "code", &failure.code.to_string(), 1);
        db.count_loss(target.drop, failure.code.to_string()).await?;
        db.end_target(target.submission, target.drop, Some(failure)).await
    }

    pub(super) async fn market(&self, view: &View) -> Result<Market> {
        let market = self.account.market(&view.head).await?;
        self.engine.metrics.balance.set(f64::from(market.balance) / 1e18);
        let funds = Funds { balance: market.balance, gas_price: market.price() };
        let claim_gas = gas::of_batched_claim(&self.engine.prices);
        self.engine.metrics.wallet_claims.set(funds.pays_for(claim_gas).try_into().unwrap_or(i64::MAX));
        self.engine.alarms.wallet(funds, claim_gas);
        Ok(market)
    }
}

/// The state of this relayer's key in one round.
#[derive(Clone)]
pub(super) struct Backlog {
    /// The key's pending transactions: those whose nonces are not yet used on chain.
    pub(super) pending: Vec<PendingTransaction>,
    /// How many of its transactions are mined, if that was read at this round's head.
    pub(super) mined: Option<u64>,
    /// When that count was last seen to rise.
    pub(super) last_mined: Option<Instant>,
}

impl Backlog {
    pub(super) fn nonces(&self) -> Vec<u64> {
        self.pending.iter().map(|tx| tx.nonce).collect()
    }

    /// The first nonce below `nonce` that is neither mined nor the relayer's.
    pub(super) fn blocker(&self, nonce: u64) -> Option<u64> {
        node::blocker(self.mined?, nonce, &self.nonces())
    }

    /// What the node requires the wallet to hold for the transactions below `nonce`.
    pub(super) fn reserved_below(&self, nonce: u64) -> U256 {
        self.pending.iter().filter(|tx| tx.nonce < nonce).fold(U256::ZERO, |sum, tx| sum.saturating_add(tx.max_cost))
    }
}
