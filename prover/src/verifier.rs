//! The pairing check `e(A, B) = e(α, β) · e(X, γ) · e(C, δ)`, for one proof or for many at once.

use ark_bn254::{Bn254, Config, Fq12, Fr, G1Affine, G1Projective};
use ark_ec::bn::{BnConfig, G2Prepared};
use ark_ec::pairing::{MillerLoopOutput, Pairing};
use ark_ec::{AffineRepr, CurveGroup};
use ark_ff::{AdditiveGroup, CyclotomicMultSubgroup, Field};

use crate::arithmetic::{LAMBDA, small_msm};
use crate::scalar::fill_random;
use crate::{Proof, Scalar, threads};

/// The lines of a G2 point's Miller loop: 17 KB.
type Lines = G2Prepared<Config>;

/// A longer list is checked in batches of this size, to bound the memory. It is no slower for each proof.
const MAX_BATCH: usize = 256;

pub(crate) struct Verifier {
    alpha: G1Affine,
    inputs: Vec<G1Affine>,
    beta: Lines,
    gamma: Lines,
    delta: Lines,
    /// `e(α, β)` before the final exponentiation.
    alpha_beta: Fq12,
}

/// A proof in a batch, with its equation raised to the power `weight`.
struct Weighted<'a> {
    index: usize,
    signals: &'a [Scalar],
    weight: Fr,
    /// `−weight · A`.
    a: G1Affine,
    b: Lines,
    c: G1Affine,
}

impl Verifier {
    pub(crate) fn new(key: &ark_groth16::VerifyingKey<Bn254>) -> Self {
        let [beta, gamma, delta] = [key.beta_g2, key.gamma_g2, key.delta_g2].map(Lines::from);
        let alpha_beta = miller_loop(&[(key.alpha_g1, &beta)]);
        Self { alpha: key.alpha_g1, inputs: key.gamma_abc_g1.clone(), beta, gamma, delta, alpha_beta }
    }

    pub(crate) fn alpha_beta(&self) -> Fq12 {
        final_exponentiation(self.alpha_beta)
    }

    pub(crate) fn verify(&self, signals: &[Scalar], Proof(proof): &Proof) -> bool {
        if !self.has_input_count(signals) {
            return false;
        }
        let x = self.input_sum([Fr::ONE].into_iter().chain(signals.iter().map(|signal| signal.0)));
        let pairs = [(-proof.a, &proof.b.into()), (x.into_affine(), &self.gamma), (proof.c, &self.delta)];
        final_exponentiation(miller_loop(&pairs) * self.alpha_beta) == Fq12::ONE
    }

    pub(crate) fn verify_each(&self, proofs: &[(Vec<Scalar>, Proof)]) -> Vec<bool> {
        let mut random = vec![[[0; 8]; 2]; proofs.len()];
        if proofs.len() < 2 || fill_random(random.as_flattened_mut().as_flattened_mut()).is_err() {
            return proofs.iter().map(|(signals, proof)| self.verify(signals, proof)).collect();
        }
        let weigh = |&index: &usize| {
            let (signals, Proof(proof)) = &proofs[index];
            // a + bλ multiplies with half the doublings. No pair (a, b) this small gives zero, nor do two give the
            // same weight: the shortest pair with a + bλ = 0 has 127 bits. So there are 2¹²⁸ weights, all nonzero.
            let [a, b] = random[index].map(|bytes| Fr::from(u64::from_le_bytes(bytes)));
            let weight = a + Fr::ONE + b * LAMBDA;
            let a = small_msm([(-proof.a.into_group(), weight)]).into_affine();
            Weighted { index, signals, weight, a, b: proof.b.into(), c: proof.c }
        };
        let mut verdicts = vec![false; proofs.len()];
        let well_formed: Vec<usize> =
            (0..proofs.len()).filter(|&index| self.has_input_count(&proofs[index].0)).collect();
        for indices in well_formed.chunks(MAX_BATCH) {
            let batch = threads::map(indices, weigh);
            self.bisect(&batch, self.pairing_product(&batch), &mut verdicts);
        }
        verdicts
    }

    fn has_input_count(&self, signals: &[Scalar]) -> bool {
        signals.len() + 1 == self.inputs.len()
    }

    fn input_sum(&self, scalars: impl IntoIterator<Item = Fr>) -> G1Projective {
        small_msm(self.inputs.iter().map(|point| point.into_group()).zip(scalars))
    }

    /// Marks the good proofs by halving the batch. `product` is the product of the two halves' pairing products, so
    /// only one half's is computed, and the other's follows from it.
    fn bisect(&self, batch: &[Weighted<'_>], product: Fq12, verdicts: &mut [bool]) {
        if product == Fq12::ONE {
            batch.iter().for_each(|proof| verdicts[proof.index] = true);
        } else if batch.len() > 1 {
            let (left, right) = batch.split_at(batch.len() / 2);
            let left_product = self.pairing_product(left);
            self.bisect(left, left_product, verdicts);
            self.bisect(right, product * left_product.cyclotomic_inverse().unwrap_or(Fq12::ZERO), verdicts);
        }
    }

    /// The product of the weighted equations, with everything on one side: 1 if all of them hold.
    fn pairing_product(&self, batch: &[Weighted<'_>]) -> Fq12 {
        let proof_terms = || {
            let pairs: Vec<(G1Affine, &Lines)> = batch.iter().map(|proof| (proof.a, &proof.b)).collect();
            let chunks: Vec<_> = pairs.chunks(16).collect();
            threads::map(&chunks, |chunk| miller_loop(chunk)).into_iter().product::<Fq12>()
        };
        let key_terms = || {
            let mut folded = vec![Fr::ZERO; self.inputs.len()];
            for proof in batch {
                folded[0] += proof.weight;
                folded[1..].iter_mut().zip(proof.signals).for_each(|(sum, signal)| *sum += proof.weight * signal.0);
            }
            let sums = G1Projective::normalize_batch(&[
                small_msm([(self.alpha.into_group(), folded[0])]),
                self.input_sum(folded),
                small_msm(batch.iter().map(|proof| (proof.c.into_group(), proof.weight))),
            ]);
            miller_loop(&[(sums[0], &self.beta), (sums[1], &self.gamma), (sums[2], &self.delta)])
        };
        let (proof_terms, key_terms) = threads::join(proof_terms, key_terms);
        final_exponentiation(proof_terms * key_terms)
    }
}

/// One Miller loop over all the pairs. arkworks' `multi_miller_loop` would be slower: it takes the lines by value, and
/// repeats the squarings for every four pairs.
fn miller_loop(pairs: &[(G1Affine, &Lines)]) -> Fq12 {
    let mut line = 0;
    let mut multiply_by_next_lines = |product: &mut Fq12| {
        for (point, lines) in pairs.iter().filter(|(point, lines)| !point.is_zero() && !lines.is_zero()) {
            let (mut c0, mut c3, c4) = lines.ell_coeffs[line];
            c0.mul_assign_by_fp(&point.y);
            c3.mul_assign_by_fp(&point.x);
            product.mul_by_034(&c0, &c3, &c4);
        }
        line += 1;
    };
    let mut product = Fq12::ONE;
    for &digit in Config::ATE_LOOP_COUNT.iter().rev().skip(1) {
        product.square_in_place();
        multiply_by_next_lines(&mut product);
        if digit != 0 {
            multiply_by_next_lines(&mut product);
        }
    }
    multiply_by_next_lines(&mut product);
    multiply_by_next_lines(&mut product);
    product
}

/// Points in their groups never give zero. A zero would map to zero, which fails every check.
fn final_exponentiation(product: Fq12) -> Fq12 {
    Bn254::final_exponentiation(MillerLoopOutput(product)).map_or(Fq12::ZERO, |output| output.0)
}

#[cfg(test)]
mod tests {
    use ark_bn254::G2Affine;
    use ark_ff::UniformRand;
    use rand::SeedableRng;
    use rand::rngs::StdRng;

    use super::*;

    #[test]
    fn the_miller_loop_is_arkworks_own() {
        let rng = &mut StdRng::seed_from_u64(6);
        let mut g1: Vec<G1Affine> = (0..7).map(|_| G1Affine::rand(rng)).collect();
        let mut g2: Vec<G2Affine> = (0..7).map(|_| G2Affine::rand(rng)).collect();
        (g1[2], g2[4]) = (G1Affine::identity(), G2Affine::identity());
        let lines: Vec<Lines> = g2.iter().map(Lines::from).collect();
        let pairs: Vec<(G1Affine, &Lines)> = g1.iter().copied().zip(&lines).collect();
        for count in 0..=7 {
            assert_eq!(miller_loop(&pairs[..count]), Bn254::multi_miller_loop(&g1[..count], &g2[..count]).0);
        }
    }
}
