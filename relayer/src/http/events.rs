//! What the streams of server-sent events share.

use std::time::Duration;

use axum::http::StatusCode;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures::{Stream, StreamExt, stream};
use tokio::sync::OwnedSemaphorePermit;

use super::error::{ApiError, Result};
use super::state::State;

/// A stream ends after this long, and its client connects again.
const MAX_AGE: Duration = Duration::from_secs(600);

/// Room for one more stream, if that leaves room for `reserved` others.
pub(super) fn permit(state: &State, reserved: usize) -> Result<OwnedSemaphorePermit> {
    let permit = state.streams.clone().try_acquire_owned().ok();
    permit.filter(|_| state.streams.available_permits() >= reserved).ok_or_else(|| {
        let limit = state.config.max_connections.div_ceil(2) - reserved;
        let reason = format!("the relayer is at its limit of {limit} streams; poll");
        ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "too_many_streams", reason)
    })
}

/// Sends `first`, and then `later` until the stream is too old or the relayer stops.
pub(super) fn respond(
    state: &State,
    permit: OwnedSemaphorePermit,
    first: Result<Event, axum::Error>,
    later: impl Stream<Item = Result<Event, axum::Error>> + Send + 'static,
) -> Response {
    let stop = state.stop.clone();
    let end = async move { (stop.run_until_cancelled(tokio::time::sleep(MAX_AGE)).await, drop(permit)) };
    let events = stream::iter([first]).chain(later.take_until(end));
    // nginx would hold the events back in its buffer.
    ([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())).into_response()
}
