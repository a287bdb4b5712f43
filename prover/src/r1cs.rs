//! The circuits as plain matrices, for studying them or running another prover on them.
//!
//! This is the only module whose signatures hold arkworks types, so it follows arkworks' major version.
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
use ark_relations::gr1cs::{ConstraintSynthesizer, ConstraintSystemRef, LinearCombination, SynthesisError, Variable};

pub use crate::qap::CircomReduction;
use crate::{Circuit, Position, Result, Scalar, Statement, circuit::evaluate};

/// A linear combination, as `(coefficient, variable)` pairs.
pub type Row = Vec<(Fr, usize)>;

/// Constraints `a[i] · b[i] = c[i]`. Variable 0 is the constant 1, the public signals follow, and then the witness.
///
/// Clone one to derive a variant. The methods panic if the three differ in length or name a variable beyond the last.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrices {
    /// The left factors.
    pub a: Vec<Row>,
    /// The right factors.
    pub b: Vec<Row>,
    /// The products.
    pub c: Vec<Row>,
    /// How many variables are public, counting the constant.
    pub inputs: usize,
    /// How many variables there are in all.
    pub variables: usize,
}

impl Matrices {
    /// Whether `assignment` has a value for each variable and meets every constraint.
    pub fn is_satisfied(&self, assignment: &[Fr]) -> bool {
        let value = |row: &Row| evaluate(row, assignment);
        assignment.len() == self.variables
            && assignment.first() == Some(&1.into())
            && (0..self.a.len()).all(|i| value(&self.a[i]) * value(&self.b[i]) == value(&self.c[i]))
    }

    /// These constraints as an arkworks circuit. Set-up needs no assignment.
    pub fn synthesizer<'a>(&'a self, assignment: Option<&'a [Fr]>) -> impl ConstraintSynthesizer<Fr> + Copy + 'a {
        Synthesizer { matrices: self, assignment }
    }
}

/// A circuit's constraints.
pub fn matrices(circuit: Circuit) -> &'static Matrices {
    &circuit.system().matrices
}

/// A value for every variable. It gives the position away. Fails as [`Circuit::witness_file`] does.
pub fn assignment(
    circuit: Circuit,
    statement: &Statement,
    position: Position,
    blind: Option<Scalar>,
) -> Result<Vec<Fr>> {
    Ok(circuit.witness(statement, position, blind)?.assignment.to_vec())
}

#[derive(Clone, Copy)]
struct Synthesizer<'a> {
    matrices: &'a Matrices,
    assignment: Option<&'a [Fr]>,
}

impl ConstraintSynthesizer<Fr> for Synthesizer<'_> {
    fn generate_constraints(self, system: ConstraintSystemRef<Fr>) -> Result<(), SynthesisError> {
        let Matrices { a, b, c, inputs, variables } = self.matrices;
        let mut known = vec![Variable::One];
        for index in 1..*variables {
            let value = || self.assignment.and_then(|all| all.get(index).copied());
            let value = || value().ok_or(SynthesisError::AssignmentMissing);
            let variable =
                if index < *inputs { system.new_input_variable(value) } else { system.new_witness_variable(value) };
            known.push(variable?);
        }
        let sum = |row: &Row| LinearCombination(row.iter().map(|&(weight, index)| (weight, known[index])).collect());
        (0..a.len()).try_for_each(|i| system.enforce_r1cs_constraint(|| sum(&a[i]), || sum(&b[i]), || sum(&c[i])))
    }
}
