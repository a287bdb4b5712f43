//! An answer of no.

use alloy::primitives::B256;
use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use geoclaim_client::{DropId, Refusal, api::Problem};
use geoclaim_contracts::IDropRegistry::IDropRegistryErrors as Abi;

use crate::error::Error;

/// Why a request was turned away. It is the error type of every route.
#[derive(Clone, Debug)]
pub(crate) struct Rejection {
    status: StatusCode,
    pub(crate) problem: Box<Problem>,
    /// Set if the relayer is at fault, and not the request.
    pub(crate) cause: Option<Box<Error>>,
}

impl Rejection {
    /// `code` is for programs. `reason` is one sentence with the cause and the fix.
    pub(crate) fn new(status: StatusCode, code: &str, reason: impl Into<String>) -> Self {
        Self { status, problem: Box::new(Problem::new(code, reason)), cause: None }
    }

    pub(crate) fn malformed(reason: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "malformed", reason)
    }

    pub(crate) fn on_drop(mut self, drop: DropId) -> Self {
        self.problem.drop = Some(drop);
        self
    }

    /// Names the claim that stands in the way.
    pub(crate) fn for_claim(mut self, id: B256) -> Self {
        self.problem.claim = Some(id);
        self
    }
}

impl From<&Refusal> for Rejection {
    fn from(refusal: &Refusal) -> Self {
        let status = match refusal.error() {
            Abi::AlreadyClaimed(_) | Abi::TicketAlreadySpent(_) => StatusCode::CONFLICT,
            _ => StatusCode::UNPROCESSABLE_ENTITY,
        };
        Self::new(status, &refusal.code(), refusal.to_string())
    }
}

impl From<Abi> for Rejection {
    fn from(error: Abi) -> Self {
        Self::from(&Refusal::from(error))
    }
}

impl From<Error> for Rejection {
    fn from(error: Error) -> Self {
        let (code, reason) = error.public();
        Self { cause: Some(Box::new(error)), ..Self::new(StatusCode::SERVICE_UNAVAILABLE, code, reason) }
    }
}

impl IntoResponse for Rejection {
    fn into_response(self) -> Response {
        if let Some(error) = &self.cause {
            tracing::warn!(%error, "a request failed");
        }
        let retry_after = match self.status {
            StatusCode::TOO_MANY_REQUESTS if self.problem.code.ends_with("budget") => Some("3600"),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => Some("2"),
            _ => None,
        };
        let mut response = (self.status, Json(self.problem)).into_response();
        response.headers_mut().extend(retry_after.map(|time| (header::RETRY_AFTER, HeaderValue::from_static(time))));
        response
    }
}
