//! Takes claims from the queue to the chain.
//!
//! All that matters is in the database before it reaches the node, so a round can be cut short at any point. What is
//! kept in memory is only timers.

mod assemble;
mod broadcast;
mod fees;
mod follow;
mod lease;
mod plan;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use alloy::primitives::{Address, B256, U256};
use alloy::signers::local::PrivateKeySigner;
use geoclaim_client::Wallet;

use crate::config::Config;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::index::View;
use crate::store::{Failure, Flight, Target, Writer};
use crate::{gas, metrics};
use fees::Fees;
use lease::Lease;

const EXPIRE_EVERY: Duration = Duration::from_secs(1);
const CHECK_FUNDS_EVERY: Duration = Duration::from_secs(3);
const PRUNE_EVERY: Duration = Duration::from_secs(60);
const WAITS_UNTIL_STUCK: u32 = 8;
/// About what one claim costs, sent alone.
const ONE_CLAIM_GAS: u64 = gas::BATCH + 120_000;

pub(crate) struct Sender {
    engine: Engine,
    config: Config,
    signer: PrivateKeySigner,
    lease: Lease,
    batch_wait: Duration,
    /// If set, the only claims to pay for.
    only: Option<Vec<B256>>,
    /// The batches that were broadcast by this process.
    sent: HashMap<B256, broadcast::Sent>,
    /// When each batch's nonce was seen to be used, while its receipt is missing.
    passed: HashMap<B256, Instant>,
    mined: HashMap<Address, follow::Mined>,
    /// When a transaction from this key was last mined. Those behind it are not stuck while the line moves.
    progress: Instant,
    /// The count of mined transactions, since when it has stood with batches in flight, and the head at that time.
    standstill: Option<(u64, Instant, u64)>,
    /// Since when the node has refused each batch for no reason that the relayer knows.
    refused: HashMap<B256, Instant>,
    /// A smaller size for batches after one that the node would not take, and when that was.
    shrunk: Option<(usize, Instant)>,
    last_expiry: Option<Instant>,
    last_funds_check: Option<Instant>,
    last_prune: Option<Instant>,
}

/// What gas costs now, and what there is to pay with.
struct Market {
    /// `None` if the base fee is over the ceiling.
    fees: Option<Fees>,
    balance: U256,
}

impl Sender {
    pub(crate) async fn start(
        engine: Engine,
        config: &Config,
        wallet: &Wallet,
        batch_wait: Duration,
        only: Option<Vec<B256>>,
    ) -> Result<Self> {
        Ok(Self {
            lease: Lease::bid(engine.store.clone(), wallet.address()).await?,
            engine,
            config: config.clone(),
            signer: wallet.signer(),
            batch_wait,
            only,
            sent: HashMap::new(),
            passed: HashMap::new(),
            mined: HashMap::new(),
            progress: Instant::now(),
            standstill: None,
            refused: HashMap::new(),
            shrunk: None,
            last_expiry: None,
            last_funds_check: None,
            last_prune: None,
        })
    }

    /// Does all that can be done at `view`. True if a claim's status may have changed.
    pub(crate) async fn round(&mut self, view: &View) -> Result<bool> {
        self.lease.check(&mut self.engine.store.read().await?).await?;
        let (mut flying, mut changed) = self.follow(view).await?;
        changed |= self.tidy(view).await?;
        self.engine.metrics.in_flight.set(flying.len() as i64);
        changed |= self.push(view, &flying).await?;
        while flying.len() < self.config.max_in_flight && self.send_batch(view, &mut flying).await? {
            changed = true;
        }
        if let Some(error) = self.sent.values().find_map(|sent| sent.blocked.clone()) {
            return Err(error);
        }
        self.check_standstill(view, &flying)?;
        if flying.is_empty() && is_time(self.last_funds_check, CHECK_FUNDS_EVERY) {
            self.check_funds(view).await?;
            self.last_funds_check = Some(Instant::now());
        }
        self.lease.note_work();
        Ok(changed)
    }

    /// Fails unless one claim could be paid for now.
    pub(crate) async fn check_funds(&self, view: &View) -> Result<()> {
        let market = self.market(view).await?;
        let needed = U256::from(self.offer(&market, view)?.cap) * U256::from(ONE_CLAIM_GAS);
        if market.balance < needed { Err(self.no_funds(&market, needed)) } else { Ok(()) }
    }

    /// Frees the key for the next process.
    pub(crate) async fn stop(self) {
        if let Err(error) = self.lease.release().await {
            tracing::warn!(%error, "the key stays taken for a few seconds");
        }
    }

    fn address(&self) -> Address {
        self.signer.address()
    }

    /// How many transactions from this key are mined, if that was read at `view`.
    fn mined_at(&self, view: &View) -> Option<u64> {
        self.mined.get(&self.address()).filter(|mined| mined.is_of(view)).map(|mined| mined.count)
    }

    fn max_claims(&self) -> usize {
        let most = self.config.max_batch;
        self.shrunk.map_or(most, |(size, since)| plan::regrown(size, since.elapsed()).min(most))
    }

    /// Fails if blocks have long come and gone with nothing of this key's in them, in spite of every remedy.
    fn check_standstill(&mut self, view: &View, flying: &[Flight]) -> Result<()> {
        let Some(mined) = self.mined_at(view).filter(|_| !flying.is_empty()) else {
            self.standstill = None;
            return Ok(());
        };
        self.standstill = self.standstill.filter(|(count, ..)| *count == mined);
        let (nonce, since, block) = *self.standstill.get_or_insert((mined, Instant::now(), view.head.number));
        if view.head.number > block && since.elapsed() > self.config.resend_after.saturating_mul(WAITS_UNTIL_STUCK) {
            return Err(Error::Stuck { relayer: self.address(), nonce, seconds: since.elapsed().as_secs() });
        }
        Ok(())
    }

    /// Begins a write that rests on `view`: it fails if the key was taken, or the index cut back, since.
    async fn write(&self, view: &View) -> Result<Writer> {
        let mut db = self.engine.store.write().await?;
        self.lease.check(&mut db).await?;
        if db.position().await?.generation != view.generation {
            return Err(Error::ChainMoved);
        }
        Ok(db)
    }

    async fn fail(&self, db: &mut Writer, target: Target, failure: &Failure) -> Result<()> {
        tracing::info!(claim = %target.submission, drop = target.drop.0, code = failure.code, "a claim did not land");
        metrics::count(&self.engine.metrics.failed, "code", &failure.code, 1);
        db.end_target(target.submission, target.drop, Some(failure)).await
    }

    /// Ends expired claims, and deletes what is no longer needed.
    async fn tidy(&mut self, view: &View) -> Result<bool> {
        if !is_time(self.last_expiry, EXPIRE_EVERY) {
            return Ok(false);
        }
        let mut db = self.write(view).await?;
        let expired = db.expire(view.head.timestamp, view.clock.now()).await?;
        if is_time(self.last_prune, PRUNE_EVERY) {
            db.prune(view.head.number, view.head.timestamp).await?;
            self.last_prune = Some(Instant::now());
        }
        db.commit().await?;
        self.last_expiry = Some(Instant::now());
        if expired > 0 {
            tracing::warn!(drops = expired, "claims expired before they were mined");
            metrics::count(&self.engine.metrics.failed, "code", "expired", expired);
        }
        Ok(expired > 0)
    }

    async fn market(&self, view: &View) -> Result<Market> {
        let (node, base_fee) = (&self.engine.node, view.head.base_fee_per_gas);
        let (tip, balance) = tokio::try_join!(node.tip(base_fee), node.balance(self.address()))?;
        self.engine.metrics.balance.set(f64::from(balance) / 1e18);
        Ok(Market { fees: Fees::market(base_fee, tip, self.config.max_fee), balance })
    }

    fn offer(&self, market: &Market, view: &View) -> Result<Fees> {
        market.fees.ok_or(Error::FeeCeiling { fee: view.head.base_fee_per_gas, ceiling: self.config.max_fee })
    }

    fn no_funds(&self, market: &Market, needed: U256) -> Error {
        Error::NoFunds { relayer: self.address(), balance: market.balance, needed }
    }
}

/// What the node wants the wallet to hold for these batches.
fn committed<'a>(flying: impl IntoIterator<Item = &'a Flight>) -> U256 {
    flying.into_iter().fold(U256::ZERO, |sum, flight| sum.saturating_add(flight.max_cost))
}

fn is_time(last: Option<Instant>, period: Duration) -> bool {
    last.is_none_or(|last| last.elapsed() >= period)
}
