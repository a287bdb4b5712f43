//! Geometry, in any format.

/// Degrees as they were written, not yet checked against any range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub(crate) lat: f64,
    pub(crate) lon: f64,
}

/// One part of a geometry.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    Point(Point),
    /// One line or several.
    Line(Coordinates),
    /// One polygon or several.
    Polygon(Coordinates),
}

/// The vertices of lines or polygons. Text is kept unparsed, because only an area needs its numbers.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Coordinates {
    /// The array of a GeoJSON `MultiLineString` or `MultiPolygon`, or Esri's `paths`.
    Json(String),
    /// Esri's `rings`, which do not say which are holes.
    EsriRings(String),
    /// What is within the outer brackets of a `MULTILINESTRING` or a `MULTIPOLYGON`.
    Wkt { text: String, lat_first: bool },
    /// The text of each `coordinates` element. A line has no holes.
    Kml { outer: Vec<String>, holes: Vec<String> },
    /// Lines, or rings that do not say which are holes.
    Parsed(Vec<Vec<Point>>),
    /// Why they cannot be used.
    Unusable(String),
}
