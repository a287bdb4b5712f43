//! A circuit's proving key: making one, and proving with it.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use ark_bn254::Bn254;
use ark_ec::AffineRepr;
use ark_groth16::Groth16;
use rand::rngs::OsRng;

use crate::prover::{ArkProvingKey, Prover};
use crate::qap::CircomReduction;
use crate::verifying_key::words_of;
use crate::{Circuit, Error, Position, Proof, Result, Scalar, Statement, VerifyingKey};

/// After this many proofs, the time lost without tables is about the time that building them takes.
const PROOFS_BEFORE_TABLES: usize = 8;

/// Where a key came from, as its file says. Whoever made the file can write anything here, so it only guards
/// against using a single-party key by mistake.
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
    points: ArkProvingKey,
    verifying_key: VerifyingKey,
    without_tables: OnceLock<Prover>,
    with_tables: OnceLock<Prover>,
    /// Counts proofs, to decide when to build the tables.
    proofs: AtomicUsize,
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
        // Not `get_or_init`: a rayon worker that waits inside it can pick up another proof and wait for itself.
        if self.0.with_tables.get().is_none() {
            let _ = self.0.with_tables.set(Prover::new(self.circuit(), self.points(), true));
        }
    }

    pub(crate) fn prove_for(
        &self,
        circuit: Circuit,
        statement: &Statement,
        at: Position,
        blind: Option<Scalar>,
    ) -> Result<Proof> {
        if circuit != self.circuit() {
            return Err(Error::WrongCircuit { expected: circuit, found: self.circuit() });
        }
        let witness = circuit.witness(statement, at, blind)?;
        self.prover().prove(&witness, Scalar::random()?.0, Scalar::random()?.0)
    }

    fn prover(&self) -> &Prover {
        // Exactly one caller builds the tables. The others carry on without them meanwhile.
        if self.0.proofs.fetch_add(1, Ordering::Relaxed) == PROOFS_BEFORE_TABLES {
            self.precompute();
        }
        let without_tables = || Prover::new(self.circuit(), self.points(), false);
        self.0.with_tables.get().unwrap_or_else(|| self.0.without_tables.get_or_init(without_tables))
    }

    /// `points` must be on their curves, and as many as the circuit needs.
    pub(crate) fn new(circuit: Circuit, origin: KeyOrigin, points: ArkProvingKey) -> Result<Self> {
        let verifying_key = VerifyingKey::from_words(&words_of(&points.vk))?;
        // δ carries the blinding factor that hides the witness in A.
        if points.delta_g1.is_zero() {
            return Err(Error::DamagedKey("its delta is the point at infinity".to_owned()));
        }
        let (without_tables, with_tables, proofs) = Default::default();
        Ok(Self(Arc::new(Inner { circuit, origin, points, verifying_key, without_tables, with_tables, proofs })))
    }

    pub(crate) fn points(&self) -> &ArkProvingKey {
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
