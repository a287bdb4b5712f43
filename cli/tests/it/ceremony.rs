//! A whole snarkjs ceremony, from `keys r1cs` to a claim on chain.

use std::process::Command;

use geoclaim_client::{Attestation, Domain, Wallet};
use geoclaim_testbed::{anvil, at, root};
use serde_json::Value;

use crate::areas::proofs as area_proofs;
use crate::proving::{PROVE, VERIFY, prove};
use crate::user::{Operator, Ran, User};

fn snarkjs(user: &User, line: &str) -> String {
    let mut command = Command::new("node");
    command.arg(root().join("node_modules/snarkjs/build/cli.cjs")).args(line.split_whitespace());
    Ran::from_command(command.current_dir(user.folder())).ok()
}

#[tokio::test]
async fn ceremony_keys_deploy_to_a_public_chain_and_cross_verify() {
    let user = User::new();
    snarkjs(&user, "powersoftau new bn128 9 0.ptau");
    snarkjs(&user, "powersoftau contribute 0.ptau 1.ptau -e=first");
    snarkjs(&user, "powersoftau prepare phase2 1.ptau final.ptau");
    for circuit in ["proximity", "attested"] {
        user.run(&format!("keys r1cs --circuit {circuit} --out {circuit}.r1cs")).ok();
        snarkjs(&user, &format!("groth16 setup {circuit}.r1cs final.ptau 0.zkey"));
        user.run(&format!("keys import --circuit {circuit} 0.zkey --out keys")).fails(1, &["contribution"]);
        snarkjs(&user, &format!("zkey contribute 0.zkey {circuit}.zkey -e=second"));
        let imported = user.run(&format!("keys import --circuit {circuit} {circuit}.zkey --out keys --json")).json();
        assert_eq!(imported["keys"][0]["contributions"], 1);
    }
    user.run("keys import --circuit attested proximity.zkey --out wrong").fails(1, &["circuit"]);
    assert!(!user.path("wrong").exists());

    // Ours under their key and their verifier; then theirs, from our witness, under ours.
    prove(&user);
    snarkjs(&user, "zkey export verificationkey proximity.zkey theirs.json");
    assert!(snarkjs(&user, "groth16 verify theirs.json public.json proof.json").contains("OK"));
    let (ours, public) = (user.read("proof.json"), user.read("public.json"));
    assert!(user.run(&format!("{PROVE} --witness-out w.wtns")).stderr.contains("holds your position"));
    snarkjs(&user, "groth16 prove proximity.zkey w.wtns proof.json public.json");
    assert_ne!(user.read("proof.json"), ours);
    let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    assert_eq!(parse(&user.read("public.json")), parse(&public));
    user.run(VERIFY).ok();

    // No flag is needed for these keys, even though this is no development chain.
    let operator = Operator::on(anvil(&["--chain-id", "8453"]).await, user).await;
    let attestor = Wallet::random();
    operator.place("48.8584,2.2945", "");
    operator.place("48.8584,2.2945", &format!("--attestor {}", attestor.address()));
    let domain: Domain = toml::from_str(&operator.user.read("geoclaim.toml")).unwrap();
    let now = operator.anvil.chain().now().await.unwrap();
    let attestation = Attestation::new(domain, operator.wallet.address(), at(48.8585, 2.2946), now).unwrap();
    operator.user.write("fix.json", attestation.signed(&attestor).to_json());
    operator.run("claim 1 2 --attestation fix.json").ok();
    assert_eq!(operator.user.run("drop show 2 --json").json()["claims"], 1);
    operator.user.run("audit").ok();
}

#[test]
#[ignore = "snarkjs takes a minute to prepare phase 1; scripts/test --long runs it"]
fn long_a_ceremonys_area_key_cross_verifies() {
    let user = User::new();
    snarkjs(&user, "powersoftau new bn128 12 0.ptau");
    snarkjs(&user, "powersoftau contribute 0.ptau 1.ptau -e=first");
    snarkjs(&user, "powersoftau prepare phase2 1.ptau final.ptau");
    assert_eq!(user.run("keys r1cs --circuit area --out area.r1cs --json").json()["constraints"], 3296);
    snarkjs(&user, "groth16 setup area.r1cs final.ptau 0.zkey");
    user.run("keys import --circuit area 0.zkey --out keys").fails(1, &["contribution"]);
    snarkjs(&user, "zkey contribute 0.zkey area.zkey -e=second");
    user.run("keys import --circuit attested area.zkey --out keys").fails(1, &["another size"]);
    let imported = user.run("keys import --circuit area area.zkey --out keys --json").json();
    assert_eq!(imported["keys"][0]["contributions"], 1);

    area_proofs::prove(&user);
    snarkjs(&user, "zkey export verificationkey area.zkey theirs.json");
    assert!(snarkjs(&user, "groth16 verify theirs.json public.json proof.json").contains("OK"));
    let ours = user.read("proof.json");
    user.run(&format!("{} --witness-out w.wtns", area_proofs::PROVE)).ok();
    snarkjs(&user, "groth16 prove area.zkey w.wtns proof.json public.json");
    assert_ne!(user.read("proof.json"), ours);
    user.run(area_proofs::VERIFY).ok();
}

#[tokio::test]
async fn a_keys_folder_with_one_circuit_deploys_a_registry_without_the_other() {
    let user = User::new().with_keys();
    for name in ["keys/attested.key", "keys/attested_verification_key.json"] {
        std::fs::remove_file(user.path(name)).unwrap();
    }
    let operator = Operator::on(anvil(&[]).await, user).await;
    operator.run(&format!("claim {} --at 1,2", operator.place("1,2", ""))).ok();
    let attested = format!("drop create --target 1,2 --radius 50 --attestor {}", operator.wallet.address());
    operator.run(&attested).fails(1, &["no verifier"]);
}
