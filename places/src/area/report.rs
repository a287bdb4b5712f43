//! An area, with what a person needs to check that it is the one they meant.

use geoclaim_prover::{Area, Position};
use serde_json::json;

use super::grid::{HALF_TURN, Part, Ring};
use super::{overlay, surface};
use crate::file::{Error, Problems};

/// An area, and how it was made. The sentences quote the file: escape them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The triangles and their root.
    pub area: Area,
    /// The kind of file, such as `GeoJSON`, or `area` for an area's own.
    pub format: &'static str,
    /// The features that it was made of, in the file's order. An area's own file has none.
    pub features: Vec<Feature>,
    /// In square metres, on WGS84.
    pub surface: f64,
    /// What the triangles cover, cut at ±180°.
    pub outline: Vec<Polygon>,
    /// If the outline was simplified, the most metres by which that moved its edge.
    pub edge_moved: Option<f64>,
    /// Sentences on how the file was read.
    pub notes: Vec<String>,
    /// Sentences on what was repaired, guessed or left out. Show them to the user.
    pub warnings: Vec<String>,
    /// The rows that `skip_bad_rows` left out.
    pub skipped: Problems,
}

/// A feature, placemark, track or row that is in the area.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Feature {
    /// Counted from 1.
    pub number: usize,
    /// It may be empty.
    pub name: String,
}

/// One connected part of an area. A ring's first vertex is not repeated at its end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Polygon {
    /// It goes anticlockwise.
    pub outer: Vec<Position>,
    /// They go clockwise.
    pub holes: Vec<Vec<Position>>,
}

impl Polygon {
    /// The outer ring, and then the holes.
    pub fn rings(&self) -> impl Iterator<Item = &[Position]> {
        [&self.outer].into_iter().chain(&self.holes).map(Vec::as_slice)
    }
}

impl Report {
    pub(super) fn new(area: Area, outline: &[Part], format: &'static str) -> Result<Self, Error> {
        let ring = |ring: &Ring| ring.iter().map(|vertex| Position::from_micro(vertex.y, vertex.x)).collect();
        let polygon = |part: &Part| {
            Ok(Polygon { outer: ring(&part[0])?, holes: part[1..].iter().map(ring).collect::<Result<_, _>>()? })
        };
        let polygons: geoclaim_prover::Result<_> = overlay::with_simple_rings(outline).iter().map(polygon).collect();
        Ok(Self {
            area,
            format,
            features: Vec::new(),
            surface: surface::of(outline),
            outline: polygons.map_err(|cause| Error::Unreadable(cause.to_string()))?,
            edge_moved: None,
            notes: Vec::new(),
            warnings: Vec::new(),
            skipped: Problems::default(),
        })
    }

    /// The outline as a GeoJSON collection of one `MultiPolygon`, with the root among its properties.
    pub fn to_geojson(&self) -> String {
        let feature = json!({
            "type": "Feature",
            "properties": { "root": self.area.root().to_string(), "triangles": self.area.triangles().len() },
            "geometry": self.geometry(),
        });
        json!({ "type": "FeatureCollection", "features": [feature] }).to_string() + "\n"
    }

    /// The outline as a GeoJSON `MultiPolygon`.
    pub fn geometry(&self) -> serde_json::Value {
        let polygons: Vec<Vec<_>> = self.outline.iter().map(|it| it.rings().map(geojson_ring).collect()).collect();
        json!({ "type": "MultiPolygon", "coordinates": polygons })
    }
}

fn geojson_ring(ring: &[Position]) -> Vec<[f64; 2]> {
    let mut vertices = Vec::new();
    for (from, to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
        vertices.push([from.lon(), from.lat()]);
        // A vertex half way tells any reader which way round a long edge goes.
        if (from.lon_micro() - to.lon_micro()).abs() > HALF_TURN {
            vertices.push([from.lon().midpoint(to.lon()), from.lat().midpoint(to.lat())]);
        }
    }
    vertices.extend(vertices.first().copied());
    vertices
}
