//! Unions and differences of polygons, by `i_overlay`, within a limit on the work for one file.

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::{Overlay, ShapeType};
use i_overlay::core::overlay_rule::OverlayRule;

use super::crossings;
use super::grid::{self, Part, Ring, Vertex, shown};
use crate::file::Error;

/// The most work for one file: as much as 400 million comparisons of two edges, or about a million crossings.
const MAX_STEPS: u64 = 400_000_000;
/// Parts are merged all at once if that takes at most this much work for each of their edges.
const STEPS_PER_EDGE: u64 = 200;

#[derive(Clone)]
pub(super) struct Overlays {
    steps_left: u64,
}

impl Overlays {
    pub(super) fn new() -> Self {
        Self { steps_left: MAX_STEPS }
    }

    /// Counts the work of an overlay of `rings` against the limit, and gives a place where their edges cross.
    pub(super) fn inspect<'a>(&mut self, rings: impl IntoIterator<Item = &'a Ring>) -> Result<Option<Vertex>, Error> {
        let found = crossings::find(rings, self.steps_left).map_err(|place| {
            Error::TooLarge(format!(
                "the edges cross or crowd each other too often, as near {}; the limit is about a million crossings, \
                 so mend or thin the shapes, as with QGIS or mapshaper",
                shown(place)
            ))
        })?;
        self.steps_left -= found.steps;
        Ok(found.first)
    }

    /// What any of the parts covers, in a canonical order.
    pub(super) fn union(&mut self, mut parts: Vec<Part>) -> Result<Vec<Part>, Error> {
        grid::sort(&mut parts);
        parts.dedup();
        let mut merged = self.merge(&mut parts, false)?;
        grid::sort(&mut merged);
        Ok(merged)
    }

    /// Parts that overlap much are merged half by half, so that the crossings inside the union are never computed.
    fn merge(&mut self, parts: &mut [Part], by_latitude: bool) -> Result<Vec<Part>, Error> {
        if parts.len() < 2 {
            return Ok(parts.to_vec());
        }
        let edges: usize = parts.iter().flatten().map(Vec::len).sum();
        if let Ok(found) = crossings::find(parts.iter().flatten(), self.steps_left.min(STEPS_PER_EDGE * edges as u64)) {
            self.steps_left -= found.steps;
            return Ok(fill(parts.iter().flatten(), FillRule::Positive));
        }
        // The attempt is counted too, roughly, so that attempts cannot go on for long.
        self.steps_left = self.steps_left.saturating_sub(4 * edges as u64);
        parts.sort_by_key(|part| if by_latitude { part[0][0].y } else { part[0][0].x });
        let (one, other) = parts.split_at_mut(parts.len() / 2);
        let halves = [self.merge(one, !by_latitude)?, self.merge(other, !by_latitude)?];
        let rings = || halves.iter().flatten().flatten();
        self.inspect(rings())?;
        Ok(fill(rings(), FillRule::Positive))
    }
}

/// What the rings enclose. The caller must have inspected them, unless an overlay gave them.
pub(super) fn fill<'a>(rings: impl IntoIterator<Item = &'a Ring>, rule: FillRule) -> Vec<Part> {
    with_subject(rings).overlay(OverlayRule::Subject, rule)
}

/// Combines two sets of parts by `rule`. The caller must have inspected their rings.
pub(super) fn combine(subject: &[Part], rule: OverlayRule, clip: &[Part]) -> Vec<Part> {
    let mut overlay = with_subject(subject.iter().flatten());
    clip.iter().flatten().for_each(|ring| overlay.add_contour(ring, ShapeType::Clip));
    overlay.overlay(rule, FillRule::NonZero)
}

/// The same part, with a vertex wherever one of its rings touches an edge. The triangulation needs those.
pub(super) fn with_touching_vertices(part: &Part) -> Vec<Part> {
    let mut overlay = with_subject(part);
    overlay.options.preserve_output_collinear = true;
    overlay.overlay(OverlayRule::Subject, FillRule::NonZero)
}

/// The same parts as the OGC's rules require them, under which a hole that touches its outline is a ring of its own.
pub(super) fn with_simple_rings(parts: &[Part]) -> Vec<Part> {
    let mut overlay = with_subject(parts.iter().flatten());
    overlay.options.ogc = true;
    let mut parts = overlay.overlay(OverlayRule::Subject, FillRule::NonZero);
    grid::sort(&mut parts);
    parts
}

fn with_subject<'a>(rings: impl IntoIterator<Item = &'a Ring>) -> Overlay<i32> {
    let mut overlay = Overlay::new(0);
    rings.into_iter().for_each(|ring| overlay.add_contour(ring, ShapeType::Subject));
    overlay
}
