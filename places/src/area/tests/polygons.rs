//! Holes, overlaps, repairs and the surface.

use super::*;

#[test]
fn a_hole_is_outside_and_its_edge_is_inside() {
    assert_covers(&made(PARK), &[(10.3, 50.1), (10.1, 50.07), (10.59, 50.01)], &[(10.12, 50.09), (10.2, 50.25)]);
}

#[test]
fn an_overlap_counts_once_and_fills_another_polygons_hole() {
    let both = made("POLYGON ((0 0, 4 0, 4 4, 0 4), (1 1, 3 1, 3 3, 1 3))\nPOLYGON ((1 0, 1 4, 6 4, 6 0))");
    assert_eq!(both.area, made("POLYGON ((0 0, 6 0, 6 4, 0 4))").area);
}

#[test]
fn a_hole_may_touch_its_outline_and_hold_an_island() {
    let report = made("MULTIPOLYGON (((0 0, 9 0, 9 9, 0 9), (4 0, 8 8, 1 8)), ((4 5, 5 5, 5 6)))");
    assert_covers(&report, &[(1.0, 1.0), (8.0, 1.0), (4.9, 5.1)], &[(4.0, 1.0), (3.0, 7.0)]);
    assert_eq!(report.warnings, [""; 0]);
}

#[test]
fn a_ring_that_crosses_itself_is_repaired_with_its_place() {
    for ring in ["10 50, 12 52, 12 50, 10 52", "10 50, 11 51, 12 52, 12 50, 11 51, 10 52"] {
        let report = made(format!("name,wkt\nBow,\"POLYGON (({ring}))\""));
        assert_warns(&report, "In feature 1 (\"Bow\", row 2), a ring crosses itself at 51,11.");
        assert_covers(&report, &[(10.2, 51.0), (11.8, 51.0)], &[(11.0, 50.2), (11.0, 51.8)]);
    }
}

#[test]
fn nothing_is_left_out_silently() {
    assert_warns(&made("POLYGON ((0 0, 1 0, 1 1), (5 5, 6 5, 6 6))"), "a hole lies outside its outline at");
    assert_warns(&made("MULTIPOLYGON (((0 0, 1 0, 1 1)), ((5 5, 5.0000001 5, 5 6)))"), "5,5 has no surface");
    assert_warns(&made("POLYGON ((0 0, 1 0, 1 1))\nPOLYGON EMPTY"), "no surface: feature 2");
    assert_warns(&made("POLYGON ((0 0, 1 0, 1 1), (0 0, 1 0, 1 1))\nPOLYGON ((5 5, 6 5, 6 6))"), "feature 1");
}

#[test]
fn unmarked_rings_that_overlap_are_merged_and_nested_ones_are_holes() {
    let overlapping = made(r#"{"rings":[[[0,0],[0,2],[2,2],[2,0]],[[1,1],[1,3],[3,3],[3,1]]]}"#);
    assert_covers(&overlapping, &[(1.5, 1.5)], &[]);
    assert_warns(&overlapping, "were merged");
    let nested = made(r#"{"rings":[[[0,0],[0,3],[3,3],[3,0]],[[1,1],[1,2],[2,2],[2,1]]]}"#);
    assert_covers(&nested, &[(0.5, 0.5)], &[(1.5, 1.5)]);
    assert_warns(&nested, "was read as a hole");
}

#[test]
fn the_surface_is_that_on_wgs84() {
    use geographiclib_rs::{Geodesic, PolygonArea, Winding};

    let world = made("POLYGON ((-180 -90, 180 -90, 180 90, -180 90))");
    assert!((world.surface / 510_065_621_724_088.4 - 1.0).abs() < 1e-9, "{}", world.surface);
    // Geodesics between close points on its edges approach the edges themselves.
    let corners = [(10.0, -20.0), (70.0, 10.0), (20.0, 75.0), (10.0, -20.0)];
    let geodesic = Geodesic::wgs84();
    let mut polygon = PolygonArea::new(&geodesic, Winding::CounterClockwise);
    for (ends, step) in corners.windows(2).flat_map(|ends| (0..2000).map(move |step| (ends, f64::from(step) / 2e3))) {
        polygon.add_point(ends[0].1 + (ends[1].1 - ends[0].1) * step, ends[0].0 + (ends[1].0 - ends[0].0) * step);
    }
    let surface = made(format!("POLYGON ({})", wkt_list(corners))).surface;
    assert!((surface / polygon.compute(false).1 - 1.0).abs() < 1e-6, "{surface}");
}

#[test]
fn an_unmarked_hole_that_crosses_its_outline_adds_nothing() {
    let (outline, hole) = ("[[0,0],[0,9],[9,9],[9,0]]", "[[7,4],[12,4],[12,6],[7,6]]");
    let mirrored = |ring: &str| ring.replace('[', "[-").replace("[-[", "[[");
    for (sign, rings) in
        [(1.0, format!("{outline},{hole}")), (-1.0, format!("{},{}", mirrored(outline), mirrored(hole)))]
    {
        let report = made(format!(r#"{{"rings":[{rings}]}}"#));
        assert_covers(&report, &[(sign * 5.0, 5.0)], &[(sign * 8.0, 5.0), (sign * 11.0, 5.0)]);
        assert_warns(&report, "a hole lies outside its outline");
    }
}

#[test]
fn a_hole_that_touches_its_outline_is_reported_as_a_hole() {
    let report = made("POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0), (2 0, 3 2, 1 2, 2 0))");
    assert_eq!(report.outline.iter().map(|part| part.holes.len()).collect::<Vec<_>>(), [1]);
    assert_eq!(made(report.to_geojson()).area, report.area);
}

#[test]
fn a_hole_that_is_listed_first_is_named_as_the_cause() {
    let file = "POLYGON ((2 2, 8 2, 8 8, 2 8), (0 0, 10 0, 10 10, 0 10))";
    assert_refused(file, &Options::default(), "cover no surface. In feature 1 (line 1), a hole lies outside");
}
