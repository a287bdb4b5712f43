//! What the user says about a file.

use std::{collections::BTreeMap, fmt};

use geoclaim_prover::EarthModel;

use super::DateOrder;
use crate::{EpochRule, Presence};

/// Defaults for the places that lack a value, and answers to what a file leaves open.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The default radius, in metres.
    pub radius: Option<f64>,
    /// The default cap.
    pub cap: Option<u32>,
    /// The default opening time, in Unix seconds.
    pub opens_at: Option<u64>,
    /// The default closing time, in Unix seconds.
    pub closes_at: Option<u64>,
    /// The default earth model. Only an export of drops has its own.
    pub earth: EarthModel,
    /// The default presence mode. Only an export of drops has its own.
    pub presence: Presence,
    /// The default epoch rule. Only an export of drops has its own.
    pub epochs: EpochRule,
    /// The encoding of a text file that has no byte-order mark, such as `windows-1250`.
    pub encoding: Option<String>,
    /// A workbook's sheet, by its name or its number from 1.
    pub sheet: Option<String>,
    /// The column or property that holds a field: its heading, its number from 1, or `none`.
    pub columns: BTreeMap<Field, String>,
    /// How to read a date such as `03/04/2027`.
    pub date_order: Option<DateOrder>,
    /// The zone of times that name none: `UTC`, `+09:00` or `Europe/Paris`.
    pub timezone: Option<String>,
    /// Whether to leave out bad rows and report them, instead of failing.
    pub skip_bad_rows: bool,
}

/// What a column or a property can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Field {
    /// The drop's name.
    Name,
    /// The centre's latitude.
    Latitude,
    /// The centre's longitude.
    Longitude,
    /// Both coordinates.
    Position,
    /// The radius.
    Radius,
    /// The most claims.
    Cap,
    /// The opening time.
    Opens,
    /// The closing time.
    Closes,
    /// The zone of the row's times.
    Timezone,
}

impl Field {
    /// The flag of `geoclaim drop import` that names this field's column.
    pub(super) fn flag(self) -> &'static str {
        match self {
            Self::Name => "--name-column",
            Self::Latitude => "--lat-column",
            Self::Longitude => "--lon-column",
            Self::Position => "--position-column",
            Self::Radius => "--radius-column",
            Self::Cap => "--cap-column",
            Self::Opens => "--opens-column",
            Self::Closes => "--closes-column",
            Self::Timezone => "--timezone-column",
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Name => "name",
            Self::Latitude => "latitude",
            Self::Longitude => "longitude",
            Self::Position => "position",
            Self::Radius => "radius",
            Self::Cap => "cap",
            Self::Opens => "opening time",
            Self::Closes => "closing time",
            Self::Timezone => "time zone",
        })
    }
}
