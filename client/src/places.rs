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
use geoclaim_prover::{Circle, EarthModel};

use crate::{DropInfo, EpochRule, Presence, Terms};

/// What a file holds.
pub type Places = file::Places<Place>;

/// A place for a drop.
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

/// The default terms, for the places without their own, and the reader's [`file::Options`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is documented in `Terms` or in `file::Options`")]
pub struct Options {
    pub radius: Option<f64>,
    pub cap: Option<u32>,
    pub opens_at: Option<u64>,
    pub closes_at: Option<u64>,
    /// The earth model. Like `presence` and `epochs`, it applies to every place, unless the file is an export of drops,
    /// which has its own.
    pub earth: EarthModel,
    pub presence: Presence,
    pub epochs: EpochRule,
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
    file::read(bytes, &reading, |place| with_terms(place, options))
}

fn with_terms(place: file::Place, defaults: &Options) -> Result<Place, String> {
    let exported = place.export.as_deref().map(serde_json::from_str::<DropInfo>).transpose();
    let exported = exported
        .map_err(|cause| format!("it is an exported drop that cannot be read back ({cause}); export it again"))?;
    let own = exported.as_ref().map(|drop| &drop.terms);
    let earth = own.and_then(|own| own.circle.earth()).unwrap_or(defaults.earth);
    let terms = Terms {
        area: None,
        repeat: None,
        circle: Circle::new(place.centre, place.radius, earth).map_err(|cause| cause.to_string())?,
        presence: own.map(|own| own.presence).filter(|own| *own != Presence::Open).unwrap_or(defaults.presence),
        epochs: own.map(|own| own.epochs).filter(|own| *own != EpochRule::default()).unwrap_or(defaults.epochs),
        opens_at: place.opens_at.or(defaults.opens_at),
        closes_at: place.closes_at.or(defaults.closes_at),
        cap: place.cap.or(defaults.cap),
        content_digest: None,
        name: place.name,
    };
    terms.to_abi().map_err(|cause| cause.to_string())?;
    Ok(Place { origin: place.origin, radius: place.radius, terms })
}
