//! Keeps a provider's keys in memory, and up to date as the provider rotates them.
//!
//! One task does all the fetching. A request only asks it to fetch early, and waits, so a client that hangs up cannot
//! cut a fetch short.

use std::time::{Duration, Instant};

use jsonwebtoken::{DecodingKey, Header};
use tokio::sync::{Semaphore, watch};
use tokio_util::task::AbortOnDropHandle;

use super::provider::{Provider, PublicKey};

/// How soon the task tries again after a fetch that failed or gave no keys.
const RETRY_AFTER: Duration = Duration::from_secs(10);
/// The least time between two fetches. Anyone can ask for an early one, with a token that no known key signed.
const LEAST_PAUSE: Duration = Duration::from_secs(1);
/// The most requests that wait for a fetch at one time.
const MAX_WAITING: usize = 256;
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
    /// Changes at the end of each fetch.
    cache: watch::Receiver<Cache>,
    /// Whether a request waits for a fetch.
    wanted: watch::Sender<bool>,
    waiting: Semaphore,
    _task: AbortOnDropHandle<()>,
}

/// The provider could not be asked whether it has a token's key.
pub(super) struct Unavailable;

struct Cache {
    keys: Vec<PublicKey>,
    /// When `keys` become too old to use.
    expires: Instant,
    /// Whether the last fetch gave usable keys.
    healthy: bool,
    /// When the last fetch began.
    asked: Instant,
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
        let now = Instant::now();
        let (updates, cache) = watch::channel(Cache { keys: Vec::new(), expires: now, healthy: true, asked: now });
        let wanted = watch::Sender::new(false);
        let task = AbortOnDropHandle::new(tokio::spawn(keep_fresh(provider, times, updates, wanted.clone())));
        Self { cache, wanted, waiting: Semaphore::new(MAX_WAITING), _task: task }
    }

    /// Gives `verify` the keys that could have signed `token`, and returns its answer. If it has none, since none of
    /// them did, this waits for fresh keys and tries again. It waits for two fetches at most.
    pub(super) async fn verify<T>(
        &self,
        token: &Header,
        verify: impl Fn(&[DecodingKey]) -> Option<T>,
    ) -> Result<Option<T>, Unavailable> {
        let (arrived, mut fetches, mut place) = (Instant::now(), self.cache.clone(), None);
        loop {
            let (keys, healthy, asked) = {
                let cache = fetches.borrow_and_update();
                (cache.keys_for(token), cache.healthy, cache.asked)
            };
            if let Some(answer) = verify(&keys) {
                return Ok(Some(answer));
            }
            if place.is_none() {
                place = Some(self.waiting.try_acquire().map_err(|_| Unavailable)?);
            } else if !healthy && keys.is_empty() {
                return Err(Unavailable);
            } else if !healthy || asked >= arrived {
                // A fetch that began before the token arrived would not do: the token's key may be newer.
                return Ok(None);
            }
            self.wanted.send_replace(true);
            fetches.changed().await.map_err(|_| Unavailable)?;
        }
    }
}

async fn keep_fresh(provider: Provider, times: KeyTimes, cache: watch::Sender<Cache>, wanted: watch::Sender<bool>) {
    let mut requests = wanted.subscribe();
    loop {
        let asked = Instant::now();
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
        // A request that this fetch does not settle asks again when it wakes.
        wanted.send_replace(false);
        cache.send_modify(|cache| {
            // An empty set replaces the keys too: the provider has withdrawn them all.
            if let Ok(keys) = fetched {
                cache.keys = keys;
                cache.expires = Instant::now() + times.keep;
            }
            cache.healthy = trouble.is_none();
            cache.asked = asked;
        });
        let pause = if trouble.is_none() { times.refresh } else { times.refresh.min(RETRY_AFTER) };
        let early = async {
            tokio::time::sleep(LEAST_PAUSE).await;
            let _ = requests.wait_for(|wanted| *wanted).await;
        };
        let _ = tokio::time::timeout(pause, early).await;
    }
}

#[cfg(test)]
mod tests {
    use futures::FutureExt;

    use super::*;

    #[tokio::test]
    async fn only_so_many_wait_and_only_a_fetch_that_began_after_them_refuses_them() {
        let before = Instant::now() - Duration::from_secs(1);
        let (fetches, cache) =
            watch::channel(Cache { keys: Vec::new(), expires: before, healthy: true, asked: before });
        let task = AbortOnDropHandle::new(tokio::spawn(async {}));
        let set =
            KeySet { cache, wanted: watch::Sender::new(false), waiting: Semaphore::new(MAX_WAITING), _task: task };
        let header = Header::default();
        let request = || Box::pin(tokio::task::unconstrained(set.verify(&header, |_| None::<()>)));
        let mut waiting: Vec<_> = (0..MAX_WAITING).map(|_| request()).collect();
        assert!(waiting.iter_mut().all(|it| it.now_or_never().is_none()));
        assert!(matches!(request().now_or_never(), Some(Err(Unavailable))));

        fetches.send_modify(|cache| cache.asked = before);
        assert!(waiting.iter_mut().all(|it| it.now_or_never().is_none()));
        fetches.send_modify(|cache| cache.asked = Instant::now());
        assert!(waiting.iter_mut().all(|it| matches!(it.now_or_never(), Some(Ok(None)))));
        assert!(request().now_or_never().is_none());
    }
}
