//! Keys whose discrete logarithms are public, so that a test can prove any signals.
//!
//! `contracts/test/support/Trapdoor.sol` derives the same secrets.

use std::path::Path;
use std::{env, fs};

use alloy_primitives::{U256, keccak256};
use ark_bn254::{Fq, Fr, G1Affine, G2Affine};
use ark_ec::{AffineRepr, CurveGroup};
use ark_ff::PrimeField;
use geoclaim_contracts::verifier_source;
use geoclaim_prover::VerifyingKey;
use serde_json::{Value, json};

fn secret(key: &str, name: &str, index: usize) -> Fr {
    let preimage = [key.as_bytes(), name.as_bytes(), &U256::from(index).to_be_bytes::<32>()].concat();
    Fr::from_be_bytes_mod_order(keccak256(preimage).as_slice())
}

pub(crate) fn key(name: &str, inputs: usize) -> VerifyingKey {
    let g1 = |part: &str, index: usize| {
        let point = (G1Affine::generator() * secret(name, part, index)).into_affine();
        json!([point.x.to_string(), point.y.to_string(), "1"])
    };
    let g2 = |part: &str| {
        let point = (G2Affine::generator() * secret(name, part, 0)).into_affine();
        let [x, y] = [point.x, point.y].map(|value| [value.c0.to_string(), value.c1.to_string()]);
        json!([x, y, ["1", "0"]])
    };
    let text = json!({
        "protocol": "groth16",
        "curve": "bn128",
        "nPublic": inputs,
        "vk_alpha_1": g1("alpha", 0),
        "vk_beta_2": g2("beta"),
        "vk_gamma_2": g2("gamma"),
        "vk_delta_2": g2("delta"),
        "IC": (0..=inputs).map(|index| g1("input", index)).collect::<Vec<Value>>(),
    });
    VerifyingKey::from_json(&text.to_string()).unwrap()
}

/// A valid proof of `signals`, in the order of EIP-197. B and C are the generators.
pub(crate) fn prove(name: &str, signals: &[U256]) -> Vec<U256> {
    let of = |part: &str| secret(name, part, 0);
    let share = |(index, signal): (usize, &U256)| {
        secret(name, "input", index + 1) * Fr::from_be_bytes_mod_order(&signal.to_be_bytes::<32>())
    };
    let inputs = of("input") + signals.iter().enumerate().map(share).sum::<Fr>();
    let (b, c) = (G2Affine::generator(), G1Affine::generator());
    let a = (c * (of("alpha") * of("beta") + inputs * of("gamma") + of("delta"))).into_affine();
    let word = |value: Fq| U256::from_limbs(value.into_bigint().0);
    [a.x, a.y, b.x.c1, b.x.c0, b.y.c1, b.y.c0, c.x, c.y].map(word).to_vec()
}

#[test]
fn forge_tests_use_what_the_generator_gives_today() {
    let verifiers =
        [("proximity", "ProximityVerifier.sol"), ("attested", "AttestedVerifier.sol"), ("area", "AreaVerifier.sol")];
    for (name, file) in verifiers {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("test/generated").join(file);
        let source = verifier_source(&key(name, 8));
        if env::var_os("GEOCLAIM_REGENERATE").is_some() {
            fs::write(&path, &source).unwrap();
        }
        assert!(fs::read_to_string(&path).unwrap() == source, "{file} is stale: rerun with GEOCLAIM_REGENERATE=1");
    }
}
