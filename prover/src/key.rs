//! A proving key for any of the circuits: making one, and proving with it.

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use ark_bn254::Bn254;
use ark_ec::AffineRepr;
use ark_groth16::Groth16;
use rand::rngs::OsRng;

use crate::circuit::{Relation, Witness};
use crate::prover::{ArkProvingKey, Prove};
use crate::qap::CircomReduction;
use crate::verifying_key::words_of;
use crate::{Error, Proof, Result, Scalar, VerifyingKey};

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

/// What [`ProvingKey`](crate::ProvingKey) and [`AreaKey`](crate::AreaKey) share, with the prover `P`.
pub(crate) struct Key<P> {
    relation: &'static Relation,
    origin: KeyOrigin,
    points: ArkProvingKey,
    verifying_key: VerifyingKey,
    without_tables: OnceLock<P>,
    with_tables: OnceLock<P>,
    /// Counts proofs, to decide when to build the tables.
    proofs: AtomicUsize,
}

impl<P: Prove> Key<P> {
    pub(crate) fn generate(relation: &'static Relation) -> Result<Self> {
        // `OsRng` panics where there is no generator, so ask it fallibly first.
        Scalar::random()?;
        let synthesizer = relation.system().matrices.synthesizer(None);
        let points =
            Groth16::<Bn254, CircomReduction>::generate_random_parameters_with_reduction(synthesizer, &mut OsRng)
                .expect("every circuit fits the field's largest domain");
        Self::new(relation, KeyOrigin::SingleParty, points)
    }

    /// `points` must be on their curves, and as many as the circuit needs.
    pub(crate) fn new(relation: &'static Relation, origin: KeyOrigin, points: ArkProvingKey) -> Result<Self> {
        let verifying_key = VerifyingKey::from_words(&words_of(&points.vk))?;
        // δ carries the blinding factor that hides the witness in A.
        if points.delta_g1.is_zero() {
            return Err(Error::DamagedKey("its delta is the point at infinity".to_owned()));
        }
        let (without_tables, with_tables, proofs) = Default::default();
        Ok(Self { relation, origin, points, verifying_key, without_tables, with_tables, proofs })
    }

    pub(crate) fn relation(&self) -> &'static Relation {
        self.relation
    }

    pub(crate) fn origin(&self) -> KeyOrigin {
        self.origin
    }

    pub(crate) fn points(&self) -> &ArkProvingKey {
        &self.points
    }

    pub(crate) fn verifying_key(&self) -> &VerifyingKey {
        &self.verifying_key
    }

    pub(crate) fn precompute(&self) {
        // Not `get_or_init`: a rayon worker that waits inside it can pick up another proof and wait for itself.
        if self.with_tables.get().is_none() {
            let _ = self.with_tables.set(P::new(self.relation().system(), self.points(), true));
        }
    }

    /// `witness` must be for the key's own circuit.
    pub(crate) fn prove(&self, witness: &Witness) -> Result<Proof> {
        self.prover().prove(witness, self.verifying_key())
    }

    fn prover(&self) -> &P {
        // Exactly one caller builds the tables. The others carry on without them meanwhile.
        if self.proofs.fetch_add(1, Ordering::Relaxed) == PROOFS_BEFORE_TABLES {
            self.precompute();
        }
        let without_tables = || P::new(self.relation().system(), self.points(), false);
        self.with_tables.get().unwrap_or_else(|| self.without_tables.get_or_init(without_tables))
    }
}

impl<P: Prove> fmt::Debug for Key<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Key").field("origin", &self.origin()).field("verifying_key", self.verifying_key()).finish()
    }
}
