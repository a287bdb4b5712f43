//! Downloads, re-encrypted to the key that the claimant signed.

use std::fs::File;
use std::io;
use std::time::{Duration, Instant};

use axum::Extension;
use axum::body::{Body, to_bytes};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures::{StreamExt, stream};
use geoclaim_client::api::Problem;
use geoclaim_client::content::{self, ContentId, Resealed, UnlockRequest};
use geoclaim_client::schema::Binary;

use super::content::{requested_drop, require_signature, vault};
use super::state::{Shared, State};
use crate::content::Vault;
use crate::host::{ApiError, Client, Result, blocking};

/// A recipient takes about 2,000 bytes, and this leaves room for a signature of 4,096 bytes.
const MAX_REQUEST_BYTES: usize = 12 << 10;
/// For the rate limit, a download counts as one extra request per this many bytes.
const BYTES_PER_REQUEST: u64 = 256 << 10;
/// Long enough to download the largest file at a quarter of a megabit a second.
const DOWNLOAD_TIMEOUT: Duration = Duration::from_secs(3600);

/// Fetch a drop's content, for a claimant whose claim is confirmed, or is accepted and held back for a larger batch.
#[utoipa::path(post, path = "/v1/content/unlock", operation_id = "unlock", request_body = UnlockRequest, responses(
    (status = 200, body = Binary, content_type = "application/octet-stream", description = "An age file, encrypted to \
        the request's recipient."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 403, body = Problem, description = "no_confirmed_claim or invalid_signature"),
    (status = 404, body = Problem, description = "unknown_drop, no_content, content_missing or keeps_no_content"),
    (status = 409, body = Problem, description = "content_changed"),
    (status = 422, body = Problem, description = "other_registry, request_expired or request_lasts_too_long"),
    (status = 500, body = Problem, description = "content_damaged"),
))]
pub(super) async fn reply(state: Shared, Extension(client): Extension<Client>, body: Body) -> Result<Response> {
    let request = read_request(&state, body).await?;
    let vault = vault(&state).await?;
    authorise(&state, client, &request).await?;
    let id = request.content;
    let slot = state.downloads.take(client).await?;

    // The first piece is re-encrypted before the status is sent, so that most damaged files give an error response and
    // not a broken transfer.
    let (first, rest) = blocking(move || {
        let (file, size) = open(&vault, id)?;
        state.limiter.charge(client, u32::try_from(size / BYTES_PER_REQUEST).unwrap_or(u32::MAX))?;
        let mut pieces = content::reseal(id, &vault.secret, file, &request.recipient).map_err(|it| damaged(id, &it))?;
        Ok((next_piece(id, &mut pieces)?, pieces))
    })
    .await?;

    // No thread waits for a slow reader: a piece is made only when the connection asks for one.
    let rest = stream::try_unfold((rest, slot, Instant::now()), move |(mut pieces, slot, started)| async move {
        if started.elapsed() > DOWNLOAD_TIMEOUT {
            return Err(io::Error::from(io::ErrorKind::TimedOut));
        }
        let made = blocking(move || next_piece(id, &mut pieces).map(|piece| (piece, pieces))).await;
        let (piece, pieces) = made.map_err(|_| io::ErrorKind::InvalidData)?;
        Ok(piece.map(|piece| (piece, (pieces, slot, started))))
    });
    let body = Body::from_stream(stream::iter(first.map(Ok)).chain(rest));
    Ok(([(header::CONTENT_TYPE, "application/octet-stream")], body).into_response())
}

async fn read_request(state: &State, body: Body) -> Result<UnlockRequest> {
    let read = tokio::time::timeout(state.config.client_timeout, to_bytes(body, MAX_REQUEST_BYTES)).await;
    read.ok().and_then(Result::ok).and_then(|bytes| serde_json::from_slice(&bytes).ok()).ok_or_else(|| {
        ApiError::malformed(format!(
            "the body is not an unlock request of format 1, within {MAX_REQUEST_BYTES} bytes; see /openapi.json"
        ))
    })
}

async fn authorise(state: &State, client: Client, request: &UnlockRequest) -> Result<()> {
    let &UnlockRequest { content: id, claimant, expiry, .. } = request;
    let refuse = |status, code, reason: String| Err(ApiError::new(status, code, reason).on_drop(id.drop));
    let drop = requested_drop(state, id, expiry, |drop| drop.terms.content_digest == Some(id.digest)).await?;
    match ContentId::of(id.domain, &drop) {
        Ok(current) if current == id => {}
        Ok(_) => {
            let reason = "the drop's content is no longer the one that was asked for; unlock again";
            return refuse(StatusCode::CONFLICT, "content_changed", reason.into());
        }
        Err(none) => return refuse(StatusCode::NOT_FOUND, "no_content", none.to_string()),
    }
    // The claim is checked before the signature. That reveals nothing, since claims are public, and it means that the
    // node is asked only about a real claimant's contract wallet.
    if !state.may_unlock(&drop, claimant).await? {
        let reason = format!(
            "{claimant} has no confirmed claim on drop {}; claim it, and wait until that is confirmed",
            id.drop
        );
        return refuse(StatusCode::FORBIDDEN, "no_confirmed_claim", reason);
    }
    require_signature(state, client, "claimant", claimant, request.signing_hash(), &request.signature).await
}

fn open(vault: &Vault, id: ContentId) -> Result<(File, u64)> {
    let opened = File::open(vault.path(id)).and_then(|file| file.metadata().map(|metadata| (file, metadata.len())));
    opened.map_err(|cause| match cause.kind() {
        io::ErrorKind::NotFound => {
            let reason = "this relayer does not hold that drop's content; ask the drop's creator for the one that does";
            ApiError::new(StatusCode::NOT_FOUND, "content_missing", reason).on_drop(id.drop)
        }
        _ => vault.io_error(cause).into(),
    })
}

fn next_piece(id: ContentId, pieces: &mut Resealed) -> Result<Option<Vec<u8>>> {
    pieces.next().transpose().map_err(|error| damaged(id, &error))
}

fn damaged(id: ContentId, error: &content::Error) -> ApiError {
    tracing::error!(drop = %id.drop, digest = %id.digest, %error, "stored content is damaged; restore or reseal it");
    let reason = "the relayer's copy of the content is damaged; ask the drop's creator to seal it again";
    ApiError::new(StatusCode::INTERNAL_SERVER_ERROR, "content_damaged", reason).on_drop(id.drop)
}
