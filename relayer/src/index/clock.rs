//! The chain's clock: about the time that the next block will have.

use std::time::{Duration, Instant, SystemTime};

use alloy::primitives::B256;

use crate::node::{Header, Node};

/// An idle chain's last block says little about its clock, so the pending block is asked. That makes some nodes run
/// their whole pool, so it is asked no more often than this.
const PENDING_EVERY: Duration = Duration::from_secs(5);
/// The same, when a request waits for the answer.
const PENDING_ON_DEMAND: Duration = Duration::from_secs(1);

/// One reading, which then runs on by itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    block: B256,
    time: u64,
    read: Instant,
}

impl Clock {
    pub(crate) fn now(&self) -> u64 {
        self.time + self.read.elapsed().as_secs()
    }

    /// The next reading. `watched` says that the last one was taken a moment ago, so that a new head is a fresh one.
    pub(super) async fn read(last: Option<Self>, watched: bool, on_demand: bool, node: &Node, head: &Header) -> Self {
        let period = if on_demand { PENDING_ON_DEMAND } else { PENDING_EVERY };
        let time = match last {
            Some(last) if last.block == head.hash && last.read.elapsed() < period => return last,
            Some(last) if last.block != head.hash && watched => head.timestamp,
            _ => node.pending_time(head).await.unwrap_or_else(wall_clock).max(head.timestamp),
        };
        Self { block: head.hash, time, read: Instant::now() }
    }
}

fn wall_clock() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs())
}
