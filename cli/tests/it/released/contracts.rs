//! What is deployed for good: the ABI, the registry's and the badge's bytecode, the verifiers and the circuits.

use std::collections::BTreeSet;
use std::fs::File;
use std::process::Command;

use alloy::primitives::keccak256;
use geoclaim_client::Address;
use geoclaim_client::contracts::{badge_creation_code, registry_creation_code, registry_runtime_code};
use geoclaim_testbed::root;
use serde_json::{Value, json};

use super::Release;
use crate::user::{Ran, User};

/// One line for each function, event and error, as solc gives them for the present sources of `contracts`. The first
/// of those must import the others.
fn abi(contracts: &[&str]) -> BTreeSet<String> {
    let mut script = Command::new(root().join("scripts/registry-artifact.cjs"));
    let mut input = Ran::from_command(script.args(["--standard-json", contracts[0]])).json();
    input["settings"]["outputSelection"] = json!({ "*": { "*": ["abi"] } });
    let user = User::new();
    user.write("input.json", input.to_string());
    let mut solc = Command::new(root().join("scripts/solc"));
    let output =
        Ran::from_command(solc.arg("--standard-json").stdin(File::open(user.path("input.json")).unwrap())).json();

    let mut lines = BTreeSet::new();
    for name in contracts {
        for entry in output["contracts"][format!("contracts/solidity/{name}.sol")][name]["abi"].as_array().unwrap() {
            lines.insert(format!("{name}: {}", signature(entry)));
        }
    }
    lines
}

/// An entry of an ABI, or one of its parameters, much as Solidity writes it.
fn signature(entry: &Value) -> String {
    let text = |key: &str| entry[key].as_str().unwrap_or_default().to_owned();
    let flag = |key: &str| if entry[key] == true { key.to_owned() } else { String::new() };
    let list = |key: &str| {
        let items = entry[key].as_array().map(|items| items.iter().map(signature).collect::<Vec<_>>());
        items.map(|items| format!("({})", items.join(", "))).unwrap_or_default()
    };
    let head = [text("type") + &list("components"), flag("indexed"), text("name") + &list("inputs")];
    let tail = [flag("anonymous"), text("stateMutability"), list("outputs")];
    head.into_iter().chain(tail).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_abi_is_kept() {
    let abi = &abi(&["DropRegistry", "IGroth16Verifier"]) | &abi(&["RallyBadge"]);
    for release in Release::all() {
        release.assert_kept("abi.txt", &abi);
    }
}

/// Solidity without its comments and spaces, neither of which reaches the bytecode.
fn code_of(source: &str) -> String {
    source.lines().flat_map(|line| line.split("//").next().unwrap().split_whitespace()).collect()
}

#[test]
fn the_bytecode_the_verifiers_and_the_circuits_are_unchanged() {
    let [registry, proximity, attested, minter] = [1, 2, 3, 4].map(Address::repeat_byte);
    for release in Release::all() {
        let user = release.user();
        let mut lines = BTreeSet::from([
            format!("registry creation code: {}", keccak256(registry_creation_code(proximity, attested))),
            format!("registry runtime code: {}", keccak256(registry_runtime_code(1, registry, proximity, attested))),
            // The creation code holds the runtime code.
            format!("badge creation code: {}", keccak256(badge_creation_code(registry, minter, "Walk", ""))),
        ]);
        for (circuit, key) in [("proximity", "verification_key.json"), ("attested", "attested_verification_key.json")] {
            let verifier = user.run(&format!("verifier --vkey keys/{key}")).ok();
            lines.insert(format!("{circuit} verifier: {}", keccak256(code_of(&verifier))));
            let exported = user.run(&format!("keys r1cs --circuit {circuit} --out circuit.r1cs --json")).json();
            lines.insert(format!("{circuit} fingerprint: {}", exported["fingerprint"].as_str().unwrap()));
        }
        release.assert_kept("digests.txt", &lines);
    }
}

#[test]
fn a_changed_parameter_or_statement_shows_and_a_reworded_comment_does_not() {
    let event = |parameter: Value| signature(&json!({ "type": "event", "name": "Claimed", "inputs": [parameter] }));
    assert_eq!(
        event(json!({ "type": "uint64", "name": "drop", "indexed": true })),
        "event Claimed(uint64 indexed drop)"
    );
    let tuple = json!({ "type": "tuple[]", "name": "all", "components": [{ "type": "bool", "name": "closed" }] });
    assert_eq!(event(tuple), "event Claimed(tuple[](bool closed) all)");

    assert_eq!(code_of("/// One.\nx = 1; // one"), code_of("x = 1;"));
    assert_ne!(code_of("x = 1; // one"), code_of("x = 2; // one"));
}
