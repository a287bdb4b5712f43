//! Keeps a provider's keys in memory, and up to date as the provider rotates them.
//!
//! One task does all the fetching. A request only asks it to fetch early, and waits, so a client that hangs up cannot
//! cut a fetch short.

use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use jsonwebtoken::{DecodingKey, Header};
use tokio::sync::watch;
use tokio_util::task::AbortOnDropHandle;

use super::provider::{Provider, PublicKey};

/// How soon the task tries again after a fetch that failed or gave no keys.
const RETRY_AFTER: Duration = Duration::from_secs(10);
/// Limits the fetches that tokens with unknown keys cause, since anyone can make such a token.
const EARLY_FETCHES: Quota = Quota::per_minute(NonZeroU32::new(6).expect("6 is not zero"))
    .allow_burst(NonZeroU32::new(2).expect("2 is not zero"));
/// The most keys that one token is tried against. More than one fits only if the token or the keys have no `kid`.
const MAX_KEYS_TRIED: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct KeyTimes {
    /// How often the keys are fetched, and so how long a withdrawn key may go on working.
    pub(super) refresh: Duration,
    /// How long the last keys are used while the provider does not answer.
    pub(super) keep: Duration,
}

impl Default for KeyTimes {
    fn default() -> Self {
        Self { refresh: Duration::from_secs(5 * 60), keep: Duration::from_secs(3600) }
    }
}

pub(super) struct KeySet {
    cache: watch::Sender<Cache>,
    early_fetches: DefaultDirectRateLimiter,
    _task: AbortOnDropHandle<()>,
}

struct Cache {
    keys: Vec<PublicKey>,
    /// When `keys` become too old to use.
    expires: Instant,
    /// Whether the last fetch gave usable keys.
    healthy: bool,
    /// Whether a fetch is under way, or has been asked for.
    fetching: bool,
}

impl Cache {
    fn keys_for(&self, token: &Header) -> Vec<DecodingKey> {
        if Instant::now() >= self.expires {
            return Vec::new();
        }
        let fits = |key: &&PublicKey| {
            key.algorithm == token.alg && (key.id == token.kid || key.id.is_none() || token.kid.is_none())
        };
        self.keys.iter().filter(fits).take(MAX_KEYS_TRIED).map(|key| key.key.clone()).collect()
    }
}

impl KeySet {
    /// Starts the task that fetches. Dropping the result ends it.
    pub(super) fn start(provider: Provider, times: KeyTimes) -> Self {
        let cache =
            watch::Sender::new(Cache { keys: Vec::new(), expires: Instant::now(), healthy: true, fetching: true });
        let task = AbortOnDropHandle::new(tokio::spawn(keep_fresh(provider, times, cache.clone())));
        Self { cache, early_fetches: RateLimiter::direct(EARLY_FETCHES), _task: task }
    }

    /// The keys that could have signed `token`, after a fetch if none is known. It is empty if the provider has no such
    /// key, and `None` if the provider cannot be asked.
    pub(super) async fn keys_for(&self, token: &Header) -> Option<Vec<DecodingKey>> {
        let known = self.cache.borrow().keys_for(token);
        if !known.is_empty() {
            return Some(known);
        }
        self.cache.send_if_modified(|cache| {
            let starts = !cache.fetching && self.early_fetches.check().is_ok();
            cache.fetching |= starts;
            starts
        });
        let mut changes = self.cache.subscribe();
        // The next change is the end of this fetch. Waiting for `fetching` to be false could miss it, if another fetch
        // follows at once.
        if changes.borrow_and_update().fetching {
            changes.changed().await.ok()?;
        }
        let cache = self.cache.borrow();
        let keys = cache.keys_for(token);
        (!keys.is_empty() || (cache.healthy && Instant::now() < cache.expires)).then_some(keys)
    }
}

async fn keep_fresh(provider: Provider, times: KeyTimes, cache: watch::Sender<Cache>) {
    let mut requests = cache.subscribe();
    loop {
        let fetched = provider.fetch().await;
        let trouble = match &fetched {
            Ok(keys) => keys.is_empty().then(|| provider.no_usable_key()),
            Err(sentence) => Some(sentence.clone()),
        };
        let was_healthy = cache.borrow().healthy;
        match &trouble {
            Some(error) if was_healthy => tracing::warn!(task = "login", error, "held up"),
            None if !was_healthy => tracing::info!(task = "login", "working again"),
            _ => {}
        }
        cache.send_modify(|cache| {
            // An empty set replaces the keys too: the provider has withdrawn them all.
            if let Ok(keys) = fetched {
                cache.keys = keys;
                cache.expires = Instant::now() + times.keep;
            }
            cache.healthy = trouble.is_none();
            cache.fetching = false;
        });
        let pause = if trouble.is_none() { times.refresh } else { times.refresh.min(RETRY_AFTER) };
        let _ = tokio::time::timeout(pause, requests.wait_for(|cache| cache.fetching)).await;
        // Nobody is woken for this, since those who wait are waiting for the fetch's end.
        cache.send_if_modified(|cache| {
            cache.fetching = true;
            false
        });
    }
}
