//! Sealed content.

use std::sync::Arc;

use axum::Router;
use serde_json::{Map, Value};

use crate::http::State;

/// The routes for sealed content. Each request has passed the rate limiter, and carries a [`crate::http::Client`].
pub(crate) fn routes(_: Arc<State>) -> Router {
    Router::new()
}

/// Their entries under `paths` in the OpenAPI document.
pub(crate) fn openapi_paths() -> Map<String, Value> {
    Map::new()
}
