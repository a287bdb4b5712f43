//! Tests an imported key with random proofs.
//!
//! A `.zkey` does not list the matrix C, an arkworks key lists no matrix, and points need not follow from what is
//! listed. A key for another matrix C′ accepts a witness `z` only if `(C′ − C)z = 0`. The trials' witnesses obey no
//! linear relation but `out = 1`, which every verifier supplies anyway, so some of them distinguish C′ from C.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::circle::{COS_SCALED, RADIUS_SQUARED};
use crate::position::{MICRO, TURN};
use crate::{Circle, Circuit, Position, ProvingKey, Result, Scalar, Statement, position_commitment};

/// The rarest bit of a witness is set about one time in seven, so the chance that no trial sets it is about 1 in
/// 20,000.
const TRIALS: usize = 64;

/// Whether every trial proof made with `key` verifies.
pub(crate) fn proofs_verify(key: &ProvingKey) -> Result<bool> {
    let mut rng = StdRng::from_seed(Scalar::random()?.to_be_bytes());
    key.precompute();
    let mut proofs = Vec::new();
    for _ in 0..TRIALS {
        let (statement, position, blind) = random_claim(&mut rng)?;
        let blind = (key.circuit() == Circuit::Attested).then_some(blind);
        let proof = key.prove_for(key.circuit(), &statement, position, blind)?;
        proofs.push((statement.signals().to_vec(), proof));
    }
    Ok(!key.verifying_key().verify_each(&proofs).contains(&false))
}

/// A claim in nearly the largest circle, across the 180th meridian: there, every bit takes both values.
fn random_claim(rng: &mut StdRng) -> Result<(Statement, Position, Scalar)> {
    let wrapped =
        |lat: i64, lon: i64| Position::from_micro(lat as i32, ((lon + TURN / 2).rem_euclid(TURN) - TURN / 2) as i32);
    loop {
        let radius_squared = RADIUS_SQUARED.end() - rng.gen_range(0..1 << 24);
        let cos = COS_SCALED.start() + rng.gen_range(0..1 << 10);
        let (lat, lon) = (rng.gen_range(-85 * MICRO..85 * MICRO), TURN / 2 + rng.gen_range(-(1 << 18)..1 << 18));
        let circle = Circle::from_parts(wrapped(lat, lon)?, radius_squared, cos as u32)?;
        let position = wrapped(lat + rng.gen_range(-(1 << 17)..1 << 17), lon + rng.gen_range(-(1 << 20)..1 << 20))?;
        if circle.contains(position) {
            let (context_digest, blind) = (Scalar(rng.r#gen()), Scalar(rng.r#gen()));
            let nonce_digest = position_commitment(position, blind);
            return Ok((Statement { circle, context_digest, epoch: rng.r#gen(), nonce_digest }, position, blind));
        }
    }
}

#[cfg(test)]
mod tests {
    use ark_bn254::{Bn254, Fr};
    use ark_ff::{Field, Zero};
    use ark_groth16::Groth16;

    use super::*;
    use crate::qap::CircomReduction;
    use crate::statement::SIGNALS;
    use crate::{KeyOrigin, r1cs};

    fn rank(rows: impl Iterator<Item = Vec<Fr>>) -> usize {
        let mut basis: Vec<(usize, Vec<Fr>)> = Vec::new();
        for mut row in rows {
            for (pivot, reduced) in &basis {
                let factor = row[*pivot];
                row.iter_mut().zip(reduced).skip(*pivot).for_each(|(value, other)| *value -= factor * other);
            }
            if let Some(pivot) = row.iter().position(|value| !value.is_zero()) {
                let inverse = row[pivot].inverse().unwrap();
                basis.push((pivot, row.into_iter().map(|value| value * inverse).collect()));
            }
        }
        basis.len()
    }

    #[test]
    fn the_trials_witnesses_obey_no_linear_relation_but_that_out_is_one() {
        let mut rng = StdRng::seed_from_u64(10);
        for circuit in Circuit::ALL {
            let variables = r1cs::matrices(circuit).variables;
            let witnesses = (0..variables + 10).map(|_| {
                let (statement, position, blind) = random_claim(&mut rng).unwrap();
                r1cs::assignment(circuit, &statement, position, (circuit == Circuit::Attested).then_some(blind))
                    .unwrap()
            });
            assert_eq!(rank(witnesses), variables - 1, "{circuit}");
        }
    }

    #[test]
    fn an_attested_key_that_leaves_out_the_commitment_fails_the_trials() {
        let try_matrices = |matrices: &r1cs::Matrices| {
            let (synthesizer, rng) = (matrices.synthesizer(None), &mut StdRng::seed_from_u64(11));
            let points = Groth16::<Bn254, CircomReduction>::generate_random_parameters_with_reduction(synthesizer, rng);
            proofs_verify(&ProvingKey::new(Circuit::Attested, KeyOrigin::SingleParty, points.unwrap()).unwrap())
                .unwrap()
        };
        let mut matrices = r1cs::matrices(Circuit::Attested).clone();
        assert!(try_matrices(&matrices));
        matrices.c.iter_mut().for_each(|row| row.retain(|&(_, variable)| variable != SIGNALS));
        assert!(!try_matrices(&matrices));
    }
}
