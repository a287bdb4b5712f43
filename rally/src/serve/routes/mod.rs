//! A rally's routes, and their part of the OpenAPI document.

mod cards;
mod listing;
mod staff;
mod visitors;

use axum::Router;
use axum::routing::{get, post};
use geoclaim_relayer::application::Routes;
use utoipa::OpenApi;
use utoipa::openapi::RefOr;

use super::edits::CurrentRally;

pub(super) fn all(rally: CurrentRally) -> Routes {
    Routes {
        public: Router::new()
            .route("/v1/rally", get(listing::info))
            .route("/v1/rally/pictures/{name}", get(visitors::picture))
            .route("/v1/rally/stamps", post(cards::stamps))
            .route("/v1/rally/backups", post(cards::backup))
            .route("/v1/rally/finish", post(visitors::finish))
            .route("/v1/rally/stops/{drop}/priority", post(visitors::ask_priority))
            .route("/v1/rally/scans/{code}", post(visitors::scan))
            .with_state(rally.clone()),
        same_origin: Router::new()
            .route("/manifest.json", get(visitors::manifest))
            .nest("/staff", staff::routes())
            .with_state(rally),
    }
}

#[derive(OpenApi)]
#[openapi(paths(
    listing::info,
    visitors::picture,
    visitors::finish,
    visitors::ask_priority,
    visitors::scan,
    cards::stamps,
    cards::backup
))]
struct Document;

/// Adds these routes to the relayer's document, and a stamp's refusals to those of a claim.
pub(super) fn describe(document: &mut utoipa::openapi::OpenApi) {
    document.merge(Document::openapi());
    let Some(submit) = document.paths.paths.get_mut("/v1/claims").and_then(|path| path.post.as_mut()) else { return };
    for (status, codes) in
        [("403", "stop_paused or ticket_revoked"), ("429", "stop_budget or client_share"), ("503", "stop_changing")]
    {
        if let Some(RefOr::T(response)) = submit.responses.responses.get_mut(status) {
            response.description += &format!("; at a rally also {codes}");
        }
    }
}
