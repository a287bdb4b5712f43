//! What the seal and unlock routes share: the relayer's key, and the checks of a signed request.

use std::sync::Arc;
use std::time::Instant;

use axum::Json;
use axum::http::StatusCode;
use geoclaim_client::api::Problem;
use geoclaim_client::content::{ContentId, ContentInfo, MAX_REQUEST_SECONDS};
use geoclaim_client::{Address, B256, Bytes, DropInfo, is_erc6492, normalize_signature, recover_signer};

use super::state::{Shared, State};
use crate::admission::Rejection;
use crate::content::Vault;
use crate::host::{ApiError, Client, Result, blocking};

/// The key to which uploads are encrypted, and the chain's clock.
#[utoipa::path(get, path = "/v1/content", operation_id = "contentInfo", responses(
    (status = 200, body = ContentInfo, description = "Both, with the registry."),
    (status = 404, body = Problem, description = "keeps_no_content"),
))]
pub(super) async fn info(state: Shared) -> Result<Json<ContentInfo>> {
    let recipient = vault(&state).await?.recipient.clone();
    state.try_catch_up().await;
    Ok(Json(ContentInfo::new(state.engine.domain, state.engine.index.now(), recipient)))
}

/// Opens the vault on first use, so that a relayer which stores no content creates no secret. If opening fails, the
/// next call tries again.
pub(super) async fn vault(state: &State) -> Result<Arc<Vault>> {
    let Some(folder) = &state.config.content_dir else {
        let reason = "this relayer keeps no content; ask the drop's creator for the one that does";
        return Err(ApiError::new(StatusCode::NOT_FOUND, "keeps_no_content", reason));
    };
    let open = async || {
        let (folder, config) = (folder.clone(), state.config.clone());
        blocking(move || Ok(Arc::new(Vault::open(folder, &config.content_secret, config.content_quota)?))).await
    };
    state.vault.get_or_try_init(open).await.cloned()
}

/// The drop that a request names. Fails if the request is for another registry, has expired, or lasts too long. If
/// `expected` is false of the indexed drop, the index catches up and the drop is read again.
pub(super) async fn requested_drop(
    state: &State,
    content: ContentId,
    expiry: u64,
    expected: impl Fn(&DropInfo) -> bool,
) -> Result<DropInfo> {
    let arrived = Instant::now();
    let invalid = |code, reason: String| Err(ApiError::new(StatusCode::UNPROCESSABLE_ENTITY, code, reason));
    if let Err(error) = state.engine.domain.require("request", content.domain) {
        return invalid("other_registry", error.to_string());
    }
    let mut drop = state.drop_info(content.drop).await?;
    if !expected(&drop) {
        state.engine.catch_up(arrived).await?;
        drop = state.drop_info(content.drop).await?;
    }
    match expiry.checked_sub(state.engine.index.now()) {
        None => invalid("request_expired", "the request has expired; sign a new one".into()),
        Some(0..=MAX_REQUEST_SECONDS) => Ok(drop),
        Some(_) => invalid(
            "request_lasts_too_long",
            format!("a request counts for at most {MAX_REQUEST_SECONDS} s of the chain's clock; sign a shorter one"),
        ),
    }
}

/// Fails unless `signer`, a plain key or a contract wallet, signed `hash`. `role` names the signer in the error.
pub(super) async fn require_signature(
    state: &State,
    client: Client,
    role: &str,
    signer: Address,
    hash: B256,
    signature: &Bytes,
) -> Result<()> {
    let normalized = normalize_signature(signer, &hash, signature);
    if recover_signer(&hash, &normalized) == Some(signer) {
        return Ok(());
    }
    if !(state.limiter.allows_simulation(client) && state.admission.allows_simulation()) {
        return Err(Rejection::TooManyWalletChecks.into());
    }
    match state.signatures.is_valid(signer, hash, &normalized).await? {
        Some(true) => return Ok(()),
        None if is_erc6492(signature) => return Err(Rejection::WalletNotDeployed(signer).into()),
        _ => {}
    }
    let reason = format!("the request is not signed by the {role}, {signer}; sign it with that key");
    Err(ApiError::new(StatusCode::FORBIDDEN, "invalid_signature", reason))
}
