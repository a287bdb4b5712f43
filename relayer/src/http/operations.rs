//! The relayer's settings and keys.

use axum::Json;
use axum::extract::RawQuery;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use geoclaim_client::api::{Info, Limits, Problem};
use geoclaim_client::{Claim, schema};
use geoclaim_prover::AnyCircuit;

use super::claims::MAX_PAGE;
use super::state::Shared;
use crate::host::{ApiError, Host, Result, Segment, segment};

pub(super) const CACHE_FOR_GOOD: &str = "public, max-age=31536000, immutable";

/// The registry, the chain's clock, the keys and the limits.
#[utoipa::path(get, path = "/v1/info", responses((status = 200, body = Info, description = "The relayer's terms.")))]
pub(super) async fn info(state: Shared) -> Json<Info> {
    state.try_catch_up().await;
    let Host { engine, config, .. } = &*state.host;
    let mut limits = Limits::default();
    limits.max_drops = config.max_drops.min(Claim::MAX_DROPS);
    limits.max_body = config.max_body.min(Claim::MAX_JSON_BYTES);
    limits.max_page = MAX_PAGE;
    limits.rate = config.rate_limit.get();
    let mut info = Info::new(engine.domain, state.relayer, engine.index.now(), limits);
    info.confirmations = engine.depth;
    info.sponsors.clone_from(&state.sponsors);
    info.keys = state.keys.iter().filter_map(|key| Some((key.circuit.for_circles()?, key.id))).collect();
    info.area_key = state.keys.iter().find(|key| key.circuit == AnyCircuit::Area).map(|key| key.id);
    info.offers = engine.offers;
    Json(info)
}

/// A circuit's proving key. Its ETag is its id.
#[utoipa::path(get, path = "/v1/keys/{circuit}", operation_id = "provingKey", params(
    ("circuit" = inline(schema::Circuit), Path, example = "proximity"),
    ("id" = Option<schema::Hash>, Query, description = "The key's id from /v1/info. With it, the answer may be cached \
        for good."),
), responses(
    (status = 200, body = schema::Binary, content_type = "application/octet-stream", description = "The key."),
    (status = 304, description = "The cached key is current."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 404, body = Problem, description = "no_key"),
))]
pub(super) async fn key(
    state: Shared,
    circuit: Segment,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
) -> Result<Response> {
    let circuit: AnyCircuit = segment(circuit, "this is not a circuit; give proximity, attested or area")?;
    let key = state.keys.iter().find(|key| key.circuit == circuit).ok_or_else(|| {
        ApiError::new(StatusCode::NOT_FOUND, "no_key", format!("this relayer has no {circuit} key; ask its operator"))
    })?;
    let tag = format!("\"{}\"", key.id);
    let cached =
        headers.get(header::IF_NONE_MATCH).and_then(|tags| tags.to_str().ok()).is_some_and(|it| it.contains(&tag));
    let pinned = query.is_some_and(|query| query == format!("id={}", key.id));
    let caching = if pinned { CACHE_FOR_GOOD } else { "no-cache" };
    let headers = [(header::ETAG, tag), (header::CACHE_CONTROL, caching.to_owned())];
    Ok(if cached {
        (StatusCode::NOT_MODIFIED, headers).into_response()
    } else {
        (headers, key.bytes.clone()).into_response()
    })
}
