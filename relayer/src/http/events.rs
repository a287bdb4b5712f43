//! What the streams of server-sent events share.

use std::time::Duration;

use axum::http::StatusCode;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures::{Stream, StreamExt, stream};

use super::state::State;
use crate::host::{ApiError, Client, Result, Slots};

/// A stream ends after this long, and its client connects again.
const MAX_AGE: Duration = Duration::from_secs(600);

/// A permit to open one more stream, or a 503 at the limit.
pub(super) fn permit(streams: &Slots, client: Client) -> Result<impl Send + use<>> {
    streams.try_take(client).ok_or_else(|| {
        ApiError::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "too_many_streams",
            "the relayer is at its limit of streams, in all or for your address; poll",
        )
    })
}

/// Sends `first`, and then `later` until the stream is too old or the relayer stops.
pub(super) fn respond(
    state: &State,
    permits: impl Send + 'static,
    first: Result<Event, axum::Error>,
    later: impl Stream<Item = Result<Event, axum::Error>> + Send + 'static,
) -> Response {
    let stop = state.stop.clone();
    let end = async move { (stop.run_until_cancelled(tokio::time::sleep(MAX_AGE)).await, drop(permits)) };
    let events = stream::iter([first]).chain(later.take_until(end));
    // nginx would hold the events back in its buffer.
    ([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())).into_response()
}
