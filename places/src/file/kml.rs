//! KML: the points of placemarks are places, and an area also takes their lines, tracks and polygons.
//! Models, overlays and links are counted.

use std::path::Path;

use percent_encoding::percent_decode_str;

use super::collector::{Collector, LeftOut};
use super::options::DETAILS;
use super::row::Value;
use super::{Error, Field, Keys, Origin};
use crate::limits::{MAX_COLUMNS, MAX_PLACES};
use crate::text::xml::{Tag, Xml};
use crate::text::{normalize, number, quoted, trimmed};
use crate::value::{Coordinates, Point, Shape};

const ADDRESS: LeftOut =
    ["placemark with an address but no coordinates", "placemarks with addresses but no coordinates"];

/// `parts` are the names of the KML files in the same KMZ, which are all read.
pub(super) fn read(text: &str, parts: &[&str], keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
    let mut xml = Xml::new(text.as_bytes());
    while xml.next_element()? {
        match xml.names().1 {
            "networklink" => link(&mut xml, parts, collector)?,
            "groundoverlay" | "photooverlay" | "screenoverlay" => collector.leave_out(["overlay", "overlays"]),
            "placemark" => placemark(&mut xml, keys, collector)?,
            _ => {}
        }
    }
    Ok(())
}

/// Reads the link whose element has just opened, and counts it as left out unless it leads to one of `parts`.
fn link(xml: &mut Xml<&[u8]>, parts: &[&str], collector: &mut Collector) -> Result<(), Error> {
    let (depth, mut is_inner) = (xml.path.len(), false);
    while let Some(tag) = xml.next_inside(depth)? {
        if let (Tag::Close(href), (_, "href")) = (tag, xml.names()) {
            let path = percent_decode_str(trimmed(&href).trim_start_matches("./")).decode_utf8_lossy();
            is_inner = parts.iter().any(|part| Path::new(part).ends_with(&*path)) && !path.is_empty();
        }
    }
    if !is_inner {
        collector.leave_out(["link to another file", "links to other files"]);
    }
    Ok(())
}

/// Reads the placemark whose element has just opened.
fn placemark(xml: &mut Xml<&[u8]>, keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
    collector.count_row()?;
    let origin = Origin::Line(xml.line);
    let (mut name, mut data_name) = (String::new(), String::new());
    let (mut shapes, mut properties) = (Vec::new(), Vec::new());
    let (mut has_track_or_model, mut has_address) = (false, false);
    let mut description = String::new();
    let depth = xml.path.len();
    let unread = || Coordinates::Kml { outer: Vec::new(), holes: Vec::new() };
    while let Some(tag) = xml.next_inside(depth)? {
        match (tag, xml.names()) {
            (Tag::Open, ("placemark", "description")) => description = xml.inner_markup()?,
            (Tag::Open, (_, "linestring") | ("placemark" | "multigeometry", "linearring")) => {
                shapes.push(Ok(Shape::Line(unread())));
            }
            (Tag::Open, (_, "polygon")) => shapes.push(Ok(Shape::Polygon(unread()))),
            (Tag::Close(text), ("linestring" | "linearring", "coordinates")) if collector.takes_shapes() => {
                if let Some(Ok(Shape::Line(last) | Shape::Polygon(last))) = shapes.last_mut()
                    && let Coordinates::Kml { outer, holes } = last
                {
                    if xml.path.iter().any(|name| name == "innerboundaryis") { holes } else { outer }.push(text);
                }
            }
            (Tag::Open, (_, "track")) if collector.takes_shapes() => shapes.push(Ok(Shape::Line(track(xml)?))),
            (Tag::Open, (_, kind @ ("track" | "model"))) => {
                has_track_or_model = true;
                collector.leave_out(if kind == "track" { ["track", "tracks"] } else { ["model", "models"] });
            }
            (Tag::Open, (_, "data" | "simpledata")) => data_name = xml.attribute("name")?,
            (Tag::Close(text), ("placemark", "name")) if name.is_empty() => name = trimmed(&text).into(),
            (Tag::Close(text), ("placemark", "address")) => has_address = !trimmed(&text).is_empty(),
            (Tag::Close(text), ("point", "coordinates")) if !trimmed(&text).is_empty() => {
                shapes.push(point(&text).map(Shape::Point));
            }
            (Tag::Close(text), ("data", "value") | (_, "simpledata")) => {
                properties.push((std::mem::take(&mut data_name), Value::text(text)));
            }
            (Tag::Close(text), ("extendeddata", key)) if key != "data" && key != "schemadata" => {
                properties.push((key.to_owned(), Value::text(text)));
            }
            _ => {}
        }
        Error::check_limit(shapes.len(), MAX_PLACES, "places")?;
        Error::check_limit(properties.len(), MAX_COLUMNS, "values in a placemark")?;
    }
    if (has_track_or_model || has_address) && shapes.is_empty() {
        has_address.then(|| collector.leave_out(ADDRESS));
        return Ok(());
    }
    // Google My Maps writes the description in the data, and then all of the data in the placemark's own.
    if collector.options.stops && !properties.iter().any(|(key, _)| key.eq_ignore_ascii_case("description")) {
        properties.push(("description".into(), Value::text(description)));
    }
    // Its own name overrides any in its data, unless the user chose one.
    let own_name = !name.is_empty() && !collector.options.columns.contains_key(&Field::Name);
    let fields: Vec<Field> = DETAILS.into_iter().filter(|&field| field != Field::Name || !own_name).collect();
    let shapes: Result<Vec<_>, _> = shapes.into_iter().collect();
    let mut row = shapes.and_then(|shapes| Ok((shapes, keys.record(&properties, &fields, collector)?)));
    if own_name && let Ok((_, record)) = &mut row {
        record.values.insert(Field::Name, (Value::text(name), Default::default()));
    }
    collector.add(origin, row)
}

/// Reads the `gx:Track` whose element has just opened.
fn track(xml: &mut Xml<&[u8]>) -> Result<Coordinates, Error> {
    let (depth, mut tuples) = (xml.path.len(), String::new());
    while let Some(tag) = xml.next_inside(depth)? {
        if let (Tag::Close(text), (_, "coord")) = (tag, xml.names()) {
            tuples += &text.replace(',', " ").split_whitespace().take(3).collect::<Vec<_>>().join(",");
            tuples.push(' ');
        }
    }
    Ok(Coordinates::Kml { outer: vec![tuples], holes: Vec::new() })
}

pub(super) fn point(text: &str) -> Result<Point, String> {
    match normalize(text).splitn(3, ',').map(|part| number(part.trim())).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[lon, lat, ..]) => Ok(Point { lat, lon }),
        _ => Err(format!("the coordinates {} are no point; write LON,LAT or LON,LAT,ALT", quoted(trimmed(text)))),
    }
}
