//! Keys, statements and numbers that several tests start from.

use std::fmt::Debug;
use std::sync::LazyLock;

use ark_bn254::{Fq, Fq2, Fr, G1Affine, G2Affine};
use ark_ff::{BigInteger, PrimeField};
use geoclaim_prover::{
    Circle, Circuit, EarthModel, Error, Keys, Position, Proof, ProvingKey, Scalar, Statement, context_digest,
    nonce_digest, position_commitment,
};
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

pub(crate) static KEYS: LazyLock<Keys> = LazyLock::new(|| Keys::generate().unwrap());

pub(crate) fn key() -> &'static ProvingKey {
    KEYS.get(Circuit::Proximity).unwrap()
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() }
}

pub(crate) fn at(lat: f64, lon: f64) -> Position {
    Position::from_degrees(lat, lon).unwrap()
}

pub(crate) fn about(circle: Circle) -> Statement {
    let context_digest = context_digest("drop-42", "2", 7).unwrap();
    Statement { circle, context_digest, epoch: 7, nonce_digest: nonce_digest(b"a nonce") }
}

/// A true statement south and west of zero, and its position.
pub(crate) fn claim() -> (Statement, Position) {
    (about(Circle::new(at(-34.6037, -58.3816), 50.0, EarthModel::Wgs84).unwrap()), at(-34.6039, -58.3814))
}

/// [`claim`] for either circuit, with the blind that it needs.
pub(crate) fn claim_for(circuit: Circuit) -> (Statement, Position, Option<Scalar>) {
    let (mut statement, position) = claim();
    let blind = (circuit == Circuit::Attested).then(|| nonce_digest(b"a blind"));
    if let Some(blind) = blind {
        statement.nonce_digest = position_commitment(position, blind);
    }
    (statement, position, blind)
}

pub(crate) fn proved(key: &ProvingKey) -> (Vec<Scalar>, Proof) {
    let proof = match claim_for(key.circuit()) {
        (statement, position, None) => key.prove(&statement, position),
        (statement, position, Some(blind)) => key.prove_attested(&statement, position, blind),
    };
    (claim_for(key.circuit()).0.signals().to_vec(), proof.unwrap())
}

#[track_caller]
pub(crate) fn assert_refused<T: Debug>(result: Result<T, Error>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} does not say {words:?}");
    assert!(message.len() < 400 && !message.contains(char::is_control), "{message:?} is not one short line");
}

pub(crate) fn word(number: impl BigInteger) -> [u8; 32] {
    number.to_bytes_be().try_into().unwrap()
}

/// The same element of `F`, with the modulus added.
pub(crate) fn aliased<F: PrimeField>(bytes: [u8; 32]) -> F::BigInt {
    let mut number = F::from_be_bytes_mod_order(&bytes).into_bigint();
    assert!(!number.add_with_carry(&F::MODULUS));
    number
}

pub(crate) fn fr(scalar: Scalar) -> Fr {
    Fr::from_be_bytes_mod_order(&scalar.to_be_bytes())
}

pub(crate) fn scalar(value: Fr) -> Scalar {
    Scalar::from_be_bytes(word(value.into_bigint())).unwrap()
}

pub(crate) fn g1(words: &[[u8; 32]]) -> G1Affine {
    G1Affine::new(Fq::from_be_bytes_mod_order(&words[0]), Fq::from_be_bytes_mod_order(&words[1]))
}

pub(crate) fn g1_words(point: G1Affine) -> [[u8; 32]; 2] {
    [point.x, point.y].map(|part| word(part.into_bigint()))
}

pub(crate) fn g2(words: &[[u8; 32]]) -> G2Affine {
    let part = |i: usize| Fq::from_be_bytes_mod_order(&words[i]);
    G2Affine::new(Fq2::new(part(1), part(0)), Fq2::new(part(3), part(2)))
}

pub(crate) fn g2_words(point: G2Affine) -> [[u8; 32]; 4] {
    [point.x.c1, point.x.c0, point.y.c1, point.y.c0].map(|part| word(part.into_bigint()))
}

pub(crate) fn g2_json(point: G2Affine) -> Value {
    let [x, y] = [point.x, point.y].map(|value| [value.c0, value.c1].map(|part| part.into_bigint().to_string()));
    json!([x, y, ["1", "0"]])
}

pub(crate) fn off_subgroup() -> G2Affine {
    let point = (1..).find_map(|x: u64| G2Affine::get_point_from_x_unchecked(x.into(), true)).unwrap();
    assert!(point.is_on_curve() && !point.is_in_correct_subgroup_assuming_on_curve());
    point
}

/// No signal can change, and no two can trade places, without the proof failing.
pub(crate) fn assert_binds_every_signal(key: &geoclaim_prover::VerifyingKey, signals: &[Scalar], proof: &Proof) {
    key.verify(signals, proof).unwrap();
    for index in 0..signals.len() {
        let mut changed = signals.to_vec();
        changed[index] = scalar(fr(signals[index]) + Fr::from(1));
        assert!(matches!(key.verify(&changed, proof), Err(Error::InvalidProof)), "signal {index} is not bound");
        let mut swapped = signals.to_vec();
        let next_unequal = (index..).map(|it| it % signals.len()).find(|&it| signals[it] != signals[index]);
        swapped.swap(index, next_unequal.unwrap());
        assert!(matches!(key.verify(&swapped, proof), Err(Error::InvalidProof)), "signal {index} can move");
    }
}
