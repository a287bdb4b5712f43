//! Positions, circles and the two earth models.

use geoclaim_prover::{Circle, EarthModel, Position};
use geographiclib_rs::{DirectGeodesic, Geodesic};
use proptest::prelude::*;

use crate::samples::{assert_refused, at, seeded};

const MODELS: [EarthModel; 2] = [EarthModel::Paper, EarthModel::Wgs84];

#[test]
fn coordinates_out_of_range_are_refused_without_being_echoed() {
    assert_refused(Position::from_degrees(139.7005, 35.6595), "swapped?");
    assert!(!Position::from_degrees(139.7005, 35.6595).unwrap_err().to_string().contains("139"));
    assert_refused(Position::from_degrees(0.0, -180.000001), "±180°");
    assert_refused(Position::from_degrees(f64::NAN, 0.0), "not a finite number");
    assert_refused(Position::from_degrees(0.0, 1e300), "±180°");
    assert_refused(Position::from_micro(i32::MIN, 0), "±90°");
    assert_eq!((at(-90.0, 180.0).lat_micro(), at(-90.0, 180.0).lon_micro()), (-90_000_000, 180_000_000));
    assert_eq!(format!("{:?}", at(35.6595, 139.7005)), "Position(<redacted>)");
}

#[test]
fn distances_and_bearings_hold_worldwide() {
    // A quarter of the WGS84 meridian, and half of it between antipodes.
    assert!((at(0.0, 0.0).distance_to(at(90.0, 0.0)) - 10_001_965.729).abs() < 0.01);
    assert!((at(0.0, 0.0).distance_to(at(0.0, 180.0)) - 20_003_931.459).abs() < 0.01);
    assert!((at(-16.8, 179.9999).distance_to(at(-16.8, -179.9999)) - 21.3).abs() < 0.05);
    for (to, bearing) in [(at(1.0, 0.0), 0.0), (at(0.0, 1.0), 90.0), (at(-1.0, 0.0), 180.0), (at(0.0, -1.0), 270.0)] {
        assert!((at(0.0, 0.0).bearing_to(to) - bearing).abs() < 1e-9);
    }
}

#[test]
fn circles_beyond_the_limits_are_refused_by_name() {
    for earth in MODELS {
        assert_refused(Circle::new(at(85.000001, 0.0), 50.0, earth), "±85°");
        for radius in [0.999, 10_000.001, -5.0, f64::NAN, f64::INFINITY] {
            assert_refused(Circle::new(at(0.0, 0.0), radius, earth), "1 m to 10 km");
        }
    }
    for (radius_squared, cos, limit) in
        [(79, 500_000, "80"), (8_180_000_001, 500_000, "8180000000"), (80, 87_155, "87156"), (80, 1_006_740, "1006739")]
    {
        assert_refused(Circle::from_parts(at(0.0, 0.0), radius_squared, cos), limit);
    }
}

#[test]
fn both_models_fit_the_limits_and_are_told_apart_at_every_latitude() {
    for lat in (-8500..=8500).map(|hundredths| f64::from(hundredths) / 100.0) {
        for (earth, radius) in MODELS.into_iter().flat_map(|earth| [(earth, 1.0), (earth, 10_000.0)]) {
            let circle = Circle::new(at(lat, 0.0), radius, earth).unwrap();
            assert_eq!((circle.earth(), circle.radius()), (Some(earth), radius), "at {lat}");
        }
    }
    assert_eq!(Circle::from_parts(at(0.0, 0.0), 80, 500_000).unwrap().earth(), None);
}

#[test]
fn each_model_gives_its_known_integers() {
    let parts = |lat: f64, radius: f64, earth: &str| {
        let circle = Circle::new(at(lat, 0.0), radius, earth.parse().unwrap()).unwrap();
        (circle.radius_squared(), circle.cos_scaled())
    };
    assert_eq!(parts(60.0, 1113.2, "paper"), (100_000_000, 500_000));
    assert_eq!(parts(0.0, 100.0, "wgs84"), (817_884, 1_006_739));
    assert_eq!(serde_json::to_string(&EarthModel::default()).unwrap(), "\"wgs84\"");
    assert_refused("flat".parse::<EarthModel>(), "wgs84 or paper");
}

/// How far from 500 m the geodesic is to the last position inside, or the first outside, at worst.
fn worst_edge_error(earth: EarthModel) -> f64 {
    let mut worst: f64 = 0.0;
    for (lat, bearing) in (-17..=17).flat_map(|lat| (0..72).map(move |bearing| (lat * 5, bearing * 5))) {
        let circle = Circle::new(at(lat.into(), 179.999), 500.0, earth).unwrap();
        for centimetres in (49_600..50_400).step_by(2) {
            let distance = f64::from(centimetres) / 100.0;
            if (distance - 500.0).abs() + 0.1 < worst || (earth == EarthModel::Wgs84 && (distance - 500.0).abs() > 0.5)
            {
                continue;
            }
            let (lat, lon): (f64, f64) = Geodesic::wgs84().direct(lat.into(), 179.999, bearing.into(), distance);
            let distance = circle.centre().distance_to(at(lat, lon));
            if circle.contains(at(lat, lon)) != (distance <= 500.0) {
                worst = worst.max((distance - 500.0).abs());
            }
        }
    }
    worst
}

#[test]
fn the_wgs84_edge_is_within_centimetres_of_the_geodesic_and_the_papers_within_metres() {
    let (wgs84, paper) = (worst_edge_error(EarthModel::Wgs84), worst_edge_error(EarthModel::Paper));
    println!("worst edge error at 500 m: wgs84 {wgs84:.3} m, paper {paper:.3} m");
    assert!(wgs84 < 0.16, "{wgs84}");
    assert!((3.0..3.5).contains(&paper), "{paper}");
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_radius_reads_back_as_one_that_gives_the_same_circle(
        lat in -85.0..=85.0, exponent in 0.0..4.0, earth in prop::sample::select(&MODELS[..]),
    ) {
        let radius = 10f64.powf(exponent);
        let circle = Circle::new(at(lat, 0.0), radius, earth).unwrap();
        prop_assert_eq!(Circle::new(circle.centre(), circle.radius(), earth).unwrap(), circle);
        prop_assert_eq!(Circle::new(circle.centre(), radius.round(), earth).unwrap().radius(), radius.round());
    }
}
