//! The circuits as plain matrices, for studying them or running another prover on them.
//!
//! Its signatures hold arkworks types, so it follows arkworks' major version.
//!
//! ```
//! use ark_bn254::Bn254;
//! use ark_groth16::Groth16;
//! use geoclaim_prover::{Circuit, r1cs};
//!
//! let synthesizer = r1cs::matrices(Circuit::Proximity).synthesizer(None);
//! let key = Groth16::<Bn254>::generate_random_parameters_with_reduction(synthesizer, &mut rand::rngs::OsRng)?;
//! assert_eq!(key.vk.gamma_abc_g1.len(), 9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use ark_bn254::Fr;

use crate::circuit::area;
pub use crate::matrices::{Matrices, Row};
pub use crate::qap::CircomReduction;
use crate::{Area, AreaStatement, Circuit, Position, Result, Scalar, Statement};

/// A circuit's constraints.
pub fn matrices(circuit: Circuit) -> &'static Matrices {
    &circuit.system().matrices
}

/// A value for every variable. It reveals the position. Fails as [`Circuit::witness_file`] does.
pub fn assignment(
    circuit: Circuit,
    statement: &Statement,
    position: Position,
    blind: Option<Scalar>,
) -> Result<Vec<Fr>> {
    Ok(circuit.witness(statement, position, blind)?.assignment.to_vec())
}

/// The area circuit's constraints.
pub fn area_matrices() -> &'static Matrices {
    &area::AREA.system().matrices
}

/// As [`assignment`], for the area circuit.
pub fn area_assignment(
    statement: &AreaStatement,
    area: &Area,
    position: Position,
    blind: Option<Scalar>,
) -> Result<Vec<Fr>> {
    Ok(area::witness(statement, area, position, blind)?.assignment.to_vec())
}
