//! Posts the feed and an application's events to one webhook: in order, one at a time, each until it is acknowledged.
//!
//! No separate queue is kept: the database stores how far the webhook has got in the feed and in the application's
//! events. Of several relayers, the one that holds the webhook's lease posts. No connection to the database is held
//! during a request.

use std::sync::Arc;
use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};
use rand::Rng;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::sync::CancellationToken;

use crate::application::Application;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::feed::Feed;
use crate::metrics::{self, log_change};
use crate::store::Delivered;
use crate::webhook::{self, Undelivered, Webhook};

/// How long a lease lasts without renewal. Its holder stops posting as soon as a renewal fails or times out, which is
/// before another relayer can take the lease.
const LEASE_TERM: Duration = Duration::from_secs(10);
const RENEW_EVERY: Duration = Duration::from_secs(1);
const RENEW_TIMEOUT: Duration = Duration::from_secs(4);
/// How often the database is asked for an application's event.
const POLL: Duration = Duration::from_secs(1);
const MAX_BACKOFF: Duration = Duration::from_secs(600);
/// The waits after each failure to post one message. They double from one second.
const BACKOFF: ExponentialBuilder = ExponentialBuilder::new().with_max_delay(MAX_BACKOFF).without_max_times();

pub(crate) struct Outbox {
    engine: Engine,
    feed: Feed,
    application: Arc<dyn Application>,
    webhook: Webhook,
    http: reqwest::Client,
    holder: String,
}

impl Outbox {
    pub(crate) fn new(feed: &Feed, webhook: &Webhook, application: Arc<dyn Application>) -> Result<Self> {
        Ok(Self {
            engine: feed.engine.clone(),
            feed: feed.clone(),
            application,
            webhook: webhook.clone(),
            http: webhook::http_client()?,
            holder: format!("{:032x}", rand::random::<u128>()),
        })
    }

    pub(crate) async fn run(self, stop: CancellationToken) {
        let work = async {
            let mut last_error = None;
            let mut backoff = Backoff::new(Value::Null);
            loop {
                let error = self.post_while_leased(&mut backoff).await.err();
                log_change("webhook", last_error.as_ref(), error.as_ref());
                last_error = error;
                sleep(RENEW_EVERY).await;
            }
        };
        stop.run_until_cancelled(work).await;
        // If this fails, the lease runs out by itself.
        let _ = self.release().await;
    }

    /// Posts for as long as the lease is ours.
    async fn post_while_leased(&self, backoff: &mut Backoff) -> Result<()> {
        if !self.renew().await? {
            return Ok(());
        }
        let hold = async {
            loop {
                sleep(RENEW_EVERY).await;
                if !self.renew().await? {
                    return Ok(());
                }
            }
        };
        tokio::select! {
            ended = hold => ended,
            ended = self.post_all(backoff) => ended,
        }
    }

    async fn renew(&self) -> Result<bool> {
        let renew = async {
            let mut db = self.engine.store.write().await?;
            // Webhooks share the `leases` table with relayers. An idle time of `Duration::MAX` keeps this row out of
            // `working_relayers`.
            let held = db.renew_lease(self.webhook.id(), &self.holder, LEASE_TERM, Duration::MAX).await?;
            db.commit().await.map(|()| held)
        };
        timeout(RENEW_TIMEOUT, renew).await.unwrap_or_else(|_| Err(Error::Database("a write timed out".into())))
    }

    async fn release(&self) -> Result<()> {
        let mut db = self.engine.store.write().await?;
        db.release_lease(self.webhook.id(), &self.holder).await?;
        db.commit().await
    }

    /// Posts each message in order, and waits for more. Returns if the lease is lost.
    async fn post_all(&self, backoff: &mut Backoff) -> Result<()> {
        let mut changes = self.feed.changes();
        loop {
            changes.mark_unchanged();
            let Some((message, delivered)) = self.next().await? else {
                let _ = timeout(POLL, changes.changed()).await;
                continue;
            };
            if let Some(until) = backoff.wait_for(&message) {
                sleep_until(until).await;
                continue;
            }
            // A process that was suspended resumes here before it renews the lease. Another relayer may have taken the
            // lease meanwhile, and posted later events.
            if !self.engine.store.read().await?.holds_lease(self.webhook.id(), &self.holder).await? {
                return Ok(());
            }
            let is_acknowledged = self.post(&message, backoff).await;
            let mut db = self.engine.store.write().await?;
            if !db.holds_lease(self.webhook.id(), &self.holder).await? {
                return Ok(());
            }
            if is_acknowledged {
                db.set_delivered(self.webhook.id(), delivered).await?;
            } else {
                db.set_failing(self.webhook.id()).await?;
            }
            db.commit().await?;
        }
    }

    /// The first message that is not acknowledged, and the position to store for the webhook once it is.
    async fn next(&self) -> Result<Option<(Value, Delivered)>> {
        let mut db = self.engine.store.read().await?;
        let last = db.delivered(self.webhook.id()).await?;
        // The feed is read first, so that the read below sees every application event that is older than the feed's
        // event.
        let also = self.application.announced_drops();
        let mut from_feed = db.events(last.event, 1, self.webhook.takes_all, &also).await?.pop();
        let from_application = self.application.event_after(&mut db, last.application_event).await?;
        if from_feed.is_none() && from_application.is_some() {
            // The feed may have grown since the first read, by events that must be posted before the application's
            // event.
            from_feed = db.events(last.event, 1, self.webhook.takes_all, &also).await?.pop();
        }
        let next_in_feed = from_feed.as_ref().map_or(u64::MAX, |(number, _)| *number);
        Ok(match from_application.filter(|event| event.after_feed_event < next_in_feed) {
            Some(event) => Some((event.message, Delivered { application_event: event.number, ..last })),
            None => from_feed.map(|(number, event)| (json!(event), Delivered { event: number, ..last })),
        })
    }

    /// Makes one request. True if the receiver acknowledged it.
    async fn post(&self, message: &Value, backoff: &mut Backoff) -> bool {
        let (id, host) = (message["id"].as_str().unwrap_or_default(), self.webhook.host());
        let count = |outcome| metrics::count(&self.engine.metrics.webhook_posts, "outcome", outcome, 1);
        if let Err(Undelivered { cause, retry_after }) = self.webhook.post(&self.http, id, message.to_string()).await {
            count("failed");
            let wait = backoff.after_failure(retry_after, rand::thread_rng().gen_range(1.0..1.25));
            tracing::warn!(host, id, cause, retry_in_seconds = wait.as_secs(), "a webhook was not acknowledged");
            return false;
        }
        count("delivered");
        if backoff.until.is_some() {
            tracing::info!(host, "a webhook is acknowledged again");
        }
        true
    }
}

/// When a failed message may be posted again. This is kept when the lease is lost, so that a stall of the database does
/// not cut a wait short.
struct Backoff {
    /// The id of the message that it is for.
    id: Value,
    waits: ExponentialBackoff,
    /// `None` until the message has failed.
    until: Option<Instant>,
}

impl Backoff {
    fn new(id: Value) -> Self {
        Self { id, waits: BACKOFF.build(), until: None }
    }

    /// When `message` may be posted, or `None` if it may be now. The backoff restarts for each new message.
    fn wait_for(&mut self, message: &Value) -> Option<Instant> {
        if self.id != message["id"] {
            *self = Self::new(message["id"].clone());
        }
        self.until.filter(|until| *until > Instant::now())
    }

    /// Starts the next wait, and returns its length. The wait is multiplied by `jitter`, since backon's own jitter
    /// would lengthen it too much.
    fn after_failure(&mut self, retry_after: Option<Duration>, jitter: f64) -> Duration {
        let doubled = self.waits.next().unwrap_or(MAX_BACKOFF).mul_f64(jitter);
        let wait = doubled.max(retry_after.unwrap_or_default()).min(MAX_BACKOFF);
        self.until = Some(Instant::now() + wait);
        wait
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_up_to_ten_minutes_and_a_receiver_can_only_lengthen_it() {
        let wait = |(failures, asked): (u32, Option<u64>)| {
            let mut backoff = Backoff::new(Value::Null);
            (0..failures).for_each(|_| _ = backoff.after_failure(None, 1.0));
            backoff.after_failure(asked.map(Duration::from_secs), 1.25).as_secs()
        };
        let cases = [(0, None), (3, None), (10_000, None), (0, Some(30)), (3, Some(0)), (0, Some(u64::MAX))];
        assert_eq!(cases.map(wait), [1, 10, 600, 30, 10, 600]);
    }
}
