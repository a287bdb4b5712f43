//! The status, `Retry-After` and body of every error response.

use std::str::FromStr;

use axum::Json;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use geoclaim_client::DropId;
use geoclaim_client::api::Problem;
use geoclaim_contracts::IDropRegistry::IDropRegistryErrors as Abi;

use crate::admission::Rejection;
use crate::content::VaultError;
use crate::error::Error;
use crate::finishing::Unfinished;

pub(super) type Result<T, E = ApiError> = std::result::Result<T, E>;

/// The error type of every route.
#[derive(Debug)]
pub(super) struct ApiError {
    status: StatusCode,
    /// In seconds.
    retry_after: Option<u32>,
    problem: Box<Problem>,
}

impl ApiError {
    /// `code` is for programs. `reason` is one sentence with the cause and the fix.
    pub(super) fn new(status: StatusCode, code: &str, reason: impl Into<String>) -> Self {
        let temporary = matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE);
        Self { status, retry_after: temporary.then_some(2), problem: Box::new(Problem::new(code, reason)) }
    }

    pub(super) fn malformed(reason: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "malformed", reason)
    }

    pub(super) fn on_drop(mut self, drop: DropId) -> Self {
        self.problem.drop = Some(drop);
        self
    }
}

impl From<Rejection> for ApiError {
    fn from(rejection: Rejection) -> Self {
        use Rejection::*;
        let status = match &rejection {
            Internal(error) => return error.clone().into(),
            Registry { refusal, .. } => match refusal.error() {
                Abi::AlreadyClaimed(_) | Abi::TicketAlreadySpent(_) => StatusCode::CONFLICT,
                _ => StatusCode::UNPROCESSABLE_ENTITY,
            },
            OtherRegistry(_) | TooManyDrops { .. } | TooManyDeadDrops | Oversized | WalletNotDeployed(_) | Reverted => {
                StatusCode::UNPROCESSABLE_ENTITY
            }
            NotSponsored(_) | Paused(_) | TicketRevoked => StatusCode::FORBIDDEN,
            TicketInUse | AlreadyQueued(_) => StatusCode::CONFLICT,
            TotalBudget { .. } | DropBudget { .. } | SkipBudget { .. } | StopBudget(_) | ClientShare(_) => {
                StatusCode::TOO_MANY_REQUESTS
            }
            QueueFull { .. } | TooManyWalletChecks => StatusCode::SERVICE_UNAVAILABLE,
        };
        let mut error = Self::new(status, &rejection.code(), rejection.to_string());
        error.problem.drop = rejection.drop_id();
        match rejection {
            AlreadyQueued(earlier) => error.problem.claim = Some(earlier),
            TotalBudget { .. } | DropBudget { .. } | SkipBudget { .. } | StopBudget(_) | ClientShare(_) => {
                error.retry_after = Some(3600)
            }
            _ => {}
        }
        error
    }
}

impl From<Unfinished> for ApiError {
    fn from(unfinished: Unfinished) -> Self {
        use Unfinished::*;
        let (status, code, drop) = match unfinished {
            Internal(error) => return error.into(),
            OtherBadge => (StatusCode::UNPROCESSABLE_ENTITY, "other_badge", None),
            NoHolder => (StatusCode::UNPROCESSABLE_ENTITY, "no_holder", None),
            NotRising(drop) => (StatusCode::UNPROCESSABLE_ENTITY, "drops_not_rising", Some(drop)),
            NotAStop(drop) => (StatusCode::UNPROCESSABLE_ENTITY, "not_a_stop", Some(drop)),
            TooFew { .. } => (StatusCode::UNPROCESSABLE_ENTITY, "too_few_stamps", None),
            Unsigned(drop) => (StatusCode::FORBIDDEN, "invalid_signature", Some(drop)),
            Unconfirmed(drop) => (StatusCode::FORBIDDEN, "no_confirmed_claim", Some(drop)),
            StampUsed(drop) => (StatusCode::CONFLICT, "stamp_used", Some(drop)),
        };
        let mut error = Self::new(status, code, unfinished.to_string());
        error.problem.drop = drop;
        error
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
        (self.status, retry_after, Json(self.problem)).into_response()
    }
}

/// A path's parameter, with axum's error kept so that the answer can be a `Problem`.
pub(super) type Segment = Result<Path<String>, PathRejection>;

/// Reads one segment of a path, or says how to write it.
pub(super) fn segment<T: FromStr>(path: Segment, hint: &'static str) -> Result<T> {
    path.ok().and_then(|text| text.parse().ok()).ok_or_else(|| ApiError::malformed(hint))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{Failure, FailureCode};

    #[test]
    fn a_spent_budget_is_retried_after_an_hour_and_a_busy_relayer_after_two_seconds() {
        let (drop, failure) = (DropId(1), Failure { code: FailureCode::SkipBudget, reason: String::new() });
        for (rejection, status, retry_after) in [
            (Rejection::TotalBudget { gas: 1 }, 429, Some("3600")),
            (Rejection::DropBudget { drop, gas: 1 }, 429, Some("3600")),
            (Rejection::SkipBudget { drop, failure }, 429, Some("3600")),
            (Rejection::QueueFull { limit: 1 }, 503, Some("2")),
            (Rejection::TooManyWalletChecks, 503, Some("2")),
            (Rejection::Internal(Error::Stopped), 503, Some("2")),
            (Rejection::TicketInUse, 409, None),
            (Rejection::Reverted, 422, None),
        ] {
            let response = ApiError::from(rejection).into_response();
            let header = response.headers().get(header::RETRY_AFTER).map(|value| value.to_str().unwrap());
            assert_eq!((response.status().as_u16(), header), (status, retry_after));
        }
    }
}
