//! What the console changes.

use std::ops::RangeInclusive;

use axum::Json;
use axum::body::Body;
use axum::http::StatusCode;
use geoclaim_client::api::StopPresence;
use geoclaim_client::{B256, DropId, Ticket, TicketTerms};
use geoclaim_relayer::Error;
use geoclaim_relayer::application::{ApiError, blocking};
use serde::Deserialize;
use serde_json::{Value, json};

use super::session::Request;
use crate::serve::staff::{self, Invitation};
use crate::serve::store::devices::{self, Role};
use crate::serve::store::pauses;
use crate::terms::GRACE_SECONDS;

const MAX_DEVICES: usize = 5000;
const MAX_LABEL_CHARS: usize = 60;
const MAX_TICKETS: usize = 1000;
/// How long a printed ticket lasts at a stop with no closing time.
const TICKET_DAYS: u64 = 90;

#[derive(Deserialize)]
struct Pause {
    stop: DropId,
    paused: bool,
}

/// Stamps that were accepted before a pause still land.
pub(super) async fn pause(request: Request, body: Body) -> Result<Json<()>, ApiError> {
    let (_, Pause { stop, paused }) = request.read(Role::Console, body).await?;
    request.rally.stop(stop).ok_or_else(|| ApiError::malformed("that is not one of the rally's stops; reload"))?;
    let mut db = request.rally.host.engine.store.write().await?;
    pauses::set(&mut db, stop, paused).await?;
    db.commit().await?;
    tracing::info!(drop = stop.0, paused, "the console changed a stop");
    Ok(Json(()))
}

#[derive(Deserialize)]
struct Pairing {
    role: Role,
    stop: Option<DropId>,
    label: Option<String>,
    /// Random, and the same when a request is repeated after a lost reply.
    attempt: Option<B256>,
}

pub(super) async fn pair(request: Request, body: Body) -> Result<Json<Value>, ApiError> {
    let (console, Pairing { role, stop, label, attempt }) = request.read(Role::Console, body).await?;
    let stop = match role {
        Role::Kiosk | Role::Guide => Some(request.stop_for(role, stop)?.drop),
        Role::Console | Role::Desk => None,
    };
    let is_bad = |it: &str| !(1..=MAX_LABEL_CHARS).contains(&it.chars().count()) || it.contains(char::is_control);
    if label.as_deref().is_some_and(is_bad) {
        return Err(ApiError::malformed(format!("a device's name is one line of 1 to {MAX_LABEL_CHARS} characters")));
    }
    let mut db = request.rally.host.engine.store.write().await?;
    if devices::all(&mut db, request.rally.keys.issuer.address()).await?.len() >= MAX_DEVICES {
        let reason = format!("a rally has at most {MAX_DEVICES} devices; revoke some");
        return Err(ApiError::new(StatusCode::UNPROCESSABLE_ENTITY, "too_many_devices", reason));
    }
    let invitation = Invitation { role, stop, label, by: Some(console.id), request: attempt.map(|it| it ^ console.id) };
    let (device, link) = staff::invite(&mut db, &request.rally, invitation).await?;
    db.commit().await?;
    tracing::info!(device = %device.id, %role, "the console made a link for a device");
    Ok(Json(json!({ "id": device.id, "label": device.label, "link": link, "seconds": staff::PAIR_WITHIN.as_secs() })))
}

#[derive(Deserialize)]
struct Revocation {
    id: B256,
}

pub(super) async fn revoke(request: Request, body: Body) -> Result<Json<()>, ApiError> {
    let (_, Revocation { id }) = request.read(Role::Console, body).await?;
    let mut db = request.rally.host.engine.store.write().await?;
    devices::revoke(&mut db, request.rally.keys.issuer.address(), id).await?;
    db.commit().await?;
    tracing::info!(device = %id, "the console revoked a device");
    Ok(Json(()))
}

#[derive(Deserialize)]
struct Sheet {
    stop: DropId,
    count: usize,
}

/// Issues single-use tickets to print. Each is for one stop, since a ticket used at several would link those stamps.
pub(super) async fn tickets(request: Request, body: Body) -> Result<Json<Value>, ApiError> {
    let (console, Sheet { stop, count }) = request.read(Role::Console, body).await?;
    let stop = request.rally.stop(stop).filter(|stop| stop.presence == StopPresence::Printed);
    let stop = stop.ok_or_else(|| ApiError::malformed("that stop takes no printed tickets; choose one that does"))?;
    if !(1..=MAX_TICKETS).contains(&count) {
        return Err(ApiError::malformed(format!("a sheet has 1 to {MAX_TICKETS} tickets; print several")));
    }
    // A ticket's expiry is public once the ticket is used, so it is rounded up to a whole day. The stop's own closing
    // time still applies.
    let from = stop.terms.opens_at.unwrap_or(0).max(request.rally.host.engine.now());
    let last = stop.terms.closes_at.map_or(0, |closes| closes + GRACE_SECONDS).max(from + TICKET_DAYS * 86_400);
    let valid_until = last.next_multiple_of(86_400);
    let tickets = issue(&request, stop.drop, 0..=valid_until, count).await?;
    tracing::info!(device = %console.id, drop = stop.drop.0, count, "the console printed tickets");
    let texts: Vec<_> = tickets.iter().map(Ticket::to_string).collect();
    Ok(Json(json!({ "tickets": texts, "valid_until": stop.terms.closes_at.unwrap_or(valid_until) })))
}

pub(super) async fn issue(
    request: &Request,
    stop: DropId,
    valid: RangeInclusive<u64>,
    count: usize,
) -> Result<Vec<Ticket>, ApiError> {
    let (domain, issuer) = (request.rally.host.engine.domain, request.rally.keys.issuer.clone());
    let terms =
        TicketTerms { drops: vec![stop], valid_from: *valid.start(), valid_until: *valid.end(), reusable: false };
    let _permit = request.rally.host.heavy_work.acquire().await;
    let one =
        move |_| Ticket::issue(domain, &issuer, terms.clone()).map_err(|it| Error::Signing(it.to_string()).into());
    blocking(move || (0..count).map(one).collect()).await
}
