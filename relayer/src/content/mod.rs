//! Sealed content: creators store it, and confirmed claimants fetch it. The database holds none of it.

mod permission;
mod seal;
mod slots;
mod unlock;
mod vault;

use std::sync::Arc;

use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Json, Router, extract};
use geoclaim_client::content::ContentInfo;
use serde_json::{Map, Value};
use tokio::sync::{OnceCell, Semaphore};
use tower_http::cors::CorsLayer;

use crate::error::Error;
use crate::http::{Rejection, State};
use slots::Slots;
use vault::{Vault, VaultError};

/// Transfers at one time, in all and for one client. Each holds an open file and a few hundred kilobytes.
const UPLOADS: (usize, usize) = (4, 2);
const DOWNLOADS: (usize, usize) = (64, 16);
const WALLET_CALLS: usize = 4;

/// What the routes for content share.
struct Keeping {
    state: Arc<State>,
    vault: OnceCell<Arc<Vault>>,
    uploads: Slots,
    downloads: Slots,
    /// Bounds the calls to the node that strangers can cause.
    wallet_calls: Semaphore,
}

impl Keeping {
    /// Opens the vault on first use, so that a relayer which keeps nothing makes no secret. A failure is tried again.
    async fn vault(&self) -> Result<Arc<Vault>, Rejection> {
        let config = &self.state.config;
        let Some(folder) = &config.content_dir else {
            let reason = "this relayer keeps no content; ask the drop's creator for the one that does";
            return Err(Rejection::new(StatusCode::NOT_FOUND, "keeps_no_content", reason));
        };
        let open = async || {
            let (folder, secret, quota) = (folder.clone(), config.content_secret.clone(), config.content_quota);
            blocking(move || Vault::open(folder, &secret, quota).map(Arc::new)).await
        };
        self.vault.get_or_try_init(open).await.cloned()
    }
}

/// The routes for sealed content. Each request has passed the rate limiter, and carries a [`crate::http::Client`].
pub(crate) fn routes(state: Arc<State>) -> Router {
    let keeping = Keeping {
        state,
        vault: OnceCell::new(),
        uploads: Slots::new(UPLOADS),
        downloads: Slots::new(DOWNLOADS),
        wallet_calls: Semaphore::new(WALLET_CALLS),
    };
    let wrong_method =
        async || Rejection::new(StatusCode::METHOD_NOT_ALLOWED, "wrong_method", "use the method in /openapi.json");
    Router::new()
        .route("/v1/content", get(info))
        .route("/v1/content/seal/check", post(seal::check))
        .route("/v1/content/seal", post(seal::store))
        .route("/v1/content/unlock", post(unlock::reply))
        .method_not_allowed_fallback(wrong_method)
        .layer(CorsLayer::permissive())
        .with_state(Arc::new(keeping))
}

/// Their entries under `paths` in the OpenAPI document.
pub(crate) fn openapi_paths() -> Map<String, Value> {
    serde_json::from_str(include_str!("paths.json")).unwrap_or_default()
}

async fn info(extract::State(keeping): extract::State<Arc<Keeping>>) -> Result<Json<ContentInfo>, Rejection> {
    let (recipient, state) = (keeping.vault().await?.recipient.clone(), &keeping.state);
    state.freshen().await;
    Ok(Json(ContentInfo::new(state.engine.domain, state.engine.index.now(), recipient)))
}

async fn blocking<T, E>(work: impl FnOnce() -> Result<T, E> + Send + 'static) -> Result<T, Rejection>
where
    T: Send + 'static,
    E: Into<Rejection> + Send + 'static,
{
    tokio::task::spawn_blocking(work).await.map_err(|_| Error::Stopped)?.map_err(Into::into)
}

/// The operator's log gets the paths, and the caller does not.
impl From<VaultError> for Rejection {
    fn from(error: VaultError) -> Self {
        tracing::error!(%error, "sealed content is in trouble");
        let (status, code, reason) = match error {
            VaultError::Full { .. } => (
                StatusCode::INSUFFICIENT_STORAGE,
                "content_quota",
                "the relayer's room for content is used up; ask its operator to raise --content-quota",
            ),
            VaultError::SecretLost { .. } | VaultError::OtherSecret { .. } => (
                StatusCode::SERVICE_UNAVAILABLE,
                "content_unavailable",
                "the relayer lacks the secret to its content; ask its operator to restore it",
            ),
            _ => (
                StatusCode::SERVICE_UNAVAILABLE,
                "content_unavailable",
                "the relayer cannot use its content folder or secret; ask its operator to read its log",
            ),
        };
        Self::new(status, code, reason)
    }
}
