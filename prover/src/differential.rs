//! The tuned arithmetic against arkworks' own, on cases that are often at an edge. The tests draw the cases from a
//! seeded generator, and `scripts/fuzz` from the fuzzer's bytes.

use ark_bn254::{Bn254, Fq, Fq2, Fr, G1Affine, G2Affine, g1, g2};
use ark_ec::short_weierstrass::{Affine, Projective};
use ark_ec::{AffineRepr, CurveGroup, PrimeGroup, VariableBaseMSM};
use ark_ff::{AdditiveGroup, BigInt, Field, PrimeField, UniformRand, Zero};
use ark_groth16::Groth16;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, RngCore, SeedableRng};

use crate::arithmetic::{Bases, Curve, LAMBDA, LargeBases, horner, small_msm, small_sum};
use crate::verifier::Verifier;
use crate::{Proof, Scalar, points};

/// The twist's order is the product of these distinct primes.
pub(crate) const TWIST_PRIMES: [BigInt<4>; 5] = [
    Fr::MODULUS,
    BigInt!("10069"),
    BigInt!("5864401"),
    BigInt!("1875725156269"),
    BigInt!("197620364512881247228717050342013327560683201906968909"),
];

/// Runs one case of `msm`, `batches` or `subgroup`, and panics if the two disagree. `false` for any other name.
#[cfg_attr(not(fuzzing), allow(unreachable_pub, reason = "only the fuzzer's build exports this module"))]
pub fn fuzz(target: &str, input: &[u8]) -> bool {
    let rng = &mut Scripted(input, StdRng::seed_from_u64(0));
    let (size, distinct) = (rng.gen_range(0..1 << 7) >> rng.gen_range(0..4), rng.gen_range(1..8));
    match target {
        "msm" if rng.gen_ratio(1, 4) => sums_agree::<g2::Config>(rng, size / 2, distinct),
        "msm" => sums_agree::<g1::Config>(rng, 2 * size + distinct % 2, distinct),
        "batches" => verdicts_agree(rng, size % 10),
        "subgroup" => subgroup_checks_agree(rng),
        _ => return false,
    }
    true
}

/// Yields the fuzzer's bytes, and then a seeded stream, so that rejection sampling ends.
struct Scripted<'a>(&'a [u8], StdRng);

impl RngCore for Scripted<'_> {
    fn next_u32(&mut self) -> u32 {
        let mut bytes = [0; 4];
        self.fill_bytes(&mut bytes);
        u32::from_be_bytes(bytes)
    }

    fn next_u64(&mut self) -> u64 {
        (u64::from(self.next_u32()) << 32) | u64::from(self.next_u32())
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        match self.0.split_off(..bytes.len()) {
            Some(next) => bytes.copy_from_slice(next),
            None => self.1.fill_bytes(bytes),
        }
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), rand::Error> {
        self.fill_bytes(bytes);
        Ok(())
    }
}

/// A scalar that is often an edge case of the field, of a window of digits, or of the GLV decomposition.
pub(crate) fn edge_case_scalar(rng: &mut impl Rng) -> Fr {
    let power = Fr::from(2).pow([rng.gen_range(0..254)]);
    let half = -Fr::from(Fr::MODULUS_MINUS_ONE_DIV_TWO);
    let choices = [Fr::ZERO, power, LAMBDA, power * LAMBDA, half, half * LAMBDA, half + half * LAMBDA];
    let value = choices.get(rng.gen_range(0..12)).copied().unwrap_or_else(|| Fr::rand(rng));
    (if rng.r#gen() { value } else { -value }) + Fr::from(rng.gen_range(-1..=1))
}

/// Compares our multi-scalar multiplications with arkworks'.
///
/// With one or two `distinct` points, nearly every addition is a doubling or a cancellation.
pub(crate) fn sums_agree<C: Curve>(rng: &mut impl Rng, size: usize, distinct: usize) {
    let mut pool: Vec<Affine<C>> =
        (0..distinct).map(|_| (C::GENERATOR * edge_case_scalar(rng)).into_affine()).collect();
    pool.extend([-pool[0], Affine::identity()]);
    let mut pick = |count: usize| (0..count).map(|_| pool[rng.gen_range(0..pool.len())]).collect::<Vec<_>>();
    let (bases, addends) = (pick(size), pick(size % 7 * 30));
    let scalars: Vec<Fr> = (0..size).map(|_| edge_case_scalar(rng)).collect();

    let expected = Projective::<C>::msm_unchecked(&bases, &scalars);
    let terms: Vec<_> = bases.iter().map(|base| base.into_group()).zip(scalars.iter().copied()).collect();
    assert_eq!(small_msm(terms.iter().copied()), expected);
    let expected = addends.iter().fold(expected, |sum, addend| sum + addend);
    for tables in [false, true] {
        let places = Bases::new(&bases, tables).sum(&scalars, &addends);
        assert_eq!(horner(&places), expected, "{size} {tables}");
        assert_eq!(horner(&LargeBases::new(&bases, tables).sum(&scalars, &addends)), expected, "{size} {tables}");
        assert_eq!(
            horner(&small_sum(&terms[..size.min(2)], &places)),
            expected + small_msm(terms.iter().copied().take(2))
        );
    }
}

/// Compares our verifier with arkworks'. The key's discrete logarithms are known, so a valid C can be computed for any
/// A, B and signal. Some invalid proofs come in pairs whose errors cancel, which a batch without weights would accept.
fn verdicts_agree(rng: &mut impl Rng, size: usize) {
    let in_g1 = |scalar: Fr| (G1Affine::generator() * scalar).into_affine();
    let in_g2 = |scalar: Fr| (G2Affine::generator() * scalar).into_affine();
    let [alpha, beta, gamma, constant, input, error] = [(); 6].map(|()| edge_case_scalar(rng));
    let delta = Fr::from(7);
    let key = ark_groth16::VerifyingKey::<Bn254> {
        alpha_g1: in_g1(alpha),
        beta_g2: in_g2(beta),
        gamma_g2: in_g2(gamma),
        delta_g2: in_g2(delta),
        gamma_abc_g1: vec![in_g1(constant), in_g1(input)],
    };
    let mut proofs: Vec<(Vec<Scalar>, Proof)> = Vec::new();
    while proofs.len() < size {
        let [a, b, signal] = [(); 3].map(|()| edge_case_scalar(rng));
        let c = (a * b - alpha * beta - (constant + signal * input) * gamma) / delta;
        let errors: [&[Fr]; 5] = [&[Fr::ZERO], &[Fr::ZERO; 2], &[error], &[error, -error], &[Fr::ZERO, -c.double()]];
        for error in errors[rng.gen_range(0..errors.len())] {
            proofs.push((
                vec![Scalar(signal)],
                Proof(ark_groth16::Proof { a: in_g1(a), b: in_g2(b), c: in_g1(c + error) }),
            ));
        }
    }
    proofs.shuffle(rng);
    let (ours, theirs) = (Verifier::new(&key), ark_groth16::prepare_verifying_key(&key));
    for ((signals, proof), verdict) in proofs.iter().zip(ours.verify_each(&proofs)) {
        let expected = Groth16::<Bn254>::verify_proof(&theirs, &proof.0, &[signals[0].0]) == Ok(true);
        assert_eq!((verdict, ours.verify(signals, proof)), (expected, expected));
    }
}

/// Compares our subgroup check with arkworks', on a point of the twist whose order lacks some of [`TWIST_PRIMES`].
fn subgroup_checks_agree(rng: &mut impl Rng) {
    let x = Fq2::new(edge_case_scalar(rng).into_bigint().into(), edge_case_scalar(rng).into_bigint().into());
    let xs = (0..).map(|step: u64| x + Fq2::from_base_prime_field(Fq::from(step)));
    let any = xs.filter_map(|x| G2Affine::get_point_from_x_unchecked(x, rng.r#gen())).next().unwrap_or_default();
    let removed = TWIST_PRIMES.iter().filter(|_| rng.gen_ratio(2, 3));
    let point = removed.fold(any.into_group(), |point, prime| point.mul_bigint(prime)).into_affine();
    let expected = point.is_in_correct_subgroup_assuming_on_curve();
    assert_eq!((points::in_g2(&point), point.mul_bigint(Fr::MODULUS).is_zero()), (expected, expected));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_fuzz_target_agrees_on_seeded_inputs() {
        let mut rng = StdRng::seed_from_u64(12);
        for target in ["msm", "batches", "subgroup"] {
            for _ in 0..20 {
                let input: Vec<u8> = (0..600).map(|_| [0, 255, rng.r#gen()][rng.gen_range(0..3)]).collect();
                assert!(fuzz(target, &input));
            }
        }
    }
}
