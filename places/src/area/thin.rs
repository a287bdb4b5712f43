//! Removes vertices by Douglas and Peucker's method, with a tolerance in metres.
//!
//! `geo`'s `Simplify` is not used. It measures in degrees, calls the platform's `hypot`, which could change a root, and
//! on a zigzag takes quadratic time and overflows the stack.

use libm::{cos, sqrt};

use super::grid::{HALF_TURN, RADIANS, Ring, Vertex, range, twice_area};

/// A microdegree at WGS84's greatest radius of curvature, so that no distance is underestimated.
const METRES: f64 = 6_399_594.0 * RADIANS;
/// Below this depth a stretch is split in the middle, which bounds the time.
const MAX_DEPTH: u32 = 48;

/// Keeps both ends. The result is within `tolerance` metres of the line, and the line is as near to it.
pub(super) fn line(line: &[Vertex], tolerance: f64) -> Vec<Vertex> {
    let mut kept = line[..line.len().min(1)].to_vec();
    if line.len() > 1 {
        keep(line, tolerance, 0, &mut kept);
    }
    kept
}

/// Thins a valid ring, and gives the most metres by which its edge moved. At least a triangle is left, wound as the
/// ring was, so that no island or hole vanishes. Vertices on ±180° stay, so that a shape that is cut there still meets.
pub(super) fn ring(ring: &[Vertex], mut tolerance: f64) -> (Ring, f64) {
    let closed = [ring, &ring[..1]].concat();
    let (far, _) = farthest(&closed);
    let [(before, one), (after, other)] = [&closed[..=far], &closed[far..]].map(farthest);
    let mut fixed = vec![0, far, if one >= other { before } else { far + after }, ring.len()];
    fixed.extend((0..ring.len()).filter(|&index| ring[index].x.abs() == HALF_TURN));
    fixed.sort_unstable();
    fixed.dedup();
    while tolerance > 0.01 {
        let mut kept = Vec::new();
        let moved = fixed.windows(2).map(|ends| keep(&closed[ends[0]..=ends[1]], tolerance, 0, &mut kept));
        let moved = moved.fold(0.0, f64::max);
        if twice_area(&kept).signum() == twice_area(ring).signum() {
            return (kept, moved);
        }
        tolerance /= 4.0;
    }
    (ring.to_vec(), 0.0)
}

/// Adds the vertices to keep, after the first. Gives the greatest distance of one that was removed.
fn keep(stretch: &[Vertex], tolerance: f64, depth: u32, kept: &mut Vec<Vertex>) -> f64 {
    let (index, distance) = farthest(stretch);
    if distance <= tolerance {
        kept.push(stretch[stretch.len() - 1]);
        return distance;
    }
    let index = if depth < MAX_DEPTH { index } else { stretch.len() / 2 };
    let before = keep(&stretch[..=index], tolerance, depth + 1, kept);
    before.max(keep(&stretch[index..], tolerance, depth + 1, kept))
}

/// The vertex that is farthest from the edge between the stretch's ends, and at least its distance in metres.
fn farthest(stretch: &[Vertex]) -> (usize, f64) {
    let [from, between @ .., to] = stretch else { return (0, 0.0) };
    let [south, north] = range(stretch, |vertex| vertex.y);
    let widest = cos(f64::from(0.clamp(south, north)) * RADIANS);
    let offset = |it: &Vertex| [(f64::from(it.x) - f64::from(from.x)) * widest, f64::from(it.y - from.y)];
    let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
    let along = offset(to);
    let mut farthest = (0, 0.0);
    for (index, vertex) in (1..).zip(between.iter().map(offset)) {
        let part = (dot(vertex, along) / dot(along, along).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        let gap = [vertex[0] - part * along[0], vertex[1] - part * along[1]];
        if dot(gap, gap) > farthest.1 {
            farthest = (index, dot(gap, gap));
        }
    }
    (farthest.0, sqrt(farthest.1) * METRES)
}
