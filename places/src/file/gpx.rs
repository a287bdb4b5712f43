//! GPX: waypoints and route points are places; tracks are counted. For an area, routes and tracks are lines.

use super::options::DETAILS;
use super::row::Value;
use super::{Collector, Error, Keys, Origin, geometry};
use crate::text::gpx::{self, GpxPoint};
use crate::text::xml::{Tag, Xml};
use crate::value::{Coordinates, Shape};

pub(super) fn read(text: &str, keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
    let mut xml = Xml::new(text.as_bytes());
    while xml.next_element()? {
        match xml.names().1 {
            "trk" | "rte" if collector.takes_shapes() => line(&mut xml, keys, collector)?,
            "trk" => collector.leave_out(["track", "tracks"]),
            "trkpt" => collector.leave_out(["track point", "track points"]),
            "wpt" | "rtept" => {
                collector.count_row()?;
                let origin = Origin::Line(xml.line);
                let point = gpx::read_point(&mut xml)?;
                // An extension's `name` is that of something else, such as a geocache's owner.
                let values = point.children.iter().chain(point.extensions.iter().filter(|(key, _)| key != "name"));
                // Garmin's `Proximity` is a radius in metres.
                let known = |key| if key == "proximity" { "proximity radius" } else { key };
                let values: Vec<_> = values.map(|(key, text)| (known(key.as_str()), Value::text(text))).collect();
                let shapes = position(&point, collector);
                let row = shapes.and_then(|shapes| Ok((shapes, keys.record(&values, &DETAILS, collector)?)));
                collector.add(origin, row)?;
            }
            _ => {}
        }
    }
    Ok(())
}

fn position(point: &GpxPoint, collector: &Collector) -> Result<Vec<Shape>, String> {
    geometry::shapes(["", &point.lat, &point.lon].map(|text| (text, Default::default())), collector.options)
}

/// Reads the track or the route whose element has just opened. A track's segments are not joined.
fn line(xml: &mut Xml<&[u8]>, keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
    collector.count_row()?;
    let (origin, depth) = (Origin::Line(xml.line), xml.path.len());
    let (mut segments, mut segment) = (Vec::new(), Vec::new());
    let (mut name, mut fault) = (String::new(), None);
    while let Some(tag) = xml.next_inside(depth)? {
        match (tag, xml.names()) {
            (Tag::Open, (_, "trkpt" | "rtept")) => match position(&gpx::read_point(xml)?, collector).as_deref() {
                Ok([Shape::Point(point)]) => segment.push(*point),
                _ => fault = fault.or(Some(xml.line)),
            },
            (Tag::Close(_), (_, "trkseg")) => segments.push(std::mem::take(&mut segment)),
            (Tag::Close(text), ("trk" | "rte", "name")) => name = text,
            _ => {}
        }
    }
    segments.push(segment);
    let unusable = |line| Coordinates::Unusable(format!("the point at line {line} has a bad lat or lon; mend it"));
    let shapes = vec![Shape::Line(fault.map_or(Coordinates::Parsed(segments), unusable))];
    let values = [("name", Value::text(name))];
    let row = keys.record(&values, &DETAILS, collector).map(|record| (shapes, record));
    collector.add(origin, row)
}
