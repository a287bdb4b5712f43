//! The binding, called natively. The page itself is tested in Chromium, from `cli/tests/it/page`.
#![allow(clippy::unwrap_used)]

use geoclaim_client::prover::{Area, Circle, EarthModel, Position, Triangle};
use geoclaim_client::{Address, B256, Bytes, DropId, DropInfo, Terms};
use geoclaim_web::{Areas, Session};
use serde_json::{Value, json};

fn call(session: &mut Session, request: &Value) -> Value {
    serde_json::from_str(&session.call(json!(["", request]).to_string().as_bytes(), &[]).json).unwrap()
}

#[test]
fn a_survey_holds_every_drop_in_range_and_only_the_nearest_others() {
    // Drop n lies about 11 m further north than the one before. The last is the furthest, but the widest.
    let drop = |n: u32| {
        let centre = Position::from_degrees(10.0 + f64::from(n) * 1e-4, 20.0).unwrap();
        let circle = Circle::new(centre, if n == 300 { 5000.0 } else { 25.0 }, EarthModel::Wgs84).unwrap();
        DropInfo::created(DropId(n.into()), Address::ZERO, Terms::new(circle))
    };
    let pages = [1..=150, 151..=300].map(|page| json!({ "drops": page.map(drop).collect::<Vec<_>>() }).to_string());
    let session = &mut Session::default();
    assert_eq!(call(session, &json!({ "add_drops": { "texts": pages } })), json!({ "ok": null }));
    assert_eq!(call(session, &json!({ "add_drops": { "texts": ["<html>"] } }))["error"]["code"], "invalid");

    let survey = call(session, &json!({ "survey": { "at": [10, 20], "drops": Vec::from_iter(1..=300) } }));
    let listed: Vec<_> = survey["ok"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| (it["drop"].as_u64().unwrap(), it["inside"] == true))
        .collect();
    let expected: Vec<_> =
        [(1, true), (2, true), (300, true)].into_iter().chain((3..=202).map(|n| (n, false))).collect();
    assert_eq!(listed, expected);
}

#[test]
fn a_bad_request_gets_an_error_that_does_not_quote_the_position() {
    for request in [
        json!({ "survey": { "at": "48.8584,2.2945", "drops": [] } }),
        json!({ "survey": { "at": [148.8584, 2.2945], "drops": [] } }),
        json!({ "48.8584": {} }),
        json!({ "prove": { "signals": "[]", "at": [48.8584, 2.2945] } }),
        json!({ "load_key": {} }),
        json!({ "sign": { "signer": { "signature": "0x00" } } }),
    ] {
        let answer = call(&mut Session::default(), &request);
        assert!(!answer["error"]["reason"].as_str().unwrap().contains("8584"), "{answer}");
    }
}

#[test]
fn a_contract_wallets_signature_is_passed_on_as_it_is() {
    let signature = Bytes::from(vec![1; 65]);
    let sign = json!({ "hash": B256::ZERO, "claimant": Address::repeat_byte(7), "signer": { "signature": signature } });
    assert_eq!(call(&mut Session::default(), &json!({ "sign": sign }))["ok"], json!(signature));
}

#[test]
fn a_survey_leaves_out_an_areas_stand_in_circle() {
    let drop = DropInfo::created(DropId(1), Address::ZERO, Terms::for_area(7.into()));
    let session = &mut Session::default();
    call(session, &json!({ "add_drops": { "texts": [json!({ "drops": [drop] }).to_string()] } }));
    assert_eq!(call(session, &json!({ "survey": { "at": [0, 0], "drops": [1] } })), json!({ "ok": [] }));
}

#[test]
fn an_outline_has_no_shared_edge_and_leads_to_the_area_from_a_hole_and_across_the_date_line() {
    // Eight squares of 0.001° around a hole, and a ninth that touches them at one corner.
    let corner = |row: i32, column: i32| Position::from_micro(row * 1000, 179_996_000 + column * 1000).unwrap();
    let squares = (0..9).filter(|n| *n != 4).map(|n| (n / 3, n % 3)).chain([(3, 3)]);
    let triangles = squares.flat_map(|(row, column)| {
        let [a, b, c, d] = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(north, east)| corner(row + north, column + east));
        [[a, b, c], [a, c, d]].map(|corners| Triangle::new(corners).unwrap())
    });
    let area = Area::new(triangles.collect()).unwrap();
    let mut areas = Areas::default();
    let mut call = |request: Value, payload: &[u8]| -> Value {
        serde_json::from_str(&areas.call(json!(["", request]).to_string().as_bytes(), payload).json).unwrap()
    };
    let loaded = call(json!({ "load_area": { "area": 1 } }), &area.to_bytes());
    let corners: u64 = loaded["ok"][1].as_array().unwrap().iter().map(|size| size.as_u64().unwrap()).sum();
    assert_eq!(corners, 12 + 4 + 4);

    for (lat, lon, bearing) in [(0.0015, 179.9978, 90.0), (0.0035, -179.999, 270.0), (0.0002, 179.9975, 180.0)] {
        let measured = &call(json!({ "measure_area": { "area": 1, "at": [lat, lon] } }), &[])["ok"];
        let at = Position::from_degrees(lat, lon).unwrap();
        assert_eq!(
            (&measured["inside"], &measured["distance"]),
            (&json!(area.contains(at)), &json!(area.distance_to(at)))
        );
        assert_eq!(measured["bearing"].as_f64().unwrap().round(), bearing);
    }
}
