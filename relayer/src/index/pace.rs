//! How often the chain is read: seldom while the relayer is idle, and within a budget on a chain with fast blocks.

use std::time::{Duration, Instant};

/// At this many blocks a second or more, new blocks are read as a range and not one by one.
const FAST_BLOCKS_A_SECOND: f64 = 2.5;
/// Below this many blocks a second, new blocks are read one by one again.
const SLOW_BLOCKS_A_SECOND: f64 = 1.5;
const WINDOW: Duration = Duration::from_secs(3);
/// On a chain with fast blocks, the budget of calls to the node, for the indexer and the sender together.
const CALLS_A_SECOND: f64 = 3.5;
const BURST_CALLS: f64 = 12.0;
/// The most calls by which the budget can be overdrawn. This is more than a round with four batches makes.
const MAX_DEBT_CALLS: f64 = 28.0;

/// How often, and in what way, a round reads new blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    /// New blocks are read one by one.
    Normal,
    /// Blocks come too fast to read one by one, so they are read as a range.
    Fast,
    /// No request or claim is waiting, so new blocks are read seldom, as a range.
    Idle,
}

/// Tells whether blocks come fast.
#[derive(Default)]
pub(super) struct BlockRate {
    window: Option<(u64, Instant)>,
    pub(super) fast: bool,
}

impl BlockRate {
    pub(super) fn observe(&mut self, head: u64, now: Instant) {
        let (first, since) = *self.window.get_or_insert((head, now));
        if now - since >= WINDOW {
            let least = if self.fast { SLOW_BLOCKS_A_SECOND } else { FAST_BLOCKS_A_SECOND };
            self.fast = head.saturating_sub(first) as f64 >= least * (now - since).as_secs_f64();
            self.window = Some((head, now));
        }
    }
}

/// A token bucket of calls to the node, which is charged after they are made.
pub(super) struct Budget {
    credit: f64,
    calls: u64,
    at: Instant,
}

impl Budget {
    /// `calls`, here and in `delay`, is the total of calls to the node so far.
    pub(super) fn new(calls: u64, now: Instant) -> Self {
        Self { credit: BURST_CALLS, calls, at: now }
    }

    /// How long the next round must wait.
    pub(super) fn delay(&mut self, calls: u64, now: Instant) -> Duration {
        let earned = (now - self.at).as_secs_f64() * CALLS_A_SECOND;
        let credit = (self.credit + earned - (calls - self.calls) as f64).clamp(-MAX_DEBT_CALLS, BURST_CALLS);
        *self = Self { credit, calls, at: now };
        Duration::from_secs_f64((-credit).max(0.0) / CALLS_A_SECOND)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_of_any_size_stay_under_five_calls_a_second() {
        for each in [3, 12, 28] {
            let start = Instant::now();
            let (mut budget, mut now, mut calls) = (Budget::new(0, start), start, 0);
            while now - start < Duration::from_secs(60) {
                calls += each;
                now += budget.delay(calls, now) + Duration::from_millis(1);
            }
            assert!((3.5..4.0).contains(&(calls as f64 / (now - start).as_secs_f64())), "{each}");
        }
    }

    #[test]
    fn blocks_of_a_quarter_second_are_fast_and_those_of_a_second_are_not() {
        let (start, mut rate) = (Instant::now(), BlockRate::default());
        let mut fast = |head, seconds| {
            rate.observe(head, start + Duration::from_secs(seconds));
            rate.fast
        };
        assert_eq!(
            [fast(0, 0), fast(8, 2), fast(12, 3), fast(132, 33), fast(136, 37)],
            [false, false, true, true, false]
        );
    }
}
