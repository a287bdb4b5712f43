//! The area circuit's proving key.

use std::sync::Arc;

use crate::circuit::area::{AREA, FINGERPRINT, witness};
use crate::key::Key;
use crate::key_file::KeyFile;
use crate::large_prover::LargeProver;
use crate::{Area, AreaStatement, Error, KeyOrigin, Position, Proof, Result, Scalar, VerifyingKey};

/// What a claimant needs to prove for any area. None of it is secret. Clones share their tables.
///
/// ```
/// use geoclaim_prover::{Area, AreaKey, AreaStatement, Position, Triangle, context_digest, nonce_digest};
///
/// let at = Position::from_degrees;
/// let area = Area::new(vec![Triangle::new([at(35.66, 139.69)?, at(35.66, 139.70)?, at(35.67, 139.70)?])?])?;
/// let statement = AreaStatement::new(area.root(), context_digest("drop-42", "2", 7)?, 7, nonce_digest(b"nonce-0"));
///
/// let key = AreaKey::generate()?;
/// let proof = key.prove(&statement, &area, at(35.662, 139.698)?)?;
/// key.verifying_key().verify(&statement.signals(), &proof)?;
/// # Ok::<(), geoclaim_prover::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct AreaKey(pub(crate) Arc<Key<LargeProver>>);

impl AreaKey {
    /// Runs a single-party set-up on the operating system's randomness. Fails if there is none.
    pub fn generate() -> Result<Self> {
        Ok(Self(Key::generate(&AREA)?.into()))
    }

    /// The key, in the format of [`ProvingKey::to_bytes`](crate::ProvingKey::to_bytes).
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. Fails on a key that is damaged, forgeable, in a newer format or
    /// for any other circuit.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let file = KeyFile::open(bytes)?;
        if file.circuit != AREA.number {
            return Err(Error::ForeignAreaKey("it is for circles"));
        }
        if file.fingerprint != FINGERPRINT {
            return Err(Error::ForeignAreaKey("another release of geoclaim made it, for other constraints"));
        }
        Ok(Self(file.read(&AREA)?.into()))
    }

    /// Where it came from.
    pub fn origin(&self) -> KeyOrigin {
        self.0.origin()
    }

    /// The key that checks its proofs.
    pub fn verifying_key(&self) -> &VerifyingKey {
        self.0.verifying_key()
    }

    /// Proves that `position` is inside `area`. Fails with [`Error::OutsideArea`] if it is not, and with
    /// [`Error::OtherArea`] if the statement has another root.
    ///
    /// **If someone else made the key, verify the proof before it leaves the device,** for the reason given at
    /// [`ProvingKey::prove`](crate::ProvingKey::prove).
    pub fn prove(&self, statement: &AreaStatement, area: &Area, position: Position) -> Result<Proof> {
        self.0.prove(&witness(statement, area, position, None)?)
    }

    /// As [`prove`](Self::prove), for an attested statement. Also fails unless its N is the
    /// [`position_commitment`](crate::position_commitment) to `position` and `blind`.
    pub fn prove_attested(
        &self,
        statement: &AreaStatement,
        area: &Area,
        position: Position,
        blind: Scalar,
    ) -> Result<Proof> {
        self.0.prove(&witness(statement, area, position, Some(blind))?)
    }

    /// Builds, now, the tables that make each proof faster, as
    /// [`ProvingKey::precompute`](crate::ProvingKey::precompute) does. They take about 20 MB.
    pub fn precompute(&self) {
        self.0.precompute();
    }
}
