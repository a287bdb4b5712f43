//! What is different about a claim on a rally's stop.

use std::net::IpAddr;
use std::time::Duration;

use geoclaim_client::DropInfo;

use super::Rejection;
use crate::error::Result;
use crate::gas;
use crate::rally::ServedRally;
use crate::store::{ClientShare, Reader, Submission};

/// What a stamp must have left after its wait. One with less would be urgent, and send the others' batch early.
const SPARE_SECONDS: u64 = 60;
/// One client gets at most one part in this many of an open stop.
const PARTS: u64 = 10;

/// Refuses a paused stop and a revoked kiosk's code, and sets the claim's hold and its client's shares.
///
/// `drops` are those of `claim.live`, in its order. A claim is held only if no race for a cap, no deadline and no
/// contract wallet can keep it from landing.
pub(super) async fn apply(
    db: &mut Reader,
    rally: &ServedRally,
    client: IpAddr,
    drops: &[DropInfo],
    now: u64,
    claim: &mut Submission,
) -> Result<(), Rejection> {
    if drops.iter().all(|drop| rally.stop(drop.id).is_none()) {
        return Ok(());
    }
    let paused = db.paused_stops().await?;
    if let Some(drop) = drops.iter().find(|drop| paused.contains(&drop.id)) {
        return Err(Rejection::Paused(drop.id));
    }
    if let Some(ticket) = claim.ticket
        && db.is_revoked_ticket(ticket).await?
    {
        return Err(Rejection::TicketRevoked);
    }
    let can_wait = drops.iter().zip(&claim.live).all(|(drop, &(_, deadline))| {
        let closing = drop.terms.closes_at == Some(deadline + 1);
        let has_time = closing || deadline >= now + rally.stamp_wait.as_secs() + SPARE_SECONDS;
        rally.stop(drop.id).is_some() && drop.terms.cap.is_none() && has_time
    });
    if can_wait && !claim.risky {
        claim.hold = rally.stamp_wait.max(Duration::from_millis(1));
    }
    let share =
        |drop: &DropInfo| Some(ClientShare { id: rally.share_id(drop, client)?, drop: drop.id, cap: drop.terms.cap });
    claim.shares = drops.iter().filter_map(share).collect();
    Ok(())
}

/// What each of a claim's drops counts for in its client's share, given that it adds `gas` for each to a batch.
///
/// A client can time its claims so that each needs a batch of its own, so one that starts a batch counts for all of it,
/// and one that joins it for the most that its part can be.
pub(super) async fn cost(db: &mut Reader, claim: &Submission, gas: u64, now_ms: i64) -> Result<u64> {
    let rides = !claim.shares.is_empty() && !claim.hold.is_zero();
    let others = if rides { db.held_in_open_batch(now_ms).await? } else { 0 };
    Ok(gas + gas::BATCH / (others + 1))
}

/// The refusal if a claim of this `cost` would give its client over a tenth of a stop. A first stamp always passes.
pub(super) async fn over_share(
    db: &mut Reader,
    rally: &ServedRally,
    claim: &Submission,
    cost: u64,
) -> Result<Option<Rejection>> {
    for &ClientShare { id, drop, cap } in &claim.shares {
        let (stamps, gas) = db.client_share(id).await?;
        let over_cap = cap.is_some_and(|cap| stamps >= u64::from(cap) / PARTS);
        if stamps > 0 && (over_cap || gas + cost > rally.budget(drop).unwrap_or(0) / PARTS) {
            return Ok(Some(Rejection::ClientShare(drop)));
        }
    }
    Ok(None)
}
