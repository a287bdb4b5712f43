//! Reads the chain into the store, and rolls back what a reorg removed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::eips::BlockNumberOrTag::Latest;
use geoclaim_client::Offers;
use geoclaim_client::node::{Header, Node};

use super::audit::Sample;
use super::clock::Clock;
use super::logs::{LogReader, RECENT_BLOCKS};
use super::pace::{BlockRate, Pace};
use crate::chain_facts::ChainFacts;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::metrics::Metrics;
use crate::retry::Retry;
use crate::store::{Checkpoint, Cursor, Store};

/// How long a node may stay below the last indexed block.
const LAG_TIMEOUT: Duration = Duration::from_secs(10);
/// If the head has not changed for this long, the node may have stalled, so the next node is tried.
const STALL_TIMEOUT: Duration = Duration::from_secs(30);
/// After this many audits in a row have found logs missing, the whole index is rebuilt: the missing logs may be older
/// than the unaudited ranges.
const GAPS_UNTIL_REBUILD: u32 = 3;
/// The least time between audits when recent blocks are read in ranges. Every round then reads a range, and auditing
/// each would cost too many calls.
const AUDIT_EVERY: Duration = Duration::from_secs(15);
const IDLE_AUDIT_EVERY: Duration = Duration::from_secs(600);

/// The chain as one round saw it. The index reaches at least `head`, for as long as its generation is `generation`.
#[derive(Clone, Debug)]
pub(crate) struct View {
    pub(crate) head: Header,
    pub(crate) generation: i64,
    pub(crate) clock: Clock,
    /// Whether the index has blocks that this node lacks.
    pub(crate) lagging: bool,
    pub(crate) pace: Pace,
}

/// Reads the chain into the store. The indexers of several processes may share one database.
pub(crate) struct Indexer {
    logs: LogReader,
    store: Store,
    metrics: Arc<Metrics>,
    first_block: u64,
    offers: Offers,
    /// Whether the chain is a development chain, which can be reverted to an earlier block. On any other chain, a head
    /// below the index means that the node lags.
    development: bool,
    clock: Option<Clock>,
    block_rate: BlockRate,
    /// The indexed block that the node was first seen to lack, and when.
    lag: Option<(Checkpoint, Instant)>,
    head_since: (u64, Instant),
    /// The last block of the unaudited ranges that was recent when it was read.
    recent_until: Option<u64>,
    audited: Option<Instant>,
    /// How many audits in a row found logs missing.
    gaps: u32,
}

impl Indexer {
    pub(crate) fn new(node: Node, store: Store, metrics: Arc<Metrics>, config: &Config, facts: &ChainFacts) -> Self {
        Self {
            logs: LogReader::new(node, config.domain.registry),
            store,
            metrics,
            first_block: config.first_block,
            offers: facts.offers,
            development: facts.is_development,
            clock: None,
            block_rate: BlockRate::default(),
            lag: None,
            head_since: (0, Instant::now()),
            recent_until: None,
            audited: None,
            gaps: 0,
        }
    }

    /// The count of calls to the node so far, from all parts of the relayer.
    pub(super) fn calls(&self) -> u64 {
        self.logs.node.calls()
    }

    pub(super) fn pace(&self, idle: bool) -> Pace {
        match (idle, self.block_rate.fast) {
            (true, _) => Pace::Idle,
            (false, true) => Pace::Fast,
            (false, false) => Pace::Normal,
        }
    }

    /// A view of the index as it is stored, at the chain's time `now`. Its head has only a number and a hash.
    pub(crate) async fn stored_view(&self, now: u64) -> Result<View> {
        let Cursor { last, generation } = self.store.read().await?.cursor().await?;
        let head = last.map(|last| Header { number: last.number, hash: last.hash, ..Header::default() });
        let clock = Clock::assumed(now);
        Ok(View { head: head.unwrap_or_default(), generation, clock, lagging: false, pace: Pace::Normal })
    }

    /// Syncs, and retries after a reorg, a short lag or a refusal. A failed try that indexed more blocks resets the
    /// count of failures.
    pub(crate) async fn catch_up(&mut self, mut retry: Retry) -> Result<View> {
        let started = Instant::now();
        let mut furthest = None;
        loop {
            let error = match self.sync(true, self.pace(false)).await {
                Ok(view) if !view.lagging || started.elapsed() > LAG_TIMEOUT * 2 => return Ok(view),
                Ok(_) => {
                    tokio::time::sleep(Duration::from_millis(200)).await;
                    continue;
                }
                Err(error) => error,
            };
            let reached = self.store.read().await?.cursor().await?.last.map(|last| last.number);
            if reached > furthest {
                furthest = reached;
                retry.reset();
            }
            retry.after(error).await?;
        }
    }

    pub(super) async fn sync(&mut self, on_demand: bool, pace: Pace) -> Result<View> {
        let head = self.logs.node.header(Latest).await?;
        let seen = Instant::now();
        if self.head_since.0 != head.number {
            self.head_since = (head.number, seen);
        } else if self.head_since.1.elapsed() > STALL_TIMEOUT {
            self.head_since.1 = seen;
            self.logs.node.rotate();
        }
        self.block_rate.observe(head.number, seen);
        let sending = !self.store.read().await?.pending_transactions().await?.is_empty();
        let clock = Clock::read(self.clock, Clock::period(on_demand, sending), pace, &self.logs.node, &head).await?;
        self.clock = Some(clock);
        self.logs.forwarders = self.store.read().await?.forwarders().await?;

        let mut checked = None;
        loop {
            let cursor = self.store.read().await?.cursor().await?;
            if let Some(last) = cursor.last {
                if checked != Some(cursor) && !self.check_for_reorg(&head, cursor.generation).await? {
                    // The feed may have to wait for an audit before it revokes a claim, so the next audit runs without
                    // delay.
                    self.audited = None;
                    continue;
                }
                if last.number >= head.number {
                    let lagging = last.number > head.number;
                    if !lagging {
                        self.audit(cursor, head.number, pace).await?;
                    }
                    if self.tolerate_lag(last, &head, cursor.generation).await? {
                        self.metrics.indexed_block.set(last.number.cast_signed());
                        return Ok(View { head, generation: cursor.generation, clock, lagging, pace });
                    }
                    continue;
                }
            } else if head.number < self.first_block {
                return Err(Error::NodeBehind { block: self.first_block });
            }
            let read =
                self.logs.read(cursor.last, self.first_block, &head, pace != Pace::Normal && self.gaps == 0).await?;
            let mut db = self.store.write().await?;
            // Another process may have read the same blocks meanwhile.
            if db.cursor().await? == cursor {
                if read.by_range && db.unaudited_after().await?.is_none() {
                    db.set_unaudited_after(Some(cursor.last.map_or(0, |last| last.number))).await?;
                }
                self.recent_until =
                    self.recent_until.max(read.checkpoints.last().filter(|_| read.recent).map(|it| it.number));
                db.extend(&read.checkpoints, read.events).await?;
                db.add_executions(&read.executions).await?;
                checked = Some(db.cursor().await?);
                db.commit().await?;
            }
        }
    }

    /// Checks the blocks that were read in ranges against the registry's counts. If logs are missing, rolls those
    /// blocks back, so that they are read again.
    async fn audit(&mut self, cursor: Cursor, block: u64, pace: Pace) -> Result<()> {
        let mut db = self.store.read().await?;
        let Some(after) = db.unaudited_after().await? else {
            self.recent_until = None;
            return Ok(());
        };
        let before = db.checkpoint_up_to(after).await?;
        drop(db);
        let period = if pace == Pace::Idle { IDLE_AUDIT_EVERY } else { AUDIT_EVERY };
        match self.audited {
            // An earlier process may have left these ranges, with recent blocks in them.
            None if before.is_some() => self.recent_until = self.recent_until.or(Some(block)),
            Some(last)
                if last.elapsed() < period
                    && self.gaps == 0
                    && (pace != Pace::Normal || self.recent_until.is_some()) =>
            {
                return Ok(());
            }
            _ => {}
        }
        let sample = match Sample::read(&self.logs.node, self.logs.registry, self.offers, block).await {
            // After a long catch-up the node may no longer have this block's state. It will have the next round's.
            Err(Error::NodeRefused { .. }) => return Ok(()),
            sample => sample?,
        };
        // The sample's counts say nothing about drops outside it, or about repeat visits. If there can be such logs,
        // those of recent blocks are read again at each audit, until the blocks are `RECENT_BLOCKS` deep.
        let reread = before.zip(self.recent_until).filter(|_| !sample.is_complete());
        let with_logs = match reread {
            Some((last, until)) => self.logs.blocks_with_logs(last.number + 1, until.min(block)).await?,
            None => Vec::new(),
        };
        let mut db = self.store.write().await?;
        if db.cursor().await? != cursor {
            return Ok(());
        }
        let mut whole = sample.is_in(&mut db).await? && !db.has_gap_in_visits(after).await?;
        for checkpoint in with_logs {
            whole = whole && db.checkpoint_up_to(checkpoint.number).await? == Some(checkpoint);
        }
        if whole {
            let old = block.saturating_sub(RECENT_BLOCKS);
            let rest = reread.filter(|(_, until)| *until > old).map(|(last, _)| old.max(last.number));
            db.set_unaudited_after(rest).await?;
            db.commit().await?;
            self.recent_until = rest.and(self.recent_until);
            self.audited = Some(Instant::now());
            self.gaps = 0;
            return Ok(());
        }
        tracing::warn!("the node left out logs; reading them again");
        self.gaps += 1;
        match before.filter(|_| self.gaps < GAPS_UNTIL_REBUILD) {
            Some(last) => db.rollback(last.number).await?,
            None => {
                db.clear_index().await?;
                db.set_unaudited_after(Some(0)).await?;
            }
        }
        db.commit().await?;
        self.logs.node.rotate();
        self.logs.narrow();
        Err(Error::MissingLogs { block })
    }

    /// True if the index agrees with the chain that ends in `head`. If not, it is rolled back to where they agree.
    async fn check_for_reorg(&self, head: &Header, generation: i64) -> Result<bool> {
        if self.agrees_up_to(head.number, head).await? {
            return Ok(true);
        }
        // If another process has already followed a reorg, the index is right and `head` is out of date.
        if self.logs.node.header(head.number.into()).await?.hash != head.hash {
            return Err(Error::ChainMoved);
        }
        let (mut low, mut high) = (0, head.number);
        while low < high {
            let middle = low.midpoint(high);
            if self.agrees_up_to(middle, head).await? { low = middle + 1 } else { high = middle }
        }
        // `low` is the first checkpoint that is not on the chain.
        self.rollback(low.checked_sub(1), generation).await?;
        Ok(false)
    }

    /// Whether the last checkpoint at or below `number` is on the chain, or there is none.
    async fn agrees_up_to(&self, number: u64, head: &Header) -> Result<bool> {
        let Some(checkpoint) = self.store.read().await?.checkpoint_up_to(number).await? else {
            return Ok(true);
        };
        Ok(checkpoint.hash
            == match head.number - checkpoint.number {
                0 => head.hash,
                1 => head.parent_hash,
                _ => self.logs.node.header(checkpoint.number.into()).await?.hash,
            })
    }

    /// Handles a node whose head is below the last indexed block. True if the node has caught up, or has lagged for
    /// less than `LAG_TIMEOUT`. After that, on a development chain, rolls the index back to `head` and returns false.
    /// On any other chain, fails.
    async fn tolerate_lag(&mut self, last: Checkpoint, head: &Header, generation: i64) -> Result<bool> {
        self.lag = self.lag.filter(|(wanted, _)| head.number < wanted.number.min(last.number));
        if last.number == head.number {
            return Ok(true);
        }
        let (wanted, since) = *self.lag.get_or_insert((last, Instant::now()));
        if since.elapsed() > LAG_TIMEOUT / 5 {
            self.logs.node.rotate();
        }
        if since.elapsed() < LAG_TIMEOUT {
            return Ok(true);
        }
        // If the index has grown meanwhile, another relayer's node has those blocks, so the chain was not reverted.
        if !self.development || last != wanted {
            return Err(Error::NodeBehind { block: wanted.number });
        }
        self.lag = None;
        self.rollback(Some(head.number), generation).await?;
        Ok(false)
    }

    /// Rolls the index back to its last checkpoint at or below `keep`.
    async fn rollback(&self, keep: Option<u64>, generation: i64) -> Result<()> {
        let mut db = self.store.write().await?;
        let cursor = db.cursor().await?;
        if cursor.generation != generation {
            return Ok(());
        }
        let fork = match keep {
            Some(number) => db.checkpoint_up_to(number).await?,
            None => None,
        };
        match fork {
            Some(fork) => {
                tracing::warn!(fork = fork.number, from = cursor.last.map(|last| last.number), "the chain reorganised");
                db.rollback(fork.number).await?;
            }
            None => {
                tracing::warn!("the chain has none of the indexed blocks, so it was reset; starting over");
                db.reset().await?;
            }
        }
        // A claim at or below `keep` may still be on chain although its block was rolled back. So only later claims are
        // revoked here, and the feed checks the earlier ones once they are indexed again.
        db.revoke_from(keep.map_or(0, |number| number + 1)).await?;
        self.metrics.reorgs.inc();
        db.commit().await
    }
}
