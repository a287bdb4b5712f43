//! Limits the claims with which a claimant can make the relayer pay gas although the registry skips the claim.
//!
//! A contract wallet can accept a signature in every simulation and reject it in the block, and a claim can be timed to
//! expire between the simulation and the block. Such claims are called risky. A skipped claim uses up no ticket and
//! none of the drop's cap, so it could be repeated until a budget is spent. Each drop is allowed a few such skips a
//! day, and after that risky claims on it are refused.
//!
//! A claimant can also hold a visit back behind their own earlier ones, until it is about to expire. So the sender
//! judges a visit's deadline again when its turn comes. Overtaking one's own visit with a later one is no such risk:
//! each skip then uses up a period, in which the relayer would have paid more for a visit that landed.

use geoclaim_client::{DropId, EpochRule, Presence, Refusal, Terms};
use geoclaim_contracts::IDropRegistry::IDropRegistryErrors as Abi;

use crate::error::Result;
use crate::store::{Failure, FailureCode, Reader};

/// A claim with at least this many seconds to its deadline never counts as expiring soon.
const SAFE_SECONDS: u64 = 60;
/// A claim with fewer seconds than this to its deadline always counts as expiring soon.
const MIN_SAFE_SECONDS: u64 = 5;
/// The paid skips of risky claims that a drop is allowed in a UTC day.
const SKIPS_A_DAY: u64 = 10;

/// Whether a claim's deadline is so near that the claim is risky. The threshold is lower on a drop whose terms give
/// every claim a near deadline, so that honest claims do not count as risky.
pub(crate) fn expires_soon(terms: &Terms, deadline: u64, now: u64) -> bool {
    let by_epochs = match terms.epochs {
        EpochRule::Timed { length, grace } => u64::from(length) * u64::from(grace),
        EpochRule::Issued => u64::MAX,
    };
    let by_fix =
        if let Presence::Attested { max_fix_age, .. } = terms.presence { max_fix_age.into() } else { u64::MAX };
    deadline < now + (by_epochs.min(by_fix) / 2).clamp(MIN_SAFE_SECONDS, SAFE_SECONDS)
}

/// Whether the claimant could have caused a skip for this reason, as opposed to losing a race.
pub(crate) fn is_claimants_fault(refusal: &Refusal) -> bool {
    refusal.is_expiry() || matches!(refusal.error(), Abi::InvalidSignature(_))
}

/// The first of `drops` that is at its daily limit of skips, with the failure for a risky claim on it.
pub(crate) async fn over_skip_budget(db: &mut Reader, drops: &[DropId]) -> Result<Option<(DropId, Failure)>> {
    for &drop in drops {
        if db.paid_skips_today(drop).await? >= SKIPS_A_DAY {
            let reason = format!(
                "drop {drop} is at its daily limit of {SKIPS_A_DAY} claims that were paid for and skipped; sign with a \
                 plain key, for {SAFE_SECONDS} s or more, or pay yourself"
            );
            return Ok(Some((drop, Failure { code: FailureCode::SkipBudget, reason })));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_deadline_is_risky_only_where_the_drop_allows_a_far_one() {
        let mut terms = geoclaim_testbed::terms();
        assert!(expires_soon(&terms, 1030, 1000) && !expires_soon(&terms, 1060, 1000));
        terms.epochs = EpochRule::Timed { length: 10, grace: 3 };
        assert!(expires_soon(&terms, 1014, 1000) && !expires_soon(&terms, 1030, 1000));
        terms.epochs = EpochRule::Timed { length: 60, grace: 0 };
        assert!(expires_soon(&terms, 1001, 1000));
    }
}
