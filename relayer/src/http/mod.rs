//! The HTTP API and the claim page.

mod areas;
mod bearer;
mod calls;
mod claims;
mod content;
mod drops;
mod events;
mod feed;
mod include;
mod listener;
mod monitoring;
mod no_rally;
mod openapi;
mod operations;
mod page;
mod seal;
mod state;
mod unlock;

use std::net::SocketAddr;
use std::sync::Arc;

pub(crate) use axum::Router;
use axum::extract::{ConnectInfo, Request};
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use geoclaim_client::api::Problem;
use tower_http::compression::CompressionLayer;
use tower_http::cors::{AllowHeaders, CorsLayer};
use tower_http::set_header::SetResponseHeaderLayer;
use tower_http::timeout::RequestBodyTimeoutLayer;

use crate::application::Routes;
use crate::host::{ApiError, Client};
use crate::metrics;
pub(crate) use areas::watch as watch_areas;
pub(crate) use listener::{bind, listen};
pub use page::{claim_page, has_claim_page};
use state::Shared;
pub(crate) use state::State;

pub(crate) fn router(state: Arc<State>, extra: Router) -> Router {
    let not_found = async || ApiError::new(StatusCode::NOT_FOUND, "not_found", "nothing is here; see /openapi.json");
    let wrong_method = async || {
        let reason = "this path takes another method; see /openapi.json";
        ApiError::new(StatusCode::METHOD_NOT_ALLOWED, "wrong_method", reason)
    };
    let Routes { public, same_origin } =
        state.application.clone().routes().unwrap_or_else(|| no_rally::routes(state.host.clone()));
    let operator = Router::new()
        .route("/health", get(monitoring::health))
        .route("/metrics", get(monitoring::metrics))
        .with_state(state.clone());
    let api = Router::new()
        .route("/v1/info", get(operations::info))
        .route("/v1/keys/{circuit}", get(operations::key))
        .route("/v1/areas/{root}", get(areas::file))
        .route("/v1/drops/{drop}", get(drops::one))
        .route("/v1/cells/{cells}", get(drops::in_cells).layer(CompressionLayer::new()))
        .route("/v1/claims", get(claims::list).post(claims::submit))
        .route("/v1/claims/{id}", get(claims::status))
        .route("/v1/claims/{id}/events", get(claims::events))
        .route("/v1/calls/{claimant}", get(calls::next))
        .route("/v1/feed", get(feed::page))
        .route("/v1/feed/events", get(feed::follow))
        .route("/v1/content", get(content::info))
        .route("/v1/content/seal/check", post(seal::check))
        .route("/v1/content/seal", post(seal::store))
        .route("/v1/content/unlock", post(unlock::reply))
        .route("/openapi.json", get(openapi::document))
        .with_state(state.clone())
        .merge(public)
        .method_not_allowed_fallback(wrong_method)
        // The API is public and uses no cookies, so any page may call it. A preflight's headers are named back to it,
        // because a `*` does not cover `Authorization`.
        .layer(CorsLayer::permissive().allow_headers(AllowHeaders::mirror_request()))
        .merge(operator)
        .merge(same_origin);
    let header = |name, value| SetResponseHeaderLayer::if_not_present(name, HeaderValue::from_static(value));
    api.layer(header(header::CACHE_CONTROL, "no-store"))
        .merge(extra.reset_fallback())
        .fallback(not_found)
        .layer(RequestBodyTimeoutLayer::new(state.config.client_timeout))
        .layer(axum::middleware::from_fn_with_state(state, rate_limit))
        .layer(header(header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
}

/// Wraps every route. It logs no path and no address: a cell and an address together say where someone is.
async fn rate_limit(
    state: Shared,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    mut request: Request,
    next: Next,
) -> Response {
    let client = Client::of(peer.ip(), request.headers(), &state.config.trusted_proxies);
    request.extensions_mut().insert(client);
    let is_trusted = state.config.trusted_proxies.iter().any(|proxy| proxy.contains(&peer.ip().to_canonical()));
    if !is_trusted && request.headers().contains_key("x-forwarded-for") {
        state.engine.alarms.untrusted_proxy(peer.ip());
    }
    let path = request.uri().path();
    let front_page = state.settings.front_page.filter(|_| path == "/");
    // Requests for the feed do not wake an idle relayer: a backend reads the feed all day, and would keep the relayer
    // calling its node.
    let wakes = path.starts_with("/v1/") && !path.starts_with("/v1/feed");
    // These are not rate limited. A load balancer's probe may share its address with many clients, and a browser does
    // not tell a page why a CORS preflight was refused.
    let free = path == "/health" || request.method() == Method::OPTIONS;
    // A claim is counted later, in its handler, because accepted and refused claims count against different limits.
    let is_claim = request.method() == Method::POST && path == "/v1/claims";
    let allowed =
        if is_claim { state.limiter.require_room(client) } else { state.limiter.charge(client, u32::from(!free)) };
    let response = match (allowed, front_page) {
        // A browser keeps a link's fragment across a redirect, so a ticket in the link is not lost.
        (Ok(()), Some(page)) => {
            let query = request.uri().query().map(|query| format!("?{query}")).unwrap_or_default();
            Redirect::temporary(&format!("{page}{query}")).into_response()
        }
        (Ok(()), None) => {
            if wakes {
                state.engine.wake().await;
            }
            next.run(request).await
        }
        (Err(error), _) => {
            let cors = [(header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"), (header::ACCESS_CONTROL_EXPOSE_HEADERS, "*")];
            (cors, error).into_response()
        }
    };
    if let Some(refusal) = response.extensions().get::<Problem>().filter(|_| is_claim) {
        metrics::count(&state.engine.metrics.rejected, "code", &refusal.code, 1);
        state.refusal_counts.add(&refusal.code, refusal.drop, 1);
    }
    metrics::count(&state.engine.metrics.responses, "status", response.status().as_str(), 1);
    response
}
