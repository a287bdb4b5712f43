//! What is different about a claim on a rally's stop.

use std::ops::Range;
use std::time::Duration;

use axum::http::StatusCode;
use geoclaim_client::{DropId, DropInfo, Presence};
use geoclaim_relayer::application::store::{Reader, Writer};
use geoclaim_relayer::application::{Arrival, BATCH_GAS, Cost, Decision, Denial, DropPolicy, OwnBudget};

use super::priority;
use super::served::ServedRally;
use super::store::{Result, changes, devices, pauses, promises, shares};
use crate::terms::CODE_SECONDS;

/// A stamp is held only if its deadline is at least this long after the end of its wait. A stamp closer to its deadline
/// would become urgent, and make the relayer send the other held stamps early.
const SPARE_SECONDS: u64 = 60;
/// One network may use at most an open stop's cap and budget divided by this.
const PARTS: u64 = 10;

const TICKET_REVOKED: Denial = Denial {
    status: StatusCode::FORBIDDEN,
    code: "ticket_revoked",
    reason: "this code is from a kiosk that is no longer in use; scan a new one on site",
    drop: None,
};

const TICKET_IN_USE: Denial = Denial {
    status: StatusCode::CONFLICT,
    code: "ticket_in_use",
    reason: "this code has already given a stamp to another card; get a new one",
    drop: None,
};

pub(super) fn stop_paused(stop: DropId) -> Denial {
    let reason = "the organiser has paused this stop; try again later";
    Denial { status: StatusCode::FORBIDDEN, code: "stop_paused", reason, drop: Some(stop) }
}

fn budget_spent(stop: DropId) -> Denial {
    let reason = "the organiser's budget for this stop is spent; tell the organiser";
    Denial { status: StatusCode::TOO_MANY_REQUESTS, code: "stop_budget", reason, drop: Some(stop) }
}

fn share_used(stop: DropId) -> Denial {
    let reason =
        "too many stamps here have come from your network; switch between Wi-Fi and mobile data, and try again";
    Denial { status: StatusCode::TOO_MANY_REQUESTS, code: "client_share", reason, drop: Some(stop) }
}

fn stop_changing(stop: DropId) -> Denial {
    let reason = "the organiser is changing this stop; try again shortly";
    Denial { status: StatusCode::SERVICE_UNAVAILABLE, code: "stop_changing", reason, drop: Some(stop) }
}

pub(super) fn drop_policy(rally: &ServedRally, drop: DropId) -> DropPolicy {
    DropPolicy {
        unsponsored: rally.retired.contains(&drop),
        // Stops are hidden from the claim page. That page uses one address for all its claims, so stamping there would
        // publish a visitor's route.
        unlisted: rally.counts_stamps_at(drop),
        budget: rally.budget(drop).map(|gas| OwnBudget { gas, when_spent: budget_spent(drop) }),
    }
}

/// Refuses a stamp that is late, at a paused stop or with a revoked kiosk's code, and decides whether it is held for a
/// larger batch.
///
/// A stamp is held only if it is sure to land later: its stop has no cap, its deadline is far enough away, and the
/// relayer does not count it as risky.
pub(super) async fn prepare(rally: &ServedRally, db: &mut Reader, claim: &Arrival) -> Result<Decision> {
    if claim.drops.iter().all(|(drop, _)| rally.stop(drop.id).is_none()) {
        return Ok(Decision::ACCEPT);
    }
    for (drop, _) in &claim.drops {
        if let Some((made_within, denial)) = lateness(rally, drop, claim)
            && !may_be_forgotten(db, made_within, claim.now).await?
        {
            return Ok(Decision::Refuse(denial));
        }
    }
    let paused = pauses::all(db).await?;
    if let Some((drop, _)) = claim.drops.iter().find(|(drop, _)| paused.contains(&drop.id)) {
        return Ok(Decision::Refuse(stop_paused(drop.id)));
    }
    if let Some(ticket) = claim.ticket
        && devices::is_revoked_ticket(db, ticket).await?
    {
        return Ok(Decision::Refuse(TICKET_REVOKED));
    }
    let can_wait = claim.drops.iter().all(|(drop, deadline)| {
        let has_time = *deadline >= claim.now + rally.stamp_wait.as_secs() + SPARE_SECONDS;
        rally.stop(drop.id).is_some() && drop.terms.cap.is_none() && (has_time || ends_by_closing(drop, *deadline))
    });
    // The hold is at least 1 ms. Zero would mean "not held", and the stamp's content would then wait for its block.
    let hold = if can_wait && !claim.risky { rally.stamp_wait.max(Duration::from_millis(1)) } else { Duration::ZERO };
    Ok(Decision::Accept { hold, reserve: reserve_for(rally, db, claim).await? })
}

/// If the chain would take a stamp but its visitor's time is up: the times at which the relayer would have taken it,
/// and its refusal.
fn lateness(rally: &ServedRally, drop: &DropInfo, claim: &Arrival) -> Option<(Range<u64>, Denial)> {
    let closes = rally.stop(drop.id)?.terms.closes_at.unwrap_or(u64::MAX);
    let (issued, code, reason) = match drop.terms.presence {
        // A printed ticket is valid from time 0, and has no shorter life than that on chain.
        Presence::Ticket { .. } => (
            claim.ticket_valid_from.filter(|from| *from > 0),
            "ticket_expired",
            "this code has expired; scan a new one",
        ),
        Presence::Attested { .. } => {
            (claim.fix_time, "attestation_stale", "the guide's code has expired; ask for a new one")
        }
        Presence::Open => (None, "", ""),
    };
    let expires = issued.map_or(u64::MAX, |time| time.saturating_add(u64::from(CODE_SECONDS) + 1));
    let (code, reason) = match claim.now {
        now if now >= closes => ("past_closing_time", "this stop has closed, and takes no more stamps"),
        now if now >= expires => (code, reason),
        _ => return None,
    };
    let denial = Denial { status: StatusCode::UNPROCESSABLE_ENTITY, code, reason, drop: Some(drop.id) };
    Some((issued.unwrap_or(0)..expires.min(closes), denial))
}

/// Whether a restore has forgotten some of the chain's times `accepted_within`. A card sends a forgotten stamp again
/// when it is next opened, and the relayer cannot tell that from a late one.
async fn may_be_forgotten(db: &mut Reader, accepted_within: Range<u64>, now: u64) -> Result<bool> {
    let Some(restore) = db.last_restore().await? else { return Ok(false) };
    let real_now = db.now_ms().await?.unsigned_abs() / 1000;
    let on_chain = |real_time: u64| now.saturating_sub(real_now.saturating_sub(real_time));
    let forgotten = on_chain(restore.back_to)..on_chain(restore.noticed_at) + 1;
    Ok(accepted_within.start.max(forgotten.start) < accepted_within.end.min(forgotten.end))
}

/// Whether a stamp's deadline is its drop's closing time, as at a stop that an earlier release put up.
fn ends_by_closing(drop: &DropInfo, deadline: u64) -> bool {
    drop.terms.closes_at == Some(deadline + 1)
}

/// The gas that a stamp may take from its stop's reserve: none, unless it has priority.
async fn reserve_for(rally: &ServedRally, db: &mut Reader, claim: &Arrival) -> Result<u64> {
    let [(drop, _)] = &claim.drops[..] else { return Ok(0) };
    let reserve = rally.reserve(drop.id);
    Ok(if reserve > 0 && priority::has(rally, db, drop.id, claim.claimant).await? { reserve } else { 0 })
}

/// Refuses a stamp whose stop is about to change, whose ticket is another's, or whose network has had its share.
/// Otherwise it promises that the stamp counts, and marks its kiosk code as scanned.
pub(super) async fn commit(
    rally: &ServedRally,
    db: &mut Writer,
    claim: &Arrival,
    cost: Cost,
) -> Result<Option<Denial>> {
    let stamps: Vec<_> = claim.drops.iter().filter(|(drop, _)| rally.stop(drop.id).is_some()).collect();
    for (drop, _) in &stamps {
        if changes::is_imminent(db, drop).await? {
            return Ok(Some(stop_changing(drop.id)));
        }
    }
    if let Some(ticket) = claim.ticket
        && promises::is_others_ticket(db, ticket, claim.claimant).await?
    {
        return Ok(Some(TICKET_IN_USE));
    }
    if reserve_for(rally, db, claim).await? == 0
        && let Some(denial) = take_share(rally, db, claim, cost).await?
    {
        return Ok(Some(denial));
    }
    for (drop, deadline) in stamps {
        // A stamp at a stop with a cap can lose a race. A claimant can make a risky stamp fail, and would then have a
        // stamp that cost no budget.
        let is_promised = drop.terms.cap.is_none() && (!claim.risky || ends_by_closing(drop, *deadline));
        promises::accept(db, drop.id, claim, is_promised).await?;
    }
    if let Some(ticket) = claim.ticket {
        devices::mark_ticket_scanned(db, ticket).await?;
    }
    Ok(None)
}

/// Counts a stamp in its network's share of an open stop, or refuses it if that would give the network over a tenth. A
/// network's first stamp always passes.
async fn take_share(rally: &ServedRally, db: &mut Writer, claim: &Arrival, cost: Cost) -> Result<Option<Denial>> {
    let drops = claim.drops.iter().map(|(drop, _)| drop);
    let open_stops = drops.filter(|drop| rally.stop(drop.id).is_some() && drop.terms.presence == Presence::Open);
    let limited: Vec<_> = open_stops.filter_map(|stop| Some((stop, rally.share_id(stop.id, claim.client)?))).collect();

    // A client can time its stamps so that each needs a batch of its own. So the first stamp in a batch is charged the
    // batch's whole fixed cost. A later stamp is charged that cost divided by the stamps in the batch so far.
    let joins_open_batch = cost.held && !limited.is_empty();
    let others = if joins_open_batch { db.held_in_open_batch().await? } else { 0 };
    let gas = cost.gas_per_drop + BATCH_GAS / (others + 1);

    for &(stop, share) in &limited {
        let had = shares::of(db, share).await?;
        let over_cap = stop.terms.cap.is_some_and(|cap| had.count >= u64::from(cap) / PARTS);
        if had.count > 0 && (over_cap || had.gas + gas > rally.budget(stop.id).unwrap_or(0) / PARTS) {
            if rally.host.engine.alarms.is_due("client_share", stop.id) {
                let fix = "if it is the venue's Wi-Fi, name it in the rally's venue_networks";
                tracing::warn!(drop = stop.id.0, "one network has had its tenth of a stop, and is refused; {fix}");
            }
            return Ok(Some(share_used(stop.id)));
        }
    }
    for (_, share) in limited {
        shares::add(db, share, gas).await?;
    }
    Ok(None)
}
