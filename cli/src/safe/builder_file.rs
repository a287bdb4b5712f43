//! The JSON that the Transaction Builder in Safe's web app imports.

use alloy::primitives::keccak256;
use geoclaim_client::node::Call;
use geoclaim_client::{Address, B256};
use serde_json::{Value, json};

/// A file with one call. `created_at` is in Unix seconds.
pub(super) fn new(chain_id: u64, safe: Address, call: &Call, description: &str, created_at: u64) -> Value {
    let mut file = json!({
        "version": "1.0",
        "chainId": chain_id.to_string(),
        "createdAt": created_at.saturating_mul(1000),
        "meta": {
            "name": format!("geoclaim: {description}"),
            "description": description,
            "createdFromSafeAddress": safe.to_string(),
            "createdFromOwnerAddress": "",
        },
        // The Builder passes `to` on as it is, and Safe's service takes an address only with its EIP-55 capitals.
        "transactions": [{ "to": call.to.map(|to| to.to_string()), "value": "0", "data": call.input }],
    });
    file["meta"]["checksum"] = json!(checksum(file.clone()));
    file
}

/// Whether `bytes` are such a file.
pub(super) fn is_one(bytes: &[u8]) -> bool {
    serde_json::from_slice::<Value>(bytes).is_ok_and(|file| file["meta"]["createdFromSafeAddress"].is_string())
}

/// The Builder warns that a file was modified unless it has this hash of the rest. The name is left out of it.
fn checksum(mut file: Value) -> B256 {
    file["meta"]["name"] = Value::Null;
    keccak256(canonical(&file))
}

/// The text that the Builder hashes. An object is the list of its sorted keys, and then each value with a comma.
fn canonical(value: &Value) -> String {
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(canonical).collect::<Vec<_>>().join(",")),
        Value::Object(fields) => {
            let mut keys: Vec<_> = fields.keys().collect();
            keys.sort();
            let values: String = keys.iter().map(|key| canonical(&fields[*key]) + ",").collect();
            format!("{{{}{values}}}", json!(keys))
        }
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected hash is the one in the Builder's `checksum.test.ts`, in safe-global/safe-wallet-monorepo.
    #[test]
    fn the_checksum_is_the_builders() {
        let owner = "0x49d4450977E2c95362C13D3a31a09311E0Ea26A6";
        let call = |method: &str, name: &str, kind: &str, values: Value| {
            let inputs = json!([{ "internalType": kind, "name": name, "type": kind }]);
            let method = json!({ "inputs": inputs, "name": method, "payable": false });
            json!({ "to": owner, "value": "0", "contractMethod": method, "contractInputsValues": values })
        };
        let data = format!("0x42f45790{:0>64}", owner[2..].to_lowercase());
        let file = json!({
            "version": "1.0", "chainId": "4", "createdAt": 1_646_321_521_061_u64,
            "meta": {
                "name": "any", "txBuilderVersion": "1.4.0", "createdFromOwnerAddress": owner,
                "createdFromSafeAddress": "0xDF8a1Ce35c9a6ACE153B4e0767942f1E2291a1Aa",
            },
            "transactions": [
                call("testAddress", "paramAddress", "address", json!({ "paramAddress": owner })),
                call("testBool", "paramBool", "bool", json!({ "paramAddress": "", "paramBool": "false" })),
                { "to": owner, "value": "2000000000000000000", "data": data },
            ],
        });
        assert_eq!(checksum(file).to_string(), "0x86c81826dbf7e8a37612153294cc85fdf5c81998dd0a44b86d945502a7eace7c");
    }
}
