//! Widened points and lines, against geographiclib's distances.

use geographiclib_rs::{DirectGeodesic, Geodesic};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// Positions at a distance from a point, all round it.
fn around((lon, lat): (f64, f64), metres: f64) -> Vec<(f64, f64)> {
    let geodesic = Geodesic::wgs84();
    let towards = |step: u16| {
        let (lat, lon) = geodesic.direct(lat, lon, f64::from(step) * 2.25, metres);
        (lon, lat)
    };
    (0..160).map(towards).collect()
}

#[track_caller]
fn check_point(centre: (f64, f64), radius: f64) {
    let report = made_with(format!("POINT {}", wkt_list([centre])), &with_radius(radius));
    assert_covers(&report, &around(centre, radius), &around(centre, radius * 1.04 + 0.6));
    assert_covers(&report, &around(centre, radius / 2.0), &[]);
}

#[track_caller]
fn check_edge(from: (f64, f64), to: (f64, f64), radius: f64) {
    let report = made_with(format!("LINESTRING {}", wkt_list([from, to])), &with_radius(radius));
    let at = |part: f64| (from.0 + (to.0 - from.0) * part, from.1 + (to.1 - from.1) * part);
    for step in 0..=13 {
        assert_covers(&report, &around(at(f64::from(step) / 13.0), radius), &[]);
    }
    let geodesic = Geodesic::wgs84();
    let vertices = report.outline.iter().flat_map(|part| &part.outer);
    for vertex in vertices.filter(|it| it.lon().abs() < 180.0 && it.lat().abs() < 90.0).step_by(3).take(30) {
        let distance = |part: f64| -> f64 {
            geographiclib_rs::InverseGeodesic::inverse(&geodesic, at(part).1, at(part).0, vertex.lat(), vertex.lon())
        };
        // Three ever finer searches for the nearest point of the edge.
        let nearest = [1e-2, 1e-4, 1e-6].into_iter().fold(0.5, |best: f64, step| {
            let parts = (-50..=50).map(|index| (best + f64::from(index) * step).clamp(0.0, 1.0));
            parts.map(|part| (distance(part), part)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
        });
        assert!(distance(nearest) <= radius * 1.06 + 0.6, "{} of {radius}", distance(nearest));
    }
}

#[test]
fn a_circle_is_right_at_180_and_at_the_poles() {
    for centre in [(180.0, 0.0), (-179.9999, 65.0), (30.0, 90.0), (-100.0, -90.0), (170.0, 89.9995), (5.0, -85.0)] {
        for radius in [1.0, 50.0, 54.5, 56.0, 1e4, 5.5e5, 5e6] {
            check_point(centre, radius);
        }
    }
}

#[test]
fn a_long_edge_is_right_at_any_latitude() {
    check_edge((10.0, -60.0), (50.0, 80.0), 1000.0);
    check_edge((170.0, 70.0), (190.0, 71.0), 2e5);
    check_edge((0.0, 89.99), (120.0, 89.98), 1500.0);
    check_edge((0.0, 10.0), (20.0, 30.0), 4e6);
}

#[test]
fn four_thousand_shops_fit() {
    let shops = (0..4000).map(|index| (f64::from(index % 60) / 10.0 + 1.0, f64::from(index / 60) / 10.0 + 50.0));
    let report = made_with(format!("MULTIPOINT {}", wkt_list(shops)), &with_radius(100.0));
    assert_eq!(report.area.triangles().len(), 4000 * 14);
}

#[test]
fn thousands_of_circles_that_all_overlap_are_merged_in_any_order() {
    let shops = || (0..3000).map(|index| (f64::from(index % 53) / 1e3 + 1.0, f64::from(index / 53) / 1e3 + 50.0));
    let report = made_with(format!("MULTIPOINT {}", wkt_list(shops())), &with_radius(2e4));
    assert_covers(&report, &around((1.0, 50.0), 2e4), &around((1.026, 50.028), 2.5e4));
    assert_eq!(made_with(format!("MULTIPOINT {}", wkt_list(shops().rev())), &with_radius(2e4)).area, report.area);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 60, rng_seed: RngSeed::Fixed(24), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_circle_holds_its_radius_and_little_more(lon in -180.0..180.0, lat in -90.0..90.0, power in 0.0..6.69) {
        check_point((lon, lat), 10f64.powf(power));
    }

    #[test]
    fn an_edge_holds_its_radius_and_little_more(
        lon in -180.0..180.0,
        lat in -89.0..89.0,
        power in 0.0..6.0,
        (east, north) in (-20.0..20.0f64, -20.0..20.0f64),
    ) {
        let radius = 10f64.powf(power);
        let degrees = (radius / 1e5).min(2.0);
        check_edge((lon, lat), (lon + east * degrees, f64::clamp(lat + north * degrees, -90.0, 90.0)), radius);
    }
}
