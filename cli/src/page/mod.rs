//! The claim page's routes.
#![allow(dead_code)]

pub(crate) fn routes() -> axum::Router {
    axum::Router::new()
}
