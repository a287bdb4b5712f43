//! The shapes of a row or a feature: from two coordinates, from one text, or from a JSON geometry.

use geoclaim_prover::{Error as GeometryError, Position};
use serde_json::value::RawValue;

use super::headings::Hints;
use super::json::{self, Members};
use super::{Error, Field, OptionKey, Options};
use crate::limits::MAX_PLACES;
use crate::text::{normalize, quoted};
use crate::value::angle::Axis;
use crate::value::datum::{self, Datum, Named};
use crate::value::{Coordinates, Point, Shape, angle, position, wkt};

pub(super) const NEAR_DATUM: &str =
    "The file's datum is not WGS84, but was read as that. The two are a metre or two apart.";
pub(super) const UNKNOWN_POSITION: &str =
    "the position 0,0 is what programs write for an unknown one; give the real one";

/// `cells` are the texts of a row's position, latitude and longitude. The first is read only if the others are empty.
pub(super) fn shapes(cells: [(&str, Hints); 3], options: &Options) -> Result<Vec<Shape>, String> {
    let skip = || options.name(OptionKey::SkipBadRows);
    match cells {
        [("", _), ("", _), ("", _)] => Err(format!("it has no position; give one, remove the row, or give {}", skip())),
        [(both, hints), ("", _), ("", _)] if hints.swaps_wkt && wkt::parse(&normalize(both)).is_some() => {
            let mut shapes = from_text(both, None)?;
            for shape in &mut shapes {
                match shape {
                    Shape::Point(Point { lat, lon }) => std::mem::swap(lat, lon),
                    Shape::Line(Coordinates::Wkt { lat_first, .. })
                    | Shape::Polygon(Coordinates::Wkt { lat_first, .. }) => *lat_first = true,
                    _ => {}
                }
            }
            Ok(shapes)
        }
        [(both, hints), ("", _), ("", _)] => from_text(both, hints.first),
        [_, lat, lon] => point(lat, lon),
    }
}

pub(super) fn is_position(text: &str) -> bool {
    from_text(text, Some(Axis::Latitude)).is_ok()
}

pub(super) fn from_text(text: &str, first: Option<Axis>) -> Result<Vec<Shape>, String> {
    match text.starts_with('{').then(|| json::check_depth(text).ok().and(serde_json::from_str(text).ok())).flatten() {
        Some(geometry) => from_json(geometry),
        None => position::shapes(text, first).map_err(|cause| bad_value(Field::Position, text, cause)),
    }
}

/// A geometry of GeoJSON or Esri JSON, or an object with `lat` and `lon`.
pub(super) fn from_json(geometry: &RawValue) -> Result<Vec<Shape>, String> {
    let read = json::members(geometry).and_then(|all| Ok((check_crs(&all)?, json::kind(&all)?, all)));
    let (_, kind, members) = read.map_err(|cause| cause.to_string())?;
    let any = |keys: &str| keys.split(' ').find_map(|key| json::member(&members, key));
    let each = |list, read: fn(&RawValue) -> Result<Vec<Shape>, String>| {
        // One more than the limit is enough for the collector to refuse.
        let parts = json::children(list).map(read).filter(|it| *it != Ok(Vec::new())).take(MAX_PLACES + 1);
        Ok(parts.collect::<Result<Vec<_>, String>>()?.concat())
    };
    let coordinates = || match (any("rings"), any("paths"), any("coordinates")) {
        (Some(rings), ..) => Coordinates::EsriRings(rings.get().into()),
        (_, Some(paths), _) => Coordinates::Json(paths.get().into()),
        (.., Some(parts)) if kind.starts_with("multi") => Coordinates::Json(parts.get().into()),
        (.., Some(part)) => Coordinates::Json(format!("[{}]", part.get())),
        _ => Coordinates::Unusable("its geometry has no coordinates; export it again".into()),
    };
    match (kind.as_str(), any("coordinates geometries points"), any("lat latitude y").zip(any("lon lng longitude x"))) {
        ("point", Some(point), _) => from_pair(point),
        (_, Some(points), _) if kind == "multipoint" || any("points").is_some() => each(points, from_pair),
        ("geometrycollection", Some(parts), _) => each(parts, from_json),
        _ if kind.ends_with("linestring") || any("paths").is_some() => Ok(vec![Shape::Line(coordinates())]),
        _ if kind.ends_with("polygon") || any("rings").is_some() => Ok(vec![Shape::Polygon(coordinates())]),
        (.., Some((lat, lon))) => json_point(lat, lon),
        _ => Err(format!("the geometry {} is not GeoJSON; export it again", quoted(geometry.get()))),
    }
}

pub(super) fn from_pair(pair: &RawValue) -> Result<Vec<Shape>, String> {
    let mut numbers = json::children(pair);
    match (json::is_array(pair), numbers.next(), numbers.next()) {
        (true, Some(lon), Some(lat)) => json_point(lat, lon),
        // RFC 7946 lets empty coordinates stand for no geometry.
        (true, None, _) => Ok(Vec::new()),
        _ => Err(format!("the coordinates {} are no point; write [longitude, latitude]", quoted(pair.get()))),
    }
}

fn json_point(lat: &RawValue, lon: &RawValue) -> Result<Vec<Shape>, String> {
    let [lat, lon] = [lat, lon].map(|raw| json::value(raw).map_or(raw.get().into(), |value| value.text));
    point((&lat, Hints::default()), (&lon, Hints::default()))
}

fn point(lat: (&str, Hints), lon: (&str, Hints)) -> Result<Vec<Shape>, String> {
    Ok(vec![Shape::Point(Point { lat: coordinate(Axis::Latitude, lat)?, lon: coordinate(Axis::Longitude, lon)? })])
}

fn coordinate(axis: Axis, (text, hints): (&str, Hints)) -> Result<f64, String> {
    let field = if axis == Axis::Latitude { Field::Latitude } else { Field::Longitude };
    if text.is_empty() {
        return Err(format!("the {field} is missing; give it, or remove the row"));
    }
    let angle = angle::parse(&normalize(text)).map_err(|cause| bad_value(field, text, cause))?;
    let cause = match (angle.axis, hints.signed) {
        (Some(own), _) if own != axis => "has the other coordinate's hemisphere; are latitude and longitude swapped?",
        (None, Some(signed)) if angle.degrees != 0.0 && signed == (angle.degrees > 0.0) => {
            "differs in sign from others under a heading that names a hemisphere; take that out of the heading"
        }
        (None, Some(_)) => return Ok(-angle.degrees.abs()),
        _ => return Ok(angle.degrees),
    };
    Err(bad_value(field, text, cause))
}

/// Esri JSON, and GeoJSON from before RFC 7946, may name a reference system. Returns false for WGS84 or none,
/// and true for one within a few metres of it. Fails for any other.
pub(super) fn check_crs(members: &Members) -> Result<bool, Error> {
    let crs = json::member(members, "crs").or(json::member(members, "spatialReference"));
    let Some(mut name) = crs else { return Ok(false) };
    for key in ["properties", "name", "code", "href", "latestWkid", "wkid"] {
        name = json::member(&json::members(name)?, key).unwrap_or(name);
    }
    let name = json::value(name)?.text;
    match datum::of_system(name.trim().rsplit([':', '/']).next().unwrap_or_default()) {
        Some(Datum::Wgs84) => Ok(false),
        Some(Datum::Near) => Ok(true),
        _ => Err(Error::Unreadable(format!(
            "the file's crs is {}, which is projected or on another datum; export it as WGS84 degrees (EPSG:4326)",
            quoted(&name)
        ))),
    }
}

/// Says why a point is not on the earth.
pub(crate) fn out_of_range(Point { lat, lon }: Point) -> String {
    // Debug falls back on an exponent, where Display would print hundreds of digits.
    let show = |degrees: f64| if degrees.abs() < 1e15 { degrees.to_string() } else { format!("{degrees:?}") };
    match Position::from_degrees(lat, lon) {
        _ if lat.abs().max(lon.abs()) > 360.0 => format!(
            "the coordinates {}, {} are out of range: they look projected, or have lost their decimal marks; export \
             them as WGS84 degrees (EPSG:4326)",
            show(lat),
            show(lon)
        ),
        Err(GeometryError::Latitude) => format!("the latitude {lat} is past ±90°; are latitude and longitude swapped?"),
        _ => format!("the longitude {lon} is past ±180°; give degrees that are negative to the west"),
    }
}

/// Fails if a value that is there to name its row's datum names an old one.
pub(super) fn check_datum(value: &str) -> Result<(), String> {
    if Named::find(value, true).is_other() { Err(datum::refusal(value)) } else { Ok(()) }
}

/// A message such as `the radius "far" is not a length`, where `cause` is the words after the value.
pub(super) fn bad_value(field: Field, text: &str, cause: &str) -> String {
    format!("the {field} {} {cause}", quoted(text))
}
