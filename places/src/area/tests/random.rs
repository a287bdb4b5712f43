//! Random polygons, against a point-in-polygon test that shares no code with the making of an area.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// In microdegrees.
type Ring = Vec<(i64, i64)>;
/// The outer ring, and then the holes.
type Polygon = Vec<Ring>;

/// Rounding the place where two edges cross may move them by this many microdegrees.
const BLUR: f64 = 3.0;

/// Rings wind either way, and may cross themselves and each other. On the coarse grid they also share edges, and in
/// the small square most crossings are rounded onto other edges.
fn polygons() -> impl Strategy<Value = Vec<Polygon>> {
    prop_oneof![Just((1000, 1)), Just((8, 125)), Just((20, 1))].prop_flat_map(|(steps, step): (i64, i64)| {
        let vertex = (0..=steps, 0..=steps).prop_map(move |(x, y)| (x * step, y * step));
        vec(vec(vec(vertex, 3..9), 1..4), 1..5)
    })
}

fn edges(ring: &Ring) -> impl Iterator<Item = (&(i64, i64), &(i64, i64))> {
    ring.iter().zip(ring.iter().cycle().skip(1))
}

fn goes_round(ring: &Ring, (x, y): (i64, i64)) -> bool {
    let turn = |(a, b): (&(i64, i64), &(i64, i64))| {
        let side = (b.0 - a.0) * (y - a.1) - (b.1 - a.1) * (x - a.0);
        i32::from(a.1 <= y && y < b.1 && side > 0) - i32::from(b.1 <= y && y < a.1 && side < 0)
    };
    edges(ring).map(turn).sum::<i32>() != 0
}

fn is_near_an_edge(ring: &Ring, point: (i64, i64)) -> bool {
    use geo::{Distance, Euclidean, Line, Point};
    let float = |(x, y): (i64, i64)| Point::new(x as f64, y as f64);
    edges(ring).any(|(a, b)| Euclidean.distance(&float(point), &Line::new(float(*a), float(*b))) < BLUR)
}

fn degrees((x, y): (i64, i64), west: i64) -> (f64, f64) {
    ((x + west) as f64 / 1e6, (y - 33_000_000) as f64 / 1e6)
}

fn wkt(polygons: &[Polygon], west: i64) -> String {
    let ring = |ring: &Ring| wkt_list(ring.iter().map(|vertex| degrees(*vertex, west)));
    polygons
        .iter()
        .map(|rings| format!("POLYGON ({})\n", rings.iter().map(ring).collect::<Vec<_>>().join(",")))
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500, rng_seed: RngSeed::Fixed(24), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn an_area_holds_what_its_polygons_hold(
        mut polygons in polygons(),
        points in vec((-50..1050i64, -50..1050i64), 100),
        west in prop_oneof![Just(-70_000_000), Just(179_999_500)],
    ) {
        let result = read(wkt(&polygons, west).as_bytes(), &Options::default());
        prop_assert!(matches!(result, Ok(_) | Err(crate::file::Error::NoPlaces(_))), "{result:?}");
        let area = result.ok().map(|report| report.area);
        for point in points.into_iter().filter(|&it| !polygons.iter().flatten().any(|ring| is_near_an_edge(ring, it))) {
            let surrounds = |ring: &Ring| goes_round(ring, point);
            let holds = |rings: &Polygon| surrounds(&rings[0]) && !rings[1..].iter().any(surrounds);
            let (lon, lat) = degrees(point, west);
            let position = Position::from_degrees(lat, if lon > 180.0 { lon - 360.0 } else { lon }).unwrap();
            let found = area.as_ref().is_some_and(|area| area.contains(position));
            prop_assert_eq!(found, polygons.iter().any(holds), "at {:?}", point);
        }

        polygons.reverse();
        for rings in &mut polygons {
            rings[1..].reverse();
            for ring in rings {
                ring.reverse();
                ring.rotate_left(2);
            }
        }
        let reordered = read(wkt(&polygons, west).as_bytes(), &Options::default());
        prop_assert_eq!(reordered.ok().map(|report| report.area), area);
    }
}
