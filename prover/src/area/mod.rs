//! Areas: sets of triangles, named by a Merkle root.

mod file;
mod statement;
pub(crate) mod tree;
pub(crate) mod triangle;

use std::fmt;
use std::sync::Arc;

pub use self::statement::AreaStatement;
use self::tree::{DEPTH, Path, Tree};
pub use self::triangle::Triangle;
use self::triangle::{edges, leaf};
use crate::position::TURN;
use crate::{Error, Position, Result, Scalar};

/// Any part of the map, as triangles: a park, a country, or the surroundings of many shops. Clones share them.
///
/// Edges are straight in longitude and latitude, and count as inside. No triangle crosses ±180°, and a position at
/// 180° is not in a triangle that touches only -180°.
#[derive(Clone)]
pub struct Area(Arc<Inner>);

struct Inner {
    triangles: Vec<Triangle>,
    tree: Tree,
}

impl Area {
    /// The most triangles in an area: 59,049.
    pub const MAX_TRIANGLES: usize = 3usize.pow(DEPTH as u32);

    /// Hashes the triangles in the order given. Fails if there are none, or over [`Self::MAX_TRIANGLES`].
    pub fn new(triangles: Vec<Triangle>) -> Result<Self> {
        match triangles.len() {
            0 => return Err(Error::MalformedArea("it has no triangle".to_owned())),
            1..=Self::MAX_TRIANGLES => {}
            _ => return Err(too_many()),
        }
        let tree = Tree::new(triangles.iter().map(|triangle| leaf(triangle.points())).collect());
        Ok(Self(Arc::new(Inner { triangles, tree })))
    }

    /// The Merkle root of the triangles, which names the area in a statement.
    pub fn root(&self) -> Scalar {
        Scalar(self.0.tree.root())
    }

    /// The triangles, in the order of the tree's leaves.
    pub fn triangles(&self) -> &[Triangle] {
        &self.0.triangles
    }

    /// Whether a proof can be made for `position`.
    pub fn contains(&self, position: Position) -> bool {
        self.triangles().iter().any(|triangle| triangle.contains(position))
    }

    /// About how many metres `position` is from the area, and 0 inside it.
    ///
    /// The nearest point is chosen on a flat map, so from thousands of kilometres away the result can be too large.
    pub fn distance_to(&self, position: Position) -> f64 {
        if self.contains(position) {
            return 0.0;
        }
        let (lat, lon) = (f64::from(position.lat_micro()), f64::from(position.lon_micro()));
        let shrink = position.lat().to_radians().cos().max(f64::EPSILON);
        let mut nearest = (f64::INFINITY, position);
        for [from, to] in self.triangles().iter().flat_map(|triangle| edges(triangle.corners())) {
            let [from, to] = [from, to].map(|end| [f64::from(end.lon_micro()), f64::from(end.lat_micro())]);
            let along = [to[0] - from[0], to[1] - from[1]];
            // The shorter way to the edge may be across ±180°.
            let lon = lon + ((from[0] + along[0] / 2.0 - lon) / TURN as f64).round() * TURN as f64;
            let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] * shrink * shrink + a[1] * b[1];
            let part = (dot([lon - from[0], lat - from[1]], along) / dot(along, along)).clamp(0.0, 1.0);
            let foot = [from[0] + part * along[0], from[1] + part * along[1]];
            let gap = [foot[0] - lon, foot[1] - lat];
            if dot(gap, gap) < nearest.0
                && let Ok(foot) = Position::from_micro(foot[1].round() as i32, foot[0].round() as i32)
            {
                nearest = (dot(gap, gap), foot);
            }
        }
        position.distance_to(nearest.1)
    }

    /// The first triangle that holds `position`, and the way from its leaf to the root.
    pub(crate) fn locate(&self, position: Position) -> Option<(Triangle, Path)> {
        let leaf = self.triangles().iter().position(|triangle| triangle.contains(position))?;
        Some((self.triangles()[leaf], self.0.tree.path(leaf)))
    }
}

fn too_many() -> Error {
    Error::MalformedArea(format!("it has over {} triangles", Area::MAX_TRIANGLES))
}

impl PartialEq for Area {
    fn eq(&self, other: &Self) -> bool {
        self.root() == other.root()
    }
}

impl Eq for Area {}

impl fmt::Debug for Area {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Area").field("root", &self.root()).field("triangles", &self.triangles().len()).finish()
    }
}
