//! Turns a verification key into Solidity.

use alloy_primitives::hex;
use geoclaim_prover::VerifyingKey;
use serde_json::{Value, json};

pub(crate) const CONTRACT: &str = "Groth16Verifier";
pub(crate) const FILE: &str = "Groth16Verifier.sol";

const TEMPLATE: &str = include_str!("../templates/verifier.sol.in");
const PREPARED_PATH: &str = include_str!("../templates/prepared.sol.in");

/// The contract `Groth16Verifier` for `key`, as one file with no imports.
///
/// Every key gets `keyId`, `verifyProof` and `verifyBatch`. A key with eight inputs gets all of
/// [`IGroth16Verifier`](crate::IGroth16Verifier).
pub fn verifier_source(key: &VerifyingKey) -> String {
    let (words, signals) = (key.words(), key.input_count());
    let infinity = [[0; 32]; 2];
    let pairs = [&words.alpha[..], &words.beta, &words.inputs[0], &words.gamma, &infinity, &words.delta].concat();
    // Solidity has no array of length zero.
    let parameter = if signals == 0 { String::new() } else { format!(", uint256[{signals}] calldata") };
    TEMPLATE
        .replace("{{prepared}}", &if signals == 8 { prepared_path(&words.inputs[6..]) } else { String::new() })
        .replace("{{signals}}", &signals.to_string())
        .replace("{{row}}", &(8 + signals).to_string())
        .replace("{{parameter}}", &parameter)
        .replace("{{id}}", &hex::encode_prefixed(key.id()))
        .replace("{{pairs}}", &literal(&pairs))
        .replace("{{points}}", &literal(words.inputs[1..].as_flattened()))
}

/// All that solc is given to compile `key`'s verifier, in the "standard JSON input" form that block explorers take.
pub fn verifier_standard_json(key: &VerifyingKey) -> String {
    standard_json(key).to_string()
}

pub(crate) fn standard_json(key: &VerifyingKey) -> Value {
    json!({
        "language": "Solidity",
        "sources": { FILE: { "content": verifier_source(key) } },
        "settings": {
            "evmVersion": "cancun",
            "optimizer": { "enabled": true, "runs": 10_000 },
            // Without the hash of the source, a reworded comment leaves the code as it was.
            "metadata": { "bytecodeHash": "none" },
            "outputSelection": { FILE: { CONTRACT: ["abi", "evm.bytecode.object", "evm.deployedBytecode.object"] } },
        },
    })
}

fn prepared_path(last_points: &[[[u8; 32]; 2]]) -> String {
    let calls = last_points.iter().enumerate().map(|(index, point)| {
        let [x, y] = point.map(hex::encode_prefixed);
        let arguments = format!("sum,\n{x},\n{y},\nsignals[{index}]").replace('\n', "\n            ");
        format!("        _addMultiple(\n            {arguments}\n        );\n")
    });
    PREPARED_PATH.replace("{{last}}", &calls.collect::<String>())
}

/// A `bytes` literal with one word on each line.
fn literal(words: &[[u8; 32]]) -> String {
    let lines: Vec<String> = words.iter().map(hex::encode).collect();
    format!("hex\"{}\"", lines.join("\"\n        hex\""))
}
