//! A file of places in which each polygon is an area of its own.

use std::cell::RefCell;

use geoclaim_prover::Area;

use super::options::Options;
use super::overlay::Overlays;
use super::pieces::{MAX_WARNINGS, Pieces};
use super::triangles;
use crate::file::{self, Error, Feature, OptionKey, Origin, Outline, Place, Places, Problems, WARNING};
use crate::limits::MAX_VERTICES;
use crate::value::Shape;

/// One place of a file.
#[derive(Clone, Debug)]
#[allow(clippy::exhaustive_enums, reason = "a caller must handle each kind of place")]
pub enum Entry {
    /// A point with its radius.
    Circle(Place),
    /// All the shapes of one row or feature.
    Area(AreaPlace),
}

/// An area, with the other values of its row.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each other field is documented in `Place`")]
pub struct AreaPlace {
    /// The same as [`read`](super::read) makes of this feature alone.
    pub area: Area,
    pub origin: Origin,
    pub name: String,
    pub cap: Option<u32>,
    pub opens_at: Option<u64>,
    pub closes_at: Option<u64>,
    pub export: Option<String>,
}

/// Reads a file as [`file::read`] does, but makes an area of each row or feature that has a polygon, or a line and a
/// radius. It reads shapefiles too.
///
/// The limits on one area's vertices and crossings apply to all of them together. Fails if `options` names features.
pub fn read_each<T>(
    bytes: &[u8],
    options: &Options,
    convert: impl Fn(Entry) -> Result<T, String>,
) -> Result<Places<T>, Error> {
    options.check()?;
    if !options.features.is_empty() {
        let option = options.reading.name(OptionKey::Features);
        return Err(Error::BadOption(format!("every feature becomes a place; leave out {option}")));
    } else if Area::is_file(bytes) {
        let cause = "this is one area, and not a file of places; create a single drop on it, or give its source";
        return Err(Error::Unreadable(cause.into()));
    }
    let places = RefCell::new(Vec::new());
    let mut keep_places = |row: Vec<Place>| {
        let row = row.into_iter().map(|place| convert(Entry::Circle(place))).collect::<Result<Vec<T>, _>>();
        row.map(|converted| places.borrow_mut().extend(converted))
    };
    let mut maker = Maker { options, overlays: Overlays::new(), vertices: 0, warnings: Vec::new(), edge_moved: None };
    let mut keep_outline = |Outline { feature, cap, opens_at, closes_at, export }| {
        let (origin, name) = (feature.origin, feature.name.clone());
        let place = match maker.make(feature) {
            Ok(area) => convert(Entry::Area(AreaPlace { area, origin, name, cap, opens_at, closes_at, export })),
            Err(error @ Error::TooLarge(_)) => return Err(error),
            Err(Error::Rows(problems)) => Err(problems.first.into_iter().map(|problem| problem.message).collect()),
            Err(error) => Err(error.to_string()),
        };
        Ok(place.map(|place| places.borrow_mut().push(place)).err())
    };
    let file = file::read_with_outlines(bytes, &options.reading, &mut keep_places, &mut keep_outline)?;
    let notes = [file.notes, maker.notes()].concat();
    Ok(Places { places: places.into_inner(), format: file.format, notes, skipped: file.skipped })
}

/// Makes the areas of one file, within the limits on all of them.
struct Maker<'a> {
    options: &'a Options,
    overlays: Overlays,
    vertices: usize,
    warnings: Vec<String>,
    edge_moved: Option<f64>,
}

impl Maker<'_> {
    fn make(&mut self, feature: Feature) -> Result<Area, Error> {
        let mut options = self.options.clone();
        options.reading.skip_bad_rows = false;
        // The radius is there for the file's points, so a polygon gets no warning that it has no effect.
        if feature.shapes.iter().all(|shape| matches!(shape, Shape::Polygon(_))) {
            options.reading.radius = None;
        }
        let pieces = Pieces::collect(vec![feature], Problems::default(), &options, &mut self.overlays)?;
        self.vertices += pieces.vertices;
        Error::check_limit(self.vertices, MAX_VERTICES, "vertices")?;
        let fitted = triangles::fit(self.overlays.union(pieces.polygons)?, &options, &self.overlays)?;
        self.warnings.extend(pieces.warnings);
        self.edge_moved = fitted.edge_moved.map(|metres| metres.max(self.edge_moved.unwrap_or(0.0)));
        Ok(fitted.area)
    }

    fn notes(self) -> Vec<String> {
        let mut notes: Vec<_> = self.warnings.iter().take(MAX_WARNINGS).map(|it| format!("{WARNING}{it}")).collect();
        if let Some(more @ 1..) = self.warnings.len().checked_sub(MAX_WARNINGS) {
            notes.push(format!("{WARNING}There are {more} more such warnings."));
        }
        notes.extend(self.edge_moved.map(|metres| format!("Simplifying moved an edge by at most {metres} m.")));
        notes
    }
}
