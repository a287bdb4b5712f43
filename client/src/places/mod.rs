//! Reading places from the files in which operators keep them: CSV, TSV, xlsx, GeoJSON, GPX, KML and KMZ.
//!
//! [`read`] checks a whole file and gives each place as the [`Terms`] of a drop. It refuses what it would have to
//! guess, and reports what it left out.
//!
//! ```
//! use geoclaim_client::places::{Options, read};
//!
//! let mut options = Options::default();
//! options.radius = Some(50.0);
//! let file = read("Name;Latitude;Longitude\nOpera;33°51′24″S;151,2153\n".as_bytes(), &options)?;
//! assert_eq!(file.places[0].terms.circle.centre().lat(), -33.856667);
//! # Ok::<(), geoclaim_client::places::Error>(())
//! ```

mod amount;
mod angle;
mod archive;
mod collector;
mod delimited;
mod encoding;
mod error;
mod geojson;
mod gpx;
mod headings;
mod json;
mod kml;
mod layout;
mod options;
mod position;
mod properties;
mod spelling;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod wkt;
mod workbook;
mod xml;

use std::fmt;

use self::{archive::Archive, collector::Collector, properties::Keys};
pub use self::{
    error::{Error, Problem, Problems},
    options::{Field, Options},
    position::{PositionError, parse_position},
    time::{DateOrder, TimeError, parse_time},
};
use crate::Terms;

/// The most bytes in a file, and in what an xlsx or KMZ file unpacks to.
pub const MAX_BYTES: usize = 256 << 20;
/// The most places in a file.
pub const MAX_PLACES: usize = 500_000;
/// The most rows, features or placemarks, with or without a place. Excel can save a million empty rows.
const MAX_ROWS: usize = 2_000_000;
/// The most columns of a table or properties of a feature: Excel's own limit.
const MAX_COLUMNS: usize = 16_384;
/// The deepest nesting of JSON or XML.
const MAX_DEPTH: usize = 64;

/// What a file holds.
#[derive(Debug)]
#[non_exhaustive]
pub struct Places {
    /// At least one place, in the file's order.
    pub places: Vec<Place>,
    /// The kind of file, such as `GeoJSON`.
    pub format: &'static str,
    /// Sentences for the user on how the file was read and what was left out. They quote the file: escape them.
    pub notes: Vec<String>,
    /// The rows that [`Options::skip_bad_rows`] left out.
    pub skipped: Problems,
}

/// One drop to be.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// Where the file has it.
    pub origin: Origin,
    /// The radius in metres, before the circle rounded it.
    pub radius: f64,
    /// Terms that the registry takes.
    pub terms: Terms,
}

/// A spot in a file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// A row of a table.
    Row(usize),
    /// A feature of a GeoJSON file.
    Feature(usize),
    /// A line of a GPX or KML file.
    Line(usize),
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Row(number) => write!(f, "row {number}"),
            Self::Feature(number) => write!(f, "feature {number}"),
            Self::Line(number) => write!(f, "line {number}"),
        }
    }
}

/// Reads a file of places. Its format is told from its content, so a wrong extension does no harm.
///
/// Fails if any row is bad, with the first few reasons, or if the file holds no place.
pub fn read(bytes: &[u8], options: &Options) -> Result<Places, Error> {
    if bytes.len() > MAX_BYTES {
        return Err(Error::past_limit(MAX_BYTES >> 20, "MiB"));
    }
    let mut collector = Collector::new(options)?;
    let format = match bytes {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => read_archive(bytes, &mut collector)?,
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err(Error::Unreadable(
                "this is an old .xls workbook, or one with a password; save it as .xlsx with no password".into(),
            ));
        }
        _ => {
            let text = encoding::decode(bytes, &mut collector)?;
            read_text(unfenced(&text), &mut collector)?
        }
    };
    if options.sheet.is_some() && format != workbook::FORMAT {
        return Err(Error::BadOption(format!("a {format} file has no sheets; leave out --sheet")));
    }
    collector.finish(format)
}

fn read_archive(bytes: &[u8], collector: &mut Collector) -> Result<&'static str, Error> {
    let mut archive = Archive::open(bytes)?;
    if !archive.ending_in("workbook.xml").is_empty() {
        archive.check_true_size()?;
        workbook::read(bytes, collector)?;
        return Ok(workbook::FORMAT);
    }
    // GDAL puts each layer in a file of its own, which the first one only links to.
    let parts = archive.ending_in(".kml");
    if parts.is_empty() {
        return Err(Error::Unreadable(
            "this zip file is neither xlsx nor KMZ; unpack it, or save it as xlsx, CSV or GeoJSON".into(),
        ));
    }
    let mut keys = Keys::default();
    for (index, name) in &parts {
        collector.enter((parts.len() > 1).then(|| spelling::quoted(name)));
        let bytes = archive.unpack(*index)?;
        let text = encoding::decode(&bytes, collector)?;
        kml::read(&text, &mut keys, collector)?;
    }
    keys.check_choices(collector).map(|()| "KMZ")
}

/// Without the code fence that comes along when text is copied from Markdown. Its lines keep their numbers.
fn unfenced(text: &str) -> &str {
    let inner = text.strip_prefix("```").and_then(|rest| rest.trim_end().strip_suffix("```"));
    inner.map_or(text, |inner| inner.trim_start_matches(char::is_alphanumeric))
}

fn read_text(text: &str, collector: &mut Collector) -> Result<&'static str, Error> {
    if json::is_json(text) {
        return geojson::read(text, collector).map(|()| "GeoJSON");
    }
    match xml::root(text)?.as_deref() {
        None => delimited::read(text, collector),
        Some("gpx") => gpx::read(text, collector).map(|()| "GPX"),
        Some("kml" | "document" | "folder" | "placemark") => {
            let mut keys = Keys::default();
            kml::read(text, &mut keys, collector)?;
            keys.check_choices(collector).map(|()| "KML")
        }
        Some(other) => Err(Error::Unreadable(format!(
            "this is XML or HTML that starts with {}, not GPX or KML; export the places as one of those, or as CSV",
            spelling::quoted(other)
        ))),
    }
}
