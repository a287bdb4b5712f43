//! Makes an [`Area`] from a file of polygons, or of points and lines with a radius.
//!
//! ```
//! use geoclaim_places::area::{Options, read};
//!
//! let made = read(b"POLYGON ((2.33 48.84, 2.34 48.84, 2.34 48.85, 2.33 48.85, 2.33 48.84))", &Options::default())?;
//! assert_eq!(made.area.triangles().len(), 2);
//! assert!(made.area.contains(geoclaim_places::parse_position("48.846,2.337")?));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Vertices are rounded to whole microdegrees first. The union and the triangulation are then done in integers, and all
//! trigonometry comes from `libm`, so that a file gives the same root on every machine.

mod crossings;
mod each;
mod grid;
mod meridian;
mod options;
mod overlay;
mod pieces;
mod polygon;
mod report;
mod selection;
mod surface;
#[cfg(test)]
mod tests;
mod thin;
mod triangles;
mod widen;

use geoclaim_prover::Area;

pub use self::each::{AreaPlace, Entry, read_each};
pub use self::options::{LongEdges, Options};
use self::overlay::Overlays;
use self::pieces::Pieces;
pub use self::report::{Feature, Polygon, Report};
pub use crate::file::Options as ReadingOptions;
use crate::file::{self, Error, OptionKey, WARNING};
pub use crate::limits::MAX_VERTICES;

/// Makes an area from any file that [`file::read`] reads, or from a shapefile. An area's own file is loaded as it is.
///
/// The area is the union of the chosen features' polygons, and of their points and lines once those are widened.
/// Fails if the file cannot be read, if the features cover nothing, or if they need too many triangles.
pub fn read(bytes: &[u8], options: &Options) -> Result<Report, Error> {
    options.check()?;
    if Area::is_file(bytes) {
        return load(bytes, options);
    }
    let file = file::read_features(bytes, &options.reading)?;
    let mut notes = file.notes;
    let chosen = selection::choose(file.places, options, &mut notes)?;
    let mut overlays = Overlays::new();
    let pieces = Pieces::collect(chosen, file.skipped, options, &mut overlays)?;
    let fitted = triangles::fit(overlays.union(pieces.polygons)?, options, &overlays)?;

    let mut report = Report::new(fitted.area, &fitted.outline, file.format)?;
    for note in notes {
        match note.strip_prefix(WARNING) {
            Some(warning) => report.warnings.push(warning.into()),
            None => report.notes.push(note),
        }
    }
    report.warnings.extend(pieces.warnings);
    report.features = pieces.used;
    report.skipped = pieces.skipped;
    report.edge_moved = fitted.edge_moved;
    Ok(report)
}

fn load(bytes: &[u8], options: &Options) -> Result<Report, Error> {
    let given = [
        (OptionKey::Radius, options.reading.radius.is_some()),
        (OptionKey::Features, !options.features.is_empty()),
        (OptionKey::Simplify, options.simplify.is_some()),
    ];
    if let Some((key, _)) = given.into_iter().find(|(_, is_given)| *is_given) {
        let option = options.reading.name(key);
        return Err(Error::BadOption(format!("this area is made already; leave out {option}, or give its source")));
    }
    describe(Area::from_bytes(bytes).map_err(|cause| Error::Unreadable(cause.to_string()))?)
}

/// The outline and the surface of an area that is made already.
pub fn describe(area: Area) -> Result<Report, Error> {
    let outline = triangles::outline(&area)?;
    Report::new(area, &outline, "area")
}
