//! A claim's status, and the body of an error.

use std::fmt;

use alloy_primitives::{Address, B256, Bytes};
use serde::de::value::{self, StrDeserializer};
use serde::{Deserialize, Serialize};

use crate::DropId;

/// A claim's stage. A reorg can move it back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, derive_more::Display)]
#[display(rename_all = "lowercase")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stage {
    /// On the relayer's disk.
    Queued,
    /// In a transaction that a node has accepted.
    Sent,
    /// In a block.
    Included,
    /// In a block with as many confirmations as the relayer requires.
    Confirmed,
    /// It will not land.
    Refused,
    /// Its deadline passed. A fresh claim may land.
    Expired,
}

impl Stage {
    /// Whether there is nothing more to wait for.
    pub fn is_final(self) -> bool {
        self == Self::Confirmed || self.is_failure()
    }

    /// Whether it is refused or expired.
    pub fn is_failure(self) -> bool {
        matches!(self, Self::Refused | Self::Expired)
    }
}

/// The status of one drop of a claim.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct DropStatus {
    /// The drop.
    pub drop: DropId,
    /// Its stage.
    pub status: Stage,
    /// The transaction, once sent. It can change until the claim is confirmed.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<crate::schema::Hash>))]
    pub tx: Option<B256>,
    /// The block, once included.
    pub block: Option<u64>,
    /// If it is refused or expired, the reason's stable name.
    pub code: Option<String>,
    /// If it is refused or expired, the reason and the fix.
    pub reason: Option<String>,
    /// Until it is in a block, the last Unix second at which it can land. After that second it is `expired`.
    pub deadline: Option<u64>,
}

impl DropStatus {
    /// A status with no details.
    pub fn new(drop: DropId, status: Stage) -> Self {
        Self { drop, status, tx: None, block: None, code: None, reason: None, deadline: None }
    }
}

/// The status of a claim's call. A call that fails leaves its claim standing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct CallStatus {
    /// Its stage. It is `queued` until the claim is confirmed.
    pub status: Stage,
    /// The transaction, once sent.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<crate::schema::Hash>))]
    pub tx: Option<B256>,
    /// The block, once that transaction is in one.
    pub block: Option<u64>,
    /// If it is refused or expired, the reason's stable name, such as `call_reverted`.
    pub code: Option<String>,
    /// If it is refused or expired, the reason. It may quote the contract, so treat it as untrusted text.
    pub reason: Option<String>,
    /// If the contract reverted, the first 1,024 bytes that it returned, to decode with its ABI.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<crate::schema::Bytes>))]
    pub revert_data: Option<Bytes>,
    /// Until it has ended, the last Unix second at which it can land.
    pub deadline: Option<u64>,
}

impl CallStatus {
    /// A status with no details.
    pub fn new(status: Stage) -> Self {
        Self { status, tx: None, block: None, code: None, reason: None, revert_data: None, deadline: None }
    }
}

/// The status of an accepted claim.
///
/// The fields beside `drops` repeat those of one drop: the slowest, while any is pending; then the first that
/// failed, if any did. So `confirmed` means that all are, and after `refused` some may still be.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct ClaimStatus {
    /// The claim's id.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Hash))]
    pub id: B256,
    /// The claimant.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub claimant: Address,
    /// The stage.
    pub status: Stage,
    /// The transaction, once sent.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<crate::schema::Hash>))]
    pub tx: Option<B256>,
    /// The block, once included.
    pub block: Option<u64>,
    /// If it is refused or expired, the reason's stable name.
    pub code: Option<String>,
    /// If it is refused or expired, the reason and the fix.
    pub reason: Option<String>,
    /// Until it is in a block, the last Unix second at which it can land. After that second it is `expired`.
    pub deadline: Option<u64>,
    /// Each of its drops.
    pub drops: Vec<DropStatus>,
    /// Its call, if it carries one. The other fields say nothing of the call.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(nullable = false))]
    pub call: Option<CallStatus>,
}

impl ClaimStatus {
    /// Summarises `drops`.
    pub fn new(id: B256, claimant: Address, drops: Vec<DropStatus>) -> Self {
        let slowest = drops.iter().min_by_key(|drop| drop.status);
        let failed = drops.iter().find(|drop| drop.status.is_failure());
        let representative = slowest.filter(|drop| !drop.status.is_final()).or(failed).or(slowest);
        let DropStatus { status, tx, block, code, reason, deadline, .. } =
            representative.cloned().unwrap_or(DropStatus::new(DropId(0), Stage::Refused));
        Self { id, claimant, status, tx, block, code, reason, deadline, drops, call: None }
    }

    /// Whether there is nothing more to wait for, of the claim or of its call.
    pub fn is_final(&self) -> bool {
        self.status.is_final() && self.call.as_ref().is_none_or(|call| call.status.is_final())
    }
}

/// The body of every answer with a status of 400 or more.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Problem {
    /// A stable name, for programs: a registry's error in snake case, or one of the relayer's, such as `rate_limited`.
    pub code: String,
    /// The cause and the fix. It comes from the relayer, so treat it as untrusted text.
    pub reason: String,
    /// The drop that it concerns.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(nullable = false))]
    pub drop: Option<DropId>,
    /// With `already_queued`, the earlier claim, which can be followed in this one's place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Hash))]
    pub claim: Option<B256>,
}

impl Problem {
    /// A problem that concerns no one drop.
    pub fn new(code: &str, reason: impl Into<String>) -> Self {
        Self { code: code.to_owned(), reason: reason.into(), drop: None, claim: None }
    }

    /// Its `code`, as a type to match on.
    pub fn kind(&self) -> ProblemKind {
        ProblemKind::deserialize(StrDeserializer::<value::Error>::new(&self.code)).unwrap_or(ProblemKind::Other)
    }
}

/// The codes of a [`Problem`] that call for a particular action.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ProblemKind {
    /// The same request may succeed in a moment.
    RateLimited,
    /// The relayer's operator must add the drop's creator to its sponsors.
    NotSponsored,
    /// The relayer's operator must raise its quota for content.
    ContentQuota,
    /// Any other code.
    Other,
    /// The claim needs a token from the application's login.
    LoginRequired,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.drop {
            Some(drop) => write!(f, "drop {drop}: {}", self.reason),
            None => f.write_str(&self.reason),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Stage::*;
    use super::*;

    #[test]
    fn a_claim_is_final_only_when_all_its_drops_are_and_confirmed_only_if_all_are() {
        let sum = |stages: &[Stage]| {
            let drops = stages.iter().map(|stage| DropStatus::new(DropId(1), *stage)).collect();
            ClaimStatus::new(B256::ZERO, Address::ZERO, drops).status
        };
        assert_eq!(sum(&[Refused, Confirmed, Sent]), Sent);
        assert_eq!(sum(&[Confirmed, Expired, Refused]), Expired);
        assert_eq!(sum(&[Confirmed, Confirmed]), Confirmed);
    }
}
