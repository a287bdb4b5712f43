//! Posting claims, following them and listing them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{self, Path, Query};
use axum::http::{StatusCode, header};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use futures::{StreamExt, stream};
use geoclaim_client::api::{ClaimPage, ClaimStatus};
use geoclaim_client::{Address, B256, Claim, DropId};
use serde::Deserialize;
use tokio::sync::SemaphorePermit;

use super::{Client, Rejection, State, segment};
use crate::error::Error;
use crate::store::ClaimFilter;

/// This much of a body counts as one more request.
const BYTES_A_REQUEST: usize = 2048;
const DEFAULT_PAGE: usize = 100;
pub(super) const MAX_PAGE: usize = 1000;
/// A stream ends after this long, and its client connects again.
const STREAM_LIFE: Duration = Duration::from_secs(600);
/// A stream reads its status no more often than this, and no less often than the next: other relayers change it too.
const STREAM_PAUSE: Duration = Duration::from_millis(200);
const STREAM_POLL: Duration = Duration::from_secs(2);
const ID_HINT: &str = "this is not a claim's id; give 0x and 64 hexadecimal digits";

pub(super) async fn submit(
    extract::State(state): extract::State<Arc<State>>,
    Extension(client): Extension<Client>,
    body: Body,
) -> Result<Response, Rejection> {
    state.limiter.check_standing(client)?;
    let (body, _buffered) = read_body(&state, client, body).await?;
    let arrived = Instant::now();
    // A proof is about a kibibyte. Past this much work in hand, a quick no is better than a slow yes.
    let _in_hand = state.admitting.try_acquire_many((body.len() / 1024).max(1) as u32).map_err(|_| busy())?;
    let claim = {
        let _turn = state.heavy_work.acquire().await;
        tokio::task::spawn_blocking(move || parse(&body)).await.map_err(|_| Error::Stopped)??
    };
    let proofs = claim.proofs.len() as u32;
    state.limiter.charge(client, proofs - 1)?;
    state.freshen().await;
    let may_dry_run = || state.limiter.allows_dry_run(client);
    let accepted = state.admission.submit(&claim, arrived, may_dry_run).await.inspect_err(|rejection| {
        if rejection.problem.code == "invalid_proof" {
            state.limiter.count_bad_proofs(client, proofs);
        }
    })?;
    let code = if accepted.new { StatusCode::ACCEPTED } else { StatusCode::OK };
    let location = [(header::LOCATION, format!("/v1/claims/{}", accepted.id))];
    Ok((code, location, Json(read_status(&state, accepted.id).await?)).into_response())
}

fn busy() -> Rejection {
    let reason = "the relayer is at its limit of claims that it checks at once; try again shortly";
    Rejection::new(StatusCode::SERVICE_UNAVAILABLE, "busy", reason)
}

/// Each byte is counted as it arrives: against the client's rate, and against the memory for all bodies.
async fn read_body(state: &State, client: Client, body: Body) -> Result<(Vec<u8>, SemaphorePermit<'_>), Rejection> {
    let (limit, timeout) = (state.config.max_body.min(Claim::MAX_JSON_BYTES), state.config.client_timeout);
    let too_large = || {
        let reason = format!("the body is over the limit of {limit} bytes; send one claim file, with fewer drops");
        Rejection::new(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", reason)
    };
    let too_slow = || {
        let reason = format!("the body did not arrive within {} s; send it again", timeout.as_secs());
        Rejection::new(StatusCode::REQUEST_TIMEOUT, "too_slow", reason)
    };
    let read = async {
        let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
        let mut buffered = state.body_bytes.try_acquire_many(0).map_err(|_| busy())?;
        while let Some(chunk) = chunks.next().await {
            let chunk = chunk.map_err(|_| too_slow())?;
            let length = bytes.len() + chunk.len();
            if length > limit {
                // A client that is cut off while it sends sees a reset and no answer, so a little more is let pass.
                let rest = chunks.take_while(|chunk| std::future::ready(chunk.is_ok())).take(1024).count();
                let _ = tokio::time::timeout(Duration::from_millis(500), rest).await;
                return Err(too_large());
            }
            state.limiter.charge(client, (length / BYTES_A_REQUEST - bytes.len() / BYTES_A_REQUEST) as u32)?;
            buffered.merge(state.body_bytes.try_acquire_many(chunk.len() as u32).map_err(|_| busy())?);
            bytes.extend_from_slice(&chunk);
        }
        Ok((bytes, buffered))
    };
    tokio::time::timeout(timeout, read).await.map_err(|_| too_slow())?
}

fn parse(body: &[u8]) -> Result<Claim, Rejection> {
    let text =
        std::str::from_utf8(body).map_err(|_| Rejection::malformed("the body is not UTF-8; send a claim file"))?;
    Claim::from_json(text.trim_start_matches('\u{feff}')).map_err(|error| match error.refusal() {
        Some(refusal) => refusal.into(),
        // The parser may quote the body.
        None => Rejection::malformed(error.to_string().chars().take(400).collect::<String>()),
    })
}

pub(super) async fn status(
    extract::State(state): extract::State<Arc<State>>,
    id: Result<Path<String>, PathRejection>,
) -> Result<Json<ClaimStatus>, Rejection> {
    read_status(&state, segment(id, ID_HINT)?).await.map(Json)
}

async fn read_status(state: &State, id: B256) -> Result<ClaimStatus, Rejection> {
    state.engine.store.read().await?.status(id, state.engine.depth).await?.ok_or_else(|| {
        Rejection::new(StatusCode::NOT_FOUND, "unknown_claim", "this relayer has accepted no such claim; post it first")
    })
}

/// Sends the status now and whenever it changes, and ends after a final one.
pub(super) async fn events(
    extract::State(state): extract::State<Arc<State>>,
    id: Result<Path<String>, PathRejection>,
) -> Result<Response, Rejection> {
    let id = segment(id, ID_HINT)?;
    let permit = state.streams.clone().try_acquire_owned().map_err(|_| {
        let reason =
            format!("the relayer is at its limit of {} streams; poll", state.config.max_connections.div_ceil(2));
        Rejection::new(StatusCode::SERVICE_UNAVAILABLE, "too_many_streams", reason)
    })?;
    let first = read_status(&state, id).await?;
    let stop = state.stop.clone();
    let later = stream::unfold((state, first.clone(), permit), async |(state, last, permit)| {
        let next = next_status(&state, &last).await?;
        Some((next.clone(), (state, next, permit)))
    });
    let end = async move { stop.run_until_cancelled(tokio::time::sleep(STREAM_LIFE)).await };
    let events = stream::iter([first]).chain(later.take_until(end)).map(|status| Event::default().json_data(status));
    // nginx would hold the events back in its buffer.
    Ok(([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())).into_response())
}

async fn next_status(state: &State, last: &ClaimStatus) -> Option<ClaimStatus> {
    let mut changes = state.changes.clone();
    while !last.status.is_final() {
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
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Listing {
    drop: Option<u64>,
    claimant: Option<Address>,
    after: Option<u64>,
    limit: Option<usize>,
}

pub(super) async fn list(
    extract::State(state): extract::State<Arc<State>>,
    query: Result<Query<Listing>, QueryRejection>,
) -> Result<Json<ClaimPage>, Rejection> {
    let query = query.ok().filter(|query| query.limit.is_none_or(|limit| (1..=MAX_PAGE).contains(&limit)));
    let Query(Listing { drop, claimant, after, limit }) = query.ok_or_else(|| {
        Rejection::malformed(format!(
            "the query is not understood; give drop=NUMBER, claimant=ADDRESS, after=CURSOR or limit=1..{MAX_PAGE}"
        ))
    })?;
    state.freshen().await;
    let (filter, limit) = (ClaimFilter::new(drop.map(DropId), claimant), limit.unwrap_or(DEFAULT_PAGE));
    let _turn = state.heavy_work.acquire().await;
    Ok(Json(state.engine.store.read().await?.claims(filter, after, limit, state.engine.depth).await?))
}
