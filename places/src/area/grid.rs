//! Geometry in whole microdegrees: `x` is the longitude and `y` the latitude.

use i_overlay::i_float::int::point::IntPoint;

use crate::file::out_of_range;
use crate::value::Point;

pub(super) const DEGREE: i32 = 1_000_000;
pub(super) const POLE: i32 = 90 * DEGREE;
pub(super) const HALF_TURN: i32 = 180 * DEGREE;
pub(super) const TURN: i32 = 360 * DEGREE;
/// The radians in a microdegree.
pub(super) const RADIANS: f64 = std::f64::consts::PI / HALF_TURN as f64;
/// A coordinate at most this far past ±180°, or past a pole, is taken for a rounding error and is moved back.
const LON_OVERRUN: i32 = 2;
const LAT_OVERRUN: i32 = 100;

pub(super) type Vertex = IntPoint<i32>;
/// Its last vertex is joined to its first.
pub(super) type Ring = Vec<Vertex>;
/// An anticlockwise ring, and then its holes, which go clockwise.
pub(super) type Part = Vec<Ring>;

/// Rounds a point. Its longitude may be anywhere within ±360°.
pub(super) fn round(point: Point) -> Result<Vertex, String> {
    if !point.lat.is_finite() || !point.lon.is_finite() {
        return Err("a coordinate is not a number; export it again".into());
    }
    let micro = |degrees: f64, edge: i32, overrun: i32| {
        let rounded = (degrees.clamp(-1000.0, 1000.0) * 1e6).round() as i32;
        if rounded.abs() <= edge + overrun { rounded.clamp(-edge, edge) } else { rounded }
    };
    let vertex = Vertex::new(micro(point.lon, HALF_TURN, LON_OVERRUN), micro(point.lat, POLE, LAT_OVERRUN));
    if vertex.x.abs() > TURN || vertex.y.abs() > POLE { Err(out_of_range(point)) } else { Ok(vertex) }
}

/// A vertex as a message gives it: `LAT,LON`, which a map's search box takes.
pub(super) fn shown(vertex: Vertex) -> String {
    let lon = if vertex.x.abs() > HALF_TURN { (vertex.x + HALF_TURN).rem_euclid(TURN) - HALF_TURN } else { vertex.x };
    format!("{},{}", f64::from(vertex.y) / 1e6, f64::from(lon) / 1e6)
}

/// Each vertex of a ring with the next.
pub(super) fn edges(ring: &[Vertex]) -> impl Iterator<Item = [Vertex; 2]> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(from, to)| [*from, *to])
}

/// The least and the greatest `value` of the vertices.
pub(super) fn range(vertices: &[Vertex], value: impl Fn(&Vertex) -> i32) -> [i32; 2] {
    let values = || vertices.iter().map(&value);
    [values().min().unwrap_or(0), values().max().unwrap_or(0)]
}

/// Twice the area of a triangle, positive if it goes anticlockwise.
pub(super) fn cross(a: Vertex, b: Vertex, c: Vertex) -> i64 {
    let [ax, ay, bx, by, cx, cy] = [a.x, a.y, b.x, b.y, c.x, c.y].map(i64::from);
    (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
}

/// Twice the area of a ring, positive if it goes anticlockwise. A ring that winds many times would overflow an `i64`.
pub(super) fn twice_area(ring: &[Vertex]) -> i128 {
    edges(ring).map(|[from, to]| i128::from(cross(ring[0], from, to))).sum()
}

pub(super) fn twice_total_area(parts: &[Part]) -> i128 {
    parts.iter().flatten().map(|ring| twice_area(ring)).sum()
}

/// Starts each ring at its least vertex, and sorts the holes and the parts, so that no order in the file matters.
pub(super) fn sort(parts: &mut [Part]) {
    for part in parts.iter_mut() {
        for ring in part.iter_mut() {
            // A ring that touches itself may pass its least vertex twice.
            let first = edges(ring).enumerate().min_by_key(|(_, edge)| *edge).map_or(0, |(index, _)| index);
            ring.rotate_left(first);
        }
        part[1..].sort_unstable();
    }
    parts.sort_unstable();
}
