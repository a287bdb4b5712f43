//! The `no_rally` answer, on the paths that were released as a rally's, when no application brings routes.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{any, post};
use axum::{Extension, Json, Router};

use crate::application::Routes;
use crate::host::{ApiError, Host, lookup};

pub(super) fn routes(host: Arc<Host>) -> Routes {
    let no_rally =
        any(async || ApiError::new(StatusCode::NOT_FOUND, "no_rally", "this relayer serves no rally; check the URL"));
    // This one route was released as working on every relayer.
    let find = async |State(host): State<Arc<Host>>, Extension(client), body: Body| {
        lookup::find(&host, client, body, "claims").await.map(Json)
    };
    Routes {
        public: Router::new()
            .route("/v1/rally/stamps", post(find))
            .route("/v1/rally", no_rally.clone())
            .route("/v1/rally/{*rest}", no_rally.clone())
            .with_state(host.clone()),
        same_origin: Router::new()
            .route("/manifest.json", no_rally.clone())
            .route("/staff/{*rest}", no_rally)
            .with_state(host),
    }
}
