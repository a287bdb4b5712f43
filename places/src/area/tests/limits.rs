//! Simplifying, and the limits.

use std::f64::consts::TAU;

use super::*;
use crate::area::MAX_VERTICES;
use crate::file::Error;

/// A round coast with bays of a few hundred metres.
fn coast(vertices: u32) -> Vec<(f64, f64)> {
    let vertex = |index: u32| {
        let angle = TAU * f64::from(index) / f64::from(vertices);
        let radius = 1.0 + 0.004 * (angle * 700.0).sin();
        (20.0 + radius * angle.cos(), 60.0 + radius * angle.sin())
    };
    (0..vertices).map(vertex).collect()
}

fn simplifying(metres: f64) -> Options {
    Options { simplify: Some(metres), ..Options::default() }
}

#[test]
fn the_suggested_simplify_fits_and_moves_the_edge_no_more_than_it_says() {
    let coast = coast(70_000);
    let file = format!("POLYGON ({})", wkt_list(coast.clone()));
    let Err(Error::TooManyTriangles { message, simplify: Some(metres) }) = read(file.as_bytes(), &Options::default())
    else {
        panic!("no value was suggested");
    };
    let report = made_with(&file, &simplifying(metres));
    let (count, moved) = (report.area.triangles().len(), report.edge_moved.unwrap());
    assert!(
        message.ends_with(&format!("{metres} gives {count}, and moves the edge by at most {moved} m")),
        "{message}"
    );

    let coarse = made_with(&file, &simplifying(100.0));
    let distance = |&(lon, lat): &(f64, f64)| coarse.area.distance_to(Position::from_degrees(lat, lon).unwrap());
    let farthest = coast.iter().step_by(97).map(distance).fold(0.0, f64::max);
    assert!(50.0 < farthest && farthest <= coarse.edge_moved.unwrap() + 0.2, "{farthest}");
    assert!(coarse.edge_moved <= Some(100.0));
}

#[test]
fn simplifying_keeps_every_island_and_hole() {
    let report = made_with(PARK, &simplifying(1e5));
    assert_eq!(report.outline.len(), 2);
    assert_covers(&report, &[(10.59, 50.01)], &[(10.12, 50.09)]);
}

#[test]
fn too_many_parts_get_other_advice() {
    let corner = |index: u32| (f64::from(index % 300) / 10.0, f64::from(index / 300) / 10.0);
    let triangle = |(x, y): (f64, f64)| format!("({})", wkt_list([(x, y), (x + 0.01, y), (x, y + 0.01)]));
    let parts: Vec<_> = (0..59_050).map(corner).map(triangle).collect();
    let advice = "no `simplify` would fit, as each of its 59050 parts and holes stays; choose fewer";
    assert_refused(format!("MULTIPOLYGON ({})", parts.join(",")), &Options::default(), advice);
}

#[test]
fn a_ring_with_millions_of_crossings_is_refused() {
    let star = (0..20_001).map(|index| TAU * f64::from(index) * 10_000.0 / 20_001.0).map(f64::sin_cos);
    assert_refused(format!("POLYGON ({})", wkt_list(star)), &Options::default(), "cross or crowd each other too often");
}

#[test]
fn too_many_vertices_are_refused() {
    let file = format!("LINESTRING ({}1 1)", "1 1,2 2,".repeat(MAX_VERTICES / 2));
    assert_refused(file, &with_radius(10.0), "past the limit of 2000000 vertices");
}

#[test]
fn a_ring_that_spirals_round_the_earth_is_refused() {
    let file = format!("POLYGON (({}0 0))", "0 1, 120 2, -120 3, ".repeat(50));
    let wrapping = Options { long_edges: Some(crate::area::LongEdges::Wrap), ..Options::default() };
    assert_refused(file, &wrapping, "goes round the earth more than once");
}
