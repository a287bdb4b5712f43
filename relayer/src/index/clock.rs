//! The chain's clock: about the time that the next block will have.

use std::time::{Duration, Instant};

use alloy::primitives::B256;
use geoclaim_client::node::{Header, Node};

use super::pace::Pace;
use crate::error::Result;

/// The least time between two requests for the pending block. On a quiet chain only that block shows the chain's time,
/// but some nodes execute their whole pool to build it.
const PENDING_EVERY: Duration = Duration::from_secs(5);
/// Replaces `PENDING_EVERY` when a client's request is waiting for the round.
const PENDING_ON_DEMAND: Duration = Duration::from_secs(1);
/// Replaces both other periods while a batch is pending. Executing a batch costs the node a pairing for each proof.
const PENDING_WHILE_SENDING: Duration = Duration::from_secs(15);
/// If a new head appears within this time of the last round, its timestamp is current, and the pending block is not
/// needed.
const FRESH: Duration = Duration::from_secs(3);

/// One reading of the chain's time. `now` adds the time that has passed on this machine since.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    block: B256,
    time: u64,
    read: Instant,
    /// When the pending block was last asked for, or a fresh head seen.
    asked: Instant,
    /// When the head was last asked for.
    polled: Instant,
    /// Whether the node gave a pending block on top of this head. If not, it simulates at the head's time.
    pub(crate) has_pending: bool,
}

impl Clock {
    /// A clock that stands at `time` now, for as long as the node cannot be asked.
    pub(super) fn assumed(time: u64) -> Self {
        let now = Instant::now();
        Self { block: B256::ZERO, time, read: now, asked: now, polled: now, has_pending: false }
    }

    pub(crate) fn now(&self) -> u64 {
        self.time + self.read.elapsed().as_secs()
    }

    /// How long a reading lasts while no block comes.
    pub(super) fn period(on_demand: bool, sending: bool) -> Duration {
        match (sending, on_demand) {
            (true, _) => PENDING_WHILE_SENDING,
            (false, true) => PENDING_ON_DEMAND,
            (false, false) => PENDING_EVERY,
        }
    }

    /// The next reading.
    pub(super) async fn read(
        last: Option<Self>,
        period: Duration,
        pace: Pace,
        node: &Node,
        head: &Header,
    ) -> Result<Self> {
        let polled = Instant::now();
        let at = |time, has_pending| Self {
            block: head.hash,
            time,
            read: Instant::now(),
            asked: polled,
            polled,
            has_pending,
        };
        let Some(last) = last else {
            // A chain's time can be far from the real time, and claims expire by the chain's. So the clock of the
            // node's server is used only if there is no pending block.
            let pending = node.pending_time(head).await?;
            return Ok(at(pending.unwrap_or_else(|| node.wall_clock()).max(head.timestamp), pending.is_some()));
        };
        let (same_head, unseen) = (last.block == head.hash, polled - last.polled);
        if !same_head && (unseen < FRESH || pace == Pace::Fast) {
            return Ok(at(head.timestamp, false));
        } else if same_head && (last.asked.elapsed() < period || pace == Pace::Idle) {
            return Ok(Self { polled, ..last });
        }
        let pending = if pace == Pace::Idle { None } else { node.try_pending_time(head).await? };
        Ok(match pending {
            Some(time) => at(time.max(head.timestamp), true),
            None if same_head => Self { asked: polled, polled, has_pending: false, ..last },
            // The head was mined after the last round, so the chain's time is at most `unseen` past its timestamp.
            None => at(last.now().clamp(head.timestamp, head.timestamp.saturating_add(unseen.as_secs())), false),
        })
    }
}
