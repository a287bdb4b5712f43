//! Turns what the readers of all formats find into places, and counts the rest.

use std::collections::BTreeMap;

use geoclaim_prover::{Circle, EarthModel, Error as GeometryError, Position};
use jiff::tz::TimeZone;

use super::geometry::bad_value;
use super::options::STOP_FIELDS;
use super::record::Record;
use super::{Error, Field, OptionKey, Options, Origin, Problem, Problems, WARNING, html};
use crate::TimeError;
use crate::limits::{MAX_PLACES, MAX_ROWS};
use crate::text::trimmed;
use crate::value::{Point, Shape, amount, time};

const MAX_NOTES: usize = 50;
/// What people write in a cell to mean the value above it.
const DITTO_MARKS: [&str; 8] = ["\"", "''", "”", "“", "″", "〃", "同上", "ditto"];
/// The most by which rounding a latitude to a whole degree moves it, in metres.
const HALF_A_DEGREE: f64 = 55_600.0;

/// What a file holds.
#[derive(Debug)]
#[non_exhaustive]
pub struct Places<T> {
    /// At least one place, in the file's order.
    pub places: Vec<T>,
    /// The kind of file, such as `GeoJSON`.
    pub format: &'static str,
    /// Sentences for the user on how the file was read and what was left out. They quote the file: escape them.
    /// Those that suggest a mistake start with [`WARNING`].
    pub notes: Vec<String>,
    /// The rows that [`Options::skip_bad_rows`] left out.
    pub skipped: Problems,
}

/// A point of a file, with the other values of its row.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// Where the file has it.
    pub origin: Origin,
    /// Its name, which may be empty.
    pub name: String,
    /// A position that can be the centre of a [`Circle`].
    pub centre: Position,
    /// Its radius or the default, in metres.
    pub radius: f64,
    /// The most claims.
    pub cap: Option<u32>,
    /// The opening time, in Unix seconds.
    pub opens_at: Option<u64>,
    /// The closing time, in Unix seconds.
    pub closes_at: Option<u64>,
    /// If the place is an exported drop, that drop's JSON, from which the caller can read its other terms.
    pub export: Option<String>,
    /// With [`Options::stops`], its presence, description, picture and content, as far as it has them.
    pub texts: BTreeMap<Field, String>,
}

/// Takes all the places of one row, or says why the row is bad.
type Keep<'a> = &'a mut dyn FnMut(Vec<Place>) -> Result<(), String>;

/// The singular and the plural name of something in a file that is not a place, such as a polygon.
pub(super) type LeftOut = [&'static str; 2];

pub(super) struct Collector<'a> {
    pub(super) options: &'a Options,
    /// The sheet or the inner file that is being read, if there are several.
    pub(super) part: Option<String>,
    keep: Keep<'a>,
    zone: Option<TimeZone>,
    rows: usize,
    places: usize,
    has_names: bool,
    /// The most decimals in a coordinate, and the least radius.
    decimals: u32,
    least_radius: f64,
    problems: Problems,
    left_out: BTreeMap<LeftOut, usize>,
    notes: Vec<String>,
}

impl<'a> Collector<'a> {
    pub(super) fn new(options: &'a Options, keep: Keep<'a>) -> Result<Self, Error> {
        if let Some(radius) = options.radius {
            let anywhere = Position::from_micro(0, 0).map_err(Error::Radius)?;
            Circle::new(anywhere, radius, EarthModel::default()).map_err(Error::Radius)?;
        }
        let bad_zone = |cause| Error::BadOption(format!("{} {cause}", options.name(OptionKey::Timezone)));
        Ok(Self {
            options,
            part: None,
            keep,
            zone: options.timezone.as_deref().map(time::zone).transpose().map_err(bad_zone)?,
            rows: 0,
            places: 0,
            has_names: false,
            decimals: 0,
            least_radius: f64::INFINITY,
            problems: Problems::default(),
            left_out: BTreeMap::new(),
            notes: Vec::new(),
        })
    }

    /// Adds a note for the user, unless it is there already.
    pub(super) fn note(&mut self, note: impl AsRef<str>) {
        if self.notes.len() < MAX_NOTES && !self.notes.iter().any(|known| known == note.as_ref()) {
            self.notes.push(note.as_ref().to_owned());
        }
    }

    /// Warns that the pictures inside `what` are not read, if the caller wants pictures.
    pub(super) fn note_lost_pictures(&mut self, what: &str) {
        if self.options.stops {
            let fix = "Save each as a file, and write its name in a column headed picture.";
            self.note(format!("{WARNING}The pictures inside the {what} are left out. {fix}"));
        }
    }

    pub(super) fn leave_out(&mut self, kind: LeftOut) {
        *self.left_out.entry(kind).or_default() += 1;
    }

    /// Counts a row, feature or placemark against the limit, and gives its number.
    pub(super) fn count_row(&mut self) -> Result<usize, Error> {
        self.rows += 1;
        Error::check_limit(self.rows, MAX_ROWS, "rows or features").map(|()| self.rows)
    }

    /// Takes each point of a row as a place, or none of them if the row is bad.
    pub(super) fn add(&mut self, origin: Origin, row: Result<(Vec<Shape>, Record), String>) -> Result<(), Error> {
        let problem = match row {
            Ok((shapes, record)) => self.add_shapes(origin, shapes, &record)?,
            Err(message) => Some(message),
        };
        self.problems.add(problem.map(|message| Problem { part: self.part.clone(), origin, message }));
        Ok(())
    }

    /// Gives what is wrong with the row, if anything is.
    fn add_shapes(&mut self, origin: Origin, shapes: Vec<Shape>, record: &Record) -> Result<Option<String>, Error> {
        if shapes.is_empty() {
            self.leave_out(["feature with no geometry", "features with no geometry"]);
        }
        let mut places = Vec::new();
        for shape in shapes {
            match shape {
                Shape::Line => self.leave_out(["line", "lines"]),
                Shape::Polygon => self.leave_out(["polygon", "polygons"]),
                Shape::Point(point) => match self.place(origin, point, record) {
                    Ok(place) => places.push(place.ok_or(Error::NoRadius(origin))?),
                    Err(message) => return Ok(Some(message)),
                },
            }
        }
        let total = self.places + places.len();
        Error::check_limit(total, MAX_PLACES, "places")?;
        Ok((self.keep)(places).map(|()| self.places = total).err())
    }

    /// `Ok(None)` if the row is good, but has no radius and there is no default.
    fn place(&mut self, origin: Origin, point: Point, record: &Record) -> Result<Option<Place>, String> {
        let centre = centre(point, record.export.is_some())?;
        let radius = record.parse(Field::Radius, amount::radius)?;
        let cap = record.parse(Field::Cap, |text, notation, _| amount::cap(text, notation))?;
        let opens_at = self.time(Field::Opens, record)?;
        let closes_at = self.time(Field::Closes, record)?;
        let Some(radius) = radius.or(self.options.radius) else { return Ok(None) };
        Circle::new(centre, radius, EarthModel::default()).map_err(|cause| match cause {
            GeometryError::CentreLatitude => format!("the latitude {} is past ±85°, too near a pole", point.lat),
            other => other.to_string(),
        })?;
        let name = record.values.get(&Field::Name).map_or("", |(name, _)| &name.text);
        // An export's name must stay as it is, to be matched with its drop.
        let name =
            if record.export.is_some() { name.into() } else { trimmed(name).replace(['\u{a0}', '\u{202f}'], " ") };
        let mut texts: BTreeMap<_, String> =
            STOP_FIELDS.iter().filter_map(|&field| Some((field, record.get(field)?.0.into()))).collect();
        let mut all = texts.iter().chain(record.export.is_none().then_some((&Field::Name, &name)));
        if let Some((field, mark)) = all.find(|(_, text)| !self.options.lenient && DITTO_MARKS.contains(&text.as_str()))
        {
            return Err(bad_value(*field, mark, "is a ditto mark; write out the value that it stands for"));
        }
        if let Some(plain) = texts.get(&Field::Description).and_then(|text| html::to_plain(text)) {
            // A tag alone in a cell was typed there, and is no markup around a text.
            if !plain.text.is_empty() || !matches!(origin, Origin::Row(_)) {
                texts.insert(Field::Description, plain.text);
            }
            if plain.had_picture {
                self.note_lost_pictures("descriptions");
            }
        }
        self.has_names |= !name.is_empty() || record.export.is_some();
        self.decimals = self.decimals.max(if record.export.is_some() { 6 } else { decimals(centre) });
        self.least_radius = self.least_radius.min(radius);
        let export = record.export.map(Into::into);
        Ok(Some(Place { origin, name, centre, radius, cap, opens_at, closes_at, export, texts }))
    }

    fn time(&mut self, field: Field, record: &Record) -> Result<Option<u64>, String> {
        let Some((text, _, hints)) = record.get(field) else { return Ok(None) };
        if let Some(seconds) = record.export.and_then(|_| text.parse().ok()) {
            return Ok(Some(seconds));
        }
        let zone = || match record.get(Field::Timezone) {
            _ if hints.utc => Ok(TimeZone::UTC),
            Some((name, ..)) => time::zone(name),
            None => self.zone.clone().ok_or(TimeError::NoZone),
        };
        let parsed = match time::parse(text, self.options.date_order, zone) {
            Err(TimeError::Span) if self.options.lenient => time::parse_span_as_offset(text, self.options.date_order),
            parsed => parsed,
        };
        let parsed = parsed.map_err(|cause| {
            let (option, value) = match cause {
                TimeError::UnknownOrder => (OptionKey::DateOrder, " dmy, mdy or ymd"),
                TimeError::NoZone => (OptionKey::Timezone, ", such as UTC or Europe/Paris"),
                TimeError::Unreadable | TimeError::TooEarly => (OptionKey::Column(field), " none"),
                _ => return bad_value(field, text, &cause.to_string()),
            };
            bad_value(field, text, &format!("{cause}, or give {}{value}", self.options.name(option)))
        })?;
        if parsed.whole_day && field == Field::Closes {
            self.note("A closing date with no time closes the drop as that day begins. To include the day, add 23:59.");
        }
        Ok(Some(parsed.unix))
    }

    fn warn_of_whole_file(&mut self) {
        if !self.has_names && !self.options.columns.contains_key(&Field::Name) {
            let option = self.options.name(OptionKey::Column(Field::Name));
            self.notes.push(format!("{WARNING}The places have no names. If a column holds them, give {option}."));
        }
        let step = 1.0 / f64::from(10u32.pow(self.decimals));
        let error = step * HALF_A_DEGREE;
        if error > self.least_radius && self.decimals <= 3 {
            self.notes.push(format!(
                "{WARNING}Every coordinate is a multiple of {step}°. If they were rounded, a place may be \
                 {error:.0} m off, which is outside its radius. Export five decimals or more."
            ));
        }
    }

    /// Gives the notes and the skipped rows.
    pub(super) fn finish(mut self) -> Result<(Vec<String>, Problems), Error> {
        if self.problems.count > 0 && (!self.options.skip_bad_rows || self.places == 0) {
            return Err(Error::Rows(self.problems));
        }
        let counted = |(names, count): (&LeftOut, &usize)| format!("{count} {}", names[usize::from(*count > 1)]);
        let left_out = self.left_out.iter().map(counted).collect::<Vec<_>>().join(", ");
        if self.places == 0 {
            let only = if left_out.is_empty() { left_out } else { format!(", only {left_out}") };
            return Err(Error::NoPlaces(format!("the file holds no places{only}; give a point for each drop")));
        }
        self.warn_of_whole_file();
        if !left_out.is_empty() {
            self.notes.push(format!("Not imported: {left_out}."));
        }
        Ok((self.notes, self.problems))
    }
}

/// The decimals that the more precise of the two coordinates needs.
fn decimals(at: Position) -> u32 {
    let is_enough = |count: &u32| [at.lat_micro(), at.lon_micro()].iter().all(|it| it % 10i32.pow(6 - count) == 0);
    (0..6).find(is_enough).unwrap_or(6)
}

fn centre(Point { lat, lon }: Point, allow_zero: bool) -> Result<Position, String> {
    // Debug falls back on an exponent, where Display would print hundreds of digits.
    let show = |degrees: f64| if degrees.abs() < 1e15 { degrees.to_string() } else { format!("{degrees:?}") };
    Err(match Position::from_degrees(lat, lon) {
        Ok(centre) if lat != 0.0 || lon != 0.0 || allow_zero => return Ok(centre),
        Ok(_) => "the position 0,0 is what programs write for an unknown one; give the real one".into(),
        Err(_) if lat.abs().max(lon.abs()) > 360.0 => format!(
            "the coordinates {}, {} are out of range: they look projected, or have lost their decimal marks; export \
             them as WGS84 degrees (EPSG:4326)",
            show(lat),
            show(lon)
        ),
        Err(GeometryError::Latitude) => format!("the latitude {lat} is past ±90°; are latitude and longitude swapped?"),
        Err(_) => format!("the longitude {lon} is past ±180°; give degrees that are negative to the west"),
    })
}
