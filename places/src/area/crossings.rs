//! Finds where edges cross, before an overlay is asked to split them all. That bounds the overlay's time and memory.

use geo::line_intersection::{LineIntersection, line_intersection};
use rstar::{AABB, RTree, RTreeObject};

use super::grid::{Ring, Vertex, cross, edges};

/// What a crossing costs an overlay, and what one strip of an edge does, where comparing two edges costs 1.
const CROSSING_STEPS: u64 = 300;
const STRIP_STEPS: u64 = 20;

/// An edge, with its lesser end first.
struct Edge([Vertex; 2]);

impl RTreeObject for Edge {
    type Envelope = AABB<[i64; 2]>;

    fn envelope(&self) -> Self::Envelope {
        let [from, to] = self.0.map(|end| [end.x.into(), end.y.into()]);
        AABB::from_corners(from, to)
    }
}

#[derive(Default)]
pub(super) struct Crossings {
    /// The work that an overlay of these rings takes.
    pub(super) steps: u64,
    /// The westernmost place where two edges cross, between their ends.
    pub(super) first: Option<Vertex>,
}

/// Fails, with a vertex near the trouble, as soon as the work is over `max_steps`.
pub(super) fn find<'a>(rings: impl IntoIterator<Item = &'a Ring>, max_steps: u64) -> Result<Crossings, Vertex> {
    let edges = uncancelled(rings);
    let mut found = Crossings { steps: STRIP_STEPS * strips(&edges), first: None };
    if let Some(edge) = edges.first().filter(|_| found.steps > max_steps) {
        return Err(edge.0[0]);
    }
    let tree = RTree::bulk_load(edges);
    for (Edge(one), Edge(other)) in tree.intersection_candidates_with_other_tree(&tree) {
        found.steps += 1;
        if found.steps > max_steps {
            return Err(one[0]);
        } else if one >= other {
            continue;
        }
        let sides = |[from, to]: [Vertex; 2], ends: [Vertex; 2]| ends.map(|end| cross(from, to, end).signum());
        let ([a, b], [c, d]) = (sides(*one, *other), sides(*other, *one));
        let splits = |[from, to]: [Vertex; 2], end: Vertex, side: i64| side == 0 && from < end && end < to;
        if a * b < 0 && c * d < 0 {
            found.steps += CROSSING_STEPS;
            let place = crossing(*one, *other);
            found.first = Some(found.first.map_or(place, |first| first.min(place)));
        } else if splits(*one, other[0], a) || splits(*one, other[1], b) || splits(*other, one[1], d) {
            found.steps += CROSSING_STEPS;
        }
    }
    Ok(found)
}

/// Each edge once, except those that are passed equally often in both directions, as a shared border is.
fn uncancelled<'a>(rings: impl IntoIterator<Item = &'a Ring>) -> Vec<Edge> {
    let directed = rings.into_iter().flat_map(|ring| edges(ring)).filter(|[from, to]| from != to);
    let mut all: Vec<_> =
        directed.map(|[from, to]| if from < to { ([from, to], 1) } else { ([to, from], -1) }).collect();
    all.sort_unstable();
    let remains = |same: &&[([Vertex; 2], i32)]| same.iter().map(|(_, direction)| direction).sum::<i32>() != 0;
    all.chunk_by(|one, next| one.0 == next.0).filter(remains).map(|same| Edge(same[0].0)).collect()
}

/// `i_overlay` divides the width of n edges into about √n strips, and stores an edge once for each that it passes.
fn strips(edges: &[Edge]) -> u64 {
    let west = edges.first().map_or(0, |edge| edge.0[0].x);
    let width = edges.iter().map(|edge| edge.0[1].x.abs_diff(west)).max().unwrap_or(0);
    let spans: u64 = edges.iter().map(|Edge([from, to])| u64::from(from.x.abs_diff(to.x))).sum();
    spans / u64::from(width.max(1)) * (edges.len() as u64).isqrt()
}

fn crossing(one: [Vertex; 2], other: [Vertex; 2]) -> Vertex {
    let line =
        |[from, to]: [Vertex; 2]| geo::Line::<f64>::new((from.x.into(), from.y.into()), (to.x.into(), to.y.into()));
    match line_intersection(line(one), line(other)) {
        Some(LineIntersection::SinglePoint { intersection: at, .. }) => {
            Vertex::new(at.x.round() as i32, at.y.round() as i32)
        }
        _ => one[0],
    }
}
