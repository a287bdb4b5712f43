//! GPX: waypoints and route points are places; tracks are counted.

use super::{
    Error, MAX_COLUMNS, Origin,
    collector::{Collector, LeftOut, Value},
    properties::{DETAILS, Keys},
    table,
    xml::{self, Edge},
};

struct Waypoint {
    line: usize,
    depth: usize,
    lat: String,
    lon: String,
    properties: Vec<(String, Value<'static>)>,
}

pub(super) fn read(text: &str, collector: &mut Collector) -> Result<(), Error> {
    let (mut keys, mut current) = (Keys::default(), None::<Waypoint>);
    xml::walk(text, |step| {
        let depth = step.path.len();
        match (&step.edge, step.names(), &mut current) {
            (Edge::Open(_), (_, "wpt" | "rtept"), None) => {
                collector.count_row()?;
                let (lat, lon) = (step.attribute("lat")?, step.attribute("lon")?);
                current = Some(Waypoint { line: step.line, depth, lat, lon, properties: Vec::new() });
            }
            (Edge::Open(_), (_, "trk"), None) => collector.leave_out(LeftOut::Track),
            (Edge::Open(_), (_, "trkpt"), None) => collector.leave_out(LeftOut::TrackPoint),
            (Edge::Close(_), _, Some(point)) if depth == point.depth => {
                let origin = Origin::Line(point.line);
                let shapes = table::located("", None, &point.lat, &point.lon);
                match shapes.and_then(|shapes| Ok((shapes, keys.record(&point.properties, DETAILS, collector)?))) {
                    Ok((shapes, record)) => collector.add(origin, &shapes, &record)?,
                    Err(message) => collector.problem(origin, message),
                }
                current = None;
            }
            // An extension's `name` is that of something else, such as a geocache's owner.
            (Edge::Close(text), (_, key), Some(point))
                if depth == point.depth + 1 || (key != "name" && step.is_within("extensions")) =>
            {
                if point.properties.len() == MAX_COLUMNS {
                    return Err(Error::past_limit(MAX_COLUMNS, "values in a waypoint"));
                }
                point.properties.push((key.to_owned(), Value::text((*text).to_owned())));
            }
            _ => {}
        }
        Ok(())
    })?;
    keys.check_choices(collector)
}
