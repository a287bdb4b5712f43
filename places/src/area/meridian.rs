//! The meridian of ±180°: which way round the earth an edge goes, and cutting shapes that reach past it.

use i_overlay::core::overlay_rule::OverlayRule;

use super::grid::{DEGREE, HALF_TURN, POLE, Part, Ring, TURN, Vertex, edges, range, twice_area};
use super::options::LongEdges;
use super::overlay::{self, Overlays};
use crate::file::Error;

/// A ring is guessed to wrap if that makes each of its long edges shorter than this, and it is at most `MAX_HEIGHT`
/// high. So a box round Fiji wraps, and a box from -170° to 170°, or one round nearly the whole world, does not.
const MAX_GAP: i32 = 20 * DEGREE;
const MAX_HEIGHT: i32 = 60 * DEGREE;
/// How far a ring's longitudes may run on. With a circle's width added, it is within the ±2³⁰ that `i_overlay` takes.
const MAX_LONGITUDE: i32 = 2 * TURN;

/// How a long edge was read, where the options did not say.
pub(super) struct Guess {
    pub(super) edge: [Vertex; 2],
    pub(super) reading: LongEdges,
    pub(super) encloses_pole: bool,
}

/// Whether the edge could also go the other way round. Along a pole, both ways are the same.
fn is_long([from, to]: &[Vertex; 2]) -> bool {
    (from.x - to.x).abs() > HALF_TURN && !(from.y == to.y && from.y.abs() == POLE)
}

/// The longitude that an edge spans if it wraps, or 0 if it goes all the way round.
fn gap([from, to]: &[Vertex; 2]) -> i32 {
    (TURN - (from.x - to.x).abs()).max(0)
}

/// Where the edge ends if it takes the short way.
pub(super) fn wrapped_end(edge @ [from, to]: [Vertex; 2]) -> Vertex {
    let step = (to.x - from.x + HALF_TURN).rem_euclid(TURN) - HALF_TURN;
    if is_long(&edge) { Vertex::new(from.x + step, to.y) } else { to }
}

/// Gives a ring whose edges are all straight. If it wraps, its longitudes run on past ±180°.
pub(super) fn read_ring(
    ring: Ring,
    chosen: Option<LongEdges>,
    overlays: &mut Overlays,
) -> Result<(Ring, Option<Guess>), Error> {
    let widest = edges(&ring).filter(is_long).max_by_key(gap).filter(|_| chosen != Some(LongEdges::Straight));
    let Some(edge) = widest else { return Ok((ring, None)) };
    let Some((wrapped, encloses_pole)) = wrap(&ring) else {
        if chosen.is_none() {
            return Ok((ring, Some(Guess { edge, reading: LongEdges::Straight, encloses_pole: false })));
        }
        let message = "a ring goes round the earth more than once; cut it at 180°, as with QGIS";
        return Err(Error::Unreadable(message.into()));
    };
    let mut is_sound = |ring: &Ring| Ok::<_, Error>(twice_area(ring) != 0 && overlays.inspect([ring])?.is_none());
    // Edges from -180° to 180° belong to a band round the earth, unless the ring goes on at both sides of them.
    let [west, east] = range(&wrapped, |vertex| vertex.x - edge[0].x);
    // A band also has a side along 180°. A ring without one is a contour round a pole, closed by that long edge.
    let has_side = edges(&ring).any(|[from, to]| from.x == to.x && from.y != to.y && (from.x - edge[0].x) % TURN == 0);
    let is_within_map = west.div_euclid(TURN) >= (east - 1).div_euclid(TURN);
    let is_band = gap(&edge) == 0 && if encloses_pole { has_side } else { is_within_map };
    let [south, north] = range(&ring, |vertex| vertex.y);
    let wraps = match chosen {
        _ if is_band && (!encloses_pole || is_sound(&ring)?) => return Ok((ring, None)),
        Some(_) => true,
        None => (gap(&edge) < MAX_GAP && north - south <= MAX_HEIGHT) || (!is_sound(&ring)? && is_sound(&wrapped)?),
    };
    let reading = if wraps { LongEdges::Wrap } else { LongEdges::Straight };
    let guess = chosen.is_none().then_some(Guess { edge, reading, encloses_pole: wraps && encloses_pole });
    Ok((if wraps { wrapped } else { ring }, guess))
}

/// The ring with each long edge taking the short way, and whether it then goes round a pole. If it does, it is closed
/// along the nearer pole. `None` if it goes round more than once.
fn wrap(ring: &[Vertex]) -> Option<(Ring, bool)> {
    // Starting nearest to the pole keeps the way to the pole clear of the ring's other edges.
    let [south, north] = range(ring, |vertex| vertex.y);
    let side = if south + north < 0 { -1 } else { 1 };
    let start = (0..ring.len()).max_by_key(|&index| (side * ring[index].y, ring[index].x))?;
    let ring = [&ring[start..], &ring[..start]].concat();
    let mut wrapped = vec![ring[0]];
    let mut x = ring[0].x;
    for edge in edges(&ring) {
        x = x.checked_add(wrapped_end(edge).x - edge[0].x).filter(|x| x.abs_diff(0) <= MAX_LONGITUDE as u32)?;
        wrapped.push(Vertex::new(x, edge[1].y));
    }
    match (x - ring[0].x).abs() {
        0 => Some((wrapped, false)),
        TURN => {
            wrapped.extend([x, ring[0].x].map(|x| Vertex::new(x, side * POLE)));
            Some((wrapped, true))
        }
        _ => None,
    }
}

/// Whether a line's long edges wrap, and the guess if that was one. A line takes the short way, unless it only runs
/// from one side of the map to the other.
pub(super) fn read_line(line: &[Vertex], chosen: Option<LongEdges>) -> (bool, Option<Guess>) {
    let edge = line.windows(2).map(|ends| [ends[0], ends[1]]).filter(is_long).max_by_key(gap);
    let Some(edge) = edge.filter(|_| line.iter().any(|vertex| (vertex.x - line[0].x) % TURN != 0)) else {
        return (false, None);
    };
    // A track that steps over 180° has no other likely reading.
    let is_guess = chosen.is_none() && gap(&edge) >= DEGREE;
    let guess = Guess { edge, reading: LongEdges::Wrap, encloses_pole: false };
    (chosen != Some(LongEdges::Straight), is_guess.then_some(guess))
}

/// Cuts a part where it passes ±180°, and moves the pieces onto the map. They may overlap there.
pub(super) fn cut(part: Part) -> Vec<Part> {
    let [west, east] = range(&part[0], |vertex| vertex.x);
    if west >= -HALF_TURN && east <= HALF_TURN {
        return vec![part];
    }
    let whole = [part];
    let mut pieces = Vec::new();
    for turns in (west + HALF_TURN).div_euclid(TURN)..=(east + HALF_TURN - 1).div_euclid(TURN) {
        let middle = turns * TURN;
        let corners = [(-1, -1), (1, -1), (1, 1), (-1, 1)];
        let map = corners.map(|(x, y)| Vertex::new(middle + x * HALF_TURN, y * (POLE + DEGREE)));
        let mut within = overlay::combine(&whole, OverlayRule::Intersect, &[vec![map.to_vec()]]);
        for vertex in within.iter_mut().flatten().flatten() {
            vertex.x = (vertex.x - middle).clamp(-HALF_TURN, HALF_TURN);
        }
        pieces.append(&mut within);
    }
    pieces
}
