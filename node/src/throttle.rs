//! Backing off from a node's rate limit.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};

const PAUSES: ExponentialBuilder = ExponentialBuilder::new()
    .with_min_delay(Duration::from_millis(250))
    .with_max_delay(Duration::from_secs(30))
    .without_max_times();
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(3600);
const FIRST_GAP: Duration = Duration::from_millis(50);
const LONGEST_GAP: Duration = Duration::from_secs(1);

/// After a rate limit there is a pause with no requests. Requests are then spaced by a gap, which doubles with each
/// limit and shrinks with each answer.
pub(crate) struct Throttle(Mutex<State>);

struct State {
    paused_until: Instant,
    next_turn: Instant,
    gap: Duration,
    /// The growing pauses for consecutive rate limits. `None` once the node has answered.
    pauses: Option<ExponentialBackoff>,
}

impl Throttle {
    pub(crate) fn new() -> Self {
        let now = Instant::now();
        Self(Mutex::new(State { paused_until: now, next_turn: now, gap: Duration::ZERO, pauses: None }))
    }

    /// Waits for this request's turn. During a pause it fails at once, with the time that is left.
    pub(crate) async fn turn(&self) -> Result<(), Duration> {
        loop {
            let wait = {
                let (mut state, now) = (self.state(), Instant::now());
                if state.paused_until > now {
                    return Err(state.paused_until - now);
                }
                if state.next_turn <= now {
                    state.next_turn = now + state.gap;
                    return Ok(());
                }
                state.next_turn - now
            };
            tokio::time::sleep(wait).await;
        }
    }

    /// Starts a pause after a rate limit, and returns the time left. A rate limit that arrives during a pause answers a
    /// request from before the pause, so it does not advance the backoff.
    pub(crate) fn limited(&self, retry_after: Option<Duration>) -> Duration {
        let (mut state, now) = (self.state(), Instant::now());
        if state.paused_until <= now {
            state.paused_until = now + state.pauses.get_or_insert_with(|| PAUSES.build()).next().unwrap_or_default();
            state.gap = (state.gap * 2).clamp(FIRST_GAP, LONGEST_GAP);
        }
        state.paused_until = state.paused_until.max(now + retry_after.unwrap_or_default().min(LONGEST_RETRY_AFTER));
        state.paused_until - now
    }

    /// Widens the gap between requests a little after a refusal, which may be a rate limit whose wording is not
    /// recognised.
    pub(crate) fn refused(&self) {
        let mut state = self.state();
        state.gap = state.gap.max((state.gap + FIRST_GAP / 2).min(LONGEST_GAP / 4));
    }

    pub(crate) fn answered(&self) {
        let mut state = self.state();
        state.pauses = None;
        state.gap = (state.gap - state.gap / 64).saturating_sub(Duration::from_micros(100));
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
