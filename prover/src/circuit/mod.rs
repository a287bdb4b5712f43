//! The circuits' constraints and witnesses.

pub(crate) mod area;
#[cfg(test)]
mod area_tests;
mod bits;
mod builder;
mod poseidon;
mod proximity;
#[cfg(test)]
mod tests;

use std::str::FromStr;
use std::sync::OnceLock;

pub(crate) use builder::{ConstraintSystem, Witness};
use builder::{Sum, hint};
use sha2::{Digest, Sha256};

use crate::statement::SIGNALS;
use crate::{Circuit, Error, Position, Result, Scalar, Statement, iden3, position_commitment};

/// The attested circuit's one extra hint.
const BLIND: usize = proximity::HINTS;

static PROXIMITY: Relation = Relation::new(0, || circle_system(false));
static ATTESTED: Relation = Relation::new(1, || circle_system(true));

/// Any of the three circuits, as a key sees it. Its constraints are built when they are first needed.
///
/// It is no enum, so that a program that proves only for circles links none of the area circuit.
pub(crate) struct Relation {
    /// What a key's file calls it.
    pub(crate) number: u8,
    build: fn() -> ConstraintSystem,
    system: OnceLock<ConstraintSystem>,
    fingerprint: OnceLock<[u8; 32]>,
}

impl Relation {
    const fn new(number: u8, build: fn() -> ConstraintSystem) -> Self {
        Self { number, build, system: OnceLock::new(), fingerprint: OnceLock::new() }
    }

    pub(crate) fn system(&self) -> &ConstraintSystem {
        self.system.get_or_init(self.build)
    }

    pub(crate) fn to_r1cs(&self) -> Vec<u8> {
        iden3::r1cs(&self.system().matrices, self.system().hints)
    }

    pub(crate) fn fingerprint(&self) -> [u8; 32] {
        *self.fingerprint.get_or_init(|| Sha256::digest(self.to_r1cs()).into())
    }
}

fn circle_system(attested: bool) -> ConstraintSystem {
    let mut system = ConstraintSystem::new(proximity::HINTS + usize::from(attested), proximity::USER_LON);
    let [lat, lon] = proximity::constrain(&mut system);
    if attested {
        poseidon::constrain(&mut system, [lat, lon, hint(BLIND)], Sum::variable(SIGNALS));
    }
    system
}

impl Circuit {
    /// How many rank-1 constraints it has.
    pub fn constraints(self) -> usize {
        self.system().matrices.a.len()
    }

    /// SHA-256 of [`to_r1cs`](Self::to_r1cs). It changes whenever a constraint does.
    pub fn fingerprint(self) -> [u8; 32] {
        self.relation().fingerprint()
    }

    /// The constraints as an iden3 `.r1cs` file, from which snarkjs starts a ceremony.
    pub fn to_r1cs(self) -> Vec<u8> {
        self.relation().to_r1cs()
    }

    /// The witness as an iden3 `.wtns` file, for another prover. **It holds the position.**
    ///
    /// The attested circuit needs `blind`, and the other refuses one. Fails for a false statement, as proving does.
    pub fn witness_file(self, statement: &Statement, position: Position, blind: Option<Scalar>) -> Result<Vec<u8>> {
        Ok(iden3::wtns(&self.witness(statement, position, blind)?.assignment))
    }

    pub(crate) fn relation(self) -> &'static Relation {
        match self {
            Self::Proximity => &PROXIMITY,
            Self::Attested => &ATTESTED,
        }
    }

    pub(crate) fn system(self) -> &'static ConstraintSystem {
        self.relation().system()
    }

    pub(crate) fn witness(self, statement: &Statement, position: Position, blind: Option<Scalar>) -> Result<Witness> {
        if blind.is_some() != (self == Self::Attested) {
            return Err(Error::Blind);
        }
        let circle = &statement.circle;
        let mut hints = proximity::hints(circle, position);
        if let Some(blind) = blind {
            hints[BLIND] = blind.0;
        }
        // The constraints alone decide whether the statement holds. The checks below only choose which error to return.
        self.system().solve(&statement.signals().map(|signal| signal.0), &hints).map_err(|_| {
            if !circle.contains(position) {
                Error::Outside { distance_m: circle.centre().distance_to(position), radius_m: circle.radius() }
            } else if blind.is_some_and(|blind| position_commitment(position, blind) != statement.nonce_digest) {
                Error::CommitmentMismatch
            } else {
                Error::Unsatisfied
            }
        })
    }
}

impl FromStr for Circuit {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let named = |circuit: &Self| name.eq_ignore_ascii_case(&circuit.to_string());
        Self::ALL.into_iter().find(named).ok_or(Error::UnknownCircuit)
    }
}
