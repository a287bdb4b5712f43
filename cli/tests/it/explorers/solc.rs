//! Compiles a contract as a block explorer does, and compares it with the code on chain.

use std::collections::HashMap;
use std::fs::File;
use std::process::Command;
use std::sync::{LazyLock, Mutex};

use geoclaim_client::{Address, Anvil, Bytes};
use geoclaim_testbed::root;
use serde_json::{Value, json};

use crate::user::{Ran, User};

#[derive(Clone)]
pub(crate) struct Compiled {
    /// The version that solc gives in the contract's metadata.
    pub(crate) version: String,
    pub(crate) creation: Bytes,
    runtime: Bytes,
    /// The offset of each word of `runtime` that the constructor fills in.
    immutables: Vec<usize>,
}

impl Compiled {
    /// The tests share the results, since a registry takes long to compile.
    pub(crate) fn new(input: &Value, identifier: &str) -> Self {
        static CACHE: LazyLock<Mutex<HashMap<String, Compiled>>> = LazyLock::new(Mutex::default);
        let mut cache = CACHE.lock().unwrap();
        cache.entry(format!("{identifier} {input}")).or_insert_with(|| Self::compile(input.clone(), identifier)).clone()
    }

    fn compile(mut input: Value, identifier: &str) -> Self {
        let (file, name) = identifier.rsplit_once(':').unwrap();
        let wanted = ["metadata", "evm.bytecode.object", "evm.deployedBytecode"];
        input["settings"]["outputSelection"] = json!({ file: { name: wanted } });
        let user = User::new();
        user.write("input.json", input.to_string());
        let mut solc = Command::new(root().join("scripts/solc"));
        let output =
            Ran::from_command(solc.arg("--standard-json").stdin(File::open(user.path("input.json")).unwrap())).json();
        let contract = &output["contracts"][file][name];
        assert!(contract.is_object(), "{identifier}: {}", output["errors"]);
        let metadata: Value = serde_json::from_str(contract["metadata"].as_str().unwrap()).unwrap();
        let code = |kind: &str| contract["evm"][kind]["object"].as_str().unwrap().parse().unwrap();
        let variables = contract["evm"]["deployedBytecode"]["immutableReferences"].as_object().unwrap().values();
        let places = variables.flat_map(|places| places.as_array().unwrap());
        Self {
            version: metadata["compiler"]["version"].as_str().unwrap().into(),
            creation: code("bytecode"),
            runtime: code("deployedBytecode"),
            immutables: places.map(|place| place["start"].as_u64().unwrap() as usize).collect(),
        }
    }

    /// Whether `code` is this contract's, apart from its immutable variables.
    pub(crate) fn matches(&self, code: &[u8]) -> bool {
        let is_immutable = |at: usize| self.immutables.iter().any(|start| (*start..start + 32).contains(&at));
        code.len() == self.runtime.len() && (0..code.len()).all(|at| code[at] == self.runtime[at] || is_immutable(at))
    }
}

/// Compiles each contract that `sources` wrote to the user's folder `out`. Checks the result against the code on chain,
/// and with the constructor's arguments against the transaction that created it. Returns the contracts' names.
pub(crate) async fn assert_sources_reproduce(user: &User, anvil: &Anvil) -> Vec<String> {
    let mut creations = HashMap::new();
    for number in 0_u64.. {
        let block = anvil.request("eth_getBlockByNumber", json!([format!("{number:#x}"), true])).await.unwrap();
        let Some(transactions) = block["transactions"].as_array() else { break };
        for tx in transactions.iter().filter(|tx| tx["to"].is_null()) {
            let sender: Address = serde_json::from_value(tx["from"].clone()).unwrap();
            let nonce = u64::from_str_radix(&tx["nonce"].as_str().unwrap()[2..], 16).unwrap();
            creations.insert(json!(sender.create(nonce)).to_string(), tx.clone());
        }
    }
    let index: Value = serde_json::from_str(&user.read("out/contracts.json")).unwrap();
    let mut names = Vec::new();
    for entry in index["contracts"].as_array().unwrap() {
        let text = |key: &str| entry[key].as_str().unwrap();
        let input = serde_json::from_str(&user.read(&format!("out/{}", text("input")))).unwrap();
        let compiled = Compiled::new(&input, text("contract_identifier"));
        assert_eq!(compiled.version, text("compiler_version"));
        let code = anvil.request("eth_getCode", json!([entry["address"], "latest"])).await.unwrap();
        assert!(compiled.matches(&serde_json::from_value::<Bytes>(code).unwrap()), "{entry}");
        let tx = &creations[&entry["address"].to_string()];
        assert!(tx["input"] == format!("{}{}", compiled.creation, &text("constructor_arguments")[2..]), "{entry}");
        assert!(entry["creation_tx"].is_null() || entry["creation_tx"] == tx["hash"], "{entry}");
        names.push(text("contract").to_owned());
    }
    names
}
