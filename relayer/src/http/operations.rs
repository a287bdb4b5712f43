//! What the relayer says of itself: its terms, its keys, its health and its metrics.

use std::sync::Arc;

use axum::Json;
use axum::extract::rejection::PathRejection;
use axum::extract::{self, Path};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use geoclaim_client::Claim;
use geoclaim_client::api::{Info, Limits};
use geoclaim_prover::Circuit;
use serde_json::{Value, json};

use super::{Rejection, State, claims::MAX_PAGE, segment};
use crate::error::Error;

pub(super) async fn info(extract::State(state): extract::State<Arc<State>>) -> Json<Info> {
    state.freshen().await;
    let (engine, config) = (&state.engine, &state.config);
    let mut limits = Limits::default();
    limits.max_drops = config.max_drops.min(Claim::MAX_DROPS);
    limits.max_body = config.max_body.min(Claim::MAX_JSON_BYTES);
    limits.max_page = MAX_PAGE;
    limits.rate = config.rate_limit.get();
    let mut info = Info::new(engine.domain, state.relayer, engine.index.now(), limits);
    info.confirmations = engine.depth;
    info.sponsors.clone_from(&config.sponsor);
    info.keys = state.keys.iter().map(|key| (key.circuit, key.id)).collect();
    Json(info)
}

/// With `?id=` and the key's id, the answer can be cached for good. Without, it is checked by its ETag.
pub(super) async fn key(
    extract::State(state): extract::State<Arc<State>>,
    circuit: Result<Path<String>, PathRejection>,
    extract::RawQuery(query): extract::RawQuery,
    headers: HeaderMap,
) -> Result<Response, Rejection> {
    let circuit: Circuit = segment(circuit, "this is not a circuit; give proximity or attested")?;
    let key = state.keys.iter().find(|key| key.circuit == circuit).ok_or_else(|| {
        Rejection::new(StatusCode::NOT_FOUND, "no_key", format!("this relayer has no {circuit} key; ask its operator"))
    })?;
    let tag = format!("\"{}\"", key.id);
    let known =
        headers.get(header::IF_NONE_MATCH).and_then(|tags| tags.to_str().ok()).is_some_and(|it| it.contains(&tag));
    let pinned = query.is_some_and(|query| query == format!("id={}", key.id));
    let caching = if pinned { "public, max-age=31536000, immutable" } else { "no-cache" };
    let headers = [(header::ETAG, tag), (header::CACHE_CONTROL, caching.to_owned())];
    Ok(if known {
        (StatusCode::NOT_MODIFIED, headers).into_response()
    } else {
        (headers, key.bytes.clone()).into_response()
    })
}

pub(super) async fn openapi() -> Json<Value> {
    let mut document: Value = serde_json::from_str(include_str!("openapi.json")).unwrap_or_default();
    document["info"]["version"] = env!("CARGO_PKG_VERSION").into();
    for (path, item) in crate::content::openapi_paths() {
        document["paths"][path] = item;
    }
    Json(document)
}

/// 200 only if the relayer can send. Limits do not count: a load balancer would cut off those who ask for a status.
pub(super) async fn health(extract::State(state): extract::State<Arc<State>>) -> Response {
    let block = state.engine.index.rounds().borrow().view.head.number;
    match trouble(&state) {
        None => Json(json!({ "ready": true, "block": block })).into_response(),
        Some((code, reason)) => {
            let body = json!({ "ready": false, "block": block, "code": code, "reason": reason });
            (StatusCode::SERVICE_UNAVAILABLE, Json(body)).into_response()
        }
    }
}

fn trouble(state: &State) -> Option<(&'static str, String)> {
    if state.stop.is_cancelled() || state.sender_health.has_changed().is_err() {
        return Some(Error::Stopped.public());
    }
    if let Some(error) = state.engine.index.rounds().borrow().error.as_ref() {
        return Some(error.public());
    }
    match &*state.sender_health.borrow() {
        None => Some(("starting", "the relayer is starting; try again shortly".into())),
        Some(round) => round.as_ref().err().map(Error::public),
    }
}

pub(super) async fn metrics(extract::State(state): extract::State<Arc<State>>) -> Response {
    let metrics = &state.engine.metrics;
    metrics.ready.set(trouble(&state).is_none().into());
    // With the database down, the other figures are needed all the more.
    if let Ok(mut db) = state.engine.store.read().await {
        db.queue_length().await.map(|length| metrics.queue.set(length.cast_signed())).ok();
        db.spent_today(None).await.map(|gas| metrics.spent_today.set(gas.cast_signed())).ok();
    }
    ([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], metrics.encode())
        .into_response()
}
