//! Turns what the readers of all formats find into drops' terms, and keeps count of the rest.

use std::{borrow::Cow, collections::BTreeMap};

use geoclaim_prover::{Circle, EarthModel, Error as Range, Position};
use jiff::tz::TimeZone;

use super::{
    Error, Field, MAX_PLACES, MAX_ROWS, Options, Origin, Place, Places, Problem, Problems, TimeError,
    amount::{self, Notation},
    headings::Hints,
    position::Point,
    spelling::{quoted, trimmed},
    time,
    wkt::Shape,
};
use crate::{DropInfo, EpochRule, Presence, Terms};

const MAX_NOTES: usize = 50;
/// What people and programs write for no value.
const BLANKS: [&str; 11] = ["-", "–", "—", "n/a", "na", "none", "null", "never", "unlimited", "no limit", "\\N"];

/// The value of a cell or a property.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Value<'a> {
    pub(super) text: Cow<'a, str>,
    /// Whether the file stores it as a number, so that its point is a decimal one.
    pub(super) stored: bool,
}

impl<'a> Value<'a> {
    pub(super) fn text(text: impl Into<Cow<'a, str>>) -> Self {
        Self { text: text.into(), stored: false }
    }
}

/// All that a row or a feature says beside its geometry.
#[derive(Debug, Default)]
pub(super) struct Record<'a> {
    pub(super) values: BTreeMap<Field, (Value<'a>, Hints)>,
    /// The decimal mark of its coordinates.
    pub(super) decimal_mark: Option<char>,
    /// The drop that it is an export of.
    pub(super) exported: Option<DropInfo>,
}

impl Record<'_> {
    /// A value that is not blank.
    fn get(&self, field: Field) -> Option<(&str, Notation, Hints)> {
        let (value, hints) = self.values.get(&field)?;
        let text = trimmed(&value.text);
        let notation = if value.stored { Notation::Stored } else { Notation::Text(self.decimal_mark) };
        let blank = text.is_empty() || BLANKS.iter().any(|blank| text.eq_ignore_ascii_case(blank));
        (!blank).then_some((text, notation, *hints))
    }
}

/// What a file may hold that makes no drop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum LeftOut {
    Line,
    Polygon,
    Track,
    TrackPoint,
    Model,
    Overlay,
    Link,
    NoGeometry,
    Remark,
    Closed,
}

impl LeftOut {
    fn counted(self, count: usize) -> String {
        let (one, many) = match self {
            Self::Line => ("line", "lines"),
            Self::Polygon => ("polygon", "polygons"),
            Self::Track => ("track", "tracks"),
            Self::TrackPoint => ("track point", "track points"),
            Self::Model => ("3D model", "3D models"),
            Self::Overlay => ("overlay", "overlays"),
            Self::Link => ("link to another file", "links to other files"),
            Self::NoGeometry => ("feature with no geometry", "features with no geometry"),
            Self::Remark => ("row of units, totals or remarks", "rows of units, totals or remarks"),
            Self::Closed => ("closed drop", "closed drops"),
        };
        format!("{count} {}", if count == 1 { one } else { many })
    }
}

pub(super) struct Collector<'a> {
    options: &'a Options,
    zone: Option<TimeZone>,
    part: Option<String>,
    rows: usize,
    places: Vec<Place>,
    problems: Problems,
    left_out: BTreeMap<LeftOut, usize>,
    notes: Vec<String>,
}

impl<'a> Collector<'a> {
    pub(super) fn new(options: &'a Options) -> Result<Self, Error> {
        if let Some(radius) = options.radius {
            let anywhere = Position::from_micro(0, 0).map_err(Error::Radius)?;
            Circle::new(anywhere, radius, options.earth).map_err(Error::Radius)?;
        }
        let zone = |name| time::zone(name).map_err(|cause| Error::BadOption(format!("--timezone {cause}")));
        Ok(Self {
            options,
            zone: options.timezone.as_deref().map(zone).transpose()?,
            part: None,
            rows: 0,
            places: Vec::new(),
            problems: Problems::default(),
            left_out: BTreeMap::new(),
            notes: Vec::new(),
        })
    }

    pub(super) fn options(&self) -> &'a Options {
        self.options
    }

    /// Names the sheet or the inner file that the next problems are in.
    pub(super) fn enter(&mut self, part: Option<String>) {
        self.part = part;
    }

    /// Tells the user something, once.
    pub(super) fn note(&mut self, note: impl AsRef<str>) {
        if self.notes.len() < MAX_NOTES && !self.notes.iter().any(|known| known == note.as_ref()) {
            self.notes.push(note.as_ref().to_owned());
        }
    }

    pub(super) fn leave_out(&mut self, kind: LeftOut) {
        *self.left_out.entry(kind).or_default() += 1;
    }

    pub(super) fn problem(&mut self, origin: Origin, message: String) {
        self.problems.push(Problem { part: self.part.clone(), origin, message });
    }

    /// Counts a row, feature or placemark against the limit, and gives its number.
    pub(super) fn count_row(&mut self) -> Result<usize, Error> {
        self.rows += 1;
        if self.rows > MAX_ROWS { Err(Error::past_limit(MAX_ROWS, "rows or features")) } else { Ok(self.rows) }
    }

    /// Takes each point of a row as a place, or none of them if the row is bad.
    pub(super) fn add(&mut self, origin: Origin, shapes: &[Shape], record: &Record) -> Result<(), Error> {
        if let Some(drop) = &record.exported {
            if drop.closed {
                self.leave_out(LeftOut::Closed);
                return Ok(());
            }
            if drop.terms.content_digest.is_some() {
                self.note("Sealed content is not imported. Seal it again for any drop that is made anew.");
            }
        }
        if shapes.is_empty() {
            self.leave_out(LeftOut::NoGeometry);
        }
        let before = self.places.len();
        for shape in shapes {
            match *shape {
                Shape::Line => self.leave_out(LeftOut::Line),
                Shape::Polygon => self.leave_out(LeftOut::Polygon),
                Shape::Point(_) if self.places.len() == MAX_PLACES => {
                    return Err(Error::past_limit(MAX_PLACES, "places"));
                }
                Shape::Point(point) => match self.place(origin, point, record) {
                    Ok(place) => self.places.push(place.ok_or(Error::NoRadius(origin))?),
                    Err(message) => {
                        self.places.truncate(before);
                        self.problem(origin, message);
                        break;
                    }
                },
            }
        }
        Ok(())
    }

    /// `None` if it lacks only a radius.
    fn place(&mut self, origin: Origin, point: Point, record: &Record) -> Result<Option<Place>, String> {
        let (options, exported) = (self.options, record.exported.as_ref().map(|drop| &drop.terms));
        let centre = centre(point, exported.is_some())?;
        let radius = match record.get(Field::Radius) {
            Some((text, notation, hints)) => Some(
                amount::radius(text, notation, hints.metres.unwrap_or(1.0))
                    .map_err(|cause| about(Field::Radius, text, cause))?,
            ),
            None => options.radius,
        };
        let cap = record
            .get(Field::Cap)
            .map(|(text, notation, _)| amount::cap(text, notation).map_err(|cause| about(Field::Cap, text, cause)));
        let (cap, opens, closes) =
            (cap.transpose()?, self.time(Field::Opens, record)?, self.time(Field::Closes, record)?);
        let Some(radius) = radius else { return Ok(None) };

        let earth: EarthModel = exported.and_then(|terms| terms.circle.earth()).unwrap_or(options.earth);
        let mut terms = Terms::new(Circle::new(centre, radius, earth).map_err(|cause| match cause {
            Range::CentreLatitude => {
                format!("the latitude {} is too near a pole; a centre lies within ±85°", point.lat)
            }
            other => other.to_string(),
        })?);
        terms.cap = cap.or(options.cap);
        terms.opens_at = opens.or(options.opens_at);
        terms.closes_at = closes.or(options.closes_at);
        terms.presence =
            exported.map(|terms| terms.presence).filter(|own| *own != Presence::Open).unwrap_or(options.presence);
        terms.epochs =
            exported.map(|terms| terms.epochs).filter(|own| *own != EpochRule::default()).unwrap_or(options.epochs);
        if let Some((name, _)) = record.values.get(&Field::Name) {
            // An export's name must stay as it is, to be matched with its drop.
            terms.name = match exported {
                Some(_) => name.text.to_string(),
                None => trimmed(&name.text).replace(['\u{a0}', '\u{202f}'], " "),
            };
        }
        terms.to_abi().map_err(|cause| cause.to_string())?;
        Ok(Some(Place { origin, radius, terms }))
    }

    fn time(&mut self, field: Field, record: &Record) -> Result<Option<u64>, String> {
        let Some((text, _, hints)) = record.get(field) else { return Ok(None) };
        if let Some(seconds) = record.exported.as_ref().and_then(|_| text.parse().ok()) {
            return Ok(Some(seconds));
        }
        let zone = || match record.get(Field::Timezone) {
            _ if hints.utc => Ok(TimeZone::UTC),
            Some((name, ..)) => time::zone(name),
            None => self.zone.clone().ok_or(TimeError::NoZone),
        };
        let moment = time::parse(text, self.options.date_order, zone).map_err(|cause| {
            let option = match cause {
                TimeError::UnknownOrder => ", or give --date-order dmy, mdy or ymd".to_owned(),
                TimeError::NoZone => ", or give --timezone, such as UTC or Europe/Paris".to_owned(),
                TimeError::Unreadable | TimeError::TooEarly => format!(", or give {} none", field.flag()),
                _ => String::new(),
            };
            about(field, text, &format!("{cause}{option}"))
        })?;
        if moment.whole_day && field == Field::Closes {
            self.note("A closing date with no time closes the drop as that day begins. To include the day, add 23:59.");
        }
        Ok(Some(moment.unix))
    }

    pub(super) fn finish(mut self, format: &'static str) -> Result<Places, Error> {
        if self.problems.count > 0 && (!self.options.skip_bad_rows || self.places.is_empty()) {
            return Err(Error::Rows(self.problems));
        }
        let left_out = self.left_out.iter().map(|(kind, &count)| kind.counted(count)).collect::<Vec<_>>().join(", ");
        if self.places.is_empty() {
            let only = if left_out.is_empty() { left_out } else { format!(", only {left_out}") };
            return Err(Error::NoPlaces(format!(
                "the file holds no places{only}; give one with a point for each drop"
            )));
        }
        if !left_out.is_empty() {
            self.notes.push(format!("Not imported: {left_out}."));
        }
        Ok(Places { places: self.places, format, notes: self.notes, skipped: self.problems })
    }
}

/// A sentence on a bad value, from a cause that follows it.
pub(super) fn about(field: Field, text: &str, cause: &str) -> String {
    format!("the {field} {} {cause}", quoted(text))
}

fn centre(Point { lat, lon }: Point, meant: bool) -> Result<Position, String> {
    // Debug falls back on an exponent, where Display would print hundreds of digits.
    let show = |degrees: f64| if degrees.abs() < 1e15 { degrees.to_string() } else { format!("{degrees:?}") };
    match Position::from_degrees(lat, lon) {
        Ok(_) if lat == 0.0 && lon == 0.0 && !meant => {
            Err("the position 0,0 is what programs write for an unknown one; give the real one, or remove the row"
                .into())
        }
        Ok(centre) => Ok(centre),
        Err(_) if lat.abs().max(lon.abs()) > 360.0 => Err(format!(
            "the coordinates {}, {} are out of range: they look projected, or have lost their decimal marks; export \
             them as WGS84 degrees (EPSG:4326)",
            show(lat),
            show(lon)
        )),
        Err(Range::Latitude) => Err(format!("the latitude {lat} is past ±90°; are latitude and longitude swapped?")),
        Err(_) => Err(format!("the longitude {lon} is past ±180°; give degrees that are negative to the west")),
    }
}
