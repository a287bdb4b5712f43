//! What a relayer says of one claim.

use std::fmt;

use alloy_primitives::{Address, B256};
use serde::{Deserialize, Serialize};

use crate::DropId;

/// How far a claim has come. A reorg can move it back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stage {
    /// On the relayer's disk.
    Queued,
    /// In a transaction that a node has taken.
    Sent,
    /// In a block.
    Included,
    /// In a block at the relayer's set depth.
    Confirmed,
    /// It will not land.
    Refused,
    /// Its time ran out. A fresh claim is welcome.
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

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// How far one drop of a claim has come.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DropStatus {
    /// The drop.
    pub drop: DropId,
    /// Its stage.
    pub status: Stage,
    /// The transaction, once sent. It can change until the claim is confirmed.
    pub tx: Option<B256>,
    /// The block, once included.
    pub block: Option<u64>,
    /// If it is refused or expired, the reason's stable name.
    pub code: Option<String>,
    /// If it is refused or expired, the reason and the fix.
    pub reason: Option<String>,
}

impl DropStatus {
    /// A status with no details.
    pub fn new(drop: DropId, status: Stage) -> Self {
        Self { drop, status, tx: None, block: None, code: None, reason: None }
    }
}

/// How far an accepted claim has come.
///
/// The fields beside `drops` repeat those of one drop: the slowest, while any is on its way; then the first that
/// failed, if any did. So `confirmed` means that all are, and after `refused` some may still be.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ClaimStatus {
    /// [`Claim::id`](crate::Claim::id).
    pub id: B256,
    /// The claimant.
    pub claimant: Address,
    /// The stage.
    pub status: Stage,
    /// The transaction, once sent.
    pub tx: Option<B256>,
    /// The block, once included.
    pub block: Option<u64>,
    /// If it is refused or expired, the reason's stable name.
    pub code: Option<String>,
    /// If it is refused or expired, the reason and the fix.
    pub reason: Option<String>,
    /// Each of its drops.
    pub drops: Vec<DropStatus>,
}

impl ClaimStatus {
    /// Sums up `drops`.
    pub fn new(id: B256, claimant: Address, drops: Vec<DropStatus>) -> Self {
        let slowest = drops.iter().min_by_key(|drop| drop.status);
        let failed = drops.iter().find(|drop| drop.status.is_failure());
        let telling = slowest.filter(|drop| !drop.status.is_final()).or(failed).or(slowest);
        let DropStatus { status, tx, block, code, reason, .. } =
            telling.cloned().unwrap_or(DropStatus::new(DropId(0), Stage::Refused));
        Self { id, claimant, status, tx, block, code, reason, drops }
    }
}

/// The body of every answer with a status of 400 or more.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// A stable name: a [`Refusal::code`](crate::Refusal::code), or one of the relayer's, such as `rate_limited`.
    pub code: String,
    /// The cause and the fix. It comes from the relayer, so treat it as untrusted text.
    pub reason: String,
    /// The drop that it concerns.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drop: Option<DropId>,
    /// With `already_queued`, the earlier claim, which can be followed in this one's place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claim: Option<B256>,
}

impl Problem {
    /// A problem that concerns no one drop.
    pub fn new(code: &str, reason: impl Into<String>) -> Self {
        Self { code: code.to_owned(), reason: reason.into(), drop: None, claim: None }
    }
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
    use super::{Stage::*, *};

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
