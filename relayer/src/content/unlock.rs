//! Downloads, encrypted anew to the key that the claimant signed.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::{Body, to_bytes};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, extract};
use futures::{StreamExt, stream};
use geoclaim_client::content::{self, ContentId, Resealed, UnlockRequest};

use super::vault::Vault;
use super::{Keeping, blocking};
use crate::http::{Client, Rejection};

/// A recipient takes 2,000, and this leaves room for a signature of 4,096 bytes.
const MAX_REQUEST_BYTES: usize = 12 << 10;
/// A download counts as one more request for each this many bytes.
const BYTES_PER_REQUEST: u64 = 256 << 10;
/// The largest file at a quarter of a megabit a second.
const DOWNLOAD_TIME: Duration = Duration::from_secs(3600);

pub(super) async fn reply(
    extract::State(keeping): extract::State<Arc<Keeping>>,
    Extension(client): Extension<Client>,
    body: Body,
) -> Result<Response, Rejection> {
    let (request, vault) = (read_request(&keeping, body).await?, keeping.vault().await?);
    authorise(&keeping, &request).await?;
    let (id, slot) = (request.content, keeping.downloads.take(client).await?);

    // The first piece is made before the status is sent, so that most damage gets an answer and not a broken transfer.
    let (first, rest) = blocking(move || {
        let (file, size) = open(&vault, id)?;
        keeping.state.limiter.charge(client, u32::try_from(size / BYTES_PER_REQUEST).unwrap_or(u32::MAX))?;
        let mut pieces = content::reseal(id, &vault.secret, file, &request.recipient).map_err(|it| damaged(id, &it))?;
        Ok::<_, Rejection>((next_piece(id, &mut pieces)?, pieces))
    })
    .await?;

    // No thread waits for a slow reader: a piece is made only when the connection asks for one.
    let rest = stream::try_unfold((rest, slot, Instant::now()), move |(mut pieces, slot, started)| async move {
        if started.elapsed() > DOWNLOAD_TIME {
            return Err(io::Error::from(io::ErrorKind::TimedOut));
        }
        let made = blocking(move || next_piece(id, &mut pieces).map(|piece| (piece, pieces))).await;
        let (piece, pieces) = made.map_err(|_| io::ErrorKind::InvalidData)?;
        Ok(piece.map(|piece| (piece, (pieces, slot, started))))
    });
    let body = Body::from_stream(stream::iter(first.map(Ok)).chain(rest));
    Ok(([(header::CONTENT_TYPE, "application/octet-stream")], body).into_response())
}

async fn read_request(keeping: &Keeping, body: Body) -> Result<UnlockRequest, Rejection> {
    let read = tokio::time::timeout(keeping.state.config.client_timeout, to_bytes(body, MAX_REQUEST_BYTES)).await;
    read.ok().and_then(Result::ok).and_then(|bytes| serde_json::from_slice(&bytes).ok()).ok_or_else(|| {
        Rejection::malformed(format!(
            "the body is not an unlock request of format 1, within {MAX_REQUEST_BYTES} bytes; see /openapi.json"
        ))
    })
}

async fn authorise(keeping: &Keeping, request: &UnlockRequest) -> Result<(), Rejection> {
    let &UnlockRequest { content: id, claimant, expiry, .. } = request;
    let refuse = |status, code, reason: String| Err(Rejection::new(status, code, reason).on_drop(id.drop));
    let drop = keeping.drop_for(id, expiry, |drop| drop.terms.content_digest == Some(id.digest)).await?;
    match ContentId::of(id.domain, &drop) {
        Ok(current) if current == id => {}
        Ok(_) => {
            let reason = "the drop's content is no longer the one that was asked for; unlock again";
            return refuse(StatusCode::CONFLICT, "content_changed", reason.into());
        }
        Err(none) => return refuse(StatusCode::NOT_FOUND, "no_content", none.to_string()),
    }
    // Claims are public, so saying this first gives nothing away, and it keeps strangers from the wallet's call.
    if !keeping.state.has_confirmed(id.drop, claimant).await? {
        let reason = format!(
            "{claimant} has no confirmed claim on drop {}; claim it, and wait until that is confirmed",
            id.drop
        );
        return refuse(StatusCode::FORBIDDEN, "no_confirmed_claim", reason);
    }
    keeping.require_signature("claimant", claimant, request.signing_hash(), &request.signature).await
}

fn open(vault: &Vault, id: ContentId) -> Result<(File, u64), Rejection> {
    let opened = File::open(vault.path(id)).and_then(|file| file.metadata().map(|about| (file, about.len())));
    opened.map_err(|cause| match cause.kind() {
        io::ErrorKind::NotFound => {
            let reason = "this relayer does not hold that drop's content; ask the drop's creator for the one that does";
            Rejection::new(StatusCode::NOT_FOUND, "content_missing", reason).on_drop(id.drop)
        }
        _ => vault.trouble(cause).into(),
    })
}

fn next_piece(id: ContentId, pieces: &mut Resealed) -> Result<Option<Vec<u8>>, Rejection> {
    pieces.next().transpose().map_err(|error| damaged(id, &error))
}

fn damaged(id: ContentId, error: &content::Error) -> Rejection {
    tracing::error!(drop = %id.drop, digest = %id.digest, %error, "stored content is damaged; restore or reseal it");
    let reason = "the relayer's copy of the content is damaged; ask the drop's creator to seal it again";
    Rejection::new(StatusCode::INTERNAL_SERVER_ERROR, "content_damaged", reason).on_drop(id.drop)
}
