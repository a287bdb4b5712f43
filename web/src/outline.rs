//! An area's outline, which a page draws and leads a visitor to.

use geoclaim_client::prover::{Area, Position};

/// Latitude and longitude in microdegrees.
type Corner = [i32; 2];

const TURN: f64 = 360e6;

/// The edges that no two triangles share, joined into rings. The area is on the left of each.
///
/// Filled by the non-zero rule, the rings cover exactly the triangles, even if those overlap.
#[derive(Debug)]
pub(crate) struct Outline(Vec<Vec<Corner>>);

impl Outline {
    pub(crate) fn of(area: &Area) -> Self {
        let mut edges = unshared_edges(area);
        edges.sort_unstable();
        // For the first edge from each corner, how many of that corner's edges are in a ring.
        let mut taken = vec![0; edges.len()];
        let mut leave = |corner: Corner| {
            let first = edges.partition_point(|[from, _]| *from < corner);
            let [_, to] = edges.get(first + *taken.get(first)?).filter(|[from, _]| *from == corner)?;
            taken[first] += 1;
            Some(*to)
        };
        let mut rings = Vec::new();
        for &[start, _] in &edges {
            // As many edges leave a corner as reach it, so a walk can only end where it began.
            let mut ring = Vec::new();
            let mut corner = start;
            while let Some(next) = leave(corner) {
                ring.push(corner);
                corner = next;
                if corner == start {
                    break;
                }
            }
            if !ring.is_empty() {
                rings.push(ring);
            }
        }
        Self(rings)
    }

    pub(crate) fn rings(&self) -> &[Vec<Corner>] {
        &self.0
    }

    /// Its point that is nearest to `at`, on a map that is flat around `at`.
    pub(crate) fn nearest(&self, at: Position) -> Position {
        let shrink = at.lat().to_radians().cos().max(f64::EPSILON);
        let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1] * shrink * shrink;
        let mut nearest = (f64::INFINITY, at);
        for (from, to) in self.0.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1))) {
            let [from, to] = [from, to].map(|corner| corner.map(f64::from));
            let along = [to[0] - from[0], to[1] - from[1]];
            // The shorter way to the edge may be across ±180°.
            let lon = f64::from(at.lon_micro());
            let lon = lon + ((from[1] + along[1] / 2.0 - lon) / TURN).round() * TURN;
            let offset = [f64::from(at.lat_micro()) - from[0], lon - from[1]];
            let part = (dot(offset, along) / dot(along, along)).clamp(0.0, 1.0);
            let gap = [0, 1].map(|axis| part * along[axis] - offset[axis]);
            let [lat, lon] = [0, 1].map(|axis| (from[axis] + part * along[axis]).round() as i32);
            if dot(gap, gap) < nearest.0
                && let Ok(foot) = Position::from_micro(lat, lon)
            {
                nearest = (dot(gap, gap), foot);
            }
        }
        nearest.1
    }
}

/// The triangles' edges, less each pair that run between the same corners in opposite directions.
fn unshared_edges(area: &Area) -> Vec<[Corner; 2]> {
    let mut edges = Vec::with_capacity(3 * area.triangles().len());
    for triangle in area.triangles() {
        let [a, b, c] = triangle.corners().map(|corner| [corner.lat_micro(), corner.lon_micro()]);
        edges.extend([[a, b], [b, c], [c, a]]);
    }
    let undirected = |&[from, to]: &[Corner; 2]| [from.min(to), from.max(to)];
    edges.sort_unstable_by_key(undirected);
    let mut unshared = Vec::new();
    for same in edges.chunk_by(|a, b| undirected(a) == undirected(b)) {
        let [low, high] = undirected(&same[0]);
        let rising = same.iter().filter(|[from, _]| *from == low).count();
        let falling = same.len() - rising;
        let edge = if rising > falling { [low, high] } else { [high, low] };
        unshared.extend(std::iter::repeat_n(edge, rising.abs_diff(falling)));
    }
    unshared
}
