//! Turns the rings of a polygon, as a file gives them, into parts that are valid and on the map.

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay_rule::OverlayRule;

use super::grid::{Part, Ring, Vertex, edges, twice_area, twice_total_area};
use super::meridian::{self, Guess};
use super::options::LongEdges;
use super::overlay::{self, Overlays};
use crate::file::Error;

/// Something that the user should know about a feature, with its place.
pub(super) enum Doubt {
    LongEdge(Guess),
    CrossesItself(Vertex),
    NoSurface(Vertex),
    HoleOutside(Vertex),
    /// Rings that are not marked as outlines or holes cross, or their winding and their nesting disagree.
    RingsOverlap {
        place: Vertex,
        merged: bool,
    },
}

pub(super) struct Repairer<'a> {
    pub(super) overlays: &'a mut Overlays,
    pub(super) long_edges: Option<LongEdges>,
    pub(super) doubts: &'a mut Vec<Doubt>,
}

impl Repairer<'_> {
    /// What the outer rings enclose, less what the holes do.
    pub(super) fn polygon(&mut self, outer: Vec<Ring>, holes: Vec<Ring>) -> Result<Vec<Part>, Error> {
        let outer = self.each_ring(outer, true)?;
        let holes = self.each_ring(holes, false)?;
        if holes.is_empty() {
            return Ok(outer);
        }
        self.overlays.inspect(outer.iter().chain(&holes).flatten())?;
        let outside = overlay::combine(&holes, OverlayRule::Difference, &outer);
        self.doubts.extend(first_wide(&outside).map(Doubt::HoleOutside));
        Ok(overlay::combine(&outer, OverlayRule::Difference, &holes))
    }

    /// What rings enclose that are not marked as outlines or holes. A ring within another is a hole, whichever way it
    /// winds. If rings cross each other, nesting means nothing, and their winding decides.
    pub(super) fn unmarked(&mut self, rings: Vec<Ring>) -> Result<Vec<Part>, Error> {
        let mut wound = Vec::new();
        for ring in rings {
            let (parts, is_clockwise) = self.ring(ring, true)?;
            for mut ring in parts.into_iter().flatten() {
                if is_clockwise {
                    ring.reverse();
                }
                wound.push(ring);
            }
        }
        let merged = self.overlays.inspect(&wound)?.is_some();
        let by_nesting = overlay::fill(&wound, FillRule::EvenOdd);
        let mut by_winding = overlay::fill(&wound, FillRule::NonZero);
        if merged {
            // The outlines enclose more than their holes, so the whole winds as they do.
            let (of_outlines, of_holes) = match wound.iter().map(|ring| twice_area(ring)).sum::<i128>() {
                0.. => (FillRule::Positive, FillRule::Negative),
                _ => (FillRule::Negative, FillRule::Positive),
            };
            self.doubts.extend(first_wide(&overlay::fill(&wound, of_holes)).map(Doubt::HoleOutside));
            by_winding = overlay::fill(&wound, of_outlines);
        }
        if twice_total_area(&by_nesting) != twice_total_area(&by_winding) {
            let disputed = overlay::combine(&by_winding, OverlayRule::Difference, &by_nesting);
            self.doubts.extend(first_wide(&disputed).map(|place| Doubt::RingsOverlap { place, merged }));
        }
        Ok(if merged { by_winding } else { by_nesting })
    }

    fn each_ring(&mut self, rings: Vec<Ring>, is_outline: bool) -> Result<Vec<Part>, Error> {
        let mut parts = Vec::new();
        for ring in rings {
            parts.append(&mut self.ring(ring, is_outline)?.0);
        }
        Ok(parts)
    }

    /// Everything that a ring goes round, and whether it goes clockwise.
    fn ring(&mut self, mut ring: Ring, is_outline: bool) -> Result<(Vec<Part>, bool), Error> {
        ring.dedup();
        let Some(&start) = ring.first() else { return Ok((Vec::new(), false)) };
        let (ring, guess) = meridian::read_ring(ring, self.long_edges, self.overlays)?;
        self.doubts.extend(guess.map(Doubt::LongEdge));
        let crossing = self.overlays.inspect([&ring])?;
        let parts = overlay::fill([&ring], FillRule::NonZero);
        let signed_area = twice_area(&ring);
        if parts.is_empty() {
            self.doubts.extend(is_outline.then_some(Doubt::NoSurface(start)));
        } else if crossing.is_some() || twice_total_area(&parts) != signed_area.abs() {
            let place = crossing.or_else(|| repeated_vertex(&parts)).unwrap_or(start);
            self.doubts.push(Doubt::CrossesItself(place));
        }
        let on_map: Vec<_> = parts.into_iter().map(meridian::cut).collect();
        // Only a ring that is wider than the map overlaps itself once it is cut.
        let was_cut = on_map.iter().any(|pieces| pieces.len() > 1);
        let on_map = on_map.into_iter().flatten().collect();
        Ok((if was_cut { self.overlays.union(on_map)? } else { on_map }, signed_area < 0))
    }
}

/// Where a ring crosses itself at one of its vertices, the parts that it encloses meet.
fn repeated_vertex(parts: &[Part]) -> Option<Vertex> {
    let mut vertices: Vec<_> = parts.iter().flatten().flatten().copied().collect();
    vertices.sort_unstable();
    vertices.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0])
}

/// A vertex of the first part that is over a microdegree wide on average, and so is not only due to rounding.
fn first_wide(parts: &[Part]) -> Option<Vertex> {
    let length = |[from, to]: [Vertex; 2]| i128::from(from.x.abs_diff(to.x) + from.y.abs_diff(to.y));
    let is_wide = |ring: &&Ring| twice_area(ring) > edges(ring).map(length).sum();
    parts.iter().map(|part| &part[0]).find(is_wide).map(|ring| ring[0])
}
