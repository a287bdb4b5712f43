//! What this crate compiles and embeds, deployed on Anvil.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use alloy::network::TransactionBuilder;
use alloy::providers::{Provider, RootProvider};
use alloy::rpc::types::TransactionRequest;
use alloy_primitives::{Address, Bytes, U256, keccak256};
use alloy_sol_types::{SolCall, SolValue};
use geoclaim_contracts::{
    IGroth16Verifier, compiled_with, registry_creation_code, registry_runtime_code, registry_v2_creation_code,
    registry_v2_runtime_code, tools,
};
use geoclaim_prover::{Proof, VerifyingKey};
use geoclaim_testbed::reference_dir;
use serde_json::Value;

use crate::trapdoor;

const CHAIN_ID: u64 = 4242;

struct Node {
    process: Child,
    provider: RootProvider,
}

impl Node {
    fn start() -> Self {
        let mut process = Command::new(tools::anvil(&|_| {}).unwrap())
            .args(["--port", "0", "--hardfork", "osaka", "--chain-id", &CHAIN_ID.to_string()])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(process.stdout.take().unwrap()).lines().map_while(Result::ok);
        let address = lines.find_map(|line| line.strip_prefix("Listening on ").map(str::to_owned)).unwrap();
        // Anvil stalls if nobody reads its log.
        std::thread::spawn(move || lines.count());
        Self { process, provider: RootProvider::new_http(format!("http://{address}").parse().unwrap()) }
    }

    /// The new contract's address, and the code that is there.
    async fn deploy(&self, creation: Bytes) -> (Address, Bytes) {
        let from = self.provider.get_accounts().await.unwrap()[0];
        let request = TransactionRequest::default().from(from).with_deploy_code(creation);
        let hash = *self.provider.send_transaction(request).await.unwrap().tx_hash();
        for _ in 0..6000 {
            if let Some(receipt) = self.provider.get_transaction_receipt(hash).await.unwrap() {
                let address = receipt.contract_address.unwrap();
                return (address, self.provider.get_code_at(address).await.unwrap());
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        panic!("the deployment was not mined");
    }

    async fn deploy_verifier(&self, key: &VerifyingKey) -> Address {
        let compiler = tools::solc(&|_| {}).unwrap();
        let compiled = compiler.verifier(key).unwrap();
        let (address, code) = self.deploy(compiled.creation).await;
        assert_eq!(code, compiled.runtime);
        assert_eq!(compiled_with(&code), Some(compiler.version()));
        assert_eq!(self.call(address, IGroth16Verifier::keyIdCall {}.abi_encode()).await[..], key.id());
        address
    }

    async fn call(&self, to: Address, data: Vec<u8>) -> Bytes {
        self.provider.call(TransactionRequest::default().to(to).with_input(data)).await.unwrap()
    }

    async fn says(&self, verifier: Address, signature: &str, words: &[U256]) -> bool {
        let data = [&keccak256(signature)[..4], &words.abi_encode_packed()].concat();
        bool::abi_decode(&self.call(verifier, data).await).unwrap()
    }

    /// Each row is a proof and then its signals. The answers are `verifyProof`'s for the last, and `verifyBatch`'s.
    async fn verdicts(&self, verifier: Address, rows: &[Vec<U256>]) -> (bool, bool) {
        let last = rows.last().unwrap();
        let signals = if last.len() == 8 { String::new() } else { format!(",uint256[{}]", last.len() - 8) };
        let one = format!("verifyProof(uint256[2],uint256[2][2],uint256[2]{signals})");
        let batch = [vec![U256::from(32), U256::from(rows.len())], rows.concat()].concat();
        let all = format!("verifyBatch(uint256[{}][])", last.len());
        (self.says(verifier, &one, last).await, self.says(verifier, &all, &batch).await)
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[tokio::test]
async fn the_registrys_code_is_predicted_byte_for_byte() {
    let node = Node::start();
    let [one, two] = [1, 2].map(Address::repeat_byte);
    for (proximity, attested) in [(one, two), (one, Address::ZERO), (Address::ZERO, two)] {
        let (address, code) = node.deploy(registry_creation_code(proximity, attested)).await;
        assert!(code == registry_runtime_code(CHAIN_ID, address, proximity, attested));
        assert!(code != registry_runtime_code(CHAIN_ID, address, attested, proximity));
        assert!(code != registry_runtime_code(CHAIN_ID + 1, address, proximity, attested));
        assert!(code != registry_runtime_code(CHAIN_ID, one, proximity, attested));

        let verifiers = [proximity, attested, Address::repeat_byte(3)];
        let (address, code) = node.deploy(registry_v2_creation_code(verifiers)).await;
        assert!(code == registry_v2_runtime_code(CHAIN_ID, address, verifiers));
        assert!(code != registry_v2_runtime_code(CHAIN_ID, address, [proximity, attested, Address::ZERO]));
    }
}

#[tokio::test]
async fn keys_of_every_size_get_a_verifier_that_works() {
    let node = Node::start();
    for inputs in [0, 1, 9, 256] {
        let verifier = node.deploy_verifier(&trapdoor::key("any", inputs)).await;
        let row = |first: usize| {
            let signals: Vec<U256> = (first..first + inputs).map(U256::from).collect();
            [trapdoor::prove("any", &signals), signals].concat()
        };
        let mut rows = [row(0), row(1), row(1000)];
        assert_eq!(node.verdicts(verifier, &rows).await, (true, true), "{inputs} inputs");
        if inputs == 0 {
            rows[2] = trapdoor::prove("another", &[]);
        } else {
            *rows[2].last_mut().unwrap() += U256::ONE;
        }
        assert_eq!(node.verdicts(verifier, &rows).await, (false, false), "{inputs} inputs");
    }
}

#[tokio::test]
#[ignore = "needs GEOCLAIM_REFERENCE_DIR"]
async fn reference_proofs_that_snarkjs_made_verify_alone_and_together() {
    let read = |name: &str| fs::read_to_string(reference_dir().join("conformance/snarkjs").join(name)).unwrap();
    let node = Node::start();
    let verifier = node.deploy_verifier(&VerifyingKey::from_json(&read("verification_key.json")).unwrap()).await;

    let mut rows: Vec<Vec<U256>> = Vec::new();
    for case in serde_json::from_str::<Vec<Value>>(&read("proofs.json")).unwrap() {
        let proof = Proof::from_json(&case["proof"].to_string()).unwrap().to_words().map(U256::from_be_bytes);
        rows.push([proof.to_vec(), serde_json::from_value(case["public"].clone()).unwrap()].concat());
        assert_eq!(node.verdicts(verifier, &rows).await, (true, true));
    }
    rows.last_mut().unwrap()[14] += U256::ONE;
    assert_eq!(node.verdicts(verifier, &rows).await, (false, false));
}
