//! KML: the points of placemarks are places; other shapes, overlays and links are counted.

use super::{
    Error, Field, MAX_COLUMNS, MAX_PLACES, Origin,
    collector::{Collector, LeftOut, Value},
    headings::Hints,
    position::Point,
    properties::{DETAILS, Keys},
    spelling::{number, plain, quoted, trimmed},
    wkt::Shape,
    xml::{self, Edge, Step},
};

#[derive(Default)]
struct Placemark {
    line: usize,
    name: String,
    shapes: Vec<Shape>,
    /// Whether it has a track or a model, which is counted as such.
    has_other: bool,
    problem: Option<String>,
    properties: Vec<(String, Value<'static>)>,
    /// The name of the `Data` or `SimpleData` element that is open.
    key: String,
}

/// `keys` lasts over the files of a KMZ.
pub(super) fn read(text: &str, keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
    let mut current = None::<Placemark>;
    xml::walk(text, |step| {
        match (&step.edge, step.names().1, &mut current) {
            (Edge::Open(_), "placemark", None) => {
                collector.count_row()?;
                current = Some(Placemark { line: step.line, ..Placemark::default() });
            }
            (Edge::Open(_), "networklink", None) => collector.leave_out(LeftOut::Link),
            (Edge::Open(_), "groundoverlay" | "photooverlay" | "screenoverlay", None) => {
                collector.leave_out(LeftOut::Overlay);
            }
            (Edge::Close(_), "placemark", _) => {
                current.take().map(|placemark| placemark.finish(keys, collector)).transpose()?;
            }
            (.., Some(placemark)) => placemark.take(&step, collector)?,
            _ => {}
        }
        Ok(())
    })
}

impl Placemark {
    fn take(&mut self, step: &Step, collector: &mut Collector) -> Result<(), Error> {
        match (&step.edge, step.names()) {
            (Edge::Open(_), (_, "linestring") | ("placemark" | "multigeometry", "linearring")) => {
                self.shapes.push(Shape::Line);
            }
            (Edge::Open(_), (_, "polygon")) => self.shapes.push(Shape::Polygon),
            (Edge::Open(_), (_, kind @ ("track" | "model"))) => {
                self.has_other = true;
                collector.leave_out(if kind == "track" { LeftOut::Track } else { LeftOut::Model });
            }
            (Edge::Open(_), (_, "data" | "simpledata")) => self.key = step.attribute("name")?,
            (Edge::Close(text), ("placemark", "name")) if self.name.is_empty() => self.name = trimmed(text).into(),
            (Edge::Close(text), ("point", "coordinates")) if !trimmed(text).is_empty() => match point(text) {
                Some(point) => self.shapes.push(Shape::Point(point)),
                None => {
                    let text = quoted(trimmed(text));
                    self.problem = Some(format!("the coordinates {text} are no point; write LON,LAT or LON,LAT,ALT"));
                }
            },
            (Edge::Close(text), ("data", "value") | (_, "simpledata")) => {
                self.properties.push((std::mem::take(&mut self.key), Value::text((*text).to_owned())));
            }
            (Edge::Close(text), ("extendeddata", key)) if key != "data" && key != "schemadata" => {
                self.properties.push((key.to_owned(), Value::text((*text).to_owned())));
            }
            _ => {}
        }
        if self.shapes.len() > MAX_PLACES {
            return Err(Error::past_limit(MAX_PLACES, "places"));
        }
        if self.properties.len() > MAX_COLUMNS {
            return Err(Error::past_limit(MAX_COLUMNS, "values in a placemark"));
        }
        Ok(())
    }

    fn finish(self, keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
        if self.has_other && self.shapes.is_empty() && self.problem.is_none() {
            return Ok(());
        }
        // Its own name comes before any in its data, unless the user chose one.
        let own_name = !self.name.is_empty() && !collector.options().columns.contains_key(&Field::Name);
        let fields: Vec<Field> = DETAILS.iter().copied().filter(|&field| field != Field::Name || !own_name).collect();
        let origin = Origin::Line(self.line);
        match self.problem.map_or_else(|| keys.record(&self.properties, &fields, collector), Err) {
            Ok(mut record) => {
                if own_name {
                    record.values.insert(Field::Name, (Value::text(self.name), Hints::default()));
                }
                collector.add(origin, &self.shapes, &record)?;
            }
            Err(message) => collector.problem(origin, message),
        }
        Ok(())
    }
}

fn point(text: &str) -> Option<Point> {
    match plain(text).splitn(4, ',').map(|part| number(part.trim())).collect::<Option<Vec<_>>>()?[..] {
        [lon, lat] | [lon, lat, _] => Some(Point { lat, lon }),
        _ => None,
    }
}
