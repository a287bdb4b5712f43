//! Shapefiles: the shapes of a `.shp`, with the names in its `.dbf` and the reference system in its `.prj`.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::Cursor;

use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape as Stored, ShapeReader};

use super::archive::Archive;
use super::dbf::Table;
use super::geometry::NEAR_DATUM;
use super::options::DETAILS;
use super::{Collector, Error, Keys, Origin, WARNING};
use crate::limits::MAX_PLACES;
use crate::text::{quoted, words};
use crate::value::datum::{self, Datum};
use crate::value::{Coordinates, Point, Shape};

const FORMAT: &str = "shapefile";
const OTHER_ZIP: &str =
    "this zip file holds no shapefile, KML or workbook; unpack it, and give the file with the shapes";
/// How Esri's names start for the datums within a few metres of WGS84 that `datum` knows by another name.
const NEAR: [&str; 6] = ["northamerican1983", "nad1983", "rgf1993", "chinageodetic", "twd1997", "hartebeesthoek1994"];

/// Reads a `.shp` that came without the files that belong with it.
pub(super) fn read_bare(bytes: &[u8], keys: &mut Keys, collector: &mut Collector) -> Result<&'static str, Error> {
    collector.note(format!(
        "{WARNING}A .shp alone has no names and no datum, and was read as WGS84. Zip it with its .dbf and .prj."
    ));
    read_layer(bytes, None, keys, collector).map(|()| FORMAT)
}

/// Reads every shapefile in a zip file, in the order of their names.
pub(super) fn read_zipped(
    archive: &mut Archive,
    keys: &mut Keys,
    collector: &mut Collector,
) -> Result<&'static str, Error> {
    let mut layers = archive.ending_in(".shp");
    // Outside `__MACOSX`, macOS keeps a file's metadata beside it, under its name with `._` in front.
    layers.retain(|(_, name)| !name.rsplit('/').next().is_some_and(|name| name.starts_with("._")));
    layers.sort_by(|(_, one), (_, other)| one.cmp(other));
    if layers.is_empty() {
        return Err(Error::Unreadable(OTHER_ZIP.into()));
    }
    let entries = [".prj", ".cpg", ".dbf"].into_iter().flat_map(|suffix| archive.ending_in(suffix));
    let entries: HashMap<_, _> = entries.map(|(index, name)| (name.to_lowercase(), index)).collect();
    for (index, name) in &layers {
        collector.part = (layers.len() > 1).then(|| quoted(name));
        let lower_case = name.to_lowercase();
        let stem = lower_case.strip_suffix("shp").unwrap_or_default();
        let mut beside = |suffix| entries.get(&format!("{stem}{suffix}")).map(|&at| archive.unpack(at)).transpose();
        match beside("prj")?.filter(|prj| !prj.trim_ascii().is_empty()) {
            Some(prj) => check_system(&String::from_utf8_lossy(&prj), collector)?,
            None => collector.note(format!("{WARNING}{} has no .prj, and was read as WGS84.", quoted(name))),
        }
        let code_page = beside("cpg")?;
        let table = beside("dbf")?.map(|dbf| Table::open(dbf, code_page.as_deref(), collector)).transpose()?;
        read_layer(&archive.unpack(*index)?, table, keys, collector)?;
    }
    Ok(FORMAT)
}

/// Fails unless a `.prj` describes degrees on WGS84, or on a datum within a few metres of it.
fn check_system(prj: &str, collector: &mut Collector) -> Result<(), Error> {
    let (kind, rest) = prj.split_once('"').unwrap_or(("", prj));
    let name = rest.split('"').next().unwrap_or_default();
    let plain = words(&name[..name.floor_char_boundary(100)]).concat();
    let plain = plain.trim_start_matches("gcs");
    let near = NEAR.iter().any(|start| plain.starts_with(start)).then_some(Datum::Near);
    match datum::of_system(plain).or(near).filter(|_| kind.to_uppercase().contains("GEO")) {
        Some(Datum::Wgs84) => {}
        Some(Datum::Near) => collector.note(NEAR_DATUM),
        _ => {
            return Err(Error::Unreadable(format!(
                "the shapefile's .prj is {}, which is projected or on another datum; export it as WGS84 degrees \
                 (EPSG:4326)",
                quoted(name)
            )));
        }
    }
    Ok(())
}

fn read_layer(shp: &[u8], mut table: Option<Table>, keys: &mut Keys, collector: &mut Collector) -> Result<(), Error> {
    let mut reader = ShapeReader::new(Cursor::new(shp)).map_err(damaged)?;
    // The length is in words of two bytes.
    if !usize::try_from(reader.header().file_length).is_ok_and(|length| length <= shp.len() / 2) {
        return Err(damaged("it is cut short"));
    }
    for (index, stored) in reader.iter_shapes().enumerate() {
        let origin = Origin::Feature(collector.count_row()?);
        let shapes = shapes(&stored.map_err(damaged)?);
        match table.as_mut().map_or(Ok(Some(Vec::new())), |table| table.row(index))? {
            Some(values) => {
                let row = keys.record(&values, &DETAILS, collector).map(|record| (shapes, record));
                collector.add(origin, row)?;
            }
            None => collector.leave_out(["deleted feature", "deleted features"]),
        }
    }
    Ok(())
}

fn shapes(stored: &Stored) -> Vec<Shape> {
    match stored {
        Stored::NullShape => Vec::new(),
        Stored::Point(one) => points(&[*one]),
        Stored::PointM(one) => points(&[*one]),
        Stored::PointZ(one) => points(&[*one]),
        Stored::Multipoint(many) => points(many.points()),
        Stored::MultipointM(many) => points(many.points()),
        Stored::MultipointZ(many) => points(many.points()),
        Stored::Polyline(line) => lines(line.parts()),
        Stored::PolylineM(line) => lines(line.parts()),
        Stored::PolylineZ(line) => lines(line.parts()),
        Stored::Polygon(polygon) => rings(polygon.rings()),
        Stored::PolygonM(polygon) => rings(polygon.rings()),
        Stored::PolygonZ(polygon) => rings(polygon.rings()),
        Stored::Multipatch(_) => {
            vec![Shape::Polygon(Coordinates::Unusable("it is a 3D multipatch; export its footprint".into()))]
        }
    }
}

fn path(vertices: &[impl HasXY]) -> Vec<Point> {
    vertices.iter().map(|vertex| Point { lat: vertex.y(), lon: vertex.x() }).collect()
}

fn points(vertices: &[impl HasXY]) -> Vec<Shape> {
    // One more than the limit is enough for the collector to refuse.
    path(vertices).into_iter().take(MAX_PLACES + 1).map(Shape::Point).collect()
}

fn lines(parts: &[Vec<impl HasXY>]) -> Vec<Shape> {
    vec![Shape::Line(Coordinates::Parsed(parts.iter().map(|part| path(part)).collect()))]
}

fn rings(rings: &[PolygonRing<impl HasXY>]) -> Vec<Shape> {
    vec![Shape::Polygon(Coordinates::Parsed(rings.iter().map(|ring| path(ring.points())).collect()))]
}

fn damaged(cause: impl Display) -> Error {
    Error::Unreadable(format!("the .shp is damaged ({cause}); export or download it again"))
}
