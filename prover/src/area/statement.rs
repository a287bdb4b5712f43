//! What an area proof is about.

use crate::statement::{SIGNALS, integer};
use crate::{Error, Result, Scalar};

/// "I know a position inside this area", said in one context, in one epoch, for one nonce.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct AreaStatement {
    /// The area's [`root`](crate::Area::root).
    pub root: Scalar,
    /// Whether the proof also shows that N is the [`position_commitment`](crate::position_commitment) to that position.
    pub attested: bool,
    /// C, from [`context_digest`](crate::context_digest).
    pub context_digest: Scalar,
    /// The epoch that C was made for.
    pub epoch: u64,
    /// N, from [`nonce_digest`](crate::nonce_digest), or the position's commitment if the statement is attested.
    pub nonce_digest: Scalar,
}

impl AreaStatement {
    /// A statement about a position that the prover chooses.
    pub fn new(root: Scalar, context_digest: Scalar, epoch: u64, nonce_digest: Scalar) -> Self {
        Self { root, attested: false, context_digest, epoch, nonce_digest }
    }

    /// A statement about the position that `commitment` hides.
    pub fn attested(root: Scalar, context_digest: Scalar, epoch: u64, commitment: Scalar) -> Self {
        Self { root, attested: true, context_digest, epoch, nonce_digest: commitment }
    }

    /// `(1, root, attested, 0, 0, C, epoch, N)`.
    pub fn signals(&self) -> [Scalar; 8] {
        let [one, attested, zero, epoch] = [1, self.attested.into(), 0, self.epoch].map(Scalar::from);
        [one, self.root, attested, zero, zero, self.context_digest, epoch, self.nonce_digest]
    }

    /// The inverse of [`signals`](Self::signals). Fails unless there are eight, and each is within its limits.
    pub fn from_signals(signals: &[Scalar]) -> Result<Self> {
        let &[_, root, attested, _, _, context_digest, epoch, nonce_digest] = signals else {
            return Err(Error::SignalCount { expected: SIGNALS, found: signals.len() });
        };
        let (attested, epoch) = (attested == 1.into(), integer(epoch, "epoch")?);
        let statement = Self { root, attested, context_digest, epoch, nonce_digest };
        if statement.signals() != signals {
            return Err(Error::MalformedSignals(
                "for an area, the first five are 1, the root, 0 or 1, 0 and 0".to_owned(),
            ));
        }
        Ok(statement)
    }
}
