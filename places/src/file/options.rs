//! The caller's options.

use std::collections::BTreeMap;
use std::str::FromStr;

use super::Error;
use crate::DateOrder;

/// The fields other than coordinates. If a column fits two of them, the earlier one gets it.
pub(super) const DETAILS: [Field; 10] = {
    use Field::*;
    [Radius, Cap, Opens, Closes, Timezone, Name, Presence, Description, Picture, Content]
};
/// The fields that are read only for a rally's stops, and are passed on as text.
pub(super) const STOP_FIELDS: [Field; 4] = [Field::Presence, Field::Description, Field::Picture, Field::Content];
pub(super) const COORDINATES: [Field; 3] = [Field::Position, Field::Latitude, Field::Longitude];

/// How to read a file where it is ambiguous or lacks a value.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The default radius, in metres.
    pub radius: Option<f64>,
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
    /// Whether the places are a rally's stops, which also have a presence, a description, a picture and content.
    pub stops: bool,
    /// Whether to read on at an old datum, a ditto mark, a span of hours or WKT of doubtful order, and to ignore
    /// misspelt headings. The result may be wrong, so this is only for a file whose places are on chain already.
    pub lenient: bool,
    /// What errors and notes call each option. By default they use the name of its field here.
    pub names: BTreeMap<OptionKey, &'static str>,
    /// Whether the caller takes lines and polygons, and so may mean a column of those and not one of their centres.
    pub(crate) takes_outlines: bool,
}

/// An option that an error or a note may name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the field of `Options` with its name, here, in `area` or in the SDK")]
pub enum OptionKey {
    Encoding,
    Sheet,
    Column(Field),
    DateOrder,
    Timezone,
    SkipBadRows,
    Radius,
    Features,
    Simplify,
    LongEdges,
    Areas,
}

impl Options {
    pub(crate) fn name(&self, key: OptionKey) -> String {
        match (self.names.get(&key), key) {
            (Some(&name), _) => name.into(),
            (None, OptionKey::Encoding) => "`encoding`".into(),
            (None, OptionKey::Sheet) => "`sheet`".into(),
            (None, OptionKey::Column(field)) => format!("`columns[{field:?}]`"),
            (None, OptionKey::DateOrder) => "`date_order`".into(),
            (None, OptionKey::Timezone) => "`timezone`".into(),
            (None, OptionKey::SkipBadRows) => "`skip_bad_rows`".into(),
            (None, OptionKey::Radius) => "`radius`".into(),
            (None, OptionKey::Features) => "`features`".into(),
            (None, OptionKey::Simplify) => "`simplify`".into(),
            (None, OptionKey::LongEdges) => "`long_edges`".into(),
            (None, OptionKey::Areas) => "`areas`".into(),
        }
    }

    /// The column that the user gave by number, counted from 0.
    pub(super) fn numbered(&self, field: Field) -> Option<usize> {
        usize::from(self.columns.get(&field)?.parse::<u16>().ok()?).checked_sub(1)
    }

    /// The column that the user chose for `field`, unless that is `none`.
    pub(super) fn chosen(&self, field: Field) -> Option<&str> {
        self.columns.get(&field).map(String::as_str).filter(|choice| !choice.eq_ignore_ascii_case("none"))
    }
}

impl FromStr for DateOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "dmy" => Ok(Self::Dmy),
            "mdy" => Ok(Self::Mdy),
            "ymd" => Ok(Self::Ymd),
            _ => Err(Error::BadOption("choose dmy, mdy or ymd".into())),
        }
    }
}

/// What a column or a property can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, derive_more::Display)]
#[display(rename_all = "lowercase")]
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
    #[display("opening time")]
    Opens,
    /// The closing time.
    #[display("closing time")]
    Closes,
    /// The zone of the row's times.
    #[display("time zone")]
    Timezone,
    /// How a visitor shows that they are at a stop.
    Presence,
    /// A stop's description.
    Description,
    /// The file of a stop's picture.
    Picture,
    /// The file that a stop's stamp unlocks.
    Content,
}
