//! Drops that can be claimed once in each period, and the claims on them.

use geoclaim_contracts::IDropRegistryV2 as abi;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

const WEEK: u32 = 7 * 86_400;
/// Unix time starts on a Thursday.
const FIRST_MONDAY: i64 = 4 * 86_400;

/// The periods in each of which a claimant can claim a drop once. They start at the Unix times `offset + k * period`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(try_from = "UncheckedRepeat")]
pub struct Repeat {
    /// In seconds, at least 1.
    period: u32,
    /// In seconds, below `period`.
    offset: u32,
}

#[derive(Deserialize)]
struct UncheckedRepeat {
    period: u32,
    offset: u32,
}

impl TryFrom<UncheckedRepeat> for Repeat {
    type Error = Error;

    fn try_from(UncheckedRepeat { period, offset }: UncheckedRepeat) -> Result<Self> {
        if offset >= period {
            let cause = format!("a period of {period} seconds cannot start {offset} in; give a longer period");
            return Err(Error::Invalid(cause));
        }
        Ok(Self { period, offset })
    }
}

impl Repeat {
    /// The most seconds in an epoch of a drop that repeats.
    pub const MAX_EPOCH_LENGTH: u32 = 300;

    /// Periods of `period` seconds by a clock that is `utc_offset` seconds ahead of UTC. Days start at that clock's
    /// midnight, and weeks on its Monday. Fails if `period` is zero.
    pub fn every(period: u32, utc_offset: i32) -> Result<Self> {
        let local_start = if period.is_multiple_of(WEEK) { FIRST_MONDAY } else { 0 };
        let offset = (local_start - i64::from(utc_offset)).checked_rem_euclid(period.into());
        let offset = offset.ok_or_else(|| Error::Invalid("a period cannot be 0; give one such as a day".into()))?;
        Ok(Self { period, offset: offset as u32 })
    }

    /// The seconds in a period.
    pub fn period(self) -> u32 {
        self.period
    }

    /// The first Unix second at which a period starts.
    pub fn offset(self) -> u32 {
        self.offset
    }

    /// The Unix second at which the period that holds `time` ends and the next starts. It also names that period: two
    /// times are in the same one if it is the same for both.
    pub fn end_of_period(self, time: u64) -> u64 {
        let (period, offset) = (u64::from(self.period), u64::from(self.offset));
        time.saturating_add(period - (time % period + period - offset) % period)
    }

    pub(crate) fn from_abi(extras: &abi::Extras) -> Result<Option<Self>> {
        let abi::Extras { period, offset, .. } = *extras;
        (period != 0).then(|| UncheckedRepeat { period, offset }.try_into()).transpose()
    }
}

/// A claim on a drop that repeats, as the registry's `lastVisit` gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Visit {
    /// The Unix second at which the claim landed.
    pub claimed_at: u64,
    /// The Unix second from which its pass was valid, or that of its attestation's fix. Only this dates a visit, and
    /// one to an open drop has none.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub seen_at: Option<u64>,
    /// The drop's policy version at the time.
    pub policy_version: u32,
    /// The proof's epoch.
    pub epoch: u64,
    /// The claimant's visits to the drop, this one included.
    pub count: u32,
}

/// Reads the registry's form, from a `Visited` event or `lastVisit`. A count of zero means that there was no visit.
impl From<abi::Visit> for Visit {
    fn from(visit: abi::Visit) -> Self {
        Self {
            claimed_at: visit.claimedAt.to(),
            seen_at: (!visit.seenAt.is_zero()).then(|| visit.seenAt.to()),
            policy_version: visit.policyVersion.to(),
            epoch: visit.epoch,
            count: visit.count,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::utc;

    #[test]
    fn periods_end_at_local_midnight_and_weeks_on_monday() {
        // Friday, 2027-01-15T08:00:00Z.
        let end = |period, zone| utc(Repeat::every(period, zone).unwrap().end_of_period(1_800_000_000));
        assert_eq!(end(86_400, 0), "2027-01-16T00:00:00Z");
        assert_eq!(end(86_400, 9 * 3600), "2027-01-15T15:00:00Z");
        assert_eq!(end(86_400, -8 * 3600), "2027-01-16T08:00:00Z");
        assert_eq!(end(WEEK, 9 * 3600), "2027-01-17T15:00:00Z");
        assert_eq!(end(3600, 20_700), "2027-01-15T08:15:00Z");
        assert_eq!(Repeat::every(86_400, 3600).unwrap().end_of_period(0), 82_800);
        assert_eq!(Repeat::every(60, 0).unwrap().end_of_period(u64::MAX), u64::MAX);
    }

    #[test]
    fn no_period_is_empty() {
        assert!(Repeat::every(0, 0).is_err());
        assert!(serde_json::from_str::<Repeat>(r#"{"period":0,"offset":0}"#).is_err());
        assert!(serde_json::from_str::<Repeat>(r#"{"period":60,"offset":60}"#).is_err());
    }
}
