//! Reading the registry's logs so that none is missed.
//!
//! One URL may lead to several nodes, and a node that lags answers a range query without the blocks that it lacks. So
//! recent blocks are read one at a time by hash, since a node must refuse a hash that it does not know. Older blocks
//! are read in ranges, and so are recent ones when the relayer is idle or blocks come fast. The indexer audits whatever
//! was read in ranges.

use alloy::primitives::{Address, BloomInput};
use alloy::rpc::types::{Filter, Log};
use alloy::sol_types::SolEventInterface;
use futures::{StreamExt, stream};
use geoclaim_client::node::{Header, Node, NodeError};

use crate::error::{Error, Result};
use crate::store::{Checkpoint, Event, EventKind, Execution, Sequel};

/// How far behind the head a block must be before a range query is trusted with it.
pub(super) const RECENT_BLOCKS: u64 = 32;
const CONCURRENT_BLOCKS: usize = 8;

/// The checkpoints and events of some consecutive blocks.
#[derive(Default)]
pub(super) struct Blocks {
    pub(super) checkpoints: Vec<Checkpoint>,
    pub(super) events: Vec<Event>,
    pub(super) executions: Vec<Execution>,
    /// Whether the blocks came from a range query, which a node that is far behind answers only in part.
    pub(super) by_range: bool,
    /// Whether that range had recent blocks, which any lagging node may lack.
    pub(super) recent: bool,
}

/// The number of blocks to ask for at once. Any refusal halves it. The node's message is not parsed: providers word
/// their limits in many ways, and some suggest the very range that failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct RangeSize {
    blocks: u64,
    successes: u32,
}

impl RangeSize {
    const WIDEST: Self = Self { blocks: 100_000, successes: 0 };

    fn after_refusal_of(blocks: u64) -> Self {
        Self { blocks: (blocks / 2).max(1), successes: 0 }
    }

    fn after_success(self) -> Self {
        match self.successes {
            0..7 => Self { successes: self.successes + 1, ..self },
            _ => Self { blocks: (self.blocks * 2).min(Self::WIDEST.blocks), successes: 0 },
        }
    }
}

/// Reads the logs of one registry, and of the forwarders through which its claims' calls go.
pub(super) struct LogReader {
    pub(super) node: Node,
    pub(super) registry: Address,
    pub(super) forwarders: Vec<Address>,
    size: RangeSize,
    /// The widest range that the node has answered since an audit last found logs missing.
    widest: u64,
    /// How many blocks are read at once. After a failure it is one, so that requests for later blocks do not use up a
    /// rate limit before the first block is read.
    concurrent: usize,
}

impl LogReader {
    pub(super) fn new(node: Node, registry: Address) -> Self {
        Self {
            node,
            registry,
            forwarders: Vec::new(),
            size: RangeSize::WIDEST,
            widest: 0,
            concurrent: CONCURRENT_BLOCKS,
        }
    }

    /// Asks for narrower ranges after an audit found logs missing, in case the node silently cuts long answers short.
    pub(super) fn narrow(&mut self) {
        self.size = RangeSize::after_refusal_of(std::mem::take(&mut self.widest).div_ceil(4));
    }

    /// Reads some blocks after `indexed`, or the block `first` if none is. `head` must be past `indexed`, and have been
    /// read before `indexed` was checked against the chain. With `sparing`, recent blocks are read as a range too.
    pub(super) async fn read(
        &mut self,
        indexed: Option<Checkpoint>,
        first: u64,
        head: &Header,
        sparing: bool,
    ) -> Result<Blocks> {
        match indexed {
            None if first + RECENT_BLOCKS <= head.number => self.read_range(None, first, first, head).await,
            None => self.read_each(None, first, first, head).await,
            Some(last) if sparing && last.number + 1 < head.number => {
                self.read_range(indexed, last.number + 1, head.number, head).await
            }
            Some(last) if last.number + RECENT_BLOCKS < head.number => {
                self.read_range(indexed, last.number + 1, head.number - RECENT_BLOCKS, head).await
            }
            Some(last) => self.read_each(indexed, last.number + 1, head.number, head).await,
        }
    }

    /// The blocks from `from` to `last` in which the node now has such logs.
    pub(super) async fn blocks_with_logs(&mut self, mut from: u64, last: u64) -> Result<Vec<Checkpoint>> {
        let mut blocks = Vec::new();
        while from <= last {
            let to = last.min(from + self.size.blocks - 1);
            if let Some(logs) = self.logs_in(from, to).await? {
                blocks.extend(blocks_of(&logs));
                from = to + 1;
            }
        }
        Ok(blocks)
    }

    async fn read_range(&mut self, indexed: Option<Checkpoint>, from: u64, last: u64, head: &Header) -> Result<Blocks> {
        loop {
            let to = last.min(from + self.size.blocks - 1);
            let end = if to == head.number { head.clone() } else { self.node.header(to.into()).await? };
            let Some(mut logs) = self.logs_in(from, to).await? else { continue };
            let recent = to + RECENT_BLOCKS > head.number;
            // The range's last block gets a checkpoint even without logs, so an audit could not tell that the node left
            // its logs out. It is therefore read again by hash.
            if recent && logs.iter().all(|log| log.block_number != Some(to)) {
                logs.extend(self.read_block(&end).await?);
            }
            let mut checkpoints = blocks_of(&logs);
            let end = Checkpoint { number: to, hash: end.hash };
            // Checks that no reorg happened during the query: if both ends of the range are still on the chain, so is
            // all between them. Recent logs may come from a node on another fork, so the last block with logs is
            // checked too. If the range ends at the head and had no logs, the next round's reorg check covers its end.
            let start = indexed.filter(|_| to != head.number);
            let last_with_logs = checkpoints.last().copied().filter(|block| recent && *block != end);
            let checked_end = Some(end).filter(|_| to != head.number || !logs.is_empty());
            for checkpoint in [start, last_with_logs, checked_end].into_iter().flatten() {
                if self.node.header(checkpoint.number.into()).await?.hash != checkpoint.hash {
                    return Err(Error::ChainMoved);
                }
            }
            checkpoints.push(end);
            checkpoints.dedup();
            let executions = Execution::all_in(&logs, &self.forwarders);
            return Ok(Blocks { checkpoints, events: self.events(logs, None), executions, by_range: true, recent });
        }
    }

    /// `None` if the node refused, and a narrower range is to be tried.
    async fn logs_in(&mut self, from: u64, to: u64) -> Result<Option<Vec<Log>>> {
        match self.node.logs(&self.filter().select(from..=to)).await {
            Ok(mut logs) => {
                self.size = self.size.after_success();
                self.widest = self.widest.max(to - from + 1);
                logs.retain(|log| log.block_number.is_some_and(|number| (from..=to).contains(&number)));
                Ok(Some(logs))
            }
            Err(error @ NodeError::Refused { .. }) if to > from => {
                self.size = RangeSize::after_refusal_of(to - from + 1);
                tracing::debug!(?error, blocks = self.size.blocks, "asking for fewer blocks");
                Ok(None)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Reads blocks one at a time by hash. If one fails, returns the blocks before it, so that the index still advances
    /// when the node limits its rate.
    async fn read_each(&mut self, indexed: Option<Checkpoint>, from: u64, to: u64, head: &Header) -> Result<Blocks> {
        let concurrent = std::mem::replace(&mut self.concurrent, 1);
        let this = &*self;
        let read = |number: u64| async move {
            let header = if number == head.number { head.clone() } else { this.node.header(number.into()).await? };
            Ok::<_, Error>((this.read_block(&header).await?, header))
        };
        let mut blocks = stream::iter(from..=to).map(read).buffered(concurrent);
        let mut read = Blocks::default();
        let mut parent = indexed.map(|indexed| indexed.hash);
        while let Some(block) = blocks.next().await {
            let (logs, header) = match block {
                Err(_) if !read.checkpoints.is_empty() => return Ok(read),
                block => block?,
            };
            if parent.replace(header.hash).is_some_and(|parent| parent != header.parent_hash) {
                return Err(Error::ChainMoved);
            }
            read.checkpoints.push(Checkpoint { number: header.number, hash: header.hash });
            read.executions.extend(Execution::all_in(&logs, &self.forwarders));
            read.events.extend(self.events(logs, Some(header.timestamp)));
        }
        drop(blocks);
        self.concurrent = CONCURRENT_BLOCKS;
        Ok(read)
    }

    async fn read_block(&self, header: &Header) -> Result<Vec<Log>> {
        // Some chains leave the bloom empty, so an empty one proves nothing.
        let bloom = &header.logs_bloom;
        let in_bloom = |address: &Address| bloom.contains_input(BloomInput::Raw(address.as_slice()));
        if header.gas_used == 0 || !(bloom.is_zero() || self.contracts().iter().any(in_bloom)) {
            return Ok(Vec::new());
        }
        match self.node.logs(&self.filter().at_block_hash(header.hash)).await {
            // The node may not support filters by block hash (EIP-234), so the block is asked for by number. That
            // answer is used only if its logs have this block's hash, and it is not empty when the bloom shows logs.
            Err(refused @ NodeError::Refused { .. }) => {
                let logs = self.node.logs(&self.filter().select(header.number)).await?;
                let of_this_block =
                    logs.iter().all(|log| log.block_hash == Some(header.hash)) && (!logs.is_empty() || bloom.is_zero());
                if of_this_block { Ok(logs) } else { Err(refused.into()) }
            }
            logs => Ok(logs?),
        }
    }

    fn events(&self, logs: Vec<Log>, time: Option<u64>) -> Vec<Event> {
        let event = |log: &Log| {
            Some(Event {
                block: log.block_number?,
                log_index: log.log_index?,
                time: time.or(log.block_timestamp),
                tx: log.transaction_hash?,
                kind: EventKind::decode_log(&log.inner).ok()?.data,
                sequel: None,
            })
        };
        let mut ours: Vec<_> = logs.into_iter().filter(|log| !log.removed && log.address() == self.registry).collect();
        ours.sort_by_key(|log| (log.block_number, log.log_index));
        let mut events: Vec<Event> = Vec::new();
        for log in &ours {
            if let Some(event) = event(log) {
                events.push(event);
            } else if let Some(last) = events.last_mut()
                && (log.transaction_hash, log.log_index) == (Some(last.tx), last.log_index.checked_add(1))
            {
                last.sequel = Sequel::decode_log(&log.inner).ok().map(|log| log.data);
            }
        }
        events
    }

    fn contracts(&self) -> Vec<Address> {
        [&[self.registry], &self.forwarders[..]].concat()
    }

    fn filter(&self) -> Filter {
        Filter::new().address(self.contracts())
    }
}

/// The blocks that `logs` are in, in rising order.
fn blocks_of(logs: &[Log]) -> Vec<Checkpoint> {
    let block = |log: &Log| Some(Checkpoint { number: log.block_number?, hash: log.block_hash? });
    let mut blocks: Vec<_> = logs.iter().filter_map(block).collect();
    blocks.sort_by_key(|block| block.number);
    blocks.dedup();
    blocks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_range_halves_on_a_refusal_and_grows_back() {
        let mut size = RangeSize::after_refusal_of(3);
        assert_eq!((size.blocks, RangeSize::after_refusal_of(1).blocks), (1, 1));
        for _ in 0..16 {
            size = size.after_success();
        }
        assert_eq!(size.blocks, 4);
    }
}
