//! Files of places as the [`Terms`] of drops: CSV, TSV, xlsx, GeoJSON, GPX, KML and KMZ.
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

use std::collections::BTreeMap;

#[cfg(feature = "area")]
pub use geoclaim_places::area;
use geoclaim_places::file;
pub use geoclaim_places::file::{Error, Field, OptionKey, Origin, Problem, Problems};
pub use geoclaim_places::{DateOrder, MAX_BYTES, MAX_PLACES, PositionError, TimeError, parse_position, parse_time};
use geoclaim_prover::{Area, Circle, EarthModel};

use crate::{DropInfo, EpochRule, Presence, Repeat, Terms};

/// What a file holds.
pub type Places = file::Places<Place>;

/// A place for a drop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Place {
    /// Where the file has it.
    pub origin: Origin,
    /// The radius in metres, before the circle rounded it. It is 0 for an area.
    pub radius: f64,
    /// Terms that the registry takes.
    pub terms: Terms,
    /// The area whose root is in `terms`, if the place is one.
    pub area: Option<Area>,
}

/// The root in the terms stands for the area.
impl PartialEq for Place {
    fn eq(&self, other: &Self) -> bool {
        (self.origin, self.radius, &self.terms) == (other.origin, other.radius, &other.terms)
    }
}

/// The default terms, for the places without their own, and the reader's [`file::Options`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is documented in `Terms` or in `file::Options`")]
pub struct Options {
    pub radius: Option<f64>,
    pub cap: Option<u32>,
    pub opens_at: Option<u64>,
    pub closes_at: Option<u64>,
    /// The earth model. Like `presence`, `epochs` and `repeat`, it applies to every place, unless the file is an export
    /// of drops, which has its own.
    pub earth: EarthModel,
    pub presence: Presence,
    pub epochs: EpochRule,
    pub repeat: Option<Repeat>,
    /// If this is set, the file is read as [`area::read_each`] does, so that its polygons become area drops. Its
    /// `reading` is not used.
    #[cfg(feature = "area")]
    pub areas: Option<area::Options>,
    pub encoding: Option<String>,
    pub sheet: Option<String>,
    pub columns: BTreeMap<Field, String>,
    pub date_order: Option<DateOrder>,
    pub timezone: Option<String>,
    pub skip_bad_rows: bool,
    pub names: BTreeMap<OptionKey, &'static str>,
}

/// Reads a file as [`file::read`] does. A row is also bad if the registry would refuse its terms.
pub fn read(bytes: &[u8], options: &Options) -> Result<Places, Error> {
    let mut reading = file::Options::default();
    reading.radius = options.radius;
    reading.encoding = options.encoding.clone();
    reading.sheet = options.sheet.clone();
    reading.columns = options.columns.clone();
    reading.date_order = options.date_order;
    reading.timezone = options.timezone.clone();
    reading.skip_bad_rows = options.skip_bad_rows;
    reading.names = options.names.clone();
    #[cfg(feature = "area")]
    if let Some(mut shapes) = options.areas.clone() {
        shapes.reading = reading;
        return area::read_each(bytes, &shapes, |entry| match entry {
            area::Entry::Circle(place) => circle_place(place, options),
            area::Entry::Area(place) => area_place(place, options),
        });
    }
    file::read(bytes, &reading, |place| circle_place(place, options))
}

fn circle_place(place: file::Place, defaults: &Options) -> Result<Place, String> {
    let own = exported(place.export.as_deref())?;
    if own.as_ref().is_some_and(|own| own.area.is_some()) {
        return Err("it is an exported area drop without its outline; export it as GeoJSON".into());
    }
    let earth = own.as_ref().and_then(|own| own.circle.earth()).unwrap_or(defaults.earth);
    let circle = Circle::new(place.centre, place.radius, earth).map_err(|cause| cause.to_string())?;
    let file::Place { name, cap, opens_at, closes_at, .. } = place;
    let terms = completed(Terms { name, cap, opens_at, closes_at, ..Terms::new(circle) }, own, defaults)?;
    Ok(Place { origin: place.origin, radius: place.radius, terms, area: None })
}

#[cfg(feature = "area")]
fn area_place(place: area::AreaPlace, defaults: &Options) -> Result<Place, String> {
    let area::AreaPlace { area, origin, name, cap, opens_at, closes_at, export, .. } = place;
    let row = Terms { name, cap, opens_at, closes_at, ..Terms::for_area(area.root()) };
    let terms = completed(row, exported(export.as_deref())?, defaults)?;
    Ok(Place { origin, radius: 0.0, terms, area: Some(area) })
}

/// The terms in the JSON of an exported drop.
fn exported(json: Option<&str>) -> Result<Option<Terms>, String> {
    let drop = json.map(serde_json::from_str::<DropInfo>).transpose();
    let drop =
        drop.map_err(|cause| format!("it is an exported drop that cannot be read back ({cause}); export it again"))?;
    Ok(drop.map(|drop| drop.terms))
}

/// A row's terms, with the rest from the drop that it was exported from, or else from the defaults.
fn completed(row: Terms, own: Option<Terms>, defaults: &Options) -> Result<Terms, String> {
    let own = own.as_ref();
    let has_own_epochs = |own: &&Terms| own.repeat.is_some() || own.epochs != EpochRule::default();
    let terms = Terms {
        presence: own.map(|own| own.presence).filter(|own| *own != Presence::Open).unwrap_or(defaults.presence),
        epochs: own.filter(has_own_epochs).map_or(defaults.epochs, |own| own.epochs),
        repeat: own.and_then(|own| own.repeat).or(defaults.repeat),
        opens_at: row.opens_at.or(defaults.opens_at),
        closes_at: row.closes_at.or(defaults.closes_at),
        cap: row.cap.or(defaults.cap),
        ..row
    };
    terms.to_abi().map_err(|cause| cause.to_string())?;
    Ok(terms)
}
