//! The `no_rally` answer, on the paths that were released as a rally's, when no application brings routes.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Extension, Json, Router};

use crate::application::Routes;
use crate::host::{ApiError, Host, lookup};

/// Each path is listed, because a wildcard would conflict with a route that a program passes to `Service::start`.
pub(super) fn routes(host: Arc<Host>) -> Routes {
    // A release served this route on every relayer, with or without a rally, so it must keep working.
    let find = async |State(host): State<Arc<Host>>, Extension(client), body: Body| {
        lookup::find(&host, &lookup::read(&host, client, body, "claims").await?).await.map(Json)
    };
    let public = refusing(
        &["/v1/rally", "/v1/rally/pictures/{name}"],
        &["/v1/rally/backups", "/v1/rally/finish", "/v1/rally/scans/{code}"],
    );
    let same_origin = refusing(
        &["/manifest.json", "/staff/console", "/staff/console/stamps.csv", "/staff/console/finishers.csv"],
        &[
            "/staff/login",
            "/staff/console/pause",
            "/staff/console/pair",
            "/staff/console/revoke",
            "/staff/console/tickets",
            "/staff/kiosk/codes",
            "/staff/kiosk/watch",
            "/staff/desk/redeem",
            "/staff/guide/attest",
        ],
    );
    Routes { public: public.route("/v1/rally/stamps", post(find).with_state(host)), same_origin }
}

fn refusing(gets: &[&str], posts: &[&str]) -> Router {
    let no_rally =
        async || ApiError::new(StatusCode::NOT_FOUND, "no_rally", "this relayer serves no rally; check the URL");
    let router = gets.iter().fold(Router::new(), |router, path| router.route(path, get(no_rally)));
    posts.iter().fold(router, |router, path| router.route(path, post(no_rally)))
}
