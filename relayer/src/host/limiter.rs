//! Limiting each client's rate.
//!
//! Many people can share an address, so a refused claim does not count against the address's rate. If an address has
//! many refused claims, its claims are checked one at a time instead. That bounds their cost, and still lets the valid
//! ones through.

use std::collections::{HashMap, VecDeque};
use std::num::NonZeroU32;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use geoclaim_client::B256;

use super::clients::Client;
use super::error::{ApiError, Result};

/// A client may send at once as many requests as its rate allows in this time.
const BURST: Duration = Duration::from_secs(10);
/// How many simulations a second one client may cause. This is below admission's limit for all clients together.
const SIMULATIONS_A_SECOND: u32 = 3;
/// How many simulated claims are remembered, to recognise a repeat.
const REMEMBERED: usize = 1024;
/// A client's allowance of refused claims is its request rate divided by this, because a bad proof costs several times
/// as much to check as a good one.
const REFUSAL_PARTS: u32 = 10;

/// A token bucket for each client, stored as the time at which the bucket is full again. The `governor` crate is not
/// used because its buckets cannot be overdrawn.
struct Buckets {
    /// How long a bucket takes to gain one token.
    period: Duration,
    state: Mutex<(HashMap<Client, Instant>, Instant)>,
}

impl Buckets {
    fn new(rate: u32) -> Self {
        Self { period: Duration::from_secs(1) / rate.max(1), state: Mutex::new((HashMap::new(), Instant::now())) }
    }

    /// Takes `tokens`, or a whole burst if that is less. Returns false if the bucket has too few, and then takes
    /// nothing, unless `on_credit` is set, which overdraws the bucket.
    fn take(&self, client: Client, tokens: u32, on_credit: bool) -> bool {
        let (mut state, now) = (self.state(), Instant::now());
        let (full_at, pruned) = &mut *state;
        if now > *pruned + BURST {
            full_at.retain(|_, full_at| *full_at > now);
            full_at.shrink_to_fit();
            *pruned = now;
        }
        let full_at = full_at.entry(client).or_insert(now);
        let after = (*full_at).max(now) + (self.period * tokens).min(BURST);
        if after <= now + BURST || on_credit {
            *full_at = after;
        }
        after <= now + BURST
    }

    /// How long the client's bucket needs to be full again.
    fn shortfall(&self, client: Client) -> Duration {
        self.state().0.get(&client).map_or(Duration::ZERO, |full_at| full_at.saturating_duration_since(Instant::now()))
    }

    fn state(&self) -> MutexGuard<'_, (HashMap<Client, Instant>, Instant)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Each client's allowance of requests, refused claims and calls to the node.
pub struct Limiter {
    requests: Buckets,
    refusals: Buckets,
    simulations: Buckets,
    /// The hashes of the last claims that were simulated.
    tried: Mutex<VecDeque<B256>>,
    rate: NonZeroU32,
}

impl Limiter {
    pub(crate) fn new(rate: NonZeroU32) -> Self {
        Self {
            requests: Buckets::new(rate.get()),
            refusals: Buckets::new(rate.get() / REFUSAL_PARTS),
            simulations: Buckets::new(SIMULATIONS_A_SECOND),
            tried: Mutex::default(),
            rate,
        }
    }

    /// Counts a request as `weight` requests, or as a whole burst if that is less.
    pub fn charge(&self, client: Client, weight: u32) -> Result<()> {
        if weight == 0 || self.requests.take(client, weight, false) { Ok(()) } else { Err(self.over()) }
    }

    /// Fails if the client is at its rate limit. Does not count a request.
    pub(crate) fn require_room(&self, client: Client) -> Result<()> {
        if self.requests.shortfall(client) + self.requests.period <= BURST { Ok(()) } else { Err(self.over()) }
    }

    /// Counts work that has been done, such as accepting a claim, even if that takes the client over its limit.
    pub(crate) fn count_done(&self, client: Client, weight: u32) {
        self.requests.take(client, weight, true);
    }

    /// Counts a claim that was refused.
    pub(crate) fn count_refusal(&self, client: Client, weight: u32) {
        (0..weight).take_while(|_| self.refusals.take(client, 1, false)).for_each(drop);
    }

    /// Whether so many of the client's claims were refused lately that its claims are to be checked one at a time.
    pub(crate) fn is_suspect(&self, client: Client) -> bool {
        self.refusals.shortfall(client) > BURST / 2
    }

    pub(crate) fn allows_simulation(&self, client: Client) -> bool {
        self.simulations.take(client, 1, false)
    }

    /// Like `allows_simulation`, for a claim. A claim that was simulated lately is allowed only while the client's
    /// bucket is at least half full, so that repeats leave room for other claims from the same address.
    pub(crate) fn allows_simulation_of(&self, client: Client, claim: B256) -> bool {
        let mut tried = self.tried.lock().unwrap_or_else(PoisonError::into_inner);
        let is_repeat = tried.contains(&claim);
        let allowed = !(is_repeat && self.simulations.shortfall(client) > BURST / 2) && self.allows_simulation(client);
        if allowed && !is_repeat {
            tried.truncate(REMEMBERED - 1);
            tried.push_front(claim);
        }
        allowed
    }

    fn over(&self) -> ApiError {
        let reason =
            format!("your network is over the rate limit of {} requests a second; try again shortly", self.rate);
        ApiError::new(StatusCode::TOO_MANY_REQUESTS, "rate_limited", reason)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clients() -> [Client; 2] {
        ["192.0.2.1", "192.0.2.2"].map(|address| Client(address.parse().unwrap()))
    }

    #[test]
    fn one_client_cannot_use_up_anothers_simulations() {
        let (limiter, [greedy, other]) = (Limiter::new(NonZeroU32::MAX), clients());
        assert!((0..10_000).any(|_| !limiter.allows_simulation(greedy)));
        assert!(limiter.allows_simulation(other));
    }

    #[test]
    fn refusals_make_only_their_client_a_suspect_and_use_none_of_its_rate() {
        let (limiter, [bad, other]) = (Limiter::new(NonZeroU32::MIN), clients());
        limiter.count_refusal(bad, 64);
        assert!(limiter.is_suspect(bad) && !limiter.is_suspect(other));
        assert!(limiter.charge(bad, 10).is_ok());
    }

    #[test]
    fn a_repeated_claim_leaves_simulations_for_others_from_its_address() {
        let (limiter, [client, _]) = (Limiter::new(NonZeroU32::MAX), clients());
        assert!((0..10_000).filter(|_| limiter.allows_simulation_of(client, B256::ZERO)).count() < 10_000);
        assert!((1..=10).all(|other| limiter.allows_simulation_of(client, B256::with_last_byte(other))));
    }
}
