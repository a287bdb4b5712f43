//! The daily quota of a logged-in user.

use super::Rejection;
use crate::error::Result;
use crate::login::Quota;
use crate::store::{LoginCount, LoginCounts, Writer};

/// The quotas of one group of claims, within its write transaction.
pub(super) struct Quotas {
    now_ms: i64,
    /// Opened by the first claim that has a quota.
    counts: Option<LoginCounts>,
}

/// Drops that fit into a user's quota. They count only after [`take`](Self::take).
pub(super) struct Room<'a> {
    count: LoginCount<'a>,
    drops: u64,
}

impl Room<'_> {
    pub(super) fn take(self) {
        self.count.add(self.drops);
    }
}

impl Quotas {
    pub(super) fn new(now_ms: i64) -> Self {
        Self { now_ms, counts: None }
    }

    /// Room for `drops` more in `quota`, or the refusal if they do not all fit.
    pub(super) async fn room(
        &mut self,
        db: &mut Writer,
        quota: &Quota,
        drops: u64,
    ) -> Result<Result<Room<'_>, Rejection>> {
        let counts = match self.counts.take() {
            Some(counts) => counts,
            None => LoginCounts::open(db, self.now_ms).await?,
        };
        let retry_after = counts.seconds_left();
        let count = self.counts.insert(counts).of(db, &quota.subject).await?;
        let limit = quota.claims_per_day.get();
        let left = u64::from(limit).saturating_sub(count.drops());
        Ok(if drops <= left {
            Ok(Room { count, drops })
        } else {
            Err(Rejection::LoginQuota { limit, left, retry_after })
        })
    }

    /// Writes what was taken.
    pub(super) async fn store(self, db: &mut Writer) -> Result<()> {
        match self.counts {
            Some(counts) => counts.store(db).await,
            None => Ok(()),
        }
    }
}
