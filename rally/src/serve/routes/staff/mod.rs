//! The routes behind a rally's console, kiosks, desks and guides. They are for those pages, and are not part of the
//! API.
//!
//! A device sends its secret in a header. A browser adds no such header by itself, and these routes allow no other
//! origin, so another site can neither make a request in a device's name nor read an answer.

mod advice;
mod console;
mod export;
mod health;
mod session;
mod stations;
mod summary;

use axum::Router;
use axum::routing::{get, post};

use crate::serve::edits::CurrentRally;

pub(super) fn routes() -> Router<CurrentRally> {
    Router::new()
        .route("/login", post(session::log_in))
        .route("/console", get(summary::read))
        .route("/console/pause", post(console::pause))
        .route("/console/pair", post(console::pair))
        .route("/console/revoke", post(console::revoke))
        .route("/console/tickets", post(console::tickets))
        .route("/console/stamps.csv", get(export::stamps))
        .route("/console/finishers.csv", get(export::finishers))
        .route("/kiosk/codes", post(stations::codes))
        .route("/kiosk/watch", post(stations::watch))
        .route("/desk/redeem", post(stations::redeem))
        .route("/guide/attest", post(stations::attest))
}
