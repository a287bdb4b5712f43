//! Groth16's prover, for a witness that is mostly bits and a key that is used again and again.
//!
//! With the assignment `z`, the quotient's values `h` and the blinding factors `r` and `s`:
//!
//! ```text
//! A = α + Σ zᵢAᵢ + rδ
//! B = β + Σ zᵢBᵢ + sδ                              in G2
//! C = Σ zᵢLᵢ + Σ hⱼHⱼ + sA + r(β + Σ zᵢBᵢ)          the usual rsδ and −rsδ cancel
//! ```

use std::ops::Range;

use ark_bn254::{Bn254, Fr, G2Affine, g1, g2};
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::Affine;
use ark_ff::{Field, Zero};

use crate::arithmetic::{Bases, Curve, horner, normalize, small_msm, small_sum, total};
use crate::circuit::{ConstraintSystem, Witness};
use crate::qap::Quotient;
use crate::{Error, Proof, Result, Scalar, VerifyingKey, points, threads};

pub(crate) type ArkProvingKey = ark_groth16::ProvingKey<Bn254>;

pub(crate) struct Prover {
    quotient: Quotient,
    a: Query<g1::Config>,
    b_g1: Query<g1::Config>,
    b_g2: Query<g2::Config>,
    l: Query<g1::Config>,
    for_a: Bases<g1::Config>,
    for_b: Bases<g2::Config>,
    /// `Lᵢ`, `Hⱼ` and `Bᵢ` share one MSM, because a larger one takes fewer additions for each base.
    for_c: Bases<g1::Config>,
}

/// A way to make proofs with one key.
pub(crate) trait Prove {
    /// With `tables`, it takes longer to make and then proves faster.
    fn new(system: &ConstraintSystem, key: &ArkProvingKey, tables: bool) -> Self;

    /// A proof that hides the witness. `key` goes with the points that this was made from.
    fn prove(&self, witness: &Witness, key: &VerifyingKey) -> Result<Proof>;
}

impl Prove for Prover {
    fn new(system: &ConstraintSystem, key: &ArkProvingKey, tables: bool) -> Self {
        let ConstraintSystem { matrices, bits, .. } = system;
        let a = Query::new(key.vk.alpha_g1, 0, &key.a_query, bits);
        let b_g1 = Query::new(key.beta_g1, 0, &key.b_g1_query, bits);
        let b_g2 = Query::new(key.vk.beta_g2, 0, &key.b_g2_query, bits);
        let l = Query::new(Affine::identity(), matrices.inputs, &key.l_query, bits);
        let for_a = Bases::new(&[&a.bases[..], &[key.delta_g1]].concat(), tables);
        let for_b = Bases::new(&[&b_g2.bases[..], &[key.vk.delta_g2]].concat(), tables);
        let for_c = Bases::new(&[&l.bases[..], &b_g1.bases, &key.h_query].concat(), tables);
        Self { quotient: Quotient::new(matrices), a, b_g1, b_g2, l, for_a, for_b, for_c }
    }

    fn prove(&self, witness: &Witness, _: &VerifyingKey) -> Result<Proof> {
        self.prove_with(witness, Scalar::random()?.0, Scalar::random()?.0)
    }
}

impl Prover {
    fn prove_with(&self, witness: &Witness, r: Fr, s: Fr) -> Result<Proof> {
        let z = &witness.assignment[..];
        let a = || horner(&self.for_a.sum(&[self.a.scalars(z), vec![r]].concat(), &self.a.addends(z)));
        let b = || checked_b(&self.for_b.sum(&[self.b_g2.scalars(z), vec![s]].concat(), &self.b_g2.addends(z)));
        let most_of_c = || {
            let times_r = self.b_g1.scalars(z).iter().map(|value| r * value).collect();
            self.for_c.sum(&[self.l.scalars(z), times_r, self.quotient.values(witness)].concat(), &self.l.addends(z))
        };
        let (most_of_c, (a, b)) = threads::join(most_of_c, || threads::join(a, b));
        let c = horner(&small_sum(&[(a, s), (total(&self.b_g1.addends(z)), r)], &most_of_c));
        let affine = normalize(&[a, c]);
        Ok(Proof(ark_groth16::Proof { a: affine[0], b: b?, c: affine[1] }))
    }
}

/// Finishes the sum for B. Blinding hides only B's component in the prime-order subgroup. If a malicious key has bases
/// outside the subgroup, B's other component would reveal bits of the witness, so such a B is never returned.
pub(crate) fn checked_b(places: &[G2Affine]) -> Result<G2Affine> {
    let b = Some(normalize(&[horner(places)])[0]).filter(points::in_g2);
    b.ok_or_else(|| Error::DamagedKey("it has points outside the prime-order subgroup".to_owned()))
}

impl Proof {
    /// An unlinkable proof of the same statement, made without the witness. Fails if there is no randomness.
    pub fn rerandomized(&self, key: &VerifyingKey) -> Result<Proof> {
        let (scale, shift): (Fr, Fr) = (Scalar::random()?.0, Scalar::random()?.0);
        let inverse = scale.inverse().ok_or_else(|| Error::Randomness("it returned zeros".to_owned()))?;
        let ark_groth16::Proof { a, b, c } = self.0;
        let a = a.into_group();
        let b = small_msm([(key.points().delta_g2.into_group(), shift * scale), (b.into_group(), scale)]);
        let in_g1 = normalize(&[small_msm([(a, inverse)]), small_msm([(a, shift)]) + c]);
        Ok(Self(ark_groth16::Proof { a: in_g1[0], b: normalize(&[b])[0], c: in_g1[1] }))
    }
}

/// A key's points for the variables. A bit only chooses whether its point is added, so it needs no digits and no table.
pub(crate) struct Query<C: Curve> {
    /// Each variable that is always 0 or 1, with its point.
    bits: Vec<(usize, Affine<C>)>,
    /// The other variables.
    non_bits: Vec<usize>,
    /// The points of `non_bits`.
    pub(crate) bases: Vec<Affine<C>>,
}

impl<C: Curve> Query<C> {
    /// `points` belong to the variables from `first` on.
    pub(crate) fn new(constant: Affine<C>, first: usize, points: &[Affine<C>], bits: &Range<usize>) -> Self {
        let used = (first..).zip(points.iter().copied()).chain([(0, constant)]).filter(|(_, point)| !point.is_zero());
        let (bits, non_bits): (Vec<_>, Vec<_>) =
            used.partition(|(variable, _)| *variable == 0 || bits.contains(variable));
        let (non_bits, bases) = non_bits.into_iter().unzip();
        Self { bits, non_bits, bases }
    }

    /// The points of the bits that are set.
    pub(crate) fn addends(&self, z: &[Fr]) -> Vec<Affine<C>> {
        self.bits.iter().filter(|(variable, _)| !z[*variable].is_zero()).map(|&(_, point)| point).collect()
    }

    /// One for each of `bases`.
    pub(crate) fn scalars(&self, z: &[Fr]) -> Vec<Fr> {
        self.non_bits.iter().map(|&variable| z[variable]).collect()
    }
}

#[cfg(test)]
mod tests {
    use ark_ff::{AdditiveGroup, UniformRand};
    use ark_groth16::Groth16;
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::qap::CircomReduction;
    use crate::{Circle, Circuit, EarthModel, Position, Statement, position_commitment};

    type Arkworks = Groth16<Bn254, CircomReduction>;

    fn random_claim(rng: &mut StdRng, blind: Scalar) -> (Statement, Position) {
        let (lat, lon) = (rng.gen_range(-85.0..85.0), rng.gen_range(-179.0..179.0));
        let (centre, radius) = (Position::from_degrees(lat, lon).unwrap(), 10f64.powf(rng.gen_range(0.0..4.0)));
        let circle = Circle::new(centre, radius, EarthModel::Wgs84).unwrap();
        let mut step = || rng.gen_range(-5e-6..5e-6) * radius;
        let position = Position::from_degrees(lat + step(), lon + step()).unwrap();
        let (context_digest, nonce_digest) = (Scalar(Fr::rand(rng)), position_commitment(position, blind));
        (Statement { circle, context_digest, epoch: rng.r#gen(), nonce_digest }, position)
    }

    #[test]
    fn with_the_same_randomness_the_proof_is_arkworks_own_bit_for_bit() {
        let rng = &mut StdRng::seed_from_u64(5);
        for (circuit, cases) in [(Circuit::Proximity, 100), (Circuit::Attested, 16)] {
            let matrices = &circuit.system().matrices;
            let key = Arkworks::generate_random_parameters_with_reduction(matrices.synthesizer(None), rng).unwrap();
            let provers = [false, true].map(|tables| Prover::new(circuit.system(), &key, tables));
            for case in 0..cases {
                let blind = Scalar(Fr::rand(rng));
                let (statement, position) = random_claim(rng, blind);
                let blind = (circuit == Circuit::Attested).then_some(blind);
                let witness = circuit.witness(&statement, position, blind).unwrap();
                let [r, s] = [case, case ^ 3].map(|i| *[Fr::ZERO, -Fr::ONE].get(i).unwrap_or(&Fr::rand(rng)));
                let synthesizer = matrices.synthesizer(Some(&witness.assignment));
                let expected = Proof(Arkworks::create_proof_with_reduction(synthesizer, &key, r, s).unwrap());
                for prover in &provers {
                    assert_eq!(prover.prove_with(&witness, r, s).unwrap().to_words(), expected.to_words());
                }
            }
        }
    }
}
