//! Ends expired claims and calls, and deletes rows that are no longer needed.

use std::time::{Duration, Instant};

use super::context::Context;
use crate::error::Result;
use crate::index::View;
use crate::metrics;

const EXPIRE_EVERY: Duration = Duration::from_secs(1);
const PRUNE_EVERY: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Cleaner {
    last_expiry: Option<Instant>,
    last_prune: Option<Instant>,
}

impl Cleaner {
    /// Ends expired claims and prunes old rows, if either is due. True if a claim or a call expired.
    pub(super) async fn clean(&mut self, cx: &Context, view: &View) -> Result<bool> {
        if self.last_expiry.is_some_and(|last| last.elapsed() < EXPIRE_EVERY) {
            return Ok(false);
        }
        let mut db = cx.write(view).await?;
        let expired = db.expire(view.head.timestamp, view.clock.now()).await?;
        let expired_calls = db.expire_calls(view.head.timestamp, view.clock.now()).await?;
        if self.last_prune.is_none_or(|last| last.elapsed() >= PRUNE_EVERY) {
            db.prune(view.head.number, view.head.timestamp).await?;
            db.forget_past_logins().await?;
            self.last_prune = Some(Instant::now());
        }
        // Another relayer on the database may have had receipts.
        cx.engine.read_surcharge(&mut db).await?;
        db.commit().await?;
        self.last_expiry = Some(Instant::now());
        if expired > 0 {
            tracing::warn!(drops = expired, "claims expired before they were mined");
            metrics::count(&cx.engine.metrics.failed, "code", "expired", expired);
        }
        if expired_calls > 0 {
            tracing::warn!(calls = expired_calls, "calls expired before they were mined");
            metrics::count(&cx.engine.metrics.calls, "outcome", "expired", expired_calls);
        }
        Ok(expired + expired_calls > 0)
    }
}
