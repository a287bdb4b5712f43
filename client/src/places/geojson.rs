//! GeoJSON, whole or one feature a line, and JSON objects with a latitude and a longitude.

use serde_json::value::RawValue;

use super::{
    Error, Field, MAX_PLACES, Origin,
    collector::{Collector, Value},
    json::{self, Members},
    properties::{DETAILS, Keys},
    spelling::{quoted, trimmed},
    table,
    wkt::Shape,
};
use crate::DropInfo;

const COORDINATES: &[Field] = &[Field::Latitude, Field::Longitude, Field::Position];

/// A feature's shapes so far, or what is wrong with it.
type Found = Result<Vec<Shape>, String>;

pub(super) fn read(text: &str, collector: &mut Collector) -> Result<(), Error> {
    let mut keys = Keys::default();
    json::each_text(text, |value| item(value, &mut keys, collector))?;
    keys.check_choices(collector)
}

/// A collection, an array, a feature, a bare geometry or a plain object.
fn item(value: &RawValue, keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
    if json::is_array(value) {
        return json::each_item(value, |value| item(value, keys, collector));
    }
    let members = json::members(value)?.unwrap_or_default();
    check_crs(&members, collector)?;
    if let Some(features) = json::member(&members, "features").filter(|features| json::is_array(features)) {
        return item(features, keys, collector);
    }

    let origin = Origin::Feature(collector.count_row()?);
    let mut found = Ok(Vec::new());
    let kind = kind(&members)?;
    let has = |key| json::member(&members, key).is_some();
    let (properties, flat) = if kind == "feature" || json::member(&members, "geometry").is_some_and(is_object) {
        if let Some(geometry) = json::member(&members, "geometry") {
            add_geometry(geometry, &mut found, collector)?;
        }
        (json::member(&members, "properties"), false)
    } else if !kind.is_empty() && (has("coordinates") || has("geometries") || has("arcs")) {
        add_geometry(value, &mut found, collector)?;
        (None, false)
    } else {
        (Some(value), true)
    };

    let members = properties.map(json::members).transpose()?.flatten().unwrap_or_default();
    let values = members.iter().map(|(key, raw)| Ok((key, json::value(raw)?)));
    let values: Vec<(_, Value)> = values.collect::<Result<_, Error>>()?;
    if flat {
        found = keys.record(&values, COORDINATES, collector).and_then(|record| {
            if record.values.is_empty() {
                return Err("it is neither a GeoJSON feature nor an object with lat and lon; export GeoJSON".into());
            }
            let text = |field| record.values.get(&field).map_or("", |(value, _)| trimmed(&value.text));
            let first = record.values.get(&Field::Position).and_then(|(_, hints)| hints.first);
            table::located(text(Field::Position), first, text(Field::Latitude), text(Field::Longitude))
        });
    }
    let place = found.and_then(|shapes| {
        let mut record = keys.record(&values, DETAILS, collector)?;
        record.exported = properties.map(|raw| exported(raw, &members)).transpose()?.flatten();
        Ok((shapes, record))
    });
    match place {
        Ok((shapes, record)) => collector.add(origin, &shapes, &record)?,
        Err(message) => collector.problem(origin, message),
    }
    Ok(())
}

/// The drop that `drop list` wrote here. Without this, a ticket drop would come back as an open one.
fn exported(properties: &RawValue, members: &Members) -> Result<Option<DropInfo>, String> {
    if json::member(members, "radius_squared").is_none() || json::member(members, "policy_version").is_none() {
        return Ok(None);
    }
    serde_json::from_str(properties.get())
        .map_err(|cause| format!("it is an exported drop that cannot be read back ({cause}); export it again"))
}

fn is_object(value: &RawValue) -> bool {
    value.get().starts_with('{')
}

fn kind(members: &Members) -> Result<String, Error> {
    let kind = json::member(members, "type").map(json::value).transpose()?;
    Ok(kind.map(|kind| kind.text.trim().to_lowercase()).unwrap_or_default())
}

fn add_geometry(geometry: &RawValue, found: &mut Found, collector: &mut Collector) -> Result<(), Error> {
    let members = json::members(geometry)?.unwrap_or_default();
    check_crs(&members, collector)?;
    let list = |key| json::member(&members, key).filter(|value| json::is_array(value));
    match (kind(&members)?.as_str(), list("coordinates"), list("geometries")) {
        ("point", Some(point), _) => add_point(point, found),
        ("multipoint", Some(points), _) => json::each_item(points, |point| add_point(point, found)),
        ("linestring" | "multilinestring", ..) => add(found, Ok(Shape::Line)),
        ("polygon" | "multipolygon", ..) => add(found, Ok(Shape::Polygon)),
        ("geometrycollection", _, Some(parts)) => json::each_item(parts, |part| add_geometry(part, found, collector)),
        _ => add(found, Err(format!("the geometry {} is not GeoJSON; export it again", quoted(geometry.get())))),
    }
}

fn add_point(point: &RawValue, found: &mut Found) -> Result<(), Error> {
    let mut numbers = Vec::new();
    if json::is_array(point) {
        json::each_item(point, |number| {
            if numbers.len() < 2 {
                numbers.push(json::value(number)?);
            }
            Ok(())
        })?;
        // RFC 7946 lets empty coordinates stand for no geometry.
        if numbers.is_empty() {
            return Ok(());
        }
    }
    let shapes = match &numbers[..] {
        [lon, lat] => table::located("", None, &lat.text, &lon.text),
        _ => Err(format!("the coordinates {} are no point; write [longitude, latitude]", quoted(point.get()))),
    };
    match shapes {
        Ok(shapes) => shapes.into_iter().try_for_each(|shape| add(found, Ok(shape))),
        Err(message) => add(found, Err(message)),
    }
}

fn add(found: &mut Found, shape: Result<Shape, String>) -> Result<(), Error> {
    match (found.as_mut(), shape) {
        (Ok(shapes), _) if shapes.len() == MAX_PLACES => return Err(Error::past_limit(MAX_PLACES, "places")),
        (Ok(shapes), Ok(shape)) => shapes.push(shape),
        (Ok(_), Err(message)) => *found = Err(message),
        (Err(_), _) => {}
    }
    Ok(())
}

/// GeoJSON from before RFC 7946 may name another reference system.
fn check_crs(members: &Members, collector: &mut Collector) -> Result<(), Error> {
    let Some(crs) = json::member(members, "crs") else { return Ok(()) };
    let mut name = crs;
    for key in ["properties", "name", "code", "href"] {
        name = json::members(name)?.and_then(|members| json::member(&members, key)).unwrap_or(name);
    }
    let name = json::value(name)?.text;
    match name.trim().rsplit([':', '/']).next().unwrap_or_default().to_lowercase().as_str() {
        "crs84" | "crs84h" | "4326" | "4979" | "wgs84" => {}
        "4258" | "4269" => collector.note("The file is in ETRS89 or NAD83. It was read as WGS84, a metre or two away."),
        _ => {
            return Err(Error::Unreadable(format!(
                "the file's crs is {}, which is projected or on another datum; export it as WGS84 degrees (EPSG:4326)",
                quoted(&name)
            )));
        }
    }
    Ok(())
}
