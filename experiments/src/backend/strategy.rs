//! The ways in which a server can be set up.

use super::Drift;
use crate::circuits::Circuit;

/// How a server ties a proof to its context.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_more::Display)]
pub(crate) enum Strategy {
    /// 1: the server does not check the context.
    #[display("1")]
    Unbound,
    /// 2a: only the claimant's app checks the context.
    #[display("2a")]
    ClientCheck,
    /// 2b: the server recomputes the digests that come beside the proof.
    #[display("2b")]
    Recomputed,
    /// 2c: the server compares the digests beside the proof with those that it stored when it issued the challenge.
    #[display("2c")]
    Stored,
    /// 2c, hardened: the server also compares the proof's own N, so its circuit must be of level (ii).
    #[display("2c-hardened")]
    Hardened,
    /// The other reading of the hardened 2c, in which the digest in N's place covers the drop too.
    #[display("2c-per-drop")]
    HardenedPerDrop,
    /// 2d: the server signs a token, which comes back beside the proof.
    #[display("2d")]
    SignedToken,
    /// 3a: the epoch and N are public signals of the proof.
    #[display("3a")]
    NonceInProof,
    /// 3b: C is a public signal too. The server recomputes the signals that it expects.
    #[display("3b")]
    ContextInProof,
    /// 3b, with a server that stores the signals that it expects.
    #[display("3b-stored")]
    ContextInProofStored,
}

impl Strategy {
    /// The paper's seven, with both forms of 2c.
    pub(crate) const PAPER: [Self; 8] = [
        Self::Unbound,
        Self::ClientCheck,
        Self::Recomputed,
        Self::Stored,
        Self::Hardened,
        Self::SignedToken,
        Self::NonceInProof,
        Self::ContextInProof,
    ];

    pub(crate) fn circuit(self) -> Circuit {
        match self {
            Self::Unbound | Self::ClientCheck | Self::Recomputed | Self::Stored | Self::SignedToken => {
                Circuit::GeometryOnly
            }
            Self::Hardened | Self::HardenedPerDrop | Self::NonceInProof => Circuit::LevelTwo,
            Self::ContextInProof | Self::ContextInProofStored => Circuit::Product,
        }
    }

    /// Whether the server has to remember each challenge that it issues.
    pub(super) fn stores_challenges(self, nonces: NoncePolicy) -> bool {
        match self {
            Self::Unbound | Self::ClientCheck | Self::SignedToken => false,
            Self::Stored | Self::Hardened | Self::HardenedPerDrop | Self::ContextInProofStored => true,
            Self::Recomputed | Self::NonceInProof | Self::ContextInProof => nonces == NoncePolicy::PerRequest,
        }
    }
}

/// Where nonces come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_more::Display)]
#[display(rename_all = "kebab-case")]
pub(crate) enum NoncePolicy {
    /// A hash of the server's secret, the session and the epoch. All drops share it.
    Epoch,
    /// Fresh randomness for each drop that a session asks about.
    PerRequest,
}

impl NoncePolicy {
    pub(crate) const ALL: [Self; 2] = [Self::Epoch, Self::PerRequest];
}

/// A broken operational assumption.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// The drop that the challenge names is not compared with the one to be unlocked.
    DropIdentity,
    /// Nothing outside the proof looks at the policy version.
    PolicyVersion,
    /// A nonce counts for any drop.
    NonceMapping,
    /// The random generator repeats itself.
    NonceUniqueness,
    /// Verification computes digests otherwise than issuance.
    DigestSync(Drift),
    /// The adversary has the key that signs tokens.
    KeySecrecy,
    /// The backend leaves the drop out of C.
    Issuance,
    /// Any epoch counts as the current one.
    Freshness,
    /// The proof is checked against its own context signals, whatever they say.
    SignalComparison,
}
