//! Proving key files and keys folders.

use std::fs;
use std::path::Path;

use ark_serialize::Valid;
use geoclaim_prover::{Circuit, Error, KeyOrigin, Keys, ProvingKey, Result, r1cs};
use sha2::{Digest, Sha256};

use crate::samples::{KEYS, assert_refused, claim, g2_words, key, off_subgroup, proved};

const VERSION: usize = 12;
const FINGERPRINT: usize = 15;
const GAMMA: usize = 51 + 64 + 128;
const DELTA: usize = GAMMA + 128;
const DELTA_G1: usize = DELTA + 128 + 9 * 64 + 64;

/// The key with `replacement` written at `offset`, and a checksum to match.
fn edited(offset: usize, replacement: &[u8]) -> Result<ProvingKey> {
    let mut bytes = key().to_bytes();
    bytes.truncate(bytes.len() - 32);
    bytes[offset..][..replacement.len()].copy_from_slice(replacement);
    bytes.extend(Sha256::digest(&bytes));
    ProvingKey::from_bytes(&bytes)
}

fn only(key: &ProvingKey) -> Keys {
    let mut keys = Keys::default();
    keys.insert(key.clone());
    keys
}

fn listing(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        fs::read_dir(folder).unwrap().map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_key_read_back_from_bytes_still_proves() {
    for key in KEYS.iter() {
        let read = ProvingKey::from_bytes(&key.to_bytes()).unwrap();
        assert_eq!((read.circuit(), read.origin()), (key.circuit(), KeyOrigin::SingleParty));
        assert_eq!(read.to_bytes(), key.to_bytes());
        let (signals, proof) = proved(&read);
        key.verifying_key().verify(&signals, &proof).unwrap();
    }
}

#[test]
fn a_key_that_is_changed_or_cut_anywhere_is_damaged() {
    let bytes = key().to_bytes();
    for offset in (14..100).chain((100..bytes.len()).step_by(211)).chain([bytes.len() - 1]) {
        let mut changed = bytes.clone();
        changed[offset] ^= 1;
        assert_refused(ProvingKey::from_bytes(&changed), "damaged");
        assert_refused(ProvingKey::from_bytes(&bytes[..offset - 14]), "damaged");
    }
    assert_refused(ProvingKey::from_bytes(&[&bytes[..], b"\n"].concat()), "damaged");
}

#[test]
fn each_kind_of_wrong_key_has_its_own_message() {
    assert_refused(ProvingKey::from_bytes(b"zkey\x01\0\0\0"), "not a geoclaim proving key");
    assert_refused(edited(VERSION, &[0, 2]), "format version 2, which is newer");
    assert_refused(edited(FINGERPRINT, &[0; 32]), "another version of the proximity circuit");
    assert_refused(edited(FINGERPRINT - 1, &[9]), "no known circuit");
    assert_refused(edited(DELTA_G1, &[1]), "not on the curve");
    assert_refused(edited(DELTA, &key().to_bytes()[GAMMA..DELTA]), "delta equals gamma");
}

#[test]
fn a_key_crafted_to_leak_the_witness_gives_no_proof() {
    assert_refused(edited(DELTA_G1, &[0; 64]), "infinity");

    let (statement, position) = claim();
    let values = r1cs::assignment(Circuit::Proximity, &statement, position, None).unwrap();
    let set_bit = (9..values.len()).find(|&variable| values[variable] == 1.into()).unwrap();
    let b_g2 = DELTA_G1 + 64 + 2 * 64 * values.len();
    let malicious = edited(b_g2 + 128 * set_bit, g2_words(off_subgroup()).as_flattened()).unwrap();
    assert!(malicious.check().is_err() && key().check().is_ok());
    assert_refused(malicious.prove(&statement, position), "subgroup");
    malicious.precompute();
    assert_refused(malicious.prove(&statement, position), "subgroup");
}

#[test]
fn a_folder_takes_one_circuit_and_later_the_other() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("new/keys");
    only(key()).save(&folder).unwrap();
    assert_eq!(listing(&root.path().join("new")), ["keys"]);
    assert_eq!(listing(&folder), ["proximity.key", "verification_key.json"]);
    assert_refused(Keys::load(&folder).unwrap().get(Circuit::Attested), "no key for the attested circuit");
    assert_refused(Keys::load_circuit(&folder, Circuit::Attested), "no key for the attested circuit");

    KEYS.save(&folder).unwrap();
    let for_circles = ["attested.key", "attested_verification_key.json", "proximity.key", "verification_key.json"];
    assert_eq!(listing(&folder), [&["area.key", "area_verification_key.json"][..], &for_circles].concat());
    assert!(Keys::load(&folder).unwrap().iter().map(ProvingKey::to_bytes).eq(KEYS.iter().map(ProvingKey::to_bytes)));
}

#[test]
fn saving_never_overwrites_and_a_refusal_writes_nothing() {
    let root = tempfile::tempdir().unwrap();
    fs::write(root.path().join("attested.key"), "precious").unwrap();
    assert!(matches!(KEYS.save(root.path()), Err(Error::KeyExists(_))));
    assert_refused(KEYS.save(&root.path().join("attested.key")), "cannot write");
    assert_refused(KEYS.save(&root.path().join("attested.key/below")), "cannot write");
    assert_eq!(listing(root.path()), ["attested.key"]);
    assert_eq!(fs::read(root.path().join("attested.key")).unwrap(), b"precious");
}

#[test]
fn of_two_set_ups_racing_for_a_folder_exactly_one_wins() {
    let racers = [only(key()), only(&ProvingKey::generate(Circuit::Proximity).unwrap())];
    for folder in ["", "new"].repeat(5) {
        let root = tempfile::tempdir().unwrap();
        let folder = &root.path().join(folder);
        let saved = std::thread::scope(|scope| {
            racers.each_ref().map(|keys| scope.spawn(|| keys.save(folder).is_ok())).map(|save| save.join().unwrap())
        });
        assert_ne!(saved[0], saved[1]);
        let winner = racers[usize::from(saved[1])].get(Circuit::Proximity).unwrap();
        assert_eq!(Keys::load_circuit(folder, Circuit::Proximity).unwrap().verifying_key(), winner.verifying_key());
        assert_eq!(listing(folder).len(), 2);
    }
}

#[test]
fn a_folder_that_is_missing_or_mixed_up_is_refused() {
    let root = tempfile::tempdir().unwrap();
    let path = |name: &str| root.path().join(name);
    assert_refused(Keys::load(root.path()), "or make one");
    assert_refused(Keys::load(&path("absent")), "there are no keys in");
    KEYS.save(root.path()).unwrap();
    assert_refused(Keys::load(&path("proximity.key")), "name the keys folder");
    fs::copy(path("attested_verification_key.json"), path("verification_key.json")).unwrap();
    assert_refused(Keys::load(root.path()), "does not match the proving key");
    fs::remove_file(path("verification_key.json")).unwrap();
    assert_refused(Keys::load(root.path()), "verification_key.json");
    fs::copy(path("attested.key"), path("proximity.key")).unwrap();
    assert_refused(Keys::load(root.path()), "the key is for the attested circuit");
}
