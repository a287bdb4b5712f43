//! Keeps the index equal to the chain.

mod audit;
mod clock;
mod logs;

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::{Duration, Instant};

use governor::{Quota, RateLimiter};
use tokio::sync::{Notify, watch};
use tokio_util::task::AbortOnDropHandle;

use crate::error::{Error, Result};
use crate::metrics::Metrics;
use crate::node::{At, Header, Node};
use crate::store::{Checkpoint, Position, Store};
use clock::Clock;
use logs::Span;

/// The least time between two rounds, however many ask for one.
const MIN_GAP: Duration = Duration::from_millis(50);
/// Rounds past these are further apart, so that requests cannot use up the quota at the node.
const QUICK_ROUNDS: Quota = Quota::per_second(NonZeroU32::new(2).expect("2 is not zero"))
    .allow_burst(NonZeroU32::new(200).expect("200 is not zero"));
const BUSY_GAP: Duration = Duration::from_millis(250);
/// How long a node may stay below the index's tip.
const LAG_PATIENCE: Duration = Duration::from_secs(10);
/// A head this old may be a stalled node's, so the next node is tried.
const STALL_PATIENCE: Duration = Duration::from_secs(30);
/// A gap that outlasts this many readings may be older than the ranges in doubt, so everything is read again.
const GAPS_UNTIL_REBUILD: u32 = 3;

/// The chain as one round saw it. The index reaches at least `head`, for as long as its generation is `generation`.
#[derive(Clone, Debug)]
pub(crate) struct View {
    pub(crate) head: Header,
    pub(crate) generation: i64,
    pub(crate) clock: Clock,
    /// Whether the index has blocks that this node lacks.
    pub(crate) lagging: bool,
}

/// The indexer's last round.
#[derive(Clone, Debug)]
pub(crate) struct Round {
    pub(crate) started: Instant,
    /// From the last round that worked.
    pub(crate) view: View,
    pub(crate) error: Option<Error>,
}

/// Follows the chain in a task of its own, until the last clone is dropped.
#[derive(Clone)]
pub(crate) struct Index {
    rounds: watch::Receiver<Round>,
    wanted: Arc<Notify>,
    _task: Arc<AbortOnDropHandle<()>>,
}

impl Index {
    /// Catches up first.
    pub(crate) async fn follow(mut indexer: Indexer, poll: Duration) -> Result<Self> {
        let view = indexer.catch_up().await?;
        let (publish, rounds) = watch::channel(Round { started: Instant::now(), view, error: None });
        let wanted = Arc::new(Notify::new());
        let asked = wanted.clone();
        let task = tokio::spawn(async move {
            let pace = RateLimiter::direct(QUICK_ROUNDS);
            loop {
                tokio::time::sleep(if pace.check().is_ok() { MIN_GAP } else { BUSY_GAP }).await;
                let on_demand = tokio::time::timeout(poll.saturating_sub(MIN_GAP), asked.notified()).await.is_ok();
                let started = Instant::now();
                let outcome = indexer.sync(on_demand).await;
                publish.send_modify(|round| {
                    crate::metrics::log_change("indexer", round.error.as_ref(), outcome.as_ref().err());
                    round.started = started;
                    round.error = outcome.map(|view| round.view = view).err();
                });
            }
        });
        Ok(Self { rounds, wanted, _task: Arc::new(AbortOnDropHandle::new(task)) })
    }

    pub(crate) fn rounds(&self) -> watch::Receiver<Round> {
        self.rounds.clone()
    }

    pub(crate) fn now(&self) -> u64 {
        self.rounds.borrow().view.clock.now()
    }

    /// Waits for a round that starts after this call. Callers at about the same time share one.
    pub(crate) async fn refresh(&self) -> Result<View> {
        self.refresh_since(Instant::now()).await
    }

    /// Waits for a round that started at or after `since`.
    pub(crate) async fn refresh_since(&self, since: Instant) -> Result<View> {
        let mut rounds = self.rounds();
        if rounds.borrow().started < since {
            self.wanted.notify_one();
        }
        let round = rounds.wait_for(|round| round.started >= since).await.map_err(|_| Error::Stopped)?.clone();
        round.error.map_or(Ok(round.view), Err)
    }
}

/// Reads the chain into the store. Several may share one database.
pub(crate) struct Indexer {
    node: Arc<Node>,
    store: Store,
    metrics: Arc<Metrics>,
    first_block: u64,
    /// A development chain can be cut short with nothing put in its place. On any other, a low head is a slow node's.
    development: bool,
    span: Span,
    clock: Option<(Clock, Instant)>,
    /// The tip that the node was first seen to lack, and when.
    lag: Option<(Checkpoint, Instant)>,
    head_since: (u64, Instant),
    /// Where the index stood before the ranges that have not been audited.
    unaudited: Option<Position>,
    /// Audits in a row that found a gap.
    gaps: u32,
}

impl Indexer {
    pub(crate) fn new(
        node: Arc<Node>,
        store: Store,
        metrics: Arc<Metrics>,
        first_block: u64,
        development: bool,
    ) -> Self {
        let (span, head_since) = (Span::WIDEST, (0, Instant::now()));
        Self {
            node,
            store,
            metrics,
            first_block,
            development,
            span,
            clock: None,
            lag: None,
            head_since,
            unaudited: None,
            gaps: 0,
        }
    }

    /// Syncs, and rides out a reorg, a short lag or a few refusals.
    pub(crate) async fn catch_up(&mut self) -> Result<View> {
        let started = Instant::now();
        let mut failures = 0;
        loop {
            match self.sync(true).await {
                Ok(view) if !view.lagging || started.elapsed() > LAG_PATIENCE * 2 => return Ok(view),
                Ok(_) => {}
                Err(error) if error.is_retryable() && failures < 5 => failures += 1,
                Err(error) => return Err(error),
            }
            tokio::time::sleep(Duration::from_millis(200 << failures.min(2))).await;
        }
    }

    async fn sync(&mut self, on_demand: bool) -> Result<View> {
        let head = self.node.header(At::Latest).await?;
        let seen = Instant::now();
        if self.head_since.0 != head.number {
            self.head_since = (head.number, seen);
        } else if self.head_since.1.elapsed() > STALL_PATIENCE {
            self.head_since.1 = seen;
            self.node.rotate();
        }
        let watched = self.clock.is_some_and(|(_, last)| last.elapsed() < Duration::from_secs(3));
        let clock = Clock::read(self.clock.map(|(clock, _)| clock), watched, on_demand, &self.node, &head).await?;
        self.clock = Some((clock, seen));

        let mut checked = None;
        loop {
            let position = self.store.read().await?.position().await?;
            if let Some(tip) = position.tip {
                if checked != Some(position) && !self.check_for_reorg(&head, position.generation).await? {
                    continue;
                }
                if tip.number >= head.number {
                    let lagging = tip.number > head.number;
                    if !lagging {
                        self.audit(position, head.number).await?;
                    }
                    if self.bear_lag(tip, &head, position.generation).await? {
                        self.metrics.indexed_block.set(tip.number.cast_signed());
                        return Ok(View { head, generation: position.generation, clock, lagging });
                    }
                    continue;
                }
            } else if head.number < self.first_block {
                return Err(Error::NodeBehind { block: self.first_block });
            }
            let stretch = logs::read(&self.node, position.tip, self.first_block, &head, &mut self.span).await?;
            let mut db = self.store.write().await?;
            // Another process may have read the same blocks meanwhile.
            if db.position().await? == position {
                self.unaudited = self.unaudited.or(stretch.by_range.then_some(position));
                db.extend(&stretch.checkpoints, stretch.events).await?;
                checked = Some(db.position().await?);
                db.commit().await?;
            }
        }
    }

    /// Takes back the ranges that were read, if they turn out to have had gaps.
    async fn audit(&mut self, position: Position, block: u64) -> Result<()> {
        let Some(before) = self.unaudited else { return Ok(()) };
        let sample = match audit::Sample::read(&self.node, block).await {
            // After a long catch-up the node may no longer have this block's state. It will have the next round's.
            Err(Error::NodeRefused { .. }) => return Ok(()),
            sample => sample?,
        };
        let mut db = self.store.write().await?;
        if db.position().await? != position {
            return Ok(());
        }
        if sample.is_in(&mut db).await? {
            (self.unaudited, self.gaps) = (None, 0);
            return Ok(());
        }
        tracing::warn!("the node left out logs; reading them again");
        self.gaps += 1;
        match before.tip.filter(|_| self.gaps < GAPS_UNTIL_REBUILD) {
            Some(tip) => db.roll_back(tip.number).await?,
            None => {
                db.clear_index().await?;
                self.unaudited = None;
            }
        }
        db.commit().await?;
        self.node.rotate();
        Err(Error::NodeBehind { block })
    }

    /// True if the index agrees with the chain that ends in `head`. If not, it is cut back to where they agree.
    async fn check_for_reorg(&self, head: &Header, generation: i64) -> Result<bool> {
        if self.agrees_up_to(head.number, head).await? {
            return Ok(true);
        }
        // `head` may be the stale one, if another process has already followed a reorg.
        if self.node.header(At::Number(head.number)).await?.hash != head.hash {
            return Err(Error::ChainMoved);
        }
        let (mut low, mut high) = (0, head.number);
        while low < high {
            let middle = low.midpoint(high);
            if self.agrees_up_to(middle, head).await? { low = middle + 1 } else { high = middle }
        }
        // `low` is the first checkpoint that is not on the chain.
        self.cut_back(low.checked_sub(1), generation).await?;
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
                _ => self.node.header(At::Number(checkpoint.number)).await?.hash,
            })
    }

    /// True if the node is level with `tip`, or not behind for long. False if the index was cut back to its head.
    async fn bear_lag(&mut self, tip: Checkpoint, head: &Header, generation: i64) -> Result<bool> {
        self.lag = self.lag.filter(|(wanted, _)| head.number < wanted.number.min(tip.number));
        if tip.number == head.number {
            return Ok(true);
        }
        let (wanted, since) = *self.lag.get_or_insert((tip, Instant::now()));
        if since.elapsed() > LAG_PATIENCE / 5 {
            self.node.rotate();
        }
        if since.elapsed() < LAG_PATIENCE {
            return Ok(true);
        }
        // If the tip has moved on, another relayer's node sees more than ours does.
        if !self.development || tip != wanted {
            return Err(Error::NodeBehind { block: wanted.number });
        }
        self.lag = None;
        self.cut_back(Some(head.number), generation).await?;
        Ok(false)
    }

    /// Cuts the index back to its last checkpoint at or below `keep`.
    async fn cut_back(&self, keep: Option<u64>, generation: i64) -> Result<()> {
        let mut db = self.store.write().await?;
        let position = db.position().await?;
        if position.generation != generation {
            return Ok(());
        }
        let fork = match keep {
            Some(number) => db.checkpoint_up_to(number).await?,
            None => None,
        };
        match fork {
            Some(fork) => {
                tracing::warn!(fork = fork.number, tip = position.tip.map(|tip| tip.number), "the chain reorganised");
                db.roll_back(fork.number).await?;
            }
            None => {
                tracing::warn!("the chain has none of the indexed blocks, so it was reset; starting over");
                db.start_over().await?;
            }
        }
        self.metrics.reorgs.inc();
        db.commit().await
    }
}
