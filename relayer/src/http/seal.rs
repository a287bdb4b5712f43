//! Uploads of sealed content. An upload is served only once the creator records its digest on chain, so uploading alone
//! never replaces a drop's content.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Extension;
use axum::body::Body;
use axum::http::{HeaderMap, StatusCode};
use futures::StreamExt;
use geoclaim_client::api::Problem;
use geoclaim_client::content::{self, ContentId, MAX_SEALED_BYTES, SealRequest};
use geoclaim_client::schema::Binary;
use tokio::io::{AsyncWriteExt, BufWriter};
use utoipa::openapi::path::{Parameter, ParameterIn};
use utoipa::openapi::{Content, Ref, Required};

use super::content::{requested_drop, require_signature, vault};
use super::state::{Shared, State};
use crate::content::Vault;
use crate::host::{ApiError, Client, Result, blocking};

/// Long enough to upload the largest file at half a megabit a second.
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(30 * 60);

/// Describes the header that holds a seal request as JSON, which utoipa's attributes cannot express.
struct SealHeader;

impl utoipa::IntoParams for SealHeader {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let header = Parameter::builder().name(SealRequest::HEADER).parameter_in(ParameterIn::Header);
        let json = Content::new(Some(Ref::from_schema_name("SealRequest")));
        vec![header.required(Required::True).content("application/json", json).build()]
    }
}

/// Ask whether an upload would be taken, before sending it.
#[utoipa::path(post, path = "/v1/content/seal/check", operation_id = "checkSeal", responses(
    (status = 204, description = "It would."),
    (status = "default", body = Problem, description = "As for the upload."),
), params(("geoclaim-seal" = String, Header, description = "As for the upload.")))]
pub(super) async fn check(
    state: Shared,
    Extension(client): Extension<Client>,
    headers: HeaderMap,
) -> Result<StatusCode> {
    let vault = vault(&state).await?;
    let request = authorised(&state, client, &headers).await?;
    if !is_stored(&vault, request.content).await? {
        sweep(&state, &vault).await?;
        blocking(move || Ok(vault.require_room(request.size)?)).await?;
    }
    Ok(StatusCode::NO_CONTENT)
}

/// Store a sealed file. It is served once the drop records its digest.
#[utoipa::path(post, path = "/v1/content/seal", operation_id = "seal", params(SealHeader), request_body(
    content = Binary, content_type = "application/octet-stream", description = "An age file of exactly the signed size.",
), responses(
    (status = 201, description = "It is on disk."),
    (status = 200, description = "It was there before."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 403, body = Problem, description = "not_sponsored or invalid_signature"),
    (status = 404, body = Problem, description = "unknown_drop or keeps_no_content"),
    (status = 408, body = Problem, description = "too_slow"),
    (status = 409, body = Problem, description = "policy_changed"),
    (status = 413, body = Problem, description = "body_too_large"),
    (status = 422, body = Problem, description = "other_registry, request_expired, request_lasts_too_long or \
        not_the_signed_content"),
    (status = 507, body = Problem, description = "content_quota"),
))]
pub(super) async fn store(
    state: Shared,
    Extension(client): Extension<Client>,
    headers: HeaderMap,
    body: Body,
) -> Result<StatusCode> {
    let vault = vault(&state).await?;
    let request = authorised(&state, client, &headers).await?;
    let SealRequest { content: id, size, .. } = request;
    if is_stored(&vault, id).await? {
        // A repeated upload takes no slot, and only restarts the file's retention period. Its body is still read, or
        // the client would see a reset connection and not the answer.
        receive(body, size, &mut tokio::io::sink(), &vault).await?;
        blocking(move || Ok(vault.renew(id)?)).await?;
        return Ok(StatusCode::OK);
    }
    let slot = state.uploads.take(client).await?;
    sweep(&state, &vault).await?;
    let reserving = vault.clone();
    let (file, draft) = blocking(move || Ok(reserving.reserve(size)?)).await?.into_parts();
    receive(body, size, &mut BufWriter::with_capacity(256 << 10, tokio::fs::File::from_std(file)), &vault).await?;

    blocking(move || {
        let _slot = slot;
        vault.check(id, &draft).map_err(|error| match error {
            content::Error::Read(cause) => vault.io_error(cause).into(),
            _ => {
                let reason = "the body is not the signed content, sealed for this drop to this relayer; seal it again";
                ApiError::new(StatusCode::UNPROCESSABLE_ENTITY, "not_the_signed_content", reason)
            }
        })?;
        Ok(vault.commit(id, draft)?)
    })
    .await?;
    tracing::info!(drop = %id.drop, digest = %id.digest, bytes = size, "stored sealed content");
    Ok(StatusCode::CREATED)
}

async fn authorised(state: &State, client: Client, headers: &HeaderMap) -> Result<SealRequest> {
    let header = headers.get(SealRequest::HEADER).map(|value| value.as_bytes()).unwrap_or_default();
    let request: SealRequest = serde_json::from_slice(header).map_err(|_| {
        let name = SealRequest::HEADER;
        ApiError::malformed(format!("the header {name} is not a seal request of format 1; see /openapi.json"))
    })?;
    if request.size > MAX_SEALED_BYTES {
        let reason = content::Error::TooLarge.to_string();
        return Err(ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", reason));
    }
    let drop = requested_drop(state, request.content, request.expiry, |it| it.policy_version == request.policy_version)
        .await?;
    if !state.sponsors.contains(&drop.creator) {
        let reason = "this relayer does not sponsor that drop's creator; use your own, or have it add you";
        return Err(ApiError::new(StatusCode::FORBIDDEN, "not_sponsored", reason).on_drop(drop.id));
    }
    require_signature(state, client, "drop's creator", drop.creator, request.signing_hash(), &request.signature)
        .await?;
    if drop.policy_version != request.policy_version {
        let reason = "the drop has changed since the request was signed; seal again";
        return Err(ApiError::new(StatusCode::CONFLICT, "policy_changed", reason).on_drop(drop.id));
    }
    Ok(request)
}

async fn is_stored(vault: &Vault, id: ContentId) -> Result<bool> {
    Ok(tokio::fs::try_exists(vault.path(id)).await.map_err(|cause| vault.io_error(cause))?)
}

/// Copies a body of exactly `size` bytes.
async fn receive(body: Body, size: u64, file: &mut (impl AsyncWriteExt + Unpin), vault: &Vault) -> Result<()> {
    let too_slow = || ApiError::new(StatusCode::REQUEST_TIMEOUT, "too_slow", "the upload stalled; seal again");
    let wrong_size =
        || ApiError::malformed(format!("the body does not have the {size} bytes that were signed; seal again"));
    let copy = async {
        let mut pieces = body.into_data_stream();
        let mut missing = size;
        while let Some(piece) = pieces.next().await {
            let piece = piece.map_err(|_| too_slow())?;
            missing = missing.checked_sub(piece.len() as u64).ok_or_else(wrong_size)?;
            file.write_all(&piece).await.map_err(|cause| vault.io_error(cause))?;
        }
        file.flush().await.map_err(|cause| vault.io_error(cause))?;
        if missing == 0 { Ok(()) } else { Err(wrong_size()) }
    };
    tokio::time::timeout(UPLOAD_TIMEOUT, copy).await.map_err(|_| too_slow())?
}

/// Deletes the files whose digest is not their drop's current one: replaced content, and uploads never recorded on
/// chain.
async fn sweep(state: &State, vault: &Arc<Vault>) -> Result<()> {
    let listing = vault.clone();
    let domain = state.engine.domain;
    let due = blocking(move || Ok(listing.due_for_sweep(domain)?)).await?;
    if !due.is_empty() {
        // An index that lags the chain could have an old digest, and the current file would be deleted.
        state.engine.catch_up(Instant::now()).await?;
    }
    for id in due {
        let drop = state.engine.store.read().await?.drop_info(id.drop).await?;
        if drop.is_some_and(|drop| drop.terms.content_digest != Some(id.digest))
            && tokio::fs::remove_file(vault.path(id)).await.is_ok()
        {
            tracing::info!(drop = %id.drop, digest = %id.digest, "deleted content that its drop does not name");
        }
    }
    Ok(())
}
