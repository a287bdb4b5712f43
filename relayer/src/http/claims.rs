//! Posting claims, following them and listing them.

use std::time::{Duration, Instant};

use alloy::primitives::keccak256;
use axum::body::Body;
use axum::extract::Query;
use axum::extract::rejection::QueryRejection;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::sse::Event;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use futures::stream;
use geoclaim_client::api::{ClaimPage, ClaimStatus, Problem};
use geoclaim_client::schema::{self, Hash};
use geoclaim_client::{Address, B256, Claim, DropId};
use serde::Deserialize;
use utoipa::IntoParams;

use super::include::AllOrLatest;
use super::state::{Shared, State};
use super::{bearer, events};
use crate::admission::{Accepted, Rejection};
use crate::error::Error;
use crate::host::{self, ApiError, Client, Result, Segment, busy, segment};
use crate::login::Quota;
use crate::store::ClaimFilter;

pub(super) const DEFAULT_PAGE: usize = 100;
pub(super) const MAX_PAGE: usize = 1000;
/// The least time between two reads of a claim's status by one stream.
const STREAM_PAUSE: Duration = Duration::from_millis(200);
/// The longest that a stream waits for a change signal before it reads the status anyway. Another relayer on the same
/// database can change a status without signalling this process.
const STREAM_POLL: Duration = Duration::from_secs(2);
const ID_HINT: &str = "this is not a claim's id; give 0x and 64 hexadecimal digits";

/// Check a claim and store it. Posting it again is harmless.
#[utoipa::path(post, path = "/v1/claims", operation_id = "submitClaim", request_body = Claim,
    security((), ("login" = [])), responses(
    (status = 202, body = ClaimStatus, description = "It is on disk, and will land or end with a reason."),
    (status = 200, body = ClaimStatus, description = "It was accepted before."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 401, body = Problem, description = "login_required or invalid_token, if the relayer has a login"),
    (status = 403, body = Problem, description = "not_sponsored or call_not_allowed"),
    (status = 408, body = Problem, description = "too_slow"),
    (status = 409, body = Problem, description = "already_claimed, already_queued, ticket_in_use, \
        ticket_already_spent, call_pending, call_used or call_nonce"),
    (status = 413, body = Problem, description = "body_too_large"),
    (status = 422, body = Problem, description = "The registry's error in snake case, such as invalid_proof; or \
        other_registry, first_registry, no_area_key, too_many_drops, too_many_dead_drops, oversized, \
        wallet_not_deployed, reverted, no_calls, other_forwarder, call_gas, call_deadline or call_signature"),
    (status = 429, body = Problem, description = "rate_limited, drop_budget, total_budget, skip_budget, \
        login_quota or visits_queued"),
    (status = 503, body = Problem, description = "queue_full, busy, too_many_wallet_checks, login_unavailable, or \
        trouble with the node or the database"),
))]
pub(super) async fn submit(
    state: Shared,
    Extension(client): Extension<Client>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response> {
    let mut weight = 1;
    // This may wait for the provider's keys, so it comes before any slot or buffer is taken. A refusal is sent only
    // once the body is read, since a client that is cut off while it sends sees no answer.
    let login = bearer::authorize(state.login.as_ref(), &headers).await;
    let (body, _held) = state.read_body(client, body, state.config.max_body.min(Claim::MAX_JSON_BYTES)).await?;
    // One client's claims are checked only so many at a time. In a burst of bad claims, the first refusals therefore
    // mark the client as a suspect before the rest are checked.
    let _turn = state.checks.wait(client).await;
    let admitted = admit(&state, client, login, body, &mut weight).await;
    let accepted = admitted.inspect_err(|_| state.limiter.count_refusal(client, weight))?;
    state.limiter.count_done(client, weight);
    let status = if accepted.new { StatusCode::ACCEPTED } else { StatusCode::OK };
    let location = [(header::LOCATION, format!("/v1/claims/{}", accepted.id))];
    Ok((status, location, Json(read_status(&state, accepted.id).await?)).into_response())
}

/// Parses and submits a claim. Sets `weight` to the number of requests that the claim counts as, even if it is refused.
async fn admit(
    state: &State,
    client: Client,
    login: Result<Option<Quota>>,
    body: Vec<u8>,
    weight: &mut u32,
) -> Result<Accepted> {
    let (arrived, size) = (Instant::now(), host::weight(&body));
    *weight += size;
    let quota = login?;
    let _turn = if state.limiter.is_suspect(client) { Some(state.suspects.wait(client).await) } else { None };
    // A proof is about a kibibyte, so this limits the proofs that wait for their checks. Past the limit, a request is
    // refused at once.
    let _admitting = state.admitting.try_acquire_many((body.len() / 1024).max(1) as u32).map_err(|_| busy())?;
    let claim = {
        let _permit = state.heavy_work.acquire().await;
        tokio::task::spawn_blocking(move || parse(&body)).await.map_err(|_| Error::Stopped)??
    };
    *weight = size + claim.proofs.len() as u32;
    state.try_catch_up().await;
    let may_simulate =
        || state.limiter.allows_simulation_of(client, keccak256([&claim.id()[..], &claim.signature].concat()));
    Ok(state.admission.submit(&claim, arrived, Some(client.0), quota, may_simulate).await?)
}

fn parse(body: &[u8]) -> Result<Claim> {
    let text =
        std::str::from_utf8(body).map_err(|_| ApiError::malformed("the body is not UTF-8; send a claim file"))?;
    Claim::from_json(text.trim_start_matches('\u{feff}')).map_err(|error| match error.refusal() {
        Some(refusal) => Rejection::from(refusal.clone()).into(),
        // The parser's message may quote the body, so it is cut short.
        None => ApiError::malformed(error.to_string().chars().take(400).collect::<String>()),
    })
}

/// The status of an accepted claim.
#[utoipa::path(get, path = "/v1/claims/{id}", operation_id = "claimStatus", responses(
    (status = 200, body = ClaimStatus, description = "Its status."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 404, body = Problem, description = "unknown_claim"),
), params(("id" = Hash, Path, description = "From the answer to the POST.")))]
pub(super) async fn status(state: Shared, id: Segment) -> Result<Json<ClaimStatus>> {
    read_status(&state, segment(id, ID_HINT)?).await.map(Json)
}

async fn read_status(state: &State, id: B256) -> Result<ClaimStatus> {
    state.engine.store.read().await?.status(id, state.engine.depth).await?.ok_or_else(|| {
        ApiError::new(StatusCode::NOT_FOUND, "unknown_claim", "this relayer has accepted no such claim; post it first")
    })
}

/// Server-sent events: a ClaimStatus now and at each change. It ends once the claim and its call have, or after ten
/// minutes.
#[utoipa::path(get, path = "/v1/claims/{id}/events", operation_id = "claimEvents", responses(
    (status = 200, body = String, content_type = "text/event-stream", description = "The stream."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 404, body = Problem, description = "unknown_claim"),
    (status = 503, body = Problem, description = "too_many_streams: poll"),
), params(("id" = Hash, Path, description = "From the answer to the POST.")))]
pub(super) async fn events(state: Shared, Extension(client): Extension<Client>, id: Segment) -> Result<Response> {
    let id = segment(id, ID_HINT)?;
    let permit = events::permit(&state.streams, client)?;
    let first = read_status(&state, id).await?;
    let later = stream::unfold((state.clone(), first.clone()), async |(state, last)| {
        let next = next_status(&state, &last).await?;
        Some((Event::default().json_data(&next), (state, next)))
    });
    Ok(events::respond(&state, permit, Event::default().json_data(first), later))
}

async fn next_status(state: &State, last: &ClaimStatus) -> Option<ClaimStatus> {
    let mut changes = state.changes.clone();
    while !last.is_final() {
        state.engine.index.mark_active();
        tokio::time::sleep(STREAM_PAUSE).await;
        changes.mark_unchanged();
        let status = read_status(state, last.id).await.ok()?;
        if status != *last {
            return Some(status);
        }
        let _ = tokio::time::timeout(STREAM_POLL, changes.changed()).await;
    }
    None
}

/// An unknown parameter is refused: a misspelt filter must not quietly list everything.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(super) struct Listing {
    drop: Option<u64>,
    #[param(value_type = Option<schema::Address>)]
    claimant: Option<Address>,
    /// The last page's `next`.
    #[param(value_type = Option<String>)]
    after: Option<u64>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<usize>,
    /// Without it, there is no repeat visit, and no claim that was made on an area unless `drop` is given. `latest`
    /// needs `claimant`.
    #[param(inline)]
    include: Option<AllOrLatest>,
}

/// List the claims on chain, whoever sent them, in the chain's order. To keep up with them, read the feed.
#[utoipa::path(get, path = "/v1/claims", operation_id = "listClaims", params(Listing), responses(
    (status = 200, body = ClaimPage, description = "One page."),
    (status = 400, body = Problem, description = "malformed"),
))]
pub(super) async fn list(state: Shared, query: Result<Query<Listing>, QueryRejection>) -> Result<Json<ClaimPage>> {
    let query = query.ok().filter(|query| query.limit.is_none_or(|limit| (1..=MAX_PAGE).contains(&limit)));
    let Query(Listing { drop, claimant, after, limit, include }) = query.ok_or_else(|| {
        ApiError::malformed(format!(
            "the query is not understood; give drop=NUMBER, claimant=ADDRESS, after=CURSOR, limit=1..{MAX_PAGE}, \
             include=all or include=latest"
        ))
    })?;
    // Without a claimant, one page could step over every repeat visit in the index.
    if matches!(include, Some(AllOrLatest::Latest)) && claimant.is_none() {
        return Err(ApiError::malformed("include=latest lists one claimant's claims; add claimant=ADDRESS"));
    }
    state.try_catch_up().await;
    let filter = ClaimFilter::new(drop.map(DropId), claimant).including(include.map(Into::into).unwrap_or_default());
    let limit = limit.unwrap_or(DEFAULT_PAGE);
    let _permit = state.heavy_work.acquire().await;
    Ok(Json(state.engine.store.read().await?.claims(filter, after, limit, state.engine.depth).await?))
}
