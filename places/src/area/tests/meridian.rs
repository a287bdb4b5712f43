//! ±180° and the poles.

use super::*;
use crate::area::LongEdges;

const CUT: &str = "MULTIPOLYGON (((177 -19, 180 -19, 180 -16, 177 -16)), ((-180 -19, -178 -19, -178 -16, -180 -16)))";

fn reading(long_edges: LongEdges) -> Options {
    Options { long_edges: Some(long_edges), ..Options::default() }
}

#[test]
fn every_way_to_write_a_box_across_180_gives_one_area() {
    let cut = made(CUT);
    assert_covers(&cut, &[(179.0, -17.0), (180.0, -17.0), (-180.0, -17.0), (-179.0, -17.0)], &[(0.0, -17.0)]);
    for (file, is_guess) in [
        (CUT.replace("180 ", "180.0000012 ").as_str(), false),
        ("POLYGON ((177 -19, 182 -19, 182 -16, 177 -16))", false),
        ("POLYGON ((-183 -19, -178 -19, -178 -16, -183 -16))", false),
        ("POLYGON ((177 -19, -178 -19, -178 -16, 177 -16))", true),
        ("POLYGON ((177 -19, 180 -19, -180 -19, -178 -19, -178 -16, -180 -16, 180 -16, 177 -16))", true),
    ] {
        let report = made(file);
        assert_eq!((&report.area, report.warnings.len()), (&cut.area, usize::from(is_guess)), "{file}");
    }
}

#[test]
fn longitudes_may_run_from_0_to_360() {
    assert_eq!(made("POLYGON ((280 40, 290 40, 290 45))").area, made("POLYGON ((-80 40, -70 40, -70 45))").area);
    assert_eq!(made("POLYGON ((359 50, 1 50, 1 52))").area, made("POLYGON ((-1 50, 1 50, 1 52))").area);
    assert_eq!(made("POLYGON ((0 0, 360 0, 360 9, 0 9))").area, made("POLYGON ((-180 0, 180 0, 180 9, -180 9))").area);
}

#[test]
fn a_hole_is_cut_out_on_whichever_side_it_is_written() {
    let report = made("POLYGON ((177 -19, 183 -19, 183 -16, 177 -16), (-179 -18, -178 -18, -178 -17))");
    assert_covers(&report, &[(-177.5, -17.5)], &[(-178.2, -17.8)]);
}

#[test]
fn a_wide_box_stays_wide() {
    for (west, east, north, is_guess) in [
        (-180, 180, 90, false),
        (-180, 180, 10, false),
        (-179, 179, 85, true),
        (-170, 170, 10, true),
        (-180, 10, 5, true),
    ] {
        let report = made(format!("POLYGON (({west} -{north}, {east} -{north}, {east} {north}, {west} {north}))"));
        assert_covers(&report, &[(0.0, 0.0)], &[]);
        assert_eq!((report.area.triangles().len(), report.warnings.len()), (2, usize::from(is_guess)));
        let again = made(report.to_geojson());
        assert_eq!((again.area, again.warnings), (report.area, vec![]));
    }
}

#[test]
fn a_band_that_overlaps_itself_goes_all_the_way_round() {
    let band = made("POLYGON ((-180.001 0, 180.001 0, 180.001 9, -180.001 9))");
    assert_eq!((band.area, band.warnings), (made("POLYGON ((-180 0, 180 0, 180 9, -180 9))").area, vec![]));
}

#[test]
fn an_option_settles_which_way_an_edge_goes() {
    let file = "POLYGON ((170 0, -170 0, -170 9, 170 9))";
    assert_warns(&made(file), "It was taken the long way, not across 180°. If that is wrong, give `long_edges` wrap.");
    let wrapped = made_with(file, &reading(LongEdges::Wrap));
    assert_covers(&wrapped, &[(175.0, 5.0)], &[(0.0, 5.0)]);
    assert_eq!(wrapped.warnings, [""; 0]);
    assert_covers(&made_with(file.replace("170", "179"), &reading(LongEdges::Straight)), &[(0.0, 5.0)], &[]);
}

#[test]
fn a_ring_wraps_if_it_would_otherwise_cross_itself() {
    let report = made("POLYGON ((150 0, -150 0, -140 20, -150 40, 160 30, 150 45, 140 20))");
    assert_covers(&report, &[(180.0, 20.0)], &[(0.0, 20.0)]);
}

#[test]
fn a_ring_round_a_pole_holds_the_pole() {
    let coast = "-180 -70, -90 -75, 0 -68, 90 -66, 170 -78, 180 -70";
    let published = made(format!("POLYGON (({coast}, 180 -90, -180 -90))"));
    assert_covers(&published, &[(0.0, -90.0), (100.0, -80.0), (-180.0, -71.0)], &[(0.0, -60.0), (-90.0, -72.0)]);
    assert_eq!(published.warnings, [""; 0]);
    let unclosed = made(format!("POLYGON (({coast}))"));
    assert_eq!(unclosed.area, published.area);
    assert_warns(&unclosed, "encloses a pole");
    let arctic = made("POLYGON ((-135 80, -45 80, 45 80, 135 80))");
    assert_covers(&arctic, &[(0.0, 90.0), (180.0, 81.0), (-170.0, 81.0)], &[(0.0, 79.0)]);
}

#[test]
fn a_line_takes_the_short_way() {
    for file in ["LINESTRING (179.9 0, -179.9 0)", "LINESTRING (179.9 0, 180 0, -180 0, -179.9 0)"] {
        assert_covers(&made_with(file, &with_radius(100.0)), &[(179.95, 0.0), (-179.95, 0.0)], &[(1.0, 0.0)]);
    }
    assert_warns(&made_with("LINESTRING (140 36, -122 38)", &with_radius(1e4)), "the short way");
    assert_covers(&made_with("LINESTRING (-180 0, 180 0)", &with_radius(100.0)), &[(1.0, 0.0)], &[(1.0, 0.1)]);
}

#[test]
fn a_contour_from_one_side_of_the_map_to_the_other_encloses_its_pole() {
    let file = "POLYGON ((-180 72, -90 71, 0 70, 90 71, 180 72, -180 72))";
    assert_warns(&made(file), "so the ring encloses a pole");
    for report in [made(file), made_with(file, &reading(LongEdges::Wrap))] {
        assert_covers(&report, &[(0.0, 71.0), (40.0, 89.0)], &[(0.0, 69.0)]);
    }
    assert_covers(&made_with(file, &reading(LongEdges::Straight)), &[(0.0, 71.0)], &[(40.0, 89.0)]);

    let band = made("POLYGON ((-180 72, -180 70, 0 70, 180 70, 180 72))");
    assert_covers(&band, &[(0.0, 71.0)], &[(40.0, 89.0)]);
    assert_eq!(band.warnings, [""; 0]);
}

#[test]
fn the_geojson_of_a_long_sloping_edge_is_read_back_the_same_way_round() {
    let report = made("POLYGON ((-175 0, 0 0.5, 175 1, 175 20, 0 20.5, -175 21))");
    let again = made(report.to_geojson());
    assert_eq!((again.area, again.warnings), (report.area, vec![]));
}
