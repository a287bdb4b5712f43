//! The proving key of a circuit for circles.

use std::fmt;
use std::sync::Arc;

use crate::circuit::area;
use crate::key::Key;
use crate::key_file::KeyFile;
use crate::prover::{ArkProvingKey, Prover};
use crate::{Circuit, Error, KeyOrigin, Position, Proof, Result, Scalar, Statement, VerifyingKey};

/// What a claimant needs to prove. None of it is secret. Clones share their tables.
#[derive(Clone)]
pub struct ProvingKey {
    circuit: Circuit,
    pub(crate) key: Arc<Key<Prover>>,
}

impl ProvingKey {
    /// Runs a single-party set-up on the operating system's randomness. Fails if there is none.
    pub fn generate(circuit: Circuit) -> Result<Self> {
        Ok(Self::new(circuit, Key::generate(circuit.relation())?))
    }

    /// The key, with a format version, its circuit's fingerprint, its origin and a checksum.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.key.to_bytes()
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. Fails on a key that is damaged, forgeable, in a newer format or
    /// for another version of the circuit.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let file = KeyFile::open(bytes)?;
        let circuit = match Circuit::ALL.into_iter().find(|circuit| circuit.relation().number == file.circuit) {
            Some(circuit) => circuit,
            None if file.circuit == area::NUMBER => return Err(Error::KeyForAreas),
            None => return Err(Error::DamagedKey("it names no known circuit".to_owned())),
        };
        if file.fingerprint != circuit.fingerprint() {
            return Err(Error::Fingerprint(circuit));
        }
        Ok(Self::new(circuit, file.read(circuit.relation())?))
    }

    /// The circuit that it proves.
    pub fn circuit(&self) -> Circuit {
        self.circuit
    }

    /// Where it came from.
    pub fn origin(&self) -> KeyOrigin {
        self.key.origin()
    }

    /// The key that checks its proofs.
    pub fn verifying_key(&self) -> &VerifyingKey {
        self.key.verifying_key()
    }

    /// Proves that `position` is inside the statement's circle. Fails with [`Error::Outside`] if it is not.
    ///
    /// **If someone else made the key, verify the proof before it leaves the device.** A proof that verifies hides
    /// the position whatever the key; with a malicious key, one that does not verify can hold it.
    pub fn prove(&self, statement: &Statement, position: Position) -> Result<Proof> {
        self.prove_for(Circuit::Proximity, statement, position, None)
    }

    /// As [`prove`](Self::prove), with the attested circuit's key. Also fails unless the statement's N is the
    /// [`position_commitment`](crate::position_commitment) to `position` and `blind`.
    pub fn prove_attested(&self, statement: &Statement, position: Position, blind: Scalar) -> Result<Proof> {
        self.prove_for(Circuit::Attested, statement, position, Some(blind))
    }

    /// Builds, now, the tables that make each proof faster. They pay for themselves in 6 to 20 proofs.
    ///
    /// This is for a caller with time to spare before it proves. Otherwise a key builds them once it has made enough
    /// proofs for them to pay, and a one-off proof never waits for them.
    pub fn precompute(&self) {
        self.key.precompute();
    }

    fn prove_for(&self, circuit: Circuit, statement: &Statement, at: Position, blind: Option<Scalar>) -> Result<Proof> {
        if circuit != self.circuit() {
            return Err(Error::WrongCircuit { expected: circuit, found: self.circuit() });
        }
        self.key.prove(&circuit.witness(statement, at, blind)?)
    }

    pub(crate) fn new(circuit: Circuit, key: Key<Prover>) -> Self {
        Self { circuit, key: Arc::new(key) }
    }

    pub(crate) fn points(&self) -> &ArkProvingKey {
        self.key.points()
    }
}

impl fmt::Debug for ProvingKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ProvingKey")
            .field("circuit", &self.circuit())
            .field("origin", &self.origin())
            .field("verifying_key", self.verifying_key())
            .finish()
    }
}
