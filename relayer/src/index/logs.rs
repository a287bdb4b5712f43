//! Reading the registry's logs so that none is missed.
//!
//! A URL may hide several nodes, and one that lags answers a range query without the blocks that it lacks. So recent
//! blocks are read one at a time by hash, which such a node must refuse. Only older ones are read in ranges.

use alloy::primitives::BloomInput;
use alloy::rpc::types::Log;
use alloy::sol_types::SolEventInterface;
use futures::{StreamExt, TryStreamExt, stream};

use crate::error::{Error, Result};
use crate::node::{At, Header, Node};
use crate::store::{Checkpoint, Event, EventKind};

/// How far behind the head a block must be before a range query is trusted with it.
const RECENT_BLOCKS: u64 = 32;
const CONCURRENT_BLOCKS: usize = 8;

/// Consecutive blocks, read.
#[derive(Default)]
pub(super) struct Stretch {
    pub(super) checkpoints: Vec<Checkpoint>,
    pub(super) events: Vec<Event>,
    /// Whether it came from a range query, which a node far behind answers in part.
    pub(super) by_range: bool,
}

/// The number of blocks to ask for at once. Providers word their limits in many ways, and some hint at the very
/// range that failed, so any refusal halves it and no hint is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    blocks: u64,
    successes: u32,
}

impl Span {
    pub(super) const WIDEST: Self = Self { blocks: 100_000, successes: 0 };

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

/// Reads some blocks after `tip`, or the block `first` if there is no tip. `head` must be past the tip.
pub(super) async fn read(
    node: &Node,
    tip: Option<Checkpoint>,
    first: u64,
    head: &Header,
    span: &mut Span,
) -> Result<Stretch> {
    match tip {
        None if first + RECENT_BLOCKS <= head.number => read_range(node, None, first, first, span).await,
        None => read_each(node, None, first, first, head).await,
        Some(tip) if tip.number + RECENT_BLOCKS < head.number => {
            read_range(node, Some(tip), tip.number + 1, head.number - RECENT_BLOCKS, span).await
        }
        Some(tip) => read_each(node, Some(tip), tip.number + 1, head.number, head).await,
    }
}

async fn read_range(node: &Node, tip: Option<Checkpoint>, from: u64, last: u64, span: &mut Span) -> Result<Stretch> {
    loop {
        let to = last.min(from + span.blocks - 1);
        let end = node.header(At::Number(to)).await?;
        let mut logs = match node.logs_in_range(from, to).await {
            Ok(logs) => logs,
            Err(error @ Error::NodeRefused { .. }) if to > from => {
                *span = Span::after_refusal_of(to - from + 1);
                tracing::debug!(%error, blocks = span.blocks, "asking for fewer blocks");
                continue;
            }
            Err(error) => return Err(error),
        };
        *span = span.after_success();
        // If both ends are still on the chain, so is all that lies between.
        let end = Checkpoint { number: to, hash: end.hash };
        for checkpoint in tip.into_iter().chain([end]) {
            if node.header(At::Number(checkpoint.number)).await?.hash != checkpoint.hash {
                return Err(Error::ChainMoved);
            }
        }
        logs.retain(|log| log.block_number.is_some_and(|number| (from..=to).contains(&number)));
        let blocks =
            logs.iter().filter_map(|log| Some(Checkpoint { number: log.block_number?, hash: log.block_hash? }));
        let mut checkpoints: Vec<_> = blocks.chain([end]).collect();
        checkpoints.dedup();
        return Ok(Stretch { checkpoints, events: events(node, logs, None), by_range: true });
    }
}

async fn read_each(node: &Node, tip: Option<Checkpoint>, from: u64, to: u64, head: &Header) -> Result<Stretch> {
    let read = |number| async move {
        let header = if number == head.number { head.clone() } else { node.header(At::Number(number)).await? };
        Ok::<_, Error>((read_block(node, &header).await?, header))
    };
    let blocks: Vec<_> = stream::iter(from..=to).map(read).buffered(CONCURRENT_BLOCKS).try_collect().await?;
    let mut stretch = Stretch::default();
    let mut parent = tip.map(|tip| tip.hash);
    for (logs, header) in blocks {
        if parent.replace(header.hash).is_some_and(|parent| parent != header.parent_hash) {
            return Err(Error::ChainMoved);
        }
        stretch.checkpoints.push(Checkpoint { number: header.number, hash: header.hash });
        stretch.events.extend(events(node, logs, Some(header.timestamp)));
    }
    Ok(stretch)
}

async fn read_block(node: &Node, header: &Header) -> Result<Vec<Log>> {
    // Some chains leave the bloom empty, so an empty one proves nothing.
    let bloom = &header.logs_bloom;
    if header.gas_used == 0 || !(bloom.is_zero() || bloom.contains_input(BloomInput::Raw(node.registry().as_slice()))) {
        return Ok(Vec::new());
    }
    match node.logs_in_block(header.hash).await {
        // The node may only lack EIP-234. An answer by number counts, unless it lacks what the bloom promises.
        Err(refused @ Error::NodeRefused { .. }) => {
            let logs = node.logs_in_range(header.number, header.number).await?;
            let of_this_block =
                logs.iter().all(|log| log.block_hash == Some(header.hash)) && (!logs.is_empty() || bloom.is_zero());
            if of_this_block { Ok(logs) } else { Err(refused) }
        }
        logs => logs,
    }
}

fn events(node: &Node, logs: Vec<Log>, time: Option<u64>) -> Vec<Event> {
    let event = |log: Log| {
        Some(Event {
            block: log.block_number?,
            log_index: log.log_index?,
            time: time.or(log.block_timestamp),
            tx: log.transaction_hash?,
            kind: EventKind::decode_log(&log.inner).ok()?.data,
        })
    };
    let ours = logs.into_iter().filter(|log| !log.removed && log.address() == node.registry());
    let mut events: Vec<_> = ours.filter_map(event).collect();
    events.sort_by_key(|event| (event.block, event.log_index));
    events
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_span_halves_on_a_refusal_and_grows_back() {
        let mut span = Span::after_refusal_of(3);
        assert_eq!((span.blocks, Span::after_refusal_of(1).blocks), (1, 1));
        for _ in 0..16 {
            span = span.after_success();
        }
        assert_eq!(span.blocks, 4);
    }
}
