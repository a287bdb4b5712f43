//! Importing keys from a real snarkjs ceremony.

use std::sync::LazyLock;

use geoclaim_prover::{AreaKey, Circuit, KeyOrigin, Proof, ProvingKey, Result, VerifyingKey, signals_from_json};
use proptest::prelude::*;

use crate::samples::{assert_binds_every_signal, assert_refused, claim, proved, seeded};
use crate::snarkjs::Snarkjs;

/// Where a `.r1cs` file's constraints start, and how long a bit's is: three sums of one term.
const CONSTRAINTS: usize = 12 + 12 + 64 + 12;
const SUM: usize = 4 + 4 + 32;

/// The files of one ceremony. They are kept in memory, since a static's folder would never be removed.
struct Ceremony {
    ptau: Vec<u8>,
    uncontributed: Vec<u8>,
    zkey: Vec<u8>,
}

static CEREMONY: LazyLock<Ceremony> = LazyLock::new(|| {
    let snarkjs = Snarkjs::new();
    snarkjs.write("circuit.r1cs", Circuit::Proximity.to_r1cs());
    for step in [
        "powersoftau new bn128 7 0.ptau",
        "powersoftau contribute 0.ptau 1.ptau -e=first",
        "powersoftau prepare phase2 1.ptau final.ptau",
        "groth16 setup circuit.r1cs final.ptau 0.zkey",
        "zkey contribute 0.zkey 1.zkey -n=contributor -e=second",
        "zkey beacon 1.zkey final.zkey 0102030405060708 10",
    ] {
        snarkjs.run(step).unwrap();
    }
    let [ptau, uncontributed, zkey] = ["final.ptau", "0.zkey", "final.zkey"].map(|name| snarkjs.read(name));
    Ceremony { ptau, uncontributed, zkey }
});

fn import(zkey: &[u8]) -> Result<ProvingKey> {
    ProvingKey::from_zkey(Circuit::Proximity, zkey)
}

/// Imports the key of a ceremony that was run on an edited `.r1cs`.
fn import_for_edited_constraints(offset: usize, byte: u8) -> Result<ProvingKey> {
    let (snarkjs, mut r1cs) = (Snarkjs::new(), Circuit::Proximity.to_r1cs());
    r1cs[offset] = byte;
    snarkjs.write("circuit.r1cs", r1cs);
    snarkjs.write("final.ptau", &CEREMONY.ptau);
    snarkjs.run("groth16 setup circuit.r1cs final.ptau 0.zkey").unwrap();
    snarkjs.run("zkey contribute 0.zkey final.zkey -e=third").unwrap();
    import(&snarkjs.read("final.zkey"))
}

#[test]
fn a_key_for_circles_is_no_area_key() {
    assert_refused(AreaKey::from_zkey(&CEREMONY.zkey), "not for the area circuit (it has another size)");
}

#[test]
fn a_key_with_only_beacons_is_refused_until_someone_contributes() {
    let snarkjs = Snarkjs::new();
    snarkjs.write("0.zkey", &CEREMONY.uncontributed);
    snarkjs.run("zkey beacon 0.zkey 1.zkey 0102 10").unwrap();
    snarkjs.run("zkey beacon 1.zkey 2.zkey 0304 10").unwrap();
    snarkjs.run("zkey contribute 2.zkey 3.zkey -e=late").unwrap();
    for name in ["1.zkey", "2.zkey"] {
        assert_refused(import(&snarkjs.read(name)), "only a beacon");
    }
    assert_eq!(import(&snarkjs.read("3.zkey")).unwrap().origin(), KeyOrigin::Ceremony { contributions: 3 });
}

#[test]
fn proofs_cross_verify_with_an_imported_key_and_bind_every_signal() {
    let key = ProvingKey::from_bytes(&import(&CEREMONY.zkey).unwrap().to_bytes()).unwrap();
    assert_eq!(key.origin(), KeyOrigin::Ceremony { contributions: 2 });
    let (snarkjs, (statement, position)) = (Snarkjs::new(), claim());
    let text = |name: &str| String::from_utf8(snarkjs.read(name)).unwrap();
    snarkjs.write("final.zkey", &CEREMONY.zkey);
    snarkjs.write("witness.wtns", Circuit::Proximity.witness_file(&statement, position, None).unwrap());

    snarkjs.run("zkey export verificationkey final.zkey theirs.json").unwrap();
    let [theirs, ours] = [text("theirs.json"), key.verifying_key().to_json()];
    assert_eq!(theirs.parse::<serde_json::Value>().unwrap(), ours.parse::<serde_json::Value>().unwrap());

    snarkjs.run("groth16 prove final.zkey witness.wtns proof.json public.json").unwrap();
    assert_eq!(signals_from_json(&text("public.json")).unwrap(), statement.signals());
    let proof = Proof::from_json(&text("proof.json")).unwrap();
    assert_binds_every_signal(key.verifying_key(), &statement.signals(), &proof);

    let (signals, proof) = proved(&key);
    assert_binds_every_signal(key.verifying_key(), &signals, &proof);
    snarkjs.verify(key.verifying_key(), &signals, &proof).unwrap();
}

#[test]
fn a_key_with_no_contribution_to_phase_2_is_refused_in_both_formats() {
    assert_refused(import(&CEREMONY.uncontributed), "phase 2 had no contribution");
    let snarkjs = Snarkjs::new();
    snarkjs.write("0.zkey", &CEREMONY.uncontributed);
    snarkjs.run("zkey export verificationkey 0.zkey key.json").unwrap();
    assert_refused(VerifyingKey::from_json(str::from_utf8(&snarkjs.read("key.json")).unwrap()), "delta equals gamma");
}

#[test]
fn a_key_for_other_constraints_is_refused_whichever_matrix_differs() {
    assert_refused(ProvingKey::from_zkey(Circuit::Attested, &CEREMONY.zkey), "not for the attested circuit");
    let coefficient = |matrix: usize| CONSTRAINTS + matrix * SUM + 8;
    assert_refused(import_for_edited_constraints(coefficient(0), 2), "its constraints differ");
    assert_refused(import_for_edited_constraints(coefficient(1), 2), "its constraints differ");
    assert_refused(import_for_edited_constraints(coefficient(2), 2), "do not verify");
}

#[test]
fn a_file_of_another_kind_or_with_huge_lengths_is_refused() {
    assert_refused(import(&CEREMONY.ptau), "does not start with `zkey`");
    assert_refused(import(&[&CEREMONY.zkey[..], &[0]].concat()), "bytes to spare");
    for offset in (4..124).step_by(4) {
        let mut bytes = CEREMONY.zkey.clone();
        bytes[offset..offset + 4].fill(0xff);
        assert_refused(import(&bytes), "the .zkey is");
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn damage_is_refused_unless_it_leaves_the_key_the_same(at in any::<prop::sample::Index>(), bit in 0..8u8) {
        static INTACT: LazyLock<Vec<u8>> = LazyLock::new(|| import(&CEREMONY.zkey).unwrap().to_bytes());
        let mut bytes = CEREMONY.zkey.clone();
        let at = at.index(bytes.len());
        assert_refused(import(&bytes[..at]), "damaged");
        bytes[at] ^= 1u8 << bit;
        // Only `snarkjs zkey verify` reads the hashes and names in the record of contributions.
        prop_assert!(import(&bytes).map_or(true, |key| key.to_bytes() == *INTACT));
    }
}
