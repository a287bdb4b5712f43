//! Files of places: CSV, TSV, xlsx, GeoJSON, GPX, KML, KMZ and WKT. For an area, also shapefiles.
//!
//! Each format's reader turns a row or a feature into a `Record`: tables through `layout`, and maps through
//! `properties`. Both ask `columns` what holds each field. The `collector` checks each record and makes its places.

mod archive;
mod collector;
mod columns;
mod coordinates;
#[cfg(feature = "area")]
mod dbf;
mod delimited;
mod encoding;
mod error;
#[cfg(feature = "area")]
pub(crate) mod figure;
mod geojson;
mod geometry;
mod gpx;
mod headings;
mod html;
mod json;
mod kml;
mod layout;
mod misspelling;
mod number_format;
mod options;
mod properties;
mod record;
mod row;
#[cfg(feature = "area")]
mod shp;
mod table;
#[cfg(test)]
mod tests;
mod wkt;
mod workbook;

use self::archive::Archive;
use self::collector::{Collector, Keep};
pub(crate) use self::collector::{Feature, KeepOutline, Outline};
pub use self::collector::{Place, Places};
pub use self::error::{Error, Origin, Problem, Problems, WARNING};
pub(crate) use self::geometry::out_of_range;
use self::options::COORDINATES;
pub use self::options::{Field, OptionKey, Options};
use self::properties::Keys;
use crate::limits::MAX_BYTES;
use crate::text::xml::Xml;
use crate::text::{quoted, xml};

/// A link within a KMZ is compared with at most this many of its files.
const MAX_LINKED_PARTS: usize = 200;
const SHAPEFILE: &str = "this is a shapefile; export it as GeoJSON in WGS84 (EPSG:4326), as with QGIS or mapshaper";
const GEOPACKAGE: &str = "this is a GeoPackage or another database; export its places as GeoJSON, as with QGIS";
const OLD_WORKBOOK: &str = "this is an old .xls workbook, or one with a password; save it as .xlsx with no password";
const OTHER_ZIP: &str = "this zip file is neither xlsx nor KMZ; unpack it, or save it as xlsx, CSV or GeoJSON";

/// Reads a file of places, whose format it detects from the content. It refuses an ambiguous value or column.
///
/// `convert` turns each place into the caller's type, or says why its row is bad. Fails if any row is bad, with the
/// first few reasons, or if the file holds no place.
pub fn read<T>(
    bytes: &[u8],
    options: &Options,
    convert: impl Fn(Place) -> Result<T, String>,
) -> Result<Places<T>, Error> {
    let mut places = Vec::new();
    let mut keep = |row: Vec<Place>| {
        row.into_iter().map(&convert).collect::<Result<Vec<T>, _>>().map(|converted| places.extend(converted))
    };
    let mut collector = Collector::new(options, Keep::Places(&mut keep))?;
    let format = read_any(bytes, &mut collector)?;
    let (notes, skipped) = collector.finish()?;
    Ok(Places { places, format, notes, skipped })
}

/// Reads a file as [`read`] does, but gives each row that has a polygon, or a line and a radius, to `keep_outline`. The
/// result holds no places, since the two callbacks took them.
pub(crate) fn read_with_outlines(
    bytes: &[u8],
    options: &Options,
    keep_places: &mut dyn FnMut(Vec<Place>) -> Result<(), String>,
    keep_outline: KeepOutline<'_>,
) -> Result<Places<()>, Error> {
    let options = Options { takes_outlines: true, ..options.clone() };
    let mut collector = Collector::new(&options, Keep::Places(keep_places))?;
    collector.keep_outline = Some(keep_outline);
    let format = read_any(bytes, &mut collector)?;
    let (notes, skipped) = collector.finish()?;
    Ok(Places { places: Vec::new(), format, notes, skipped })
}

/// Reads every feature of a file with all its shapes, for an area. A drop's cap and times are not looked for.
pub(crate) fn read_features(bytes: &[u8], options: &Options) -> Result<Places<Feature>, Error> {
    let mut options = Options { takes_outlines: true, ..options.clone() };
    options.columns.extend([Field::Cap, Field::Opens, Field::Closes, Field::Timezone].map(|it| (it, "none".into())));
    let mut features = Vec::new();
    let mut collector = Collector::new(&options, Keep::Features(&mut features))?;
    let format = read_any(bytes, &mut collector)?;
    let (notes, skipped) = collector.finish()?;
    Ok(Places { places: features, format, notes, skipped })
}

/// Reads the places of a file in any format into `collector`, and returns the format's name.
fn read_any(bytes: &[u8], collector: &mut Collector) -> Result<&'static str, Error> {
    if bytes.len() > MAX_BYTES {
        return Err(Error::past_limit(MAX_BYTES >> 20, "MiB"));
    }
    let mut keys = Keys::default();
    let format = match bytes {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => read_archive(bytes, &mut keys, collector)?,
        [0xd0, 0xcf, 0x11, 0xe0, ..] => return Err(Error::Unreadable(OLD_WORKBOOK.into())),
        #[cfg(feature = "area")]
        [0, 0, 0x27, 0x0a, ..] if collector.takes_shapes() => shp::read_bare(bytes, &mut keys, collector)?,
        [0, 0, 0x27, 0x0a, ..] => return Err(Error::Unreadable(SHAPEFILE.into())),
        _ if bytes.starts_with(b"SQLite format 3\0") => return Err(Error::Unreadable(GEOPACKAGE.into())),
        _ => read_text(without_code_fence(&encoding::to_text(bytes, collector)?), &mut keys, collector)?,
    };
    if !matches!(format, "CSV" | "TSV" | "xlsx") {
        keys.check_choices(collector.options)?;
    }
    if collector.options.sheet.is_some() && format != "xlsx" {
        let option = collector.options.name(OptionKey::Sheet);
        return Err(Error::BadOption(format!("a {format} file has no sheets; leave out {option}")));
    }
    Ok(format)
}

fn read_archive(bytes: &[u8], keys: &mut Keys, collector: &mut Collector) -> Result<&'static str, Error> {
    let mut archive = Archive::open(bytes)?;
    let is_media = |(_, name): (usize, String)| name.contains("/media/");
    if !archive.ending_in("workbook.xml").is_empty() {
        archive.check_unpacked_size()?;
        workbook::read(bytes, collector)?;
        if [".png", ".jpg", ".jpeg", ".gif", ".webp"].iter().flat_map(|it| archive.ending_in(it)).any(is_media) {
            collector.note_lost_pictures("workbook");
        }
        return Ok("xlsx");
    }
    // GDAL puts each layer in a file of its own, which the first one only links to.
    let parts = archive.ending_in(".kml");
    if parts.is_empty() {
        #[cfg(feature = "area")]
        if collector.takes_shapes() {
            return shp::read_zipped(&mut archive, keys, collector);
        }
        return Err(Error::Unreadable(if archive.ending_in(".shp").is_empty() { OTHER_ZIP } else { SHAPEFILE }.into()));
    }
    let names: Vec<_> = parts.iter().map(|(_, name)| name.as_str()).take(MAX_LINKED_PARTS).collect();
    for (index, name) in &parts {
        collector.part = (parts.len() > 1).then(|| quoted(name));
        kml::read(&encoding::to_text(&archive.unpack(*index)?, collector)?, &names, keys, collector)?;
    }
    Ok("KMZ")
}

/// Removes the code fence that comes along when text is copied from Markdown. Lines keep their numbers.
fn without_code_fence(text: &str) -> &str {
    let inner = text.strip_prefix("```").and_then(|rest| rest.trim_end().strip_suffix("```"));
    inner.map_or(text, |inner| inner.trim_start_matches(char::is_alphanumeric))
}

fn read_text(text: &str, keys: &mut Keys, collector: &mut Collector) -> Result<&'static str, Error> {
    if json::is_json(text) {
        return geojson::read(text, keys, collector).map(|()| "GeoJSON");
    }
    let options = collector.options;
    let may_be_wkt = match collector.takes_shapes() {
        true => COORDINATES.iter().all(|&field| options.chosen(field).is_none()),
        false => options.columns.is_empty(),
    };
    if may_be_wkt && wkt::is_wkt(text) {
        return wkt::read(text, collector).map(|()| "WKT");
    } else if may_be_wkt && collector.takes_shapes() {
        wkt::refuse_malformed(text)?;
    }
    if !text.trim_start().starts_with('<') {
        return delimited::read(text, collector);
    }
    let mut root = Xml::new(text.as_bytes());
    match root.next_element()?.then(|| root.names().1) {
        Some("gpx") => gpx::read(text, keys, collector).map(|()| "GPX"),
        Some("kml" | "document" | "folder" | "placemark") => kml::read(text, &[], keys, collector).map(|()| "KML"),
        Some(other) => Err(Error::Unreadable(format!(
            "this is XML or HTML that starts with {}, not GPX or KML; export the places as one of those, or as CSV",
            quoted(other)
        ))),
        None => Err(xml::malformed(root.line, "it has no element").into()),
    }
}
