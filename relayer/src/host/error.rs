//! The status, `Retry-After` and body of every error response.

use std::str::FromStr;

use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use geoclaim_client::api::Problem;
use geoclaim_client::{B256, DropId};

use crate::content::VaultError;
use crate::error::Error;

pub(crate) type Result<T, E = ApiError> = std::result::Result<T, E>;

/// The error type of every route.
#[derive(Debug)]
pub struct ApiError {
    status: StatusCode,
    /// In seconds.
    retry_after: Option<u32>,
    /// The value of `WWW-Authenticate`.
    challenge: Option<&'static str>,
    problem: Box<Problem>,
}

impl ApiError {
    /// `code` is for programs. `reason` is one sentence with the cause and the fix.
    pub fn new(status: StatusCode, code: &str, reason: impl Into<String>) -> Self {
        let temporary = matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE);
        let problem = Box::new(Problem::new(code, reason));
        Self { status, retry_after: temporary.then_some(2), challenge: None, problem }
    }

    /// A 400, for a request that cannot be read.
    pub fn malformed(reason: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "malformed", reason)
    }

    pub(crate) fn on_drop(self, drop: DropId) -> Self {
        self.with_drop(Some(drop))
    }

    /// Names the drop that it concerns, if it is about one.
    #[must_use]
    pub fn with_drop(mut self, drop: Option<DropId>) -> Self {
        self.problem.drop = drop;
        self
    }

    /// Names the earlier claim that the client should follow.
    pub(crate) fn with_claim(mut self, claim: B256) -> Self {
        self.problem.claim = Some(claim);
        self
    }

    /// Sets `Retry-After` to an hour. This is for a spent budget, where an early retry would fail again.
    pub(crate) fn retry_in_an_hour(self) -> Self {
        self.retry_after(3600)
    }

    pub(crate) fn retry_after(self, seconds: u32) -> Self {
        Self { retry_after: Some(seconds), ..self }
    }

    /// Sets `WWW-Authenticate`, which tells the client of a 401 how to log in.
    pub(crate) fn with_challenge(self, challenge: &'static str) -> Self {
        Self { challenge: Some(challenge), ..self }
    }
}

/// The operator's log gets the details, and the client does not.
impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        tracing::warn!(%error, "a request failed");
        let (code, reason) = error.public();
        Self::new(StatusCode::SERVICE_UNAVAILABLE, code, reason)
    }
}

/// The operator's log gets the paths, and the client does not.
impl From<VaultError> for ApiError {
    fn from(error: VaultError) -> Self {
        tracing::error!(%error, "cannot store or read sealed content");
        let unavailable = |reason| Self::new(StatusCode::SERVICE_UNAVAILABLE, "content_unavailable", reason);
        match error {
            VaultError::Full { .. } => {
                let reason = "the relayer's room for content is used up; ask its operator to raise the quota";
                Self::new(StatusCode::INSUFFICIENT_STORAGE, "content_quota", reason)
            }
            VaultError::SecretLost { .. } | VaultError::OtherSecret { .. } => {
                unavailable("the relayer lacks the secret to its content; ask its operator to restore it")
            }
            _ => unavailable("the relayer cannot use its content folder or secret; ask its operator to read its log"),
        }
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let retry_after = self.retry_after.map(|seconds| [(header::RETRY_AFTER, seconds)]);
        let challenge = self.challenge.map(|challenge| [(header::WWW_AUTHENTICATE, challenge)]);
        // The extension lets a middleware count the refusal.
        let problem = Extension(Problem::clone(&self.problem));
        (self.status, retry_after, challenge, problem, Json(self.problem)).into_response()
    }
}

/// A path's parameter, with axum's error kept so that the answer can be a `Problem`.
pub type Segment = Result<Path<String>, PathRejection>;

/// Reads one segment of a path, or says how to write it.
pub fn segment<T: FromStr>(path: Segment, hint: &'static str) -> Result<T> {
    path.ok().and_then(|text| text.parse().ok()).ok_or_else(|| ApiError::malformed(hint))
}

/// Runs slow work off the runtime's threads. A panic in it becomes an error for the client.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|_| Error::Stopped)?
}
