//! A circuit's proving key: making one, and proving with it.

use std::{fmt, sync::Arc};

use ark_bn254::{Bn254, Fr};
use ark_ec::AffineRepr;
use ark_groth16::Groth16;
use rand::rngs::OsRng;
use zeroize::Zeroizing;

use crate::{
    Circuit, Error, Position, Proof, Result, Scalar, Statement, VerifyingKey, key_file, points, qap::CircomReduction,
    verifying_key::words_of,
};

pub(crate) type Points = ark_groth16::ProvingKey<Bn254>;

/// Where a key came from, as its file says. It guards against a mistake, not against whoever made the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyOrigin {
    /// One machine made it. Whoever controlled that machine could forge proofs.
    SingleParty,
    /// It was imported from a ceremony, and is sound if one contributor to each phase was honest.
    Ceremony {
        /// How many contributions phase 2 had, counting a beacon.
        contributions: u32,
    },
}

/// What a claimant needs to prove. None of it is secret. Clones share their tables.
#[derive(Clone)]
pub struct ProvingKey(Arc<Inner>);

struct Inner {
    circuit: Circuit,
    origin: KeyOrigin,
    points: Points,
    verifying_key: VerifyingKey,
}

impl ProvingKey {
    /// Runs a single-party set-up on the operating system's randomness. Fails if there is none.
    pub fn generate(circuit: Circuit) -> Result<Self> {
        // `OsRng` panics where there is no generator, so ask it fallibly first.
        Scalar::random()?;
        let synthesizer = circuit.system().matrices.synthesizer(None);
        let points =
            Groth16::<Bn254, CircomReduction>::generate_random_parameters_with_reduction(synthesizer, &mut OsRng)
                .expect("both circuits fit the field's largest domain");
        Self::new(circuit, KeyOrigin::SingleParty, points)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. Fails on a key that is damaged, forgeable, in a newer format or
    /// for another version of the circuit.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        key_file::read(bytes)
    }

    /// The key, with a format version, its circuit's fingerprint, its origin and a checksum.
    pub fn to_bytes(&self) -> Vec<u8> {
        key_file::write(self)
    }

    /// The circuit that it proves.
    pub fn circuit(&self) -> Circuit {
        self.0.circuit
    }

    /// Where it came from.
    pub fn origin(&self) -> KeyOrigin {
        self.0.origin
    }

    /// The key that checks its proofs.
    pub fn verifying_key(&self) -> &VerifyingKey {
        &self.0.verifying_key
    }

    /// Proves that `position` is inside the statement's circle. Fails with [`Error::Outside`] if it is not.
    ///
    /// **If someone else made the key, verify the proof before it leaves the device.** A proof that verifies hides
    /// the position whatever the key; with a doctored key, one that does not verify can hold it.
    pub fn prove(&self, statement: &Statement, position: Position) -> Result<Proof> {
        self.prove_for(Circuit::Proximity, statement, position, None)
    }

    /// As [`prove`](Self::prove), with the attested circuit's key. Also fails unless the statement's N is the
    /// [`position_commitment`](crate::position_commitment) to `position` and `blind`.
    pub fn prove_attested(&self, statement: &Statement, position: Position, blind: Scalar) -> Result<Proof> {
        self.prove_for(Circuit::Attested, statement, position, Some(blind))
    }

    /// Prepares for many proofs.
    pub fn precompute(&self) {
        self.circuit().system();
    }

    fn prove_for(&self, circuit: Circuit, statement: &Statement, at: Position, blind: Option<Scalar>) -> Result<Proof> {
        if circuit != self.circuit() {
            return Err(Error::WrongCircuit { expected: circuit, found: self.circuit() });
        }
        let witness = circuit.witness(statement, at, blind)?;
        let masks: Zeroizing<[Fr; 2]> = Zeroizing::new([Scalar::random()?.0, Scalar::random()?.0]);
        let m = &circuit.system().matrices;
        let proof = Groth16::<Bn254, CircomReduction>::create_proof_with_reduction_and_matrices(
            self.points(),
            masks[0],
            masks[1],
            &[m.a.clone(), m.b.clone(), m.c.clone()],
            m.inputs,
            witness.a.len().min(witness.b.len()),
            &witness.assignment,
        )
        .map_err(|_| Error::Unsatisfied)?;
        // The mask hides only B's part in the subgroup. A key with bases outside it would show witness bits in the rest.
        if !points::in_g2(&proof.b) {
            return Err(Error::DamagedKey("it has points outside the prime-order subgroup".to_owned()));
        }
        Ok(Proof(proof))
    }

    /// `points` must be on their curves, and as many as the circuit needs.
    pub(crate) fn new(circuit: Circuit, origin: KeyOrigin, points: Points) -> Result<Self> {
        let verifying_key = VerifyingKey::from_words(&words_of(&points.vk))?;
        // δ carries the mask that hides the witness in A.
        if points.delta_g1.is_zero() {
            return Err(Error::DamagedKey("its delta is the point at infinity".to_owned()));
        }
        Ok(Self(Arc::new(Inner { circuit, origin, points, verifying_key })))
    }

    pub(crate) fn points(&self) -> &Points {
        &self.0.points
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
