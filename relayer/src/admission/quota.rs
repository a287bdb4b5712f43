//! The daily quota of a logged-in user.

use super::Rejection;
use crate::error::Result;
use crate::login::Quota;
use crate::store::LoginCounts;

/// The refusal of a claim on `drops` new drops, if they do not all fit into what is left of `quota`.
pub(super) fn refusal(counts: &mut LoginCounts, quota: &Quota, drops: u64) -> Result<Option<Rejection>> {
    let limit = quota.claims_per_day.get();
    let left = u64::from(limit).saturating_sub(counts.drops(&quota.subject)?);
    Ok((drops > left).then(|| Rejection::LoginQuota { limit, left, retry_after: counts.seconds_left() }))
}
