//! A drop as the registry holds it.

use std::{fmt, str::FromStr};

use alloy_primitives::Address;
use geoclaim_contracts::IDropRegistry as abi;
use geoclaim_prover::Scalar;
use serde::{Deserialize, Serialize};

use crate::{EpochRule, Error, Result, Terms, drop_json::DropJson};

/// A drop's number in its registry, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct DropId(pub u64);

impl DropId {
    /// C for this drop at a policy version and an epoch.
    pub fn context_digest(self, policy_version: u32, epoch: u64) -> Scalar {
        geoclaim_prover::context_digest(&format!("drop-{self}"), &policy_version.to_string(), epoch)
            .expect("three numbers are far below a field's 9,999 bytes")
    }
}

impl fmt::Display for DropId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Takes `42` and `drop-42`.
impl FromStr for DropId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.strip_prefix("drop-").unwrap_or(text).parse() {
            Ok(number @ 1..) => Ok(Self(number)),
            _ => Err(Error::Invalid("drops are numbered from 1; give a number such as 42".into())),
        }
    }
}

/// A drop's terms and state: all that is needed to prove for it. Its JSON is what `drop show --json` prints.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "DropJson", try_from = "DropJson")]
#[non_exhaustive]
pub struct DropInfo {
    /// Its number.
    pub id: DropId,
    /// The only address that can change it.
    pub creator: Address,
    /// Raised by every change of terms.
    pub policy_version: u32,
    /// The claims recorded so far.
    pub claims: u32,
    /// Whether its creator ended it.
    pub closed: bool,
    /// The last epoch issued; it counts only under [`EpochRule::Issued`].
    pub issued_epoch: u64,
    /// Its terms.
    pub terms: Terms,
}

impl DropInfo {
    /// The state that a `DropCreated` event leaves, before any `EpochIssued`.
    pub fn created(id: DropId, creator: Address, terms: Terms) -> Self {
        Self { id, creator, policy_version: 1, claims: 0, closed: false, issued_epoch: 0, terms }
    }

    /// Reads the answer of `getDrop`.
    pub fn from_abi(id: DropId, state: abi::DropState) -> Result<Self> {
        Ok(Self {
            id,
            creator: state.creator,
            policy_version: state.policyVersion.to(),
            claims: state.claims,
            closed: state.closed,
            issued_epoch: state.issuedEpoch,
            terms: Terms::from_abi(state.terms)?,
        })
    }

    /// The epoch that a proof should name when the chain's clock says `now`.
    pub fn epoch_at(&self, now: u64) -> u64 {
        match self.terms.epochs {
            EpochRule::Timed { length, .. } => now / u64::from(length.max(1)),
            EpochRule::Issued => self.issued_epoch,
        }
    }

    /// Whether the cap is reached.
    pub fn sold_out(&self) -> bool {
        self.terms.cap.is_some_and(|cap| self.claims >= cap)
    }
}
