//! Parses the vertices of the lines and polygons that the readers found.

use serde_json::value::RawValue;

use super::geometry::{self, UNKNOWN_POSITION};
use super::{json, kml};
use crate::limits::MAX_VERTICES;
use crate::text::quoted;
use crate::value::{Coordinates, Point, Shape, wkt};

type Path = Vec<Point>;

/// One part of a feature, with its vertices as the file gives them.
#[derive(Debug)]
pub(crate) enum Figure {
    /// A line, or a point if it has one vertex.
    Line(Path),
    Polygon {
        outer: Vec<Path>,
        holes: Vec<Path>,
    },
    /// The rings of a shapefile or of Esri JSON, in which only nesting and winding tell a hole from an outline.
    Rings(Vec<Path>),
}

/// The figures of a shape, or why its row is bad.
pub(crate) fn parse(shape: &Shape) -> Result<Vec<Figure>, String> {
    let mut parser = Parser { items: 0 };
    let polygon = |mut outer: Vec<Path>| Figure::Polygon { holes: outer.split_off(outer.len().min(1)), outer };
    Ok(match shape {
        Shape::Point(Point { lat: 0.0, lon: 0.0 }) => return Err(UNKNOWN_POSITION.into()),
        Shape::Point(point) => vec![Figure::Line(vec![*point])],
        Shape::Line(lines) => parser.paths(lines)?.into_iter().map(Figure::Line).collect(),
        Shape::Polygon(Coordinates::Json(text)) => {
            parser.list(json_items(text)?, |parser, rings| parser.json_paths(rings.get()).map(polygon))?
        }
        Shape::Polygon(Coordinates::Wkt { text, lat_first }) => {
            parser.list(wkt_groups(text), |parser, rings| parser.wkt_paths(rings?, *lat_first).map(polygon))?
        }
        Shape::Polygon(Coordinates::Kml { outer, holes }) => {
            vec![Figure::Polygon { outer: parser.kml_paths(outer)?, holes: parser.kml_paths(holes)? }]
        }
        Shape::Polygon(rings) => vec![Figure::Rings(parser.paths(rings)?)],
    })
}

struct Parser {
    /// The vertices and the lists of them so far.
    items: usize,
}

impl Parser {
    /// Parses each item. It stops at the limit, since a list in memory is several times the size of its text.
    fn list<I, T>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        parse: impl Fn(&mut Self, I) -> Result<T, String>,
    ) -> Result<Vec<T>, String> {
        let counted = |item| {
            self.items += 1;
            if self.items > 2 * MAX_VERTICES {
                return Err(format!("it is past the limit of {MAX_VERTICES} vertices; thin it, as with mapshaper"));
            }
            parse(self, item)
        };
        items.into_iter().map(counted).collect()
    }

    fn paths(&mut self, coordinates: &Coordinates) -> Result<Vec<Path>, String> {
        match coordinates {
            Coordinates::Json(text) | Coordinates::EsriRings(text) => self.json_paths(text),
            Coordinates::Wkt { text, lat_first } => self.wkt_paths(text, *lat_first),
            Coordinates::Kml { outer, .. } => self.kml_paths(outer),
            Coordinates::Parsed(paths) => Ok(paths.clone()),
            Coordinates::Unusable(cause) => Err(cause.clone()),
        }
    }

    fn json_paths(&mut self, text: &str) -> Result<Vec<Path>, String> {
        let vertex = |_: &mut Self, pair: &RawValue| {
            if let Ok([lon, lat]) = serde_json::from_str::<[f64; 2]>(pair.get()) {
                return Ok(Point { lat, lon });
            }
            // It may have an altitude, or numbers in quotes.
            match geometry::from_pair(pair).as_deref() {
                Ok([Shape::Point(point)]) => Ok(*point),
                _ => Err(misshapen(pair.get())),
            }
        };
        self.list(json_items(text)?, |parser, path| parser.list(json_items(path.get())?, vertex))
    }

    fn wkt_paths(&mut self, text: &str, lat_first: bool) -> Result<Vec<Path>, String> {
        let vertex = |_: &mut Self, text: &str| match wkt::point(text) {
            Some(Point { lat, lon }) if lat_first => Ok(Point { lat: lon, lon: lat }),
            point => point.ok_or_else(|| malformed_wkt(text)),
        };
        self.list(wkt_groups(text), |parser, path| parser.list(path?.split(','), vertex))
    }

    fn kml_paths(&mut self, texts: &[String]) -> Result<Vec<Path>, String> {
        self.list(texts, |parser, text| {
            // Spaces divide the tuples, but Google Earth also takes them beside a comma.
            let tight: String = text.split(',').flat_map(|part| [",", part.trim()]).skip(1).collect();
            parser.list(tight.split_whitespace(), |_, tuple| match tuple.trim_end_matches(',') {
                tuple if tuple.matches(',').count() > 2 => {
                    Err(format!("the coordinates {} run together; put a space between vertices", quoted(tuple)))
                }
                tuple => kml::point(tuple),
            })
        })
    }
}

fn json_items(text: &str) -> Result<impl Iterator<Item = &RawValue>, String> {
    let array = serde_json::from_str(text).ok().filter(|value: &&RawValue| json::is_array(value));
    array.map(json::children).ok_or_else(|| misshapen(text))
}

fn misshapen(text: &str) -> String {
    format!(
        "its coordinates do not fit its type, at {}; a line is a list of [longitude, latitude], and a polygon is a \
         list of such lists",
        quoted(text)
    )
}

/// What is within each pair of brackets in a list such as `(…), (…)`.
fn wkt_groups(text: &str) -> impl Iterator<Item = Result<&str, String>> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest.take()?.trim_start();
        let Some((group, after)) = wkt::bracketed(text) else { return Some(Err(malformed_wkt(text))) };
        rest = after.trim_start().strip_prefix(',');
        Some(if rest.is_some() || after.trim().is_empty() { Ok(group) } else { Err(malformed_wkt(after)) })
    })
}

fn malformed_wkt(text: &str) -> String {
    format!("its WKT is not well-formed at {}; write it like POLYGON ((2 48, 3 48, 3 49, 2 48))", quoted(text.trim()))
}
