//! Proofs and verification keys that must not load.

use ark_bn254::{Fq, G1Affine, G2Affine};
use ark_ec::{AffineRepr, CurveGroup};
use geoclaim_prover::{Proof, Result, VerifyingKey, signals_from_json};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::samples::{aliased, assert_refused, g2, g2_json, g2_words, key, off_subgroup, proved, word};

fn edited(text: &str, pointer: &str, value: Value) -> String {
    let mut document: Value = serde_json::from_str(text).unwrap();
    *document.pointer_mut(pointer).unwrap() = value;
    document.to_string()
}

fn key_with(pointer: &str, value: Value) -> Result<VerifyingKey> {
    VerifyingKey::from_json(&edited(&key().verifying_key().to_json(), pointer, value))
}

#[test]
fn a_proof_with_an_unreduced_or_off_curve_coordinate_is_refused() {
    let (_, proof) = proved(key());
    let pointers = ["a/0", "a/1", "b/0/1", "b/0/0", "b/1/1", "b/1/0", "c/0", "c/1"];
    for (index, pointer) in pointers.into_iter().enumerate() {
        let mut words = proof.to_words();
        let alias = aliased::<Fq>(words[index]);
        words[index][31] ^= 1;
        assert_refused(Proof::from_words(&words), &format!("pi_{} is not on the curve", &pointer[..1]));
        words[index] = word(alias);
        assert_refused(Proof::from_words(&words), "below the field's modulus");
        let text = edited(&proof.to_json(), &format!("/pi_{pointer}"), alias.to_string().into());
        assert_refused(Proof::from_json(&text), "below the field's modulus");
        assert!(serde_json::from_str::<Proof>(&text).is_err());
    }
}

#[test]
fn a_proof_with_a_point_at_infinity_is_refused() {
    let (_, proof) = proved(key());
    for range in [0..2, 2..6, 6..8] {
        let mut words = proof.to_words();
        words[range].fill([0; 32]);
        assert_refused(Proof::from_words(&words), "infinity");
    }
    for (pointer, point) in [
        ("/pi_a", json!(["0", "1", "0"])),
        ("/pi_b", json!([["0", "0"], ["1", "0"], ["0", "0"]])),
        ("/pi_c", json!(["0", "0", "1"])),
    ] {
        assert_refused(Proof::from_json(&edited(&proof.to_json(), pointer, point)), "infinity");
    }
}

#[test]
fn a_proof_with_b_outside_the_subgroup_or_in_the_wrong_order_is_refused() {
    let (_, proof) = proved(key());
    let mut words = proof.to_words();
    words.swap(2, 3);
    words.swap(4, 5);
    assert_refused(Proof::from_words(&words), "pi_b is not on the curve");
    words[2..6].copy_from_slice(&g2_words(off_subgroup()));
    assert_refused(Proof::from_words(&words), "subgroup");
    assert_refused(Proof::from_json(&edited(&proof.to_json(), "/pi_b", g2_json(off_subgroup()))), "subgroup");
}

#[test]
fn text_of_another_shape_gets_one_short_line() {
    let (_, proof) = proved(key());
    let (long, deep) = (json!("\u{1b}\n".repeat(9000)).to_string(), "[".repeat(9000));
    for text in ["", "null", "{}", "[1]", "<html>", "\"\\u001b[2J\"", &long, &deep, &proof.to_json()[..200]] {
        assert_refused(Proof::from_json(text), "the proof is malformed");
        assert_refused(VerifyingKey::from_json(text), "the verification key is malformed");
        assert_refused(signals_from_json(text), "the public signals are malformed");
    }
    assert_refused(Proof::from_json(&(proof.to_json() + &" ".repeat(1 << 20))), "1 MiB");
    for (pointer, value, words) in
        [("/protocol", "plonk", "groth16"), ("/curve", "bls12381", "bn128"), ("/pi_a/2", "2", "affine")]
    {
        assert_refused(Proof::from_json(&edited(&proof.to_json(), pointer, value.into())), words);
    }
}

#[test]
fn a_key_that_anyone_could_forge_for_is_refused() {
    let words = key().verifying_key().words();
    let (gamma, delta, generator) = (g2(&words.gamma), g2(&words.delta), G2Affine::generator());
    for (pointer, point, cause) in [
        ("/vk_delta_2", gamma, "delta equals gamma"),
        ("/vk_delta_2", generator, "delta is the generator"),
        ("/vk_beta_2", gamma, "beta equals gamma"),
        ("/vk_beta_2", generator, "beta is the generator"),
        ("/vk_beta_2", delta, "beta equals delta"),
    ] {
        assert_refused(key_with(pointer, g2_json(point)), cause);
        assert_refused(key_with(pointer, g2_json(-point)), cause);
    }
    let document: Value = serde_json::from_str(&key().verifying_key().to_json()).unwrap();
    assert_refused(key_with("/IC/8", document["IC"][6].clone()), "two points of IC");
}

#[test]
fn a_key_with_a_bad_point_is_refused() {
    for pointer in ["/vk_alpha_1", "/IC/0", "/IC/8"] {
        assert_refused(key_with(pointer, json!(["0", "1", "0"])), "infinity");
        assert_refused(key_with(pointer, json!(["1", "3", "1"])), "not on the curve");
        let two = aliased::<Fq>(word(ark_ff::BigInt::<4>::from(2u8))).to_string();
        assert_refused(key_with(pointer, json!(["1", two, "1"])), "below the field's modulus");
    }
    for pointer in ["/vk_beta_2", "/vk_gamma_2", "/vk_delta_2"] {
        assert_refused(key_with(pointer, json!([["0", "0"], ["0", "0"], ["1", "0"]])), "infinity");
        assert_refused(key_with(pointer, g2_json(off_subgroup())), "subgroup");
    }
}

#[test]
fn a_key_has_up_to_256_inputs_and_must_count_them_rightly() {
    let with_inputs = |count: u64| {
        let points = (1..count + 2).map(|k| G1Affine::generator().mul_bigint([k]).into_affine());
        let points = points.map(|point| json!([point.x.to_string(), point.y.to_string(), "1"])).collect();
        VerifyingKey::from_json(&edited(
            &edited(&key().verifying_key().to_json(), "/IC", points),
            "/nPublic",
            count.into(),
        ))
    };
    assert_eq!(with_inputs(0).unwrap().input_count(), 0);
    assert_eq!(with_inputs(256).unwrap().input_count(), 256);
    assert_refused(with_inputs(257), "over 256");
    assert_refused(key_with("/nPublic", 7.into()), "nPublic");
    assert_refused(key_with("/IC", json!([])), "nPublic");
}

#[test]
fn a_keys_id_is_the_hash_of_its_words_whatever_its_file_says_of_alpha_beta() {
    let key = key_with("/vk_alphabeta_12", json!([])).unwrap();
    let (signals, proof) = proved(crate::samples::key());
    key.verify(&signals, &proof).unwrap();
    let words = key.words();
    let all = words.alpha.iter().chain(&words.beta).chain(&words.gamma).chain(&words.delta);
    let bytes: Vec<u8> = all.chain(words.inputs.iter().flatten()).flatten().copied().collect();
    assert_eq!((bytes.len(), key.id()), (32 * 32, Sha256::digest(&bytes).into()));
}
