//! From constraints to polynomials, the way snarkjs does it, so that our keys and a ceremony's prove alike.
//!
//! `A·B − C` is zero on the domain, which is the even half of a domain twice the size. Its values on the odd half (the
//! coset) therefore fix it, and the key holds the coset's Lagrange basis. Nothing needs dividing by Z(x).

use ark_bn254::Fr;
use ark_ff::PrimeField;
use ark_groth16::r1cs_to_qap::{LibsnarkReduction, R1CSToQAP};
use ark_poly::EvaluationDomain;
use ark_relations::gr1cs::{ConstraintSystemRef, Matrix, SynthesisError};

use crate::arithmetic::{CosetFft, minus, times};
use crate::circuit::Witness;
use crate::matrices::{Matrices, evaluate};

/// The number of rows, with one for each public variable, rounded up to a power of two.
pub(crate) fn domain_size(matrices: &Matrices) -> usize {
    (matrices.a.len() + matrices.inputs).next_power_of_two()
}

/// The prover's half of the reduction, starting from the row values computed with the witness.
pub(crate) struct Quotient {
    inputs: usize,
    coset_fft: CosetFft,
}

impl Quotient {
    pub(crate) fn new(matrices: &Matrices) -> Self {
        Self { inputs: matrices.inputs, coset_fft: CosetFft::new(domain_size(matrices)) }
    }

    /// `A·B − C` on the coset.
    pub(crate) fn values(&self, witness: &Witness) -> Vec<Fr> {
        let a = self.coset_fft.apply(witness.a.iter().chain(&witness.assignment[..self.inputs]).copied());
        let b = self.coset_fft.apply(witness.b.iter().copied());
        let c = self.coset_fft.apply(witness.a.iter().zip(witness.b.iter()).map(|(a, b)| times(a, b)));
        (0..a.len()).map(|i| minus(&times(&a[i], &b[i]), &c[i])).collect()
    }
}

/// snarkjs's reduction, for ark-groth16. Every key of this crate uses it.
#[derive(Clone, Copy, Debug)]
pub struct CircomReduction;

impl R1CSToQAP for CircomReduction {
    fn instance_map_with_evaluation<F: PrimeField, D: EvaluationDomain<F>>(
        system: ConstraintSystemRef<F>,
        t: &F,
    ) -> Result<(Vec<F>, Vec<F>, Vec<F>, F, usize, usize), SynthesisError> {
        // Both append a row `x · 0 = 0` for each public variable, which binds those that no constraint mentions.
        LibsnarkReduction::instance_map_with_evaluation::<F, D>(system, t)
    }

    fn witness_map_from_matrices<F: PrimeField, D: EvaluationDomain<F>>(
        matrices: &[Matrix<F>],
        inputs: usize,
        constraints: usize,
        assignment: &[F],
    ) -> Result<Vec<F>, SynthesisError> {
        let domain = D::new(constraints + inputs).ok_or(SynthesisError::PolynomialDegreeTooLarge)?;
        let coset = F::get_root_of_unity(2 * domain.size() as u64)
            .and_then(|root| domain.get_coset(root))
            .ok_or(SynthesisError::PolynomialDegreeTooLarge)?;
        let on_coset = |matrix: &Matrix<F>, appended: &[F]| {
            let mut values: Vec<F> = matrix.iter().map(|row| evaluate(row, assignment)).collect();
            values.extend(appended);
            domain.ifft_in_place(&mut values);
            coset.fft_in_place(&mut values);
            values
        };
        let a = on_coset(&matrices[0], &assignment[..inputs]);
        let (b, c) = (on_coset(&matrices[1], &[]), on_coset(&matrices[2], &[]));
        Ok((0..domain.size()).map(|i| a[i] * b[i] - c[i]).collect())
    }

    fn h_query_scalars<F: PrimeField, D: EvaluationDomain<F>>(
        max_power: usize,
        t: F,
        _vanishing_at_t: F,
        delta_inverse: F,
    ) -> Result<Vec<F>, SynthesisError> {
        let doubled = D::new(2 * (max_power + 1)).ok_or(SynthesisError::PolynomialDegreeTooLarge)?;
        let basis = doubled.evaluate_all_lagrange_coefficients(t);
        Ok(basis.into_iter().skip(1).step_by(2).map(|value| value * delta_inverse).collect())
    }
}
