//! Claims whose claimant can make the relayer pay for nothing.
//!
//! A contract wallet can say yes to every rehearsal and no in the block, and a claim can be timed to expire between
//! the two. A skip uses up no ticket and no cap, so it could be repeated until a budget is gone. Each drop bears a few
//! such skips a day, and after that gets only claims that cannot do this.

use geoclaim_client::DropId;

use crate::error::Result;
use crate::store::{Failure, Reader};

/// A claim with less life than this at admission is risky.
const SAFE_LIFE_SECONDS: u64 = 60;
/// The paid skips of risky claims that a drop bears in a UTC day.
const SKIPS_A_DAY: u64 = 10;

pub(crate) fn expires_soon(deadline: u64, now: u64) -> bool {
    deadline < now + SAFE_LIFE_SECONDS
}

/// Whether a skip for this reason was the claim's own doing, and not a lost race.
pub(crate) fn is_self_inflicted(failure: &Failure) -> bool {
    failure.is_expiry() || failure.code == "invalid_signature"
}

/// The reason against a risky claim on `drop`, if the drop has borne enough today.
pub(crate) async fn objection(db: &mut Reader, drop: DropId) -> Result<Option<Failure>> {
    Ok((db.waste_today(drop).await? >= SKIPS_A_DAY).then(|| {
        let reason = format!(
            "the drop is at its daily limit of {SKIPS_A_DAY} claims that were paid for and skipped; sign with a plain \
             key, for {SAFE_LIFE_SECONDS} s or more, or pay yourself"
        );
        Failure::new("skip_budget", reason)
    }))
}
