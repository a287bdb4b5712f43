//! The feed of confirmed claims, by polling and as server-sent events. It has only what anyone can read on chain.

use std::time::Duration;

use axum::Extension;
use axum::body::Bytes;
use axum::extract::Query;
use axum::extract::rejection::QueryRejection;
use axum::http::{HeaderMap, header};
use axum::response::sse::Event;
use axum::response::{IntoResponse, Response};
use futures::{StreamExt, stream};
use geoclaim_client::api::{FeedPage, Problem};
use serde::Deserialize;
use utoipa::IntoParams;

use super::claims::{DEFAULT_PAGE, MAX_PAGE};
use super::events;
use super::include::All;
use super::state::{Shared, State};
use crate::error::Error;
use crate::feed::{self, Cursor};
use crate::host::{ApiError, Client, Result};

/// How long a stream waits when its client is over the rate limit.
const RATE_LIMIT_PAUSE: Duration = Duration::from_secs(1);

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(super) struct Reading {
    /// A page's `cursor`, an event's `id`, or `latest`. Without it, the feed is read from its start.
    after: Option<String>,
    /// The most events in one read.
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<usize>,
    /// Without it, there is no event about a repeat visit, or about a claim that was made on an area.
    #[param(inline)]
    include: Option<All>,
}

/// What each read gives.
#[derive(Clone, Copy)]
struct Extent {
    limit: usize,
    with_all: bool,
}

/// Parses the query, and lets the feed catch up with the index. `resumed` is the `Last-Event-ID` header,
/// which overrides the query's cursor.
async fn begin(
    state: &State,
    query: Result<Query<Reading>, QueryRejection>,
    resumed: Option<&str>,
) -> Result<(Cursor, Extent)> {
    let parsed = query.ok().and_then(|Query(Reading { after, limit, include })| {
        let cursor = resumed.or(after.as_deref()).unwrap_or_default().parse().ok()?;
        let extent = Extent { limit: limit.unwrap_or(DEFAULT_PAGE), with_all: include.is_some() };
        (1..=MAX_PAGE).contains(&extent.limit).then_some((cursor, extent))
    });
    let parsed = parsed.ok_or_else(|| {
        ApiError::malformed(format!(
            "the query is not understood; give after=CURSOR, after=latest, limit=1..{MAX_PAGE} or include=all"
        ))
    })?;
    feed::catch_up(&state.engine).await?;
    Ok(parsed)
}

async fn read(state: &State, client: Client, cursor: &Cursor, extent: Extent) -> Result<FeedPage> {
    let _turn = state.feed_reads.wait(client).await;
    Ok(state.feed.page(cursor, extent.limit, extent.with_all).await?)
}

/// The confirmed claims in order, whoever sent them, and each that a reorg took back.
#[utoipa::path(get, path = "/v1/feed", operation_id = "readFeed", params(Reading), responses(
    (status = 200, body = FeedPage, description = "One page, and the cursor after it."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 503, body = Problem, description = "busy"),
))]
pub(super) async fn page(
    state: Shared,
    Extension(client): Extension<Client>,
    query: Result<Query<Reading>, QueryRejection>,
) -> Result<Response> {
    let _slot = state.feed_pages.take(client).await?;
    let (cursor, extent) = begin(&state, query, None).await?;
    let json = serde_json::to_vec(&read(&state, client, &cursor, extent).await?).map_err(|_| Error::Stopped)?;
    Ok(([(header::CONTENT_TYPE, "application/json")], Bytes::from_owner(UnsentPage { json, _slot })).into_response())
}

/// A page's text. It keeps its slot until the connection has taken all of it.
struct UnsentPage<Slot> {
    json: Vec<u8>,
    _slot: Slot,
}

impl<Slot> AsRef<[u8]> for UnsentPage<Slot> {
    fn as_ref(&self) -> &[u8] {
        &self.json
    }
}

/// Server-sent events: each FeedEvent, with its id. It ends after ten minutes, and an EventSource then resumes it.
#[utoipa::path(get, path = "/v1/feed/events", operation_id = "followFeed", params(
    Reading, ("Last-Event-ID" = Option<String>, Header, nullable = false, description = "It comes before `after`."),
), responses(
    (status = 200, body = String, content_type = "text/event-stream", description = "The stream."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 503, body = Problem, description = "too_many_streams: poll"),
))]
pub(super) async fn follow(
    state: Shared,
    Extension(client): Extension<Client>,
    headers: HeaderMap,
    query: Result<Query<Reading>, QueryRejection>,
) -> Result<Response> {
    let permits = (events::permit(&state.feed_streams, client)?, events::permit(&state.streams, client)?);
    let resumed = headers.get("last-event-id").map(|id| String::from_utf8_lossy(id.as_bytes()));
    let (cursor, extent) = begin(&state, query, resumed.as_deref()).await?;
    let (cursor, first) = match cursor {
        // An event with an id and no data sets an EventSource's `Last-Event-ID`, so it misses nothing if it reconnects
        // before the first real event.
        Cursor::Latest => {
            let id = state.feed.latest().await?;
            (id.parse().unwrap_or_default(), Event::default().id(id))
        }
        cursor => (cursor, Event::default().comment("")),
    };
    let pages = stream::unfold((state.clone(), cursor), move |(state, cursor)| async move {
        let page = next_page(&state, client, &cursor, extent).await?;
        Some((stream::iter(page.events), (state, page.cursor.parse().ok()?)))
    });
    let later = pages.flatten().map(|event| Event::default().id(&event.id).json_data(&event));
    Ok(events::respond(&state, permits, Ok(first), later))
}

/// Waits for a page with events. Each read counts as a request.
async fn next_page(state: &State, client: Client, cursor: &Cursor, extent: Extent) -> Option<FeedPage> {
    let mut changes = state.feed.changes();
    loop {
        while state.limiter.charge(client, 1).is_err() {
            tokio::time::sleep(RATE_LIMIT_PAUSE).await;
        }
        changes.mark_unchanged();
        let page = read(state, client, cursor, extent).await.ok()?;
        if !page.events.is_empty() {
            return Some(page);
        }
        changes.changed().await.ok()?;
    }
}
