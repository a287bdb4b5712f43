//! What is different about a claim on a rally's stop.

use std::time::Duration;

use axum::http::StatusCode;
use geoclaim_client::{DropId, Presence};
use geoclaim_relayer::application::store::{Reader, Writer};
use geoclaim_relayer::application::{Arrival, BATCH_GAS, Cost, Decision, Denial, DropPolicy, OwnBudget};

use super::served::ServedRally;
use super::store::{Result, devices, pauses, shares};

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

pub(super) fn drop_policy(rally: &ServedRally, drop: DropId) -> DropPolicy {
    let retired = rally.retired.contains(&drop);
    DropPolicy {
        unsponsored: retired,
        // Stops are hidden from the claim page. That page uses one address for all its claims, so stamping there would
        // publish a visitor's route.
        unlisted: retired || rally.stop(drop).is_some(),
        budget: rally.budget(drop).map(|gas| OwnBudget { gas, when_spent: budget_spent(drop) }),
    }
}

/// Refuses a stamp at a paused stop or with a revoked kiosk's code, and decides whether it is held for a larger batch.
///
/// A stamp is held only if it is sure to land later: its stop has no cap, its deadline is far enough away, and the
/// relayer does not count it as risky.
pub(super) async fn prepare(rally: &ServedRally, db: &mut Reader, claim: &Arrival) -> Result<Decision> {
    if claim.drops.iter().all(|(drop, _)| rally.stop(drop.id).is_none()) {
        return Ok(Decision::Accept { hold: Duration::ZERO });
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
        let closing = drop.terms.closes_at == Some(deadline + 1);
        let has_time = closing || *deadline >= claim.now + rally.stamp_wait.as_secs() + SPARE_SECONDS;
        rally.stop(drop.id).is_some() && drop.terms.cap.is_none() && has_time
    });
    // The hold is at least 1 ms. Zero would mean "not held", and the stamp's content would then wait for its block.
    let hold = if can_wait && !claim.risky { rally.stamp_wait.max(Duration::from_millis(1)) } else { Duration::ZERO };
    Ok(Decision::Accept { hold })
}

/// Refuses a stamp that would give its network over a tenth of an open stop; a network's first stamp always passes.
/// Otherwise it counts the stamp in that share, and marks its kiosk code as scanned.
pub(super) async fn commit(
    rally: &ServedRally,
    db: &mut Writer,
    claim: &Arrival,
    cost: Cost,
) -> Result<Option<Denial>> {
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
    if let Some(ticket) = claim.ticket {
        devices::mark_ticket_scanned(db, ticket).await?;
    }
    Ok(None)
}
