//! GPX: waypoints and route points are places; tracks are counted.

use super::options::DETAILS;
use super::row::Value;
use super::{Collector, Error, Keys, Origin, geometry};
use crate::text::gpx;
use crate::text::xml::Xml;

pub(super) fn read(text: &str, keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
    let mut xml = Xml::new(text.as_bytes());
    while xml.next_element()? {
        match xml.names().1 {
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
                let cells = ["", &point.lat, &point.lon].map(|text| (text, Default::default()));
                let shapes = geometry::shapes(cells, collector.options);
                let row = shapes.and_then(|shapes| Ok((shapes, keys.record(&values, &DETAILS, collector)?)));
                collector.add(origin, row)?;
            }
            _ => {}
        }
    }
    Ok(())
}
