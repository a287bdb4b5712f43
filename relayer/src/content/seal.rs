//! Uploads. One counts for nothing until the creator records its digest, so it never replaces another.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::http::{HeaderMap, StatusCode};
use axum::{Extension, extract};
use futures::StreamExt;
use geoclaim_client::content::{self, ContentId, MAX_SEALED_BYTES, SealRequest};
use tokio::io::{AsyncWriteExt, BufWriter};

use super::vault::Vault;
use super::{Keeping, blocking};
use crate::http::{Client, Rejection};

/// The largest file at half a megabit a second.
const UPLOAD_TIME: Duration = Duration::from_secs(30 * 60);

/// Says whether the upload would be taken.
pub(super) async fn check(
    extract::State(keeping): extract::State<Arc<Keeping>>,
    headers: HeaderMap,
) -> Result<StatusCode, Rejection> {
    let (vault, request) = (keeping.vault().await?, authorised(&keeping, &headers).await?);
    if !is_stored(&vault, request.content).await? {
        sweep(&keeping, &vault).await?;
        blocking(move || vault.require_room(request.size)).await?;
    }
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn store(
    extract::State(keeping): extract::State<Arc<Keeping>>,
    Extension(client): Extension<Client>,
    headers: HeaderMap,
    body: Body,
) -> Result<StatusCode, Rejection> {
    let (vault, request) = (keeping.vault().await?, authorised(&keeping, &headers).await?);
    let SealRequest { content: id, size, .. } = request;
    if is_stored(&vault, id).await? {
        // A repeat takes no slot and only renews the file. Its body is read so that its sender gets to see the answer.
        receive(body, size, &mut tokio::io::sink(), &vault).await?;
        blocking(move || vault.renew(id)).await?;
        return Ok(StatusCode::OK);
    }
    let slot = keeping.uploads.take(client).await?;
    sweep(&keeping, &vault).await?;
    let reserving = vault.clone();
    let (file, draft) = blocking(move || reserving.reserve(size)).await?.into_parts();
    receive(body, size, &mut BufWriter::with_capacity(256 << 10, tokio::fs::File::from_std(file)), &vault).await?;

    blocking(move || {
        let (_slot, sealed) = (slot, std::fs::File::open(&draft).map_err(|cause| vault.trouble(cause))?);
        content::open(id, &vault.secret, &sealed, io::sink()).map_err(|error| match error {
            content::Error::Read(cause) => vault.trouble(cause).into(),
            _ => {
                let reason = "the body is not the signed content, sealed for this drop to this relayer; seal it again";
                Rejection::new(StatusCode::UNPROCESSABLE_ENTITY, "not_the_signed_content", reason)
            }
        })?;
        Ok::<_, Rejection>(vault.keep(id, draft)?)
    })
    .await?;
    tracing::info!(drop = %id.drop, digest = %id.digest, bytes = size, "stored sealed content");
    Ok(StatusCode::CREATED)
}

async fn authorised(keeping: &Keeping, headers: &HeaderMap) -> Result<SealRequest, Rejection> {
    let header = headers.get(SealRequest::HEADER).map(|value| value.as_bytes()).unwrap_or_default();
    let request: SealRequest = serde_json::from_slice(header).map_err(|_| {
        Rejection::malformed(format!(
            "the header {} is not a seal request of format 1; see /openapi.json",
            SealRequest::HEADER
        ))
    })?;
    if request.size > MAX_SEALED_BYTES {
        return Err(Rejection::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            "body_too_large",
            content::Error::TooLarge.to_string(),
        ));
    }
    let drop =
        keeping.drop_for(request.content, request.expiry, |it| it.policy_version == request.policy_version).await?;
    if !keeping.state.config.sponsor.contains(&drop.creator) {
        let reason =
            "this relayer does not sponsor that drop's creator; use your own, or have it add you with --sponsor";
        return Err(Rejection::new(StatusCode::FORBIDDEN, "not_sponsored", reason).on_drop(drop.id));
    }
    keeping.require_signature("drop's creator", drop.creator, request.signing_hash(), &request.signature).await?;
    if drop.policy_version != request.policy_version {
        let reason = "the drop has changed since the request was signed; seal again";
        return Err(Rejection::new(StatusCode::CONFLICT, "policy_changed", reason).on_drop(drop.id));
    }
    Ok(request)
}

async fn is_stored(vault: &Vault, id: ContentId) -> Result<bool, Rejection> {
    Ok(tokio::fs::try_exists(vault.path(id)).await.map_err(|cause| vault.trouble(cause))?)
}

/// Copies a body of exactly `size` bytes.
async fn receive(
    body: Body,
    size: u64,
    file: &mut (impl AsyncWriteExt + Unpin),
    vault: &Vault,
) -> Result<(), Rejection> {
    let too_slow = || Rejection::new(StatusCode::REQUEST_TIMEOUT, "too_slow", "the upload stalled; seal again");
    let wrong_size =
        || Rejection::malformed(format!("the body does not have the {size} bytes that were signed; seal again"));
    let copy = async {
        let (mut pieces, mut missing) = (body.into_data_stream(), size);
        while let Some(piece) = pieces.next().await {
            let piece = piece.map_err(|_| too_slow())?;
            missing = missing.checked_sub(piece.len() as u64).ok_or_else(wrong_size)?;
            file.write_all(&piece).await.map_err(|cause| vault.trouble(cause))?;
        }
        file.flush().await.map_err(|cause| vault.trouble(cause))?;
        if missing == 0 { Ok(()) } else { Err(wrong_size()) }
    };
    tokio::time::timeout(UPLOAD_TIME, copy).await.map_err(|_| too_slow())?
}

/// Deletes what a later seal replaced, and what was uploaded and never recorded.
async fn sweep(keeping: &Keeping, vault: &Arc<Vault>) -> Result<(), Rejection> {
    let (state, listing) = (&keeping.state, vault.clone());
    let domain = state.engine.domain;
    let settled = blocking(move || listing.due_for_sweep(domain)).await?;
    if !settled.is_empty() {
        // An index that trails the chain would name the wrong digest.
        state.catch_up(Instant::now()).await?;
    }
    for id in settled {
        let drop = state.engine.store.read().await?.drop_info(id.drop).await?;
        if drop.is_some_and(|drop| drop.terms.content_digest != Some(id.digest))
            && tokio::fs::remove_file(vault.path(id)).await.is_ok()
        {
            tracing::info!(drop = %id.drop, digest = %id.digest, "deleted content that its drop does not name");
        }
    }
    Ok(())
}
