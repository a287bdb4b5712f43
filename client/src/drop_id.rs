//! A drop's number.

use geoclaim_prover::Scalar;
use serde::{Deserialize, Serialize};

/// The most drops that one claim or one ticket can name.
pub(crate) const MAX_DROPS: usize = 64;

/// A drop's number in its registry, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, derive_more::Display)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(transparent)]
pub struct DropId(pub u64);

impl DropId {
    /// The context digest, which is the public signal C, for this drop at a policy version and an epoch.
    pub fn context_digest(self, policy_version: u32, epoch: u64) -> Scalar {
        geoclaim_prover::context_digest(&format!("drop-{self}"), &policy_version.to_string(), epoch)
            .expect("three numbers are far below a field's 9,999 bytes")
    }
}
