//! The surface on WGS84 of a shape whose edges are straight in longitude and latitude.

use libm::{atanh, sin};

use super::grid::{DEGREE, Part, RADIANS, Vertex, edges};

/// In metres.
const POLAR_RADIUS: f64 = 6_356_752.314_245;
const ECCENTRICITY: f64 = 0.081_819_190_842_622;

/// In square metres. By Green's theorem it is the sum, over the edges, of the surface between each and the equator.
pub(super) fn of(outline: &[Part]) -> f64 {
    let below = |edge @ [from, to]: [Vertex; 2]| f64::from(from.x - to.x) * RADIANS * mean_zone(edge);
    outline.iter().flatten().map(|ring| edges(ring).map(below).sum::<f64>()).sum()
}

/// The mean of [`zone`] along an edge, by Simpson's rule on each degree of latitude.
fn mean_zone([from, to]: [Vertex; 2]) -> f64 {
    let steps = (from.y - to.y).abs() / DEGREE + 1;
    let at = |step: f64| zone((f64::from(from.y) + f64::from(to.y - from.y) * step / f64::from(steps)) * RADIANS);
    let sum: f64 = (0..steps).map(f64::from).map(|step| at(step) + 4.0 * at(step + 0.5) + at(step + 1.0)).sum();
    sum / f64::from(6 * steps)
}

/// The surface between the equator and a latitude, for each radian of longitude.
fn zone(lat: f64) -> f64 {
    let scaled = ECCENTRICITY * sin(lat);
    POLAR_RADIUS * POLAR_RADIUS / (2.0 * ECCENTRICITY) * (scaled / (1.0 - scaled * scaled) + atanh(scaled))
}
