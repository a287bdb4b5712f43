//! Claims whose claimant can make the relayer pay for nothing.
//!
//! A contract wallet can say yes to every rehearsal and no in the block, and a claim can be timed to expire between
//! the two. A skip uses up no ticket and no cap, so it could be repeated until a budget is gone. Each drop bears a few
//! such skips a day, and after that gets only claims that cannot do this.

use geoclaim_client::{DropId, EpochRule, Presence, Terms};

use crate::error::Result;
use crate::store::{Failure, Reader};

/// A claim with this much life at admission is never risky for its time, and one with less than the next always is.
const SAFE_LIFE_SECONDS: u64 = 60;
const LEAST_SAFE_LIFE_SECONDS: u64 = 5;
/// The paid skips of risky claims that a drop bears in a UTC day.
const SKIPS_A_DAY: u64 = 10;

/// On a drop whose terms give every claim a short life, an honest one must not count.
pub(crate) fn expires_soon(terms: &Terms, deadline: u64, now: u64) -> bool {
    let by_epochs = match terms.epochs {
        EpochRule::Timed { length, grace } => u64::from(length) * u64::from(grace),
        EpochRule::Issued => u64::MAX,
    };
    let by_fix =
        if let Presence::Attested { max_fix_age, .. } = terms.presence { max_fix_age.into() } else { u64::MAX };
    deadline < now + (by_epochs.min(by_fix) / 2).clamp(LEAST_SAFE_LIFE_SECONDS, SAFE_LIFE_SECONDS)
}

/// Whether a skip for this reason was the claim's own doing, and not a lost race.
pub(crate) fn is_self_inflicted(failure: &Failure) -> bool {
    failure.is_expiry() || failure.code == "invalid_signature"
}

/// The reason against a risky claim on `drops`, if one of them has borne enough today.
pub(crate) async fn objection(db: &mut Reader, drops: &[DropId]) -> Result<Option<(DropId, Failure)>> {
    for &drop in drops {
        if db.waste_today(drop).await? >= SKIPS_A_DAY {
            let reason = format!(
                "drop {drop} is at its daily limit of {SKIPS_A_DAY} claims that were paid for and skipped; sign with a \
                 plain key, for {SAFE_LIFE_SECONDS} s or more, or pay yourself"
            );
            return Ok(Some((drop, Failure::new("skip_budget", reason))));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_life_is_risky_only_where_the_drop_allows_a_long_one() {
        let mut terms = geoclaim_testbed::terms();
        assert!(expires_soon(&terms, 1030, 1000) && !expires_soon(&terms, 1060, 1000));
        terms.epochs = EpochRule::Timed { length: 10, grace: 3 };
        assert!(expires_soon(&terms, 1014, 1000) && !expires_soon(&terms, 1030, 1000));
        terms.epochs = EpochRule::Timed { length: 60, grace: 0 };
        assert!(expires_soon(&terms, 1001, 1000));
    }
}
