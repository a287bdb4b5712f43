//! Proving and verifying.

use geoclaim_prover::{Circle, Circuit, EarthModel, Error, Proof, ProvingKey, VerifyingKey};

use crate::samples::{KEYS, about, assert_binds_every_signal, assert_refused, at, claim, claim_for, key, proved};

#[test]
fn claims_verify_in_every_hemisphere_and_across_the_180th_meridian() {
    for (centre, position) in [
        (at(35.6595, 139.7005), at(35.6597, 139.7003)),
        (at(40.758, -73.9855), at(40.758, -73.9855)),
        (at(-33.8568, 151.2153), at(-33.8568, 151.2153)),
        (at(-34.6037, -58.3816), at(-34.6039, -58.3814)),
        (at(0.0, 0.0), at(-0.0001, -0.0001)),
        (at(-16.8, 179.9999), at(-16.8, -179.9999)),
        (at(-16.8, -179.9999), at(-16.8, 179.9999)),
        (at(85.0, 180.0), at(85.0001, -180.0)),
    ] {
        for earth in [EarthModel::Paper, EarthModel::Wgs84] {
            let statement = about(Circle::new(centre, 50.0, earth).unwrap());
            key().verifying_key().verify(&statement.signals(), &key().prove(&statement, position).unwrap()).unwrap();
        }
    }
}

#[test]
fn changing_any_one_signal_fails_in_both_circuits() {
    for key in KEYS.iter() {
        let (signals, proof) = proved(key);
        assert_binds_every_signal(key.verifying_key(), &signals, &proof);
    }
}

#[test]
fn seven_signals_and_nine_are_refused() {
    // A zero adds nothing to the input sum, so only the count can tell these from the eight.
    let (mut statement, position) = claim();
    statement.nonce_digest = 0.into();
    let (signals, proof) = (statement.signals(), key().prove(&statement, position).unwrap());
    let nine = [&signals[..], &[0.into()]].concat();
    assert_refused(key().verifying_key().verify(&signals[..7], &proof), "expected 8 public signals but got 7");
    assert_refused(key().verifying_key().verify(&nine, &proof), "expected 8 public signals but got 9");
    let batch = [signals[..7].to_vec(), signals.to_vec(), nine].map(|signals| (signals, proof.clone()));
    assert_eq!(key().verifying_key().verify_each(&batch), [false, true, false]);
    assert_eq!(key().verifying_key().verify_each(&batch[..1]), [false]);
}

#[test]
fn a_position_outside_gets_the_distance_and_no_proof() {
    let statement = about(Circle::new(at(0.0, 10.0), 50.0, EarthModel::Wgs84).unwrap());
    let outside = |lat: f64| key().prove(&statement, at(lat, 10.0));
    assert_refused(outside(0.001), "60.6 m outside the circle (110.6 m from its centre, and the radius is 50 m)");
    assert_refused(outside(90.0), "10001.9 km outside");
    assert!(matches!(outside(0.000453), Err(Error::Outside { radius_m: 50.0, .. })));
    assert!(outside(0.000452).is_ok());
}

#[test]
fn an_attested_proof_needs_the_committed_position_and_blind() {
    let attested = KEYS.get(Circuit::Attested).unwrap();
    let (statement, position, blind) = claim_for(Circuit::Attested);
    let blind = blind.unwrap();
    assert_refused(attested.prove_attested(&statement, position, 1.into()), "do not match");
    assert_refused(attested.prove_attested(&statement, statement.circle.centre(), blind), "do not match");
    assert_refused(attested.prove_attested(&statement, at(0.0, 0.0), blind), "outside the circle");
    assert_refused(attested.prove(&statement, position), "use the key of the proximity circuit");
    assert_refused(key().prove_attested(&statement, position, blind), "use the key of the attested circuit");
    assert_refused(Circuit::Attested.witness_file(&statement, position, None), "blind");
    assert_refused(Circuit::Proximity.witness_file(&statement, position, Some(blind)), "blind");

    let unattested = key().prove(&statement, statement.circle.centre()).unwrap();
    assert_refused(attested.verifying_key().verify(&statement.signals(), &unattested), "does not verify");
}

#[test]
fn set_ups_and_proofs_are_fresh_each_time() {
    let ((signals, first), (_, second)) = (proved(key()), proved(key()));
    assert!(first.to_words().iter().zip(second.to_words()).all(|(left, right)| *left != right));
    let other = ProvingKey::generate(Circuit::Proximity).unwrap();
    assert_ne!(other.verifying_key().id(), key().verifying_key().id());
    assert_refused(other.verifying_key().verify(&signals, &first), "does not verify");
}

#[test]
fn a_rerandomised_proof_is_other_bytes_for_the_same_statement_only() {
    let (signals, proof) = proved(key());
    let again = proof.rerandomized(key().verifying_key()).unwrap();
    assert!(proof.to_words().iter().zip(again.to_words()).all(|(left, right)| *left != right));
    assert_binds_every_signal(key().verifying_key(), &signals, &again);
}

#[test]
fn proofs_and_keys_survive_each_encoding() {
    let (_, proof) = proved(key());
    assert_eq!(Proof::from_words(&proof.to_words()).unwrap(), proof);
    assert_eq!(Proof::from_json(&format!("\u{feff}{}\r\n", proof.to_json())).unwrap(), proof);
    assert_eq!(serde_json::from_value::<Proof>(serde_json::to_value(&proof).unwrap()).unwrap(), proof);
    assert_eq!(&VerifyingKey::from_json(&key().verifying_key().to_json()).unwrap(), key().verifying_key());
}
