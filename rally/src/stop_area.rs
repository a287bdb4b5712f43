//! The area of a stop, once its file is read.

use std::path::PathBuf;
use std::sync::Arc;

use geoclaim_client::B256;
use geoclaim_client::prover::{Area, Position, Triangle};
use geoclaim_places::area::Report;

/// The area of one stop.
#[derive(Clone, Debug)]
pub struct StopArea {
    /// The file that the stop names.
    pub file: PathBuf,
    /// Its triangles, outline and surface.
    pub report: Arc<Report>,
    /// The hash of the file and of the stop's settings for reading it.
    pub(crate) source: B256,
    /// Whether it was read from the folder of areas, and so need not be saved there.
    pub(crate) is_saved: bool,
}

impl StopArea {
    /// The triangles.
    pub fn area(&self) -> &Area {
        &self.report.area
    }

    /// A position for a marker on a map: the middle of the largest triangle.
    pub fn marker(&self) -> Position {
        let size = |triangle: &&Triangle| {
            let [a, b, c] = triangle.corners().map(|it| (i64::from(it.lon_micro()), i64::from(it.lat_micro())));
            (b.0 - a.0) * (c.1 - a.1) - (b.1 - a.1) * (c.0 - a.0)
        };
        let corners = self.area().triangles().iter().max_by_key(size).expect("an area has a triangle").corners();
        let mean = |part: fn(&Position) -> f64| corners.iter().map(part).sum::<f64>() / 3.0;
        Position::from_degrees(mean(Position::lat), mean(Position::lon)).unwrap_or(corners[0])
    }
}
