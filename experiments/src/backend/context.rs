//! A claim's context, its digests, and five ways in which the verifying code may come to compute them differently.

use geoclaim_prover::{Circle, Scalar, Statement, context_digest, nonce_digest};

/// What a proof is meant for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Context {
    pub(crate) drop: usize,
    pub(crate) policy_version: u64,
    pub(crate) epoch: u64,
    pub(crate) nonce: [u8; 32],
}

/// `(C, epoch, N)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Digests {
    pub(crate) context: Scalar,
    pub(crate) epoch: u64,
    pub(crate) nonce: Scalar,
}

/// A change to the verifying code that the issuing code did not get.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Drift {
    Separators,
    FieldOrder,
    EpochOffByOne,
    VersionFormat,
    HexNonce,
}

impl Context {
    /// The paper's drop, policy version and epoch.
    pub(crate) const EXAMPLE: Self = Self { drop: 42, policy_version: 2, epoch: 7, nonce: [0; 32] };

    pub(crate) fn digests(&self) -> Digests {
        let context = hash_fields(&self.drop_id(), &self.policy_version.to_string(), self.epoch);
        Digests { context, epoch: self.epoch, nonce: nonce_digest(&self.nonce) }
    }

    pub(super) fn drifted_digests(&self, drift: Drift) -> Digests {
        let Self { policy_version, epoch, .. } = *self;
        let (id, mut digests) = (self.drop_id(), self.digests());
        match drift {
            Drift::Separators => digests.context = nonce_digest(format!("{id}:{policy_version}:{epoch}").as_bytes()),
            Drift::FieldOrder => digests.context = hash_fields(&id, &epoch.to_string(), policy_version),
            Drift::EpochOffByOne => digests = Self { epoch: epoch + 1, ..*self }.digests(),
            Drift::VersionFormat => digests.context = hash_fields(&id, &format!("{policy_version}.0"), epoch),
            Drift::HexNonce => {
                digests.nonce = nonce_digest(self.nonce.map(|byte| format!("{byte:02x}")).concat().as_bytes());
            }
        }
        digests
    }

    /// What strategy 2d signs. As in the paper, it leaves out the policy version.
    pub(super) fn token_message(&self) -> Vec<u8> {
        [&(self.drop as u64).to_be_bytes()[..], &self.epoch.to_be_bytes(), &self.nonce].concat()
    }

    fn drop_id(&self) -> String {
        format!("drop-{}", self.drop)
    }
}

impl Digests {
    /// The statement that a position is in `circle`, in this context.
    pub(crate) fn on(self, circle: Circle) -> Statement {
        Statement { circle, context_digest: self.context, epoch: self.epoch, nonce_digest: self.nonce }
    }
}

fn hash_fields(first: &str, second: &str, third: u64) -> Scalar {
    context_digest(first, second, third).expect("no number has 9,999 digits")
}
