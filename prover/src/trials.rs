//! Tests an imported key with random proofs.
//!
//! A `.zkey` does not list the matrix C, an arkworks key lists no matrix, and points need not follow from what is
//! listed. A key for another matrix C′ accepts a witness `z` only if `(C′ − C)z = 0`. The trials' witnesses obey no
//! linear relation but those on signals that every verifier supplies anyway: `out = 1`, and an area's two zeros. So
//! some of them distinguish C′ from C.

use ark_bn254::Fr;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::area::tree::{DEPTH, Path};
use crate::area::triangle::{COORDINATE_BITS, Point, cross, edges, leaf};
use crate::circle::{COS_SCALED, RADIUS_SQUARED};
use crate::circuit::Witness;
use crate::circuit::area::{self, AREA, CROSS_BITS};
use crate::key::Key;
use crate::position::{MICRO, TURN};
use crate::prover::Prove;
use crate::statement::SIGNALS;
use crate::{
    AreaKey, AreaStatement, Circle, Circuit, Error, Position, ProvingKey, Result, Scalar, Statement, poseidon,
    position_commitment,
};

/// The rarest bit of a witness is set about one time in seven, so the chance that no trial sets it is about 1 in
/// 20,000.
const TRIALS: usize = 64;
/// What an error says of a key that fails them.
pub(crate) const FAILED: &str = "proofs made with it do not verify";

/// Whether every trial proof made with `key` verifies.
pub(crate) fn circle_proofs_verify(key: &ProvingKey) -> Result<bool> {
    proofs_verify(&key.key, |rng| circle_witness(key.circuit(), rng))
}

/// The same, for the area circuit.
#[cfg_attr(not(feature = "ceremony"), allow(dead_code))]
pub(crate) fn area_proofs_verify(key: &AreaKey) -> Result<bool> {
    proofs_verify(&key.0, area_witness)
}

fn proofs_verify(key: &Key<impl Prove>, random_witness: impl Fn(&mut StdRng) -> Result<Witness>) -> Result<bool> {
    let mut rng = StdRng::from_seed(Scalar::random()?.to_be_bytes());
    key.precompute();
    let mut proofs = Vec::new();
    for _ in 0..TRIALS {
        let witness = random_witness(&mut rng)?;
        let signals = witness.assignment[1..=SIGNALS].iter().copied().map(Scalar).collect();
        proofs.push((signals, key.prove(&witness)?));
    }
    Ok(!key.verifying_key().verify_each(&proofs).contains(&false))
}

fn circle_witness(circuit: Circuit, rng: &mut StdRng) -> Result<Witness> {
    let (statement, position, blind) = random_claim(rng)?;
    circuit.witness(&statement, position, (circuit == Circuit::Attested).then_some(blind))
}

/// A claim, attested or not, in a huge triangle whose siblings are random. A real area would leave most siblings empty,
/// and the high bits of the cross products clear.
pub(crate) fn area_witness(rng: &mut StdRng) -> Result<Witness> {
    let (corners, position) = random_triangle_and_point(rng);
    let mut path = Path { children: rng.r#gen(), parents: Default::default() };
    let mut node = leaf(corners);
    for level in 0..DEPTH {
        path.children[level][rng.gen_range(0..3)] = node;
        node = poseidon::hash(path.children[level]);
        path.parents[level] = node;
    }
    let (hints, commitment) = area::hints(corners, position, &path, rng.r#gen());
    let (root, context_digest, nonce_digest): (_, Fr, Fr) = (Scalar(node), rng.r#gen(), rng.r#gen());
    let statement = if rng.r#gen() {
        AreaStatement::attested(root, Scalar(context_digest), rng.r#gen(), Scalar(commitment))
    } else {
        AreaStatement::new(root, Scalar(context_digest), rng.r#gen(), Scalar(nonce_digest))
    };
    AREA.system().solve(&statement.signals().map(|signal| signal.0), &hints).map_err(|_| Error::Unsatisfied)
}

/// The coordinates fill their bits, and so reach beyond the map. Three times in four, a chosen cross product has its
/// top bit set.
fn random_triangle_and_point(rng: &mut StdRng) -> ([Point; 3], Point) {
    let large = rng.gen_range(0..4);
    loop {
        let [a, b, c, point] = [(); 4].map(|()| COORDINATE_BITS.map(|width| rng.gen_range(0..1 << width)));
        let crosses = edges([a, b, c]).map(|[from, to]| cross(from, to, point));
        let fit = crosses.iter().all(|cross| (1..1 << CROSS_BITS).contains(cross));
        if fit && crosses.get(large).is_none_or(|cross| cross >> (CROSS_BITS - 1) == 1) {
            return ([a, b, c], point);
        }
    }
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
    use ark_bn254::Bn254;
    use ark_ff::{Field, Zero};
    use ark_groth16::Groth16;

    use super::*;
    use crate::circuit::Relation;
    use crate::qap::CircomReduction;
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
            let witnesses = (0..variables + 10).map(|_| circle_witness(circuit, &mut rng).unwrap().assignment.to_vec());
            assert_eq!(rank(witnesses), variables - 1, "{circuit}");
        }
    }

    /// Without the hashes' inner variables, which the attested circuit's test covers. With them it would take minutes.
    #[test]
    fn the_area_trials_obey_no_linear_relation_but_on_the_fixed_signals_and_flip_every_bit_often() {
        let (mut rng, system) = (StdRng::seed_from_u64(12), AREA.system());
        let first_product = system.matrices.inputs + system.hints;
        let path_products = (0..DEPTH).map(|level| first_product + 3 + level * (1 + 260));
        let variables: Vec<usize> = (0..first_product + 3).chain(path_products).collect();
        let witnesses: Vec<_> = (0..variables.len() + 50).map(|_| area_witness(&mut rng).unwrap().assignment).collect();
        let chosen = witnesses.iter().map(|witness| variables.iter().map(|&variable| witness[variable]).collect());
        assert_eq!(rank(chosen), variables.len() - 3);
        for bit in system.bits.clone() {
            let set = witnesses.iter().filter(|witness| !witness[bit].is_zero()).count();
            assert!(set.min(witnesses.len() - set) > witnesses.len() / 7, "bit {bit} is set {set} times");
        }
    }

    fn key_for<P: Prove>(relation: &'static Relation, matrices: &r1cs::Matrices) -> Key<P> {
        let (synthesizer, rng) = (matrices.synthesizer(None), &mut StdRng::seed_from_u64(11));
        let points = Groth16::<Bn254, CircomReduction>::generate_random_parameters_with_reduction(synthesizer, rng);
        Key::new(relation, KeyOrigin::SingleParty, points.unwrap()).unwrap()
    }

    #[test]
    fn an_attested_key_that_leaves_out_the_commitment_fails_the_trials() {
        let circuit = Circuit::Attested;
        let passes = |matrices: &r1cs::Matrices| {
            circle_proofs_verify(&ProvingKey::new(circuit, key_for(circuit.relation(), matrices))).unwrap()
        };
        let mut matrices = r1cs::matrices(circuit).clone();
        assert!(passes(&matrices));
        matrices.c.iter_mut().for_each(|row| row.retain(|&(_, variable)| variable != SIGNALS));
        assert!(!passes(&matrices));
    }

    /// With this key a cross product could be negative, and yet it would accept every honest proof in a real area.
    #[test]
    fn an_area_key_that_negates_a_top_bit_fails_the_trials() {
        let passes = |matrices: &r1cs::Matrices| area_proofs_verify(&AreaKey(key_for(&AREA, matrices).into())).unwrap();
        let mut matrices = r1cs::area_matrices().clone();
        assert!(passes(&matrices));
        let (top_bit, bit_rows) = (AREA.system().bits.end - 1, AREA.system().bits.len());
        let terms = matrices.c[bit_rows..].iter_mut().flatten().filter(|(_, variable)| *variable == top_bit);
        assert_eq!(terms.map(|(weight, _)| *weight = -*weight).count(), 1);
        assert!(!passes(&matrices));
    }
}
