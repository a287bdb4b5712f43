//! `setup`, `statement`, `prove`, `verify` and `verifier`.

use std::fs;

use geoclaim_client::U256;
use geoclaim_testbed::reference_dir;
use serde_json::{Value, json};

use crate::user::User;

pub(crate) const STATEMENT: &str =
    "statement --target -33.8568,151.2153 --radius 50 --drop-id drop-42 --policy 2 --epoch 7 --nonce n";
pub(crate) const PROVE: &str = "prove --keys keys --public public.json --at -33.8569,151.2154";
pub(crate) const VERIFY: &str = "verify --vkey keys/verification_key.json --public public.json --proof proof.json";

/// Writes `public.json` and `proof.json`.
pub(crate) fn prove(user: &User) {
    user.write("public.json", user.run(STATEMENT).ok());
    user.write("proof.json", user.run(PROVE).ok());
}

#[test]
fn fresh_keys_prove_and_verify_and_are_never_overwritten() {
    let user = User::new();
    assert_eq!(user.run("setup --out keys --json").json()["keys"].as_array().unwrap().len(), 3);
    prove(&user);
    assert_eq!(user.run(&format!("{VERIFY} --json")).json(), json!({ "valid": true }));
    assert_ne!(user.run(PROVE).ok(), user.read("proof.json"), "each proof has fresh randomness");
    assert!(user.run("verifier --vkey keys/verification_key.json").ok().contains("contract Groth16Verifier"));

    user.run("setup --out keys").fails(1, &["keys"]);
    user.run(VERIFY).ok();
    user.write("public.json", user.run(&STATEMENT.replace("drop-42", "drop-43")).ok());
    let refused = user.run(&format!("{VERIFY} --json")).fails(1, &["proof"]);
    assert_eq!(serde_json::from_str::<Value>(&refused.stdout).unwrap()["valid"], false);
}

#[test]
fn files_that_powershell_or_notepad_saved_are_read() {
    let user = User::new().with_keys();
    prove(&user);
    let wide = format!("\u{feff}{}", user.read("proof.json"));
    user.write("proof.json", wide.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    user.write("public.json", format!("\u{feff}{}", user.read("public.json").replace('\n', "\r\n")));
    user.run(VERIFY).ok();
}

#[test]
fn numbers_may_be_in_hexadecimal_and_must_still_be_reduced() {
    let user = User::new().with_keys();
    prove(&user);
    let in_hex = |file: &str, added: U256| {
        let hex = |part: &str| U256::from_str_radix(part, 10).map_or(part.into(), |it| format!("{:#x}", it + added));
        user.read(file).split('"').map(hex).collect::<Vec<_>>().join("\"")
    };
    let modulus = "21888242871839275222246405745257275088548364400416034343698204186575808495617".parse().unwrap();
    user.write("aliased.json", in_hex("public.json", modulus));
    for file in ["keys/verification_key.json", "public.json", "proof.json"] {
        user.write(&file.replace("keys/", ""), in_hex(file, U256::ZERO));
    }
    assert!(user.read("proof.json").contains("\"0x1\""));
    user.run(&VERIFY.replace("keys/", "")).ok();
    user.run(&VERIFY.replace("public.json", "aliased.json")).fails(1, &["aliased.json"]);
}

#[test]
fn a_nonce_in_hexadecimal_is_the_same_bytes() {
    let user = User::new();
    assert_eq!(user.run(&STATEMENT.replace("--nonce n", "--nonce-hex 0x6e")).ok(), user.run(STATEMENT).ok());
}

#[test]
#[ignore = "needs GEOCLAIM_REFERENCE_DIR"]
fn reference_statements_and_proofs_agree() {
    let dir = reference_dir().join("conformance/snarkjs");
    let user = User::new();
    user.write("key.json", fs::read(dir.join("verification_key.json")).unwrap());
    let cases: Vec<Value> = serde_json::from_slice(&fs::read(dir.join("proofs.json")).unwrap()).unwrap();
    assert_eq!(cases.len(), 4);
    for case in cases {
        let [target, id, policy, nonce] =
            ["target", "drop_id", "policy", "nonce"].map(|key| case[key].as_str().unwrap());
        let (radius, epoch) = (&case["radius_m"], &case["epoch"]);
        let context = format!("--drop-id {id} --policy {policy} --epoch {epoch} --nonce {nonce}");
        let public = user.run(&format!("statement --target {target} --radius {radius} --earth paper {context}")).json();
        assert_eq!(public, case["public"]);
        user.write("public.json", public.to_string());
        user.write("proof.json", case["proof"].to_string());
        user.run("verify --vkey key.json --public public.json --proof proof.json").ok();
    }
}
