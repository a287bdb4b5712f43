//! The HTTP API.

mod claims;
mod clients;
mod drops;
mod listener;
mod operations;
mod state;

use std::sync::Arc;

use axum::Router;
use axum::http::{HeaderValue, StatusCode, header};
use axum::routing::get;
use tower_http::compression::CompressionLayer;
use tower_http::cors::CorsLayer;
use tower_http::set_header::SetResponseHeaderLayer;
use tower_http::timeout::RequestBodyTimeoutLayer;

pub(crate) use crate::admission::Rejection;
pub(crate) use clients::Client;
pub(crate) use listener::{bind, listen};
pub(crate) use state::State;

pub(crate) fn router(state: Arc<State>, extra: Router) -> Router {
    let not_found = async || Rejection::new(StatusCode::NOT_FOUND, "not_found", "nothing is here; see /openapi.json");
    let wrong_method = async || {
        Rejection::new(
            StatusCode::METHOD_NOT_ALLOWED,
            "wrong_method",
            "this path takes another method; see /openapi.json",
        )
    };
    let api = Router::new()
        .route("/v1/info", get(operations::info))
        .route("/v1/keys/{circuit}", get(operations::key))
        .route("/v1/drops/{drop}", get(drops::one))
        .route("/v1/cells/{cells}", get(drops::in_cells).layer(CompressionLayer::new()))
        .route("/v1/claims", get(claims::list).post(claims::submit))
        .route("/v1/claims/{id}", get(claims::status))
        .route("/v1/claims/{id}/events", get(claims::events))
        .route("/openapi.json", get(operations::openapi))
        .method_not_allowed_fallback(wrong_method)
        // The API is public and uses no cookies, so any page may call it.
        .layer(CorsLayer::permissive())
        .route("/health", get(operations::health))
        .route("/metrics", get(operations::metrics))
        .with_state(state.clone());
    let header = |name, value| SetResponseHeaderLayer::if_not_present(name, HeaderValue::from_static(value));
    api.merge(crate::content::routes(state.clone()))
        .layer(header(header::CACHE_CONTROL, "no-store"))
        .merge(extra.reset_fallback())
        .fallback(not_found)
        .layer(RequestBodyTimeoutLayer::new(state.config.client_timeout))
        .layer(axum::middleware::from_fn_with_state(state, clients::limit))
        .layer(header(header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
}

/// Reads one segment of a path, or says how to write it.
pub(crate) fn segment<T: std::str::FromStr>(
    path: Result<axum::extract::Path<String>, axum::extract::rejection::PathRejection>,
    hint: &'static str,
) -> Result<T, Rejection> {
    path.ok().and_then(|text| text.parse().ok()).ok_or_else(|| Rejection::malformed(hint))
}
