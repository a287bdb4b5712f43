//! Why a call failed, in the shape of the relayer's refusals, so that the page explains both alike.

use geoclaim_client::{DropId, Error, content, prover};
use serde::Serialize;

#[derive(Debug, Serialize)]
pub(crate) struct Failure {
    code: String,
    reason: String,
    /// The drop that caused the failure. The others may still be claimed.
    drop: Option<DropId>,
}

impl Failure {
    pub(crate) fn new(code: &str, reason: impl ToString) -> Self {
        Self { code: code.to_owned(), reason: reason.to_string(), drop: None }
    }

    pub(crate) fn on_drop(self, drop: DropId) -> Self {
        Self { drop: Some(drop), ..self }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::OnDrop { drop, cause } => Self::from(*cause).on_drop(drop),
            Error::Refused(refusal) => Self::new(&refusal.code(), refusal),
            Error::Prover(error) => error.into(),
            other => Self::new("invalid", other),
        }
    }
}

impl From<prover::Error> for Failure {
    fn from(error: prover::Error) -> Self {
        let is_outside = matches!(error, prover::Error::Outside { .. } | prover::Error::OutsideArea(_));
        Self::new(if is_outside { "outside" } else { "prover" }, error)
    }
}

impl From<content::Error> for Failure {
    fn from(error: content::Error) -> Self {
        Self::new("content", error)
    }
}
