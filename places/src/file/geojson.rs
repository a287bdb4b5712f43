//! JSON: GeoJSON, whole or one feature a line; uMap, Overpass and Esri files; and objects with a position.

use std::borrow::Cow;

use serde_json::value::RawValue;

use super::collector::{Collector, LeftOut};
use super::json::{self, Members};
use super::options::{COORDINATES, DETAILS};
use super::record::Record;
use super::{Error, Keys, Origin, geometry};
use crate::text::quoted;
use crate::value::{Point, Shape};

const WAY: LeftOut = ["way or corner with no center", "ways and their corners (`out center` gives a way its point)"];

pub(super) fn read(text: &str, keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
    json::each_text(text, |value| item(value, value.get().len() == text.trim().len(), keys, collector))
}

/// Reads an array, an object that holds lists of places, or one place. `whole` is true if `value` is the entire file.
fn item(value: &RawValue, whole: bool, keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
    if json::is_array(value) {
        return json::children(value).try_for_each(|value| item(value, false, keys, collector));
    }
    let members = json::members(value)?;
    if geometry::check_crs(&members)? {
        collector.note(geometry::NEAR_DATUM);
    }
    let (kind, has) = (json::kind(&members)?, |key| json::member(&members, key).is_some());
    let is_map = kind == "umap" || kind == "featurecollection";
    let is_other = whole && kind != "feature" && !is_map && !has("features") && !has("geometries");
    let is_list = |(key, list): &&(Cow<str>, &RawValue)| match key.to_lowercase().as_str() {
        _ if !json::is_array(list) => false,
        "features" => true,
        "layers" | "elements" if is_map || has("osm3s") => true,
        _ => is_other && json::children(list).take(1).any(has_position),
    };
    // A position beside a list of places, such as a uMap backup's own geometry, is the centre of the map.
    let lists: Vec<_> = members.iter().filter(is_list).collect();
    if lists.is_empty() && !is_map {
        return place(value, &members, keys, collector);
    }
    for (key, list) in lists {
        if !is_map && key != "features" {
            collector.note(format!("Read the list {}, and no position beside it.", quoted(key)));
        }
        // Overpass gives a way no position of its own, and the way's corners no tags.
        let is_overpass = has("osm3s") && list.get().contains("\"tags\"");
        for value in json::children(list) {
            let has = |key| json::members(value).is_ok_and(|all| json::member(&all, key).is_some());
            match is_overpass && !((has("lat") || has("center")) && has("tags")) {
                true => collector.count_row().map(|_| collector.leave_out(WAY))?,
                false => item(value, false, keys, collector)?,
            }
        }
    }
    Ok(())
}

fn has_position(object: &RawValue) -> bool {
    let text = object.get().to_lowercase();
    json::is_object(object) && ["\"lat\"", "\"latitude\"", "\"coordinates\""].iter().any(|key| text.contains(key))
}

/// A feature, a bare geometry or a plain object.
fn place(value: &RawValue, members: &Members, keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
    let origin = Origin::Feature(collector.count_row()?);
    let (kind, has) = (json::kind(members)?, |key| json::member(members, key));
    let properties = has("properties").or(has("attributes"));
    let is_feature = kind == "feature" || (has("geometry").is_some_and(json::is_object) && properties.is_some());
    let is_bare = !kind.is_empty() && has("coordinates").or(has("geometries")).is_some_and(json::is_array);
    let is_bare = is_bare || (collector.takes_shapes() && has("rings").or(has("paths")).is_some_and(json::is_array));
    let properties = if is_feature { properties.unwrap_or(RawValue::NULL) } else { value };
    let values = json::flatten(properties, "")?;
    let get = |key: &str| values.iter().find(|(own, it)| own == key && !it.text.is_empty()).map(|(_, it)| &*it.text);

    let mut found = match if is_feature { has("geometry") } else { is_bare.then_some(value) } {
        Some(geometry) => geometry::from_json(geometry),
        None if is_feature => Ok(Vec::new()),
        None => keys.record(&values, &COORDINATES, collector).and_then(|record| match record.values.is_empty() {
            true => Err("it is neither a GeoJSON feature nor an object with lat and lon; export GeoJSON".into()),
            false => record.shapes(collector.options),
        }),
    };
    // Google Takeout puts a dropped pin at 0,0, and its position in its link.
    if let (Ok([Shape::Point(Point { lat: 0.0, lon: 0.0 })]), Some(link)) = (found.as_deref(), get("google_maps_url")) {
        found = geometry::from_text(link, None);
    }
    // An exported drop is marked, so that the caller keeps its other terms and a ticket drop does not become open.
    let export = get("radius_squared").and(get("policy_version")).map(|_| properties.get());
    let row = found.and_then(|shapes| Ok((shapes, Record { export, ..keys.record(&values, &DETAILS, collector)? })));
    if export.is_some() && row.is_ok() && get("closed") == Some("true") {
        collector.leave_out(["closed drop", "closed drops"]);
        return Ok(());
    } else if export.and(get("content_digest")).is_some() && row.is_ok() {
        collector.note("Sealed content is not imported. Seal it again for any drop that is made anew.");
    }
    collector.add(origin, row)
}
