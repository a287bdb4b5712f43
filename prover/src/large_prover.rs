//! Groth16's prover for the area circuit, whose witness has thousands of full-sized values.
//!
//! It proves with no blinding, and then re-randomises the proof. That gives proofs of the same distribution (Baghery,
//! Kohlweiss, Siim and Volkhov, "Another look at extraction and randomization of Groth's zk-SNARK", theorem 3), and
//! saves the sum over `Bᵢ` in G1. For a small circuit, the re-randomising would cost more than that sum.
//!
//! ```text
//! A = α + Σ zᵢAᵢ
//! B = β + Σ zᵢBᵢ                in G2
//! C = Σ zᵢLᵢ + Σ hⱼHⱼ
//! ```

use ark_bn254::{g1, g2};
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::Affine;

use crate::arithmetic::{LargeBases, horner, normalize};
use crate::circuit::{ConstraintSystem, Witness};
use crate::prover::{ArkProvingKey, Prove, Query, checked_b};
use crate::qap::Quotient;
use crate::{Error, Proof, Result, VerifyingKey, threads};

pub(crate) struct LargeProver {
    quotient: Quotient,
    a: Query<g1::Config>,
    b: Query<g2::Config>,
    l: Query<g1::Config>,
    for_a: LargeBases<g1::Config>,
    for_b: LargeBases<g2::Config>,
    /// `Lᵢ` and `Hⱼ` share one MSM.
    for_c: LargeBases<g1::Config>,
}

impl Prove for LargeProver {
    fn new(system: &ConstraintSystem, key: &ArkProvingKey, tables: bool) -> Self {
        let ConstraintSystem { matrices, bits, .. } = system;
        let a = Query::new(key.vk.alpha_g1, 0, &key.a_query, bits);
        let b = Query::new(key.vk.beta_g2, 0, &key.b_g2_query, bits);
        let l = Query::new(Affine::identity(), matrices.inputs, &key.l_query, bits);
        let (for_a, for_b) = (LargeBases::new(&a.bases, tables), LargeBases::new(&b.bases, tables));
        let for_c = LargeBases::new(&[&l.bases[..], &key.h_query].concat(), tables);
        Self { quotient: Quotient::new(matrices), a, b, l, for_a, for_b, for_c }
    }

    fn prove(&self, witness: &Witness, key: &VerifyingKey) -> Result<Proof> {
        let unblinded = self.prove_unblinded(witness)?;
        // Re-randomising multiplies A, which would not hide that it is at infinity. Only a malicious key puts it there.
        if unblinded.0.a.is_zero() {
            return Err(Error::DamagedKey("it gives a proof with a point at infinity".to_owned()));
        }
        unblinded.rerandomized(key)
    }
}

impl LargeProver {
    /// Anyone who guesses the position can check their guess against this proof, so it never leaves this file.
    fn prove_unblinded(&self, witness: &Witness) -> Result<Proof> {
        let z = &witness.assignment[..];
        let a = || horner(&self.for_a.sum(&self.a.scalars(z), &self.a.addends(z)));
        let b = || checked_b(&self.for_b.sum(&self.b.scalars(z), &self.b.addends(z)));
        let c = || {
            let scalars = [self.l.scalars(z), self.quotient.values(witness)].concat();
            horner(&self.for_c.sum(&scalars, &self.l.addends(z)))
        };
        let (c, (a, b)) = threads::join(c, || threads::join(a, b));
        let affine = normalize(&[a, c]);
        Ok(Proof(ark_groth16::Proof { a: affine[0], b: b?, c: affine[1] }))
    }
}

#[cfg(test)]
mod tests {
    use ark_bn254::{Bn254, Fr};
    use ark_ec::CurveGroup;
    use ark_ff::AdditiveGroup;
    use ark_groth16::Groth16;
    use rand::SeedableRng;
    use rand::rngs::StdRng;

    use super::*;
    use crate::circuit::area::AREA;
    use crate::qap::CircomReduction;
    use crate::trials::area_witness;

    type Arkworks = Groth16<Bn254, CircomReduction>;

    fn key(rng: &mut StdRng) -> (ArkProvingKey, VerifyingKey) {
        let synthesizer = AREA.system().matrices.synthesizer(None);
        let key = Arkworks::generate_random_parameters_with_reduction(synthesizer, rng).unwrap();
        let verifying_key = key.vk.clone().try_into().unwrap();
        (key, verifying_key)
    }

    #[test]
    fn before_it_is_blinded_the_proof_is_arkworks_own_and_afterwards_it_shares_no_point_with_that() {
        let rng = &mut StdRng::seed_from_u64(5);
        let (key, verifying_key) = key(rng);
        let provers = [false, true].map(|tables| LargeProver::new(AREA.system(), &key, tables));
        for _ in 0..3 {
            let witness = area_witness(rng).unwrap();
            let synthesizer = AREA.system().matrices.synthesizer(Some(&witness.assignment));
            let expected = Arkworks::create_proof_with_reduction(synthesizer, &key, Fr::ZERO, Fr::ZERO).unwrap();
            for prover in &provers {
                assert_eq!(prover.prove_unblinded(&witness).unwrap().0, expected);
                let Proof(blinded) = prover.prove(&witness, &verifying_key).unwrap();
                assert!(blinded.a != expected.a && blinded.b != expected.b && blinded.c != expected.c);
                // Scaling A and B inversely would change both, and yet leave their pairing to give a guess away.
                let pairing =
                    |proof: &ark_groth16::Proof<Bn254>| <Bn254 as ark_ec::pairing::Pairing>::pairing(proof.a, proof.b);
                assert_ne!(pairing(&blinded), pairing(&expected));
            }
        }
    }

    #[test]
    fn a_key_that_puts_a_at_infinity_for_a_chosen_witness_gives_no_proof() {
        let rng = &mut StdRng::seed_from_u64(6);
        let (mut key, verifying_key) = key(rng);
        let witness = area_witness(rng).unwrap();
        let a = LargeProver::new(AREA.system(), &key, false).prove_unblinded(&witness).unwrap().0.a;
        key.a_query[0] = (key.a_query[0] - a).into_affine();
        let refused = LargeProver::new(AREA.system(), &key, false).prove(&witness, &verifying_key).unwrap_err();
        assert!(refused.to_string().contains("infinity"), "{refused}");
    }
}
