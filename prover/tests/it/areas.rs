//! Proving that a position is in an area.

use std::fs;

use geoclaim_prover::{
    Area, AreaCircuit, AreaKey, AreaStatement, Circuit, Error, Keys, Position, ProvingKey, Scalar, Statement, Triangle,
    position_commitment, r1cs,
};
use proptest::prelude::*;

use crate::samples::{KEYS, assert_binds_every_signal, assert_refused, at, claim, seeded};
use crate::snarkjs::Snarkjs;

/// Takes each corner's latitude and longitude.
pub(crate) fn triangle(corners: [(f64, f64); 3]) -> Triangle {
    Triangle::new(corners.map(|(lat, lon)| at(lat, lon))).unwrap()
}

/// One triangle in each hemisphere, and one on each side of ±180°.
pub(crate) fn islands() -> Area {
    let corners = [(35.0, 139.0), (-34.0, -71.0), (-17.0, 179.0), (60.0, -180.0)];
    Area::new(corners.map(|(lat, lon)| triangle([(lat, lon), (lat, lon + 1.0), (lat + 1.0, lon)])).to_vec()).unwrap()
}

fn about(area: &Area) -> AreaStatement {
    AreaStatement::new(area.root(), 5.into(), 6, 7.into())
}

#[test]
fn a_proof_verifies_in_every_triangle_and_binds_every_signal() {
    let (key, area) = (KEYS.area().unwrap(), islands());
    for position in [at(35.2, 139.3), at(-34.0, -71.0), at(-17.0, 180.0), at(60.5, -179.5)] {
        let proof = key.prove(&about(&area), &area, position).unwrap();
        assert_binds_every_signal(key.verifying_key(), &about(&area).signals(), &proof);
        assert_ne!(proof, key.prove(&about(&area), &area, position).unwrap());
    }
}

#[test]
fn the_last_triangle_of_the_largest_area_has_a_proof_and_one_more_is_refused() {
    let mut triangles = vec![islands().triangles()[0]; Area::MAX_TRIANGLES];
    triangles[Area::MAX_TRIANGLES - 1] = islands().triangles()[1];
    let (key, area) = (KEYS.area().unwrap(), Area::new(triangles.clone()).unwrap());
    let proof = key.prove(&about(&area), &area, at(-33.9, -70.9)).unwrap();
    key.verifying_key().verify(&about(&area).signals(), &proof).unwrap();
    assert_eq!(area.to_bytes().len(), Area::MAX_BYTES);

    triangles.push(triangles[0]);
    assert_refused(Area::new(triangles), "over 59049 triangles");
    assert_refused(Area::new(Vec::new()), "no triangle");
}

#[test]
fn a_position_outside_gets_its_distance_and_no_proof() {
    let (key, area) = (KEYS.area().unwrap(), islands());
    let refusal = |position| key.prove(&about(&area), &area, position);
    assert_refused(refusal(at(34.999, 139.5)), "the position is 110.9 m outside the area");
    assert_refused(refusal(at(34.0, 139.0)), "110.9 km outside");
    // The nearest triangle is across ±180°.
    assert_refused(refusal(at(-17.0, -179.999)), "106.5 m outside");
    assert_refused(refusal(at(60.5, 180.0)), "just outside");
    assert_eq!(area.distance_to(at(35.2, 139.3)), 0.0);
    assert!(area.distance_to(at(90.0, 0.0)) < 3_300_000.0);

    let other = Area::new(area.triangles()[..1].to_vec()).unwrap();
    assert!(matches!(key.prove(&about(&area), &other, at(35.2, 139.3)), Err(Error::OtherArea)));
}

#[test]
fn one_commitment_serves_a_circle_and_an_area() {
    let (in_circle, position) = claim();
    let (blind, key) = (Scalar::random().unwrap(), KEYS.area().unwrap());
    let commitment = position_commitment(position, blind);
    let in_circle = Statement { nonce_digest: commitment, ..in_circle };
    KEYS.get(Circuit::Attested).unwrap().prove_attested(&in_circle, position, blind).unwrap();

    let (lat, lon) = (position.lat(), position.lon());
    let area = Area::new(vec![triangle([(lat, lon), (lat, lon + 1.0), (lat + 1.0, lon)])]).unwrap();
    let statement = AreaStatement::attested(area.root(), 5.into(), 6, commitment);
    let proof = key.prove_attested(&statement, &area, position, blind).unwrap();
    assert_binds_every_signal(key.verifying_key(), &statement.signals(), &proof);

    let elsewhere = key.prove_attested(&statement, &area, at(lat + 0.1, lon + 0.1), blind);
    assert!(matches!(elsewhere, Err(Error::CommitmentMismatch)));
    assert!(matches!(key.prove(&statement, &area, position), Err(Error::Blind)));

    // Whoever has only the commitment can prove unattested with it as N. That proof is no attested one.
    let unattested = AreaStatement::new(area.root(), 5.into(), 6, commitment);
    assert!(matches!(key.prove_attested(&unattested, &area, position, blind), Err(Error::Blind)));
    let proof = key.prove(&unattested, &area, at(lat + 0.1, lon + 0.1)).unwrap();
    assert!(matches!(key.verifying_key().verify(&statement.signals(), &proof), Err(Error::InvalidProof)));
}

#[test]
fn signals_are_read_back_only_in_an_areas_form() {
    let statement = AreaStatement::attested(9.into(), 5.into(), u64::MAX, 7.into());
    assert_eq!(statement.signals(), [1, 9, 1, 0, 0, 5, u64::MAX, 7].map(Scalar::from));
    assert_eq!(AreaStatement::from_signals(&statement.signals()).unwrap(), statement);
    for index in [0, 2, 3, 4] {
        let mut signals = statement.signals();
        signals[index] = 2.into();
        assert_refused(AreaStatement::from_signals(&signals), "malformed");
    }
    assert_refused(AreaStatement::from_signals(&statement.signals()[1..]), "expected 8");
    assert_refused(AreaStatement::from_signals(&claim().0.signals()), "malformed");
    assert_refused(Statement::from_signals(&statement.signals()), "r²");
}

#[test]
fn a_folder_of_circle_keys_is_given_the_area_key_and_no_key_passes_for_another() {
    let (folder, mut circles, mut area) = (tempfile::tempdir().unwrap(), Keys::default(), Keys::default());
    let folder = folder.path();
    KEYS.iter().for_each(|key| circles.insert(key.clone()));
    circles.save(folder).unwrap();
    assert!(matches!(Keys::load(folder).unwrap().area(), Err(Error::MissingAreaKey)));
    assert_refused(Keys::load_area(folder), "no key for the area circuit");

    area.insert_area(KEYS.area().unwrap().clone());
    let alone = tempfile::tempdir().unwrap();
    area.save(alone.path()).unwrap();
    Keys::load_area(alone.path()).unwrap();
    assert_refused(Keys::load(alone.path()), "no key for the proximity circuit");

    area.save(folder).unwrap();
    let loaded = Keys::load(folder).unwrap();
    assert_eq!(loaded.area().unwrap().to_bytes(), KEYS.area().unwrap().to_bytes());
    assert!(loaded.iter().map(ProvingKey::to_bytes).eq(KEYS.iter().map(ProvingKey::to_bytes)));

    let read = |name: &str| fs::read(folder.join(name)).unwrap();
    assert_refused(AreaKey::from_bytes(&read("attested.key")), "it is for circles");
    assert_refused(ProvingKey::from_bytes(&read("area.key")), "is for the area circuit");
    assert_refused(AreaKey::from_bytes(&read("area.key")[..1 << 20]), "damaged");
    fs::write(folder.join("area_verification_key.json"), read("verification_key.json")).unwrap();
    assert_refused(Keys::load(folder), "does not match");
}

#[test]
fn snarkjs_accepts_our_witness_and_our_proof() {
    let (snarkjs, key, area, position) = (Snarkjs::new(), KEYS.area().unwrap(), islands(), at(35.2, 139.3));
    snarkjs.write("circuit.r1cs", AreaCircuit::to_r1cs());
    snarkjs.write("witness.wtns", AreaCircuit::witness_file(&about(&area), &area, position, None).unwrap());
    assert!(snarkjs.run("wtns check circuit.r1cs witness.wtns").unwrap().contains("WITNESS IS CORRECT"));
    let proof = key.prove(&about(&area), &area, position).unwrap();
    assert!(snarkjs.verify(key.verifying_key(), &about(&area).signals(), &proof).unwrap().contains("OK"));
}

proptest! {
    #![proptest_config(seeded(200))]

    /// Small triangles have many points on their edges, and large ones fill the bits.
    #[test]
    fn a_position_has_a_witness_exactly_if_it_is_a_mixture_of_the_corners(
        steps in prop::array::uniform4((-4i32..=4, -4i32..=4)),
        scale in prop::sample::select(vec![1, 1000, 22_500_000]),
    ) {
        let [a, b, c, position] = steps.map(|(lat, lon)| Position::from_micro(lat * scale, lon * 2 * scale).unwrap());
        let Ok(triangle) = Triangle::new([a, b, c]).or(Triangle::new([a, c, b])) else { return Ok(()) };
        // Cramer's rule, for position − a = u · (b − a) + v · (c − a).
        let [b, c, p] = [1, 2, 3].map(|it| (f64::from(steps[it].0 - steps[0].0), f64::from(steps[it].1 - steps[0].1)));
        let determinant = b.0 * c.1 - b.1 * c.0;
        let (u, v) = ((p.0 * c.1 - p.1 * c.0) / determinant, (b.0 * p.1 - b.1 * p.0) / determinant);
        let inside = u >= 0.0 && v >= 0.0 && u + v <= 1.0 + 1e-9;

        let area = Area::new(vec![triangle]).unwrap();
        prop_assert_eq!(area.contains(position), inside);
        let assignment = r1cs::area_assignment(&about(&area), &area, position, None);
        prop_assert_eq!(assignment.is_ok_and(|values| r1cs::area_matrices().is_satisfied(&values)), inside);
    }
}
