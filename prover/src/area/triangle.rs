//! One triangle of an area. Its edges are straight in longitude and latitude, and all its arithmetic is exact.

use std::fmt;

use ark_bn254::Fr;
use ark_ff::AdditiveGroup;

use crate::position::TURN;
use crate::{Error, Position, Result};

/// The bits of a longitude and of a latitude, once [`offset`] has made them positive.
pub(crate) const COORDINATE_BITS: [usize; 2] = [29, 28];
/// What [`offset`] adds to a longitude and to a latitude.
pub(crate) const OFFSETS: [i64; 2] = [TURN / 2, TURN / 4];

/// Microdegrees east of 180° W and north of the south pole.
pub(crate) type Point = [i64; 2];

/// Three corners, anticlockwise on a map with north up, that are not on one line.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Triangle([Position; 3]);

impl Triangle {
    /// Fails if the corners go clockwise or lie on one line. No position could be proved to be in such a triangle.
    pub fn new(corners: [Position; 3]) -> Result<Self> {
        let [a, b, c] = corners.map(offset);
        match cross(a, b, c) {
            1.. => Ok(Self(corners)),
            0 => Err(Error::MalformedArea("a triangle's corners lie on one line".to_owned())),
            _ => Err(Error::MalformedArea("a triangle's corners go clockwise".to_owned())),
        }
    }

    /// The corners, in the order that they were given.
    pub fn corners(&self) -> [Position; 3] {
        self.0
    }

    /// Whether `position` is inside, or on an edge. This is exactly what the area circuit accepts.
    pub fn contains(&self, position: Position) -> bool {
        let point = offset(position);
        edges(self.points()).into_iter().all(|[from, to]| cross(from, to, point) >= 0)
    }

    pub(crate) fn points(&self) -> [Point; 3] {
        self.0.map(offset)
    }
}

/// A corner is public, unlike the position that a [`Position`] usually holds.
impl fmt::Debug for Triangle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.map(|corner| (corner.lat(), corner.lon()))).finish()
    }
}

pub(crate) fn offset(position: Position) -> Point {
    [i64::from(position.lon_micro()) + OFFSETS[0], i64::from(position.lat_micro()) + OFFSETS[1]]
}

/// Each corner with the next.
pub(crate) fn edges<T: Clone>([a, b, c]: [T; 3]) -> [[T; 2]; 3] {
    [[a.clone(), b.clone()], [b, c.clone()], [c, a]]
}

/// Twice the signed area of the three points: positive if `point` is to the left of the way from `from` to `to`.
pub(crate) fn cross(from: Point, to: Point, point: Point) -> i64 {
    (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0])
}

/// A triangle's leaf in the tree: the six coordinates side by side, with the first corner's longitude lowest.
pub(crate) fn leaf(corners: [Point; 3]) -> Fr {
    let [lon_bits, lat_bits] = COORDINATE_BITS;
    let pack = |packed: Fr, [lon, lat]: Point| {
        packed * Fr::from(1u64 << (lon_bits + lat_bits)) + Fr::from(lat << lon_bits | lon)
    };
    corners.into_iter().rfold(Fr::ZERO, pack)
}
