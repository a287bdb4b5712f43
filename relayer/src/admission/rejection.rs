//! Why a claim was not admitted, and how its client is told.

use alloy::primitives::{Address, B256};
use axum::http::StatusCode;
use geoclaim_client::{Claim, DropId, Refusal};
use geoclaim_contracts::IDropRegistry::IDropRegistryErrors as Abi;

use super::calls::CallRefusal;
use crate::application::Denial;
use crate::error::Error;
use crate::host::ApiError;
use crate::store::Failure;

/// Enough for a passkey or a large multisig.
pub(super) const MAX_SIGNATURE_BYTES: usize = 4096;
pub(super) const ECDSA_BYTES: usize = 65;
/// The most drops in a claim that can no longer land. The relayer pays for their calldata all the same.
pub(super) const MAX_DEAD_DROPS: usize = 8;
/// The most visits of one claimant to one drop that the service queues. They land one after another.
pub(super) const MAX_QUEUED_VISITS: usize = 16;

/// `Display` gives the cause and the fix, in one sentence that anyone may read.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Rejection {
    #[error("{refusal}")]
    Registry { refusal: Refusal, drop: Option<DropId> },
    #[error("{0}")]
    OtherRegistry(String),
    /// The claim has a pass, which the first registry cannot read.
    #[error("{0}")]
    FirstRegistry(String),
    #[error("this relayer has no key for the area circuit; ask its operator to add it, or pay yourself")]
    NoAreaKey(DropId),
    /// A visit that does not come after the claimant's last one, on chain or in the queue.
    #[error("{}", failure.reason)]
    TooSoon { drop: DropId, failure: Failure },
    #[error(
        "the claimant's queued visits leave no place for this one, since they go in order and at most \
         {MAX_QUEUED_VISITS} wait for a drop; try again once they have landed"
    )]
    VisitsQueued,
    #[error("this relayer takes {limit} drops in a claim; make separate claims")]
    TooManyDrops { limit: usize },
    #[error("over {MAX_DEAD_DROPS} of its drops are claimed, closed or changed; claim without them")]
    TooManyDeadDrops,
    #[error(
        "a claimant's signature has at most {MAX_SIGNATURE_BYTES} bytes, any other {ECDSA_BYTES}, and a ticket {} \
         drops; claim again",
        Claim::MAX_DROPS
    )]
    Oversized,
    #[error(
        "the wallet {0} is not deployed on this chain yet, so the registry cannot ask it; deploy it, or use a plain key"
    )]
    WalletNotDeployed(Address),
    #[error("the registry cannot read this claim; claim again")]
    Reverted,
    #[error("this relayer does not pay for that creator's drops; use theirs, or pay yourself")]
    NotSponsored(DropId),
    #[error("another claimant is using this ticket; get a new one on site")]
    TicketInUse,
    #[error("the claim {0} of the same claimant is on its way; follow that one")]
    AlreadyQueued(B256),
    #[error("the relayer's daily budget of {gas} gas is spent; try after 00:00 UTC, or pay yourself")]
    TotalBudget { gas: u64 },
    #[error("the drop's daily budget of {gas} gas is spent; try after 00:00 UTC, or pay yourself")]
    DropBudget { drop: DropId, gas: u64 },
    /// `retry_after` is the number of seconds until the next UTC day.
    #[error("this account has {left} of its {limit} claims left today; try after 00:00 UTC, or pay yourself")]
    LoginQuota { limit: u32, left: u64, retry_after: u32 },
    /// A drop's budget, as the application set it, is spent.
    #[error("{}", .0.reason)]
    OwnBudget(Denial),
    /// The application's policy refused it.
    #[error("{}", .0.reason)]
    Denied(Denial),
    #[error("{}", failure.reason)]
    SkipBudget { drop: DropId, failure: Failure },
    #[error("the queue is at its limit of {limit} claims; try again shortly")]
    QueueFull { limit: u64 },
    #[error("the relayer is at its limit of signatures and nonces that only the chain can check; try again shortly")]
    TooManyWalletChecks,
    #[error("{0}")]
    Call(#[from] CallRefusal),
    /// The relayer is at fault, and not the claim.
    #[error("{}", .0.public().1)]
    Internal(#[from] Error),
}

impl Rejection {
    pub(super) fn on_drop(drop: DropId, refusal: impl Into<Refusal>) -> Self {
        Self::Registry { refusal: refusal.into(), drop: Some(drop) }
    }

    /// The stable name, for clients and metrics.
    pub(crate) fn code(&self) -> String {
        String::from(match self {
            Self::Registry { refusal, .. } => return refusal.code(),
            Self::SkipBudget { failure, .. } | Self::TooSoon { failure, .. } => return failure.code.to_string(),
            Self::OtherRegistry(_) => "other_registry",
            Self::FirstRegistry(_) => "first_registry",
            Self::NoAreaKey(_) => "no_area_key",
            Self::VisitsQueued => "visits_queued",
            Self::TooManyDrops { .. } => "too_many_drops",
            Self::TooManyDeadDrops => "too_many_dead_drops",
            Self::Oversized => "oversized",
            Self::WalletNotDeployed(_) => "wallet_not_deployed",
            Self::Reverted => "reverted",
            Self::NotSponsored(_) => "not_sponsored",
            Self::TicketInUse => "ticket_in_use",
            Self::AlreadyQueued(_) => "already_queued",
            Self::TotalBudget { .. } => "total_budget",
            Self::DropBudget { .. } => "drop_budget",
            Self::LoginQuota { .. } => "login_quota",
            Self::OwnBudget(denial) | Self::Denied(denial) => denial.code,
            Self::QueueFull { .. } => "queue_full",
            Self::TooManyWalletChecks => "too_many_wallet_checks",
            Self::Call(refusal) => refusal.status_and_code().1,
            Self::Internal(error) => error.public().0,
        })
    }

    /// The drop that it concerns, if it is about one.
    pub(crate) fn drop_id(&self) -> Option<DropId> {
        match *self {
            Self::Registry { drop, .. } => drop,
            Self::NotSponsored(drop) | Self::DropBudget { drop, .. } | Self::SkipBudget { drop, .. } => Some(drop),
            Self::NoAreaKey(drop) | Self::TooSoon { drop, .. } => Some(drop),
            Self::OwnBudget(denial) | Self::Denied(denial) => denial.drop,
            _ => None,
        }
    }

    pub(crate) fn registry_error(&self) -> Option<&Abi> {
        if let Self::Registry { refusal, .. } = self { Some(refusal.error()) } else { None }
    }
}

impl From<Refusal> for Rejection {
    fn from(refusal: Refusal) -> Self {
        Self::Registry { refusal, drop: None }
    }
}

impl From<Rejection> for ApiError {
    fn from(rejection: Rejection) -> Self {
        use Rejection::*;
        let status = match &rejection {
            Internal(error) => return error.clone().into(),
            Denied(denial) | OwnBudget(denial) => return (*denial).into(),
            Registry { refusal, .. } => match refusal.error() {
                Abi::AlreadyClaimed(_) | Abi::TicketAlreadySpent(_) => StatusCode::CONFLICT,
                _ => StatusCode::UNPROCESSABLE_ENTITY,
            },
            OtherRegistry(_) | TooManyDrops { .. } | TooManyDeadDrops | Oversized | WalletNotDeployed(_) | Reverted => {
                StatusCode::UNPROCESSABLE_ENTITY
            }
            FirstRegistry(_) | NoAreaKey(_) => StatusCode::UNPROCESSABLE_ENTITY,
            NotSponsored(_) => StatusCode::FORBIDDEN,
            Call(refusal) => refusal.status_and_code().0,
            TicketInUse | AlreadyQueued(_) | TooSoon { .. } => StatusCode::CONFLICT,
            TotalBudget { .. } | DropBudget { .. } | SkipBudget { .. } | VisitsQueued => StatusCode::TOO_MANY_REQUESTS,
            LoginQuota { .. } => StatusCode::TOO_MANY_REQUESTS,
            QueueFull { .. } | TooManyWalletChecks => StatusCode::SERVICE_UNAVAILABLE,
        };
        let error = Self::new(status, &rejection.code(), rejection.to_string()).with_drop(rejection.drop_id());
        match rejection {
            AlreadyQueued(earlier) | Call(CallRefusal::Pending(earlier)) => error.with_claim(earlier),
            TotalBudget { .. } | DropBudget { .. } | SkipBudget { .. } => error.retry_in_an_hour(),
            LoginQuota { retry_after, .. } => error.retry_after(retry_after),
            _ => error,
        }
    }
}

#[cfg(test)]
mod tests {
    use axum::http::header;
    use axum::response::IntoResponse;

    use super::*;
    use crate::store::FailureCode;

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
