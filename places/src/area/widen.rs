//! Widens points and lines into polygons that hold every position within a radius.
//!
//! Distances are taken on a sphere with WGS84's least radius of curvature. No distance is longer there than on the
//! ellipsoid, so a circle on that sphere holds the true circle, and is at most 1.01% wider.

use std::f64::consts::{FRAC_PI_2, PI};

use geo::convex_hull::graham_hull;
use libm::{asin, atan2, cos, sin, sqrt};

use super::grid::{HALF_TURN, POLE, RADIANS, Ring, Vertex};
use super::{meridian, thin};
use crate::file::Error;

/// In metres: the meridian's radius of curvature at the equator.
const SPHERE_RADIUS: f64 = 6_335_439.0;
/// Metres added to each radius, because the centre, the vertices and a union's crossings are each rounded by 8 cm.
const ROUNDING_MARGIN: f64 = 0.3;
/// A circle is a polygon of twice this many sides, or of more where the map distorts it.
const HALF_SIDES: u32 = 8;
/// How far out its vertices are, in radii. This is a little over 1 / cos(π / 16), so its sides clear the circle.
const VERTEX_DISTANCE: f64 = 1.022;
/// A side is halved until all its samples are this far from the centre, in radii.
const SIDE_DISTANCE: std::ops::RangeInclusive<f64> = 1.001..=1.025;
const SAMPLES: u32 = 16;
const MAX_HALVINGS: u32 = 12;
/// How far a line may be from where it is taken to be, in radii: once for thinning it, and once for drawing it as
/// separate circles near a pole. Its radius grows by as much.
const LINE_SLACK: f64 = 0.005;

/// Takes each anticlockwise ring as it is made. The ring may reach past ±180°.
pub(super) type Sink<'a> = &'a mut dyn FnMut(Ring) -> Result<(), Error>;

/// Widens a line, which may be a single point, by `radius` metres. With `wraps`, its long edges take the short way.
pub(super) fn line(line: &[Vertex], radius: f64, wraps: bool, sink: Sink) -> Result<(), Error> {
    let angle = |metres: f64| (metres + ROUNDING_MARGIN) / SPHERE_RADIUS;
    if let [centre] = line {
        return sink(circle(*centre, angle(radius)));
    }
    let angle = angle(radius * (1.0 + 2.0 * LINE_SLACK));
    let is_plain = |from: &Vertex, to: &Vertex| !wraps || meridian::wrapped_end([*from, *to]) == *to;
    for stretch in line.chunk_by(is_plain) {
        // Either direction must give the same root.
        let mut stretch = stretch.to_vec();
        if stretch.iter().rev().lt(stretch.iter()) {
            stretch.reverse();
        }
        let thinned = thin::line(&stretch, radius * LINE_SLACK);
        thinned.windows(2).try_for_each(|ends| edge(ends[0], ends[1], angle, sink))?;
    }
    for ends in line.windows(2).filter(|ends| !is_plain(&ends[0], &ends[1])) {
        let (from, to) = (ends[0].max(ends[1]), ends[0].min(ends[1]));
        edge(from, meridian::wrapped_end([from, to]), angle, sink)?;
    }
    Ok(())
}

/// Widens one edge by `angle` radians, as the convex hull of the circles at its ends.
///
/// A circle's width in longitude is a convex function of its latitude, so that hull holds the circles in between. The
/// edge is halved until the hull is little wider than they are.
fn edge(from: Vertex, to: Vertex, angle: f64, sink: Sink) -> Result<(), Error> {
    let middle = Vertex::new(from.x.midpoint(to.x), from.y.midpoint(to.y));
    let [from_lat, middle_lat, to_lat] = [from, middle, to].map(|vertex| f64::from(vertex.y) * RADIANS);
    let is_near_pole = from_lat.abs().max(to_lat.abs()) + 2.0 * angle >= FRAC_PI_2;
    let is_even = |shift: f64| {
        let width = |lat: f64| 1.0 / cos(lat + shift);
        width(from_lat).midpoint(width(to_lat)) <= width(middle_lat) * 1.004
    };
    if !is_near_pole && is_even(angle) && is_even(-angle) {
        let both = [from, to].into_iter().flat_map(|end| circle(end, angle));
        let mut vertices: Vec<geo::Coord<i64>> = both.map(|it| (it.x.into(), it.y.into()).into()).collect();
        let hull = graham_hull(&mut vertices, false);
        return sink(hull.coords().skip(1).map(|it| Vertex::new(it.x as i32, it.y as i32)).collect());
    }
    // Near a pole a circle is not convex on the map, so the edge becomes a row of circles that are close together.
    let least_lat = if from_lat * to_lat > 0.0 { from_lat.abs().min(to_lat.abs()) } else { 0.0 };
    let length = (f64::from(from.x.abs_diff(to.x)) * RADIANS * cos(least_lat)) + (from_lat - to_lat).abs();
    let can_be_halved = from.x.abs_diff(to.x).max(from.y.abs_diff(to.y)) > 1;
    if length <= 2.0 * LINE_SLACK * angle || !can_be_halved {
        return [from, to].into_iter().try_for_each(|end| sink(circle(end, angle)));
    }
    edge(from, middle, angle, sink)?;
    edge(middle, to, angle, sink)
}

/// A polygon round the circle whose radius is `angle` radians.
fn circle(centre: Vertex, angle: f64) -> Ring {
    let circle = Circle { lat: f64::from(centre.y) * RADIANS, angle };
    let bearing = |side: u32| PI * f64::from(side) / f64::from(HALF_SIDES);
    let mut east = vec![circle.vertex(0.0)];
    (0..HALF_SIDES).for_each(|side| circle.add_side([bearing(side), bearing(side + 1)], MAX_HALVINGS, &mut east));
    let round = |radians: f64| (radians / RADIANS).round() as i32;
    let mut east: Ring = east.into_iter().map(|[lon, lat]| Vertex::new(round(lon), round(lat))).collect();
    // Beyond a pole, the circle is on the opposite meridian. The polygon then runs up that meridian and along the pole.
    if east[0].x > HALF_TURN / 2 {
        east.insert(0, Vertex::new(HALF_TURN, POLE));
    } else if east[east.len() - 1].x > HALF_TURN / 2 {
        east.push(Vertex::new(HALF_TURN, -POLE));
    }
    let west = east.iter().map(|vertex| Vertex::new(centre.x - vertex.x, vertex.y));
    let mut ring: Ring = west.chain(east.iter().rev().map(|it| Vertex::new(centre.x + it.x, it.y))).collect();
    ring.dedup();
    if ring.first() == ring.last() {
        ring.pop();
    }
    ring
}

/// A circle whose centre is on the prime meridian. Points are `[longitude, latitude]`, and everything is in radians.
struct Circle {
    lat: f64,
    angle: f64,
}

impl Circle {
    /// The polygon's vertex in a direction from north, through east, to south.
    fn vertex(&self, bearing: f64) -> [f64; 2] {
        let distance = self.angle * VERTEX_DISTANCE;
        let (north, east) = (sin(distance) * cos(bearing), sin(distance) * sin(bearing));
        let x = cos(self.lat) * cos(distance) - sin(self.lat) * north;
        let z = sin(self.lat) * cos(distance) + cos(self.lat) * north;
        [atan2(east, x), atan2(z, sqrt(x * x + east * east))]
    }

    /// The distance from the centre, in radii.
    fn distance(&self, [lon, lat]: [f64; 2]) -> f64 {
        let (north, east) = (sin((lat - self.lat) / 2.0), sin(lon / 2.0));
        2.0 * asin(sqrt(north * north + cos(self.lat) * cos(lat) * east * east)) / self.angle
    }

    /// Adds the vertices after the first bearing, up to the second.
    fn add_side(&self, bearings @ [first, second]: [f64; 2], halvings: u32, vertices: &mut Vec<[f64; 2]>) {
        let [from, to] = bearings.map(|bearing| self.vertex(bearing));
        let sample = |index: u32| {
            let part = f64::from(index) / f64::from(SAMPLES);
            self.distance([0, 1].map(|axis| from[axis] + part * (to[axis] - from[axis])))
        };
        // A side that spans little longitude is nearly a great circle, and so is nearest to the centre at its middle.
        let step = if (to[0] - from[0]).abs() < 1e-3 { SAMPLES / 2 } else { 1 };
        let mut samples = (step..SAMPLES).step_by(step as usize).map(sample);
        if halvings == 0 || samples.all(|distance| SIDE_DISTANCE.contains(&distance)) {
            return vertices.push(to);
        }
        let middle = first.midpoint(second);
        self.add_side([first, middle], halvings - 1, vertices);
        self.add_side([middle, second], halvings - 1, vertices);
    }
}
