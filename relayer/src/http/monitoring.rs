//! `/health` and `/metrics`.

use std::net::SocketAddr;

use axum::Json;
use axum::extract::ConnectInfo;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use geoclaim_client::api::Problem;
use serde::Serialize;

use super::state::{Shared, State};
use crate::error::Result;
use crate::host::ApiError;

/// Of the drops that were charged today, this many have their budgets in the metrics: those nearest to their limits.
const MAX_DROP_BUDGETS: usize = 100;

/// `code` and `reason` are present if the relayer is not ready.
#[derive(Serialize, utoipa::ToSchema)]
struct Health {
    ready: bool,
    block: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    code: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    reason: Option<String>,
}

/// Whether the relayer can send. A spent budget or a full queue does not count against it.
#[utoipa::path(get, path = "/health", responses(
    (status = 200, body = Health, description = "Ready."),
    (status = 503, body = Health, description = "Not ready, with the reason."),
))]
pub(super) async fn health(state: Shared) -> Response {
    let block = state.head();
    let (code, reason) = state.why_not_ready().unzip();
    let status = if code.is_none() { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    (status, Json(Health { ready: code.is_none(), block, code, reason })).into_response()
}

/// Metrics for Prometheus.
#[utoipa::path(get, path = "/metrics", responses(
    (status = 200, body = String, content_type = "application/openmetrics-text", description = "OpenMetrics text."),
    (status = 403, body = Problem, description = "local_only: the metrics are private, and the client is not on the relayer's machine"),
))]
pub(super) async fn metrics(state: Shared, ConnectInfo(peer): ConnectInfo<SocketAddr>, headers: HeaderMap) -> Response {
    let forwarded = ["x-forwarded-for", "x-real-ip", "forwarded"].iter().any(|name| headers.contains_key(*name));
    if state.settings.private_arrivals && (forwarded || !peer.ip().to_canonical().is_loopback()) {
        let reason = "this relayer's metrics are for its own machine; read them there";
        return ApiError::new(StatusCode::FORBIDDEN, "local_only", reason).into_response();
    }
    let metrics = &state.engine.metrics;
    metrics.ready.set(state.why_not_ready().is_none().into());
    metrics.queue_limit.set(gauge(state.config.max_queue));
    metrics.total_budget.set(gauge(state.config.total_budget.saturating_add(state.application.added_budget())));
    // Another request would clear the drops' gauges between this one's reading and its answer.
    let _turn = state.metrics_reads.acquire().await;
    // If the database is down, the other metrics are still served.
    let _ = read_gauges(&state).await;
    ([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], metrics.encode())
        .into_response()
}

/// Sets the gauges that come from the database, and so cover all the relayers that share it.
async fn read_gauges(state: &State) -> Result<()> {
    let (metrics, mut db) = (&state.engine.metrics, state.engine.store.read().await?);
    metrics.queue.set(gauge(db.queue_length().await?));
    metrics.oldest_claim.set(gauge(db.longest_wait_ms().await? / 1000));
    metrics.spent_today.set(gauge(db.spent_today(None).await?));
    metrics.webhooks_failing.set(gauge(state.failing_webhooks(&mut db).await?.len() as u64));
    metrics.last_restore.set(gauge(db.last_restore().await?.map_or(0, |restore| restore.noticed_at)));

    let against_budget = |(drop, today, in_all)| match state.application.drop_policy(drop).budget {
        Some(own) => (drop, in_all, own.gas),
        None => (drop, today, state.config.drop_budget),
    };
    let mut drops: Vec<_> = db.drops_charged_today().await?.into_iter().map(against_budget).collect();
    let share = |&(_, spent, budget): &(_, u64, u64)| spent as f64 / budget.max(1) as f64;
    drops.sort_by(|a, b| share(b).total_cmp(&share(a)));
    metrics.drop_spent.clear();
    metrics.drop_budget.clear();
    for (drop, spent, budget) in drops.into_iter().take(MAX_DROP_BUDGETS) {
        metrics.drop_spent.get_or_create(&[("drop", drop.0)]).set(gauge(spent));
        metrics.drop_budget.get_or_create(&[("drop", drop.0)]).set(gauge(budget));
    }
    Ok(())
}

fn gauge(value: u64) -> i64 {
    value.try_into().unwrap_or(i64::MAX)
}
