//! A rally's public routes. None of them says when a stamp was made, or which stamps share a card.

use std::io::Cursor;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use futures::StreamExt;
use geoclaim_client::api::{FinishStatus, Problem};
use geoclaim_client::schema::{Binary, Hash};
use geoclaim_client::{B256, DropId, Finish};
use geoclaim_relayer::application::{ApiError, Client, Segment, blocking, segment};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio_util::io::ReaderStream;
use utoipa::IntoParams;

use crate::serve::finishing::{self, Unfinished};
use crate::serve::priority;
use crate::serve::served::ServedRally;
use crate::serve::store::devices;

/// The bytes that a finish may take for each of the rally's stops.
const FINISH_BYTES_PER_STOP: usize = 320;
/// The bytes that a finish may take in addition to those for its stops.
const FINISH_BYTES_FIXED: usize = 4096;

/// The web app manifest, which lets a phone put the card on its home screen under the rally's title.
pub(super) async fn manifest(State(rally): State<Arc<ServedRally>>) -> Result<Json<Value>, ApiError> {
    Ok(Json(json!({
        "name": rally.title, "lang": rally.language, "start_url": "card", "display": "standalone",
        "background_color": "#f6f5f0", "theme_color": "#f6f5f0",
        "icons": [{ "src": "icon.png", "sizes": "512x512", "type": "image/png" }],
    })))
}

/// A stop's picture, or the logo.
#[utoipa::path(get, path = "/v1/rally/pictures/{name}", operation_id = "rallyPicture", responses(
    (status = 200, body = Binary, content_type = "image/*", description = "A PNG, JPEG, GIF or WebP, which may be \
        cached for good."),
    (status = 404, body = Problem, description = "no_rally or no_picture"),
), params(("name" = String, Path, description = "From /v1/rally.")))]
pub(super) async fn picture(
    State(rally): State<Arc<ServedRally>>,
    Extension(client): Extension<Client>,
    name: Segment,
) -> Result<Response, ApiError> {
    let name: String = segment(name, "this is not a picture's name")?;
    let missing = || ApiError::new(StatusCode::NOT_FOUND, "no_picture", "there is no such picture; see /v1/rally");
    let picture = rally.pictures().find(|picture| picture.name == name).ok_or_else(missing)?;
    let slot = rally.pictures.take(client).await?;
    let (media_type, bytes) = rally.copies.get(picture).await.ok_or_else(missing)?;
    let pieces = ReaderStream::with_capacity(Cursor::new(bytes), 64 << 10);
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; sandbox"),
    ];
    Ok((headers, Body::from_stream(pieces.inspect(move |_| _ = &slot))).into_response())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Repeat {
    /// The token of a finish that a restored relayer has forgotten. No finish with another token is then recorded.
    #[param(value_type = Option<Hash>)]
    token: Option<B256>,
}

/// Finish a card whose stamps are confirmed, for a prize code and a badge. Posting it again gives the same finish.
#[utoipa::path(post, path = "/v1/rally/finish", operation_id = "finishRally", request_body = Finish, params(Repeat), responses(
    (status = 200, body = FinishStatus, description = "It is on disk, and its badge will be minted."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 403, body = Problem, description = "no_confirmed_claim or invalid_signature"),
    (status = 404, body = Problem, description = "no_rally"),
    (status = 409, body = Problem, description = "stamp_used or other_token"),
    (status = 413, body = Problem, description = "body_too_large"),
    (status = 422, body = Problem, description = "other_badge, no_holder, drops_not_rising, not_a_stop or \
        too_few_stamps"),
))]
pub(super) async fn finish(
    State(rally): State<Arc<ServedRally>>,
    Extension(client): Extension<Client>,
    repeat: Result<Query<Repeat>, QueryRejection>,
    body: Body,
) -> Result<Json<FinishStatus>, ApiError> {
    let repeat =
        repeat.map_err(|_| ApiError::malformed("the token is not a hash; give 0x and 64 hexadecimal digits"))?;
    let finish = read_signed(&rally, client, body).await?;
    Ok(Json(finishing::record(&rally, &finish, repeat.token).await?))
}

/// Let an address stamp an open stop although its budget or the network's share is spent. The body is a finish with
/// one stamp, from a stop that has a code, and with that address as its `holder`. It finishes nothing.
#[utoipa::path(post, path = "/v1/rally/stops/{drop}/priority", operation_id = "askPriority", request_body = Finish,
responses(
    (status = 204, description = "The address has priority at this stop."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 403, body = Problem, description = "no_priority or invalid_signature"),
    (status = 422, body = Problem, description = "other_badge, no_holder or drops_not_rising"),
), params(("drop" = u64, Path, description = "The open stop's drop.")))]
pub(super) async fn ask_priority(
    State(rally): State<Arc<ServedRally>>,
    Extension(client): Extension<Client>,
    stop: Segment,
    body: Body,
) -> Result<StatusCode, ApiError> {
    let stop = DropId(segment(stop, "this is not a drop's number")?);
    priority::grant(&rally, stop, &read_signed(&rally, client, body).await?).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Reads a finish, and checks its form and its signatures.
async fn read_signed(rally: &ServedRally, client: Client, body: Body) -> Result<Finish, ApiError> {
    let limit = FINISH_BYTES_PER_STOP * rally.counted_drops().len() + FINISH_BYTES_FIXED;
    let finish: Finish = rally.host.read_json(client, body, limit, "a finish of format 1").await?;
    finishing::check_form(rally, &finish)?;
    rally.host.limiter.charge(client, finish.stamps.len() as u32)?;
    let finish = {
        let _permit = rally.host.heavy_work.acquire().await;
        blocking(|| finish.unsigned_stamp().map_or(Ok(finish), |drop| Err(Unfinished::Unsigned(drop).into()))).await?
    };
    rally.host.try_catch_up().await;
    Ok(finish)
}

/// Say that a kiosk's code was scanned, so that the kiosk shows the next one. This does not spend the ticket.
#[utoipa::path(post, path = "/v1/rally/scans/{code}", operation_id = "reportScan", responses(
    (status = 204, description = "Noted, if it is a kiosk's code."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 404, body = Problem, description = "no_rally"),
), params(("code" = Hash, Path, description = "The SHA-256 of the ticket's text.")))]
pub(super) async fn scan(State(rally): State<Arc<ServedRally>>, code: Segment) -> Result<StatusCode, ApiError> {
    let code = segment(code, "this is not a hash; give 0x and 64 hexadecimal digits")?;
    if devices::is_unscanned(&mut rally.host.engine.store.read().await?, code).await? {
        let mut db = rally.host.engine.store.write().await?;
        devices::mark_scanned(&mut db, code).await?;
        db.commit().await?;
    }
    Ok(StatusCode::NO_CONTENT)
}
