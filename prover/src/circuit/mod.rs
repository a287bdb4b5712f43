//! The two circuits' constraints and witnesses.

mod builder;
mod poseidon;
mod proximity;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::str::FromStr;
use std::sync::OnceLock;

use builder::Sum;
pub(crate) use builder::{ConstraintSystem, Witness};
use sha2::{Digest, Sha256};

use crate::statement::SIGNALS;
use crate::{Circuit, Error, Position, Result, Scalar, Statement, iden3, position_commitment};

/// The variables that every solved witness holds to 0 or 1.
pub(crate) const BITS: Range<usize> = 1 + SIGNALS..1 + SIGNALS + proximity::USER_LON;
/// The attested circuit's one extra hint.
const BLIND: usize = proximity::HINTS;

impl Circuit {
    /// How many rank-1 constraints it has.
    pub fn constraints(self) -> usize {
        self.system().matrices.a.len()
    }

    /// SHA-256 of [`to_r1cs`](Self::to_r1cs). It changes whenever a constraint does.
    pub fn fingerprint(self) -> [u8; 32] {
        static FINGERPRINTS: [OnceLock<[u8; 32]>; 2] = [const { OnceLock::new() }; 2];
        *FINGERPRINTS[self as usize].get_or_init(|| Sha256::digest(self.to_r1cs()).into())
    }

    /// The constraints as an iden3 `.r1cs` file, from which snarkjs starts a ceremony.
    pub fn to_r1cs(self) -> Vec<u8> {
        iden3::r1cs(&self.system().matrices, self.system().hints)
    }

    /// The witness as an iden3 `.wtns` file, for another prover. **It holds the position.**
    ///
    /// The attested circuit needs `blind`, and the other refuses one. Fails for a false statement, as proving does.
    pub fn witness_file(self, statement: &Statement, position: Position, blind: Option<Scalar>) -> Result<Vec<u8>> {
        Ok(iden3::wtns(&self.witness(statement, position, blind)?.assignment))
    }

    pub(crate) fn system(self) -> &'static ConstraintSystem {
        static SYSTEMS: [OnceLock<ConstraintSystem>; 2] = [const { OnceLock::new() }; 2];
        SYSTEMS[self as usize].get_or_init(|| {
            let mut system = ConstraintSystem::new(proximity::HINTS + usize::from(self == Self::Attested));
            let [lat, lon] = proximity::constrain(&mut system);
            if self == Self::Attested {
                poseidon::constrain(&mut system, [lat, lon, proximity::hint(BLIND)], Sum::variable(SIGNALS));
            }
            system
        })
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
