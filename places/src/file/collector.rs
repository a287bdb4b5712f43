//! Turns what the readers of all formats find into places, and counts the rest.

use std::collections::BTreeMap;

use geoclaim_prover::{Circle, EarthModel, Error as GeometryError, Position};
use jiff::tz::TimeZone;

use super::geometry::{UNKNOWN_POSITION, bad_value, out_of_range};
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

/// A row, a feature or a placemark, with shapes of any kind.
#[derive(Debug)]
pub(crate) struct Feature {
    /// Counted from 1.
    pub(crate) number: usize,
    /// The sheet or the inner file, if there are several.
    pub(crate) part: Option<String>,
    pub(crate) origin: Origin,
    /// It may be empty.
    pub(crate) name: String,
    /// Its own radius in metres, or why that cannot be read.
    pub(crate) radius: Result<Option<f64>, String>,
    pub(crate) shapes: Vec<Shape>,
}

/// A row with a polygon or a line, which is to be the area of a drop, and the row's other values.
pub(crate) struct Outline {
    pub(crate) feature: Feature,
    pub(crate) cap: Option<u32>,
    pub(crate) opens_at: Option<u64>,
    pub(crate) closes_at: Option<u64>,
    pub(crate) export: Option<String>,
}

/// Takes an outline, and gives why its row is bad, if it is. An error ends the reading of the file.
pub(crate) type KeepOutline<'a> = &'a mut dyn FnMut(Outline) -> Result<Option<String>, Error>;

/// Where the rows go.
pub(super) enum Keep<'a> {
    /// Takes all the places of one row, or says why the row is bad.
    Places(&'a mut dyn FnMut(Vec<Place>) -> Result<(), String>),
    /// Takes lines and polygons too, for an area.
    Features(&'a mut Vec<Feature>),
}

/// The singular and the plural name of something in a file that is not a place, such as a polygon.
pub(super) type LeftOut = [&'static str; 2];

const POLYGONS: LeftOut = ["polygon", "polygons"];

pub(super) struct Collector<'a> {
    pub(super) options: &'a Options,
    /// The sheet or the inner file that is being read, if there are several.
    pub(super) part: Option<String>,
    keep: Keep<'a>,
    /// With [`Keep::Places`], takes the rows that have more than points.
    pub(super) keep_outline: Option<KeepOutline<'a>>,
    zone: Option<TimeZone>,
    rows: usize,
    /// The rows that were added, good or bad.
    added: usize,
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
        if let (Some(radius), Keep::Places(_)) = (options.radius, &keep) {
            let anywhere = Position::from_micro(0, 0).map_err(Error::Radius)?;
            Circle::new(anywhere, radius, EarthModel::default()).map_err(Error::Radius)?;
        }
        let bad_zone = |cause| Error::BadOption(format!("{} {cause}", options.name(OptionKey::Timezone)));
        Ok(Self {
            options,
            part: None,
            keep,
            keep_outline: None,
            zone: options.timezone.as_deref().map(time::zone).transpose().map_err(bad_zone)?,
            rows: 0,
            added: 0,
            places: 0,
            has_names: false,
            decimals: 0,
            least_radius: f64::INFINITY,
            problems: Problems::default(),
            left_out: BTreeMap::new(),
            notes: Vec::new(),
        })
    }

    /// Whether lines and polygons are kept, and not only counted.
    pub(super) fn takes_shapes(&self) -> bool {
        self.keep_outline.is_some() || matches!(self.keep, Keep::Features(_))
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
        self.added += 1;
        let problem = match row {
            Ok((shapes, record)) => self.add_shapes(origin, shapes, &record)?,
            Err(message) => Some(message),
        };
        self.problems.add(problem.map(|message| Problem { part: self.part.clone(), origin, message }));
        Ok(())
    }

    /// Gives what is wrong with the row, if anything is.
    fn add_shapes(&mut self, origin: Origin, shapes: Vec<Shape>, record: &Record) -> Result<Option<String>, Error> {
        let number = if let Origin::Feature(number) = origin { number } else { self.added };
        let feature = |part: &Option<String>, shapes| Feature {
            number,
            part: part.clone(),
            origin,
            name: record.values.get(&Field::Name).map_or("", |(name, _)| trimmed(&name.text)).into(),
            radius: record.parse(Field::Radius, amount::radius),
            shapes,
        };
        if let Keep::Features(features) = &mut self.keep {
            self.places += shapes.len().max(1);
            Error::check_limit(self.places, MAX_PLACES, "shapes")?;
            features.push(feature(&self.part, shapes));
            return Ok(None);
        }
        let has_surface = |shape: &Shape| match shape {
            Shape::Point(_) => false,
            Shape::Line(_) => self.options.radius.is_some() || record.get(Field::Radius).is_some(),
            Shape::Polygon(_) => true,
        };
        if self.keep_outline.is_some() && shapes.iter().any(has_surface) {
            return self.add_outline(feature(&self.part, shapes), record);
        }
        if shapes.is_empty() {
            self.leave_out(["feature with no geometry", "features with no geometry"]);
        }
        let mut places = Vec::new();
        for shape in shapes {
            match shape {
                Shape::Line(_) => self.leave_out(["line", "lines"]),
                Shape::Polygon(_) => self.leave_out(POLYGONS),
                Shape::Point(point) => match self.place(origin, point, record) {
                    Ok(place) => places.push(place.ok_or(Error::NoRadius(origin))?),
                    Err(message) => return Ok(Some(message)),
                },
            }
        }
        let total = self.places + places.len();
        Error::check_limit(total, MAX_PLACES, "places")?;
        let Keep::Places(keep) = &mut self.keep else { return Ok(None) };
        Ok(keep(places).map(|()| self.places = total).err())
    }

    /// Gives what is wrong with the row, if anything is.
    fn add_outline(&mut self, feature: Feature, record: &Record) -> Result<Option<String>, Error> {
        let outline = match self.outline(feature, record) {
            Ok(outline) => outline,
            Err(message) => return Ok(Some(message)),
        };
        Error::check_limit(self.places + 1, MAX_PLACES, "places")?;
        let Some(keep) = &mut self.keep_outline else { return Ok(None) };
        let problem = keep(outline)?;
        self.places += usize::from(problem.is_none());
        Ok(problem)
    }

    fn outline(&mut self, feature: Feature, record: &Record) -> Result<Outline, String> {
        Ok(Outline {
            cap: cap(record)?,
            opens_at: self.time(Field::Opens, record)?,
            closes_at: self.time(Field::Closes, record)?,
            export: record.export.map(Into::into),
            feature: Feature { name: self.name(record)?, ..feature },
        })
    }

    fn name(&mut self, record: &Record) -> Result<String, String> {
        let name = record.values.get(&Field::Name).map_or("", |(name, _)| &name.text);
        // An export's name must stay as it is, to be matched with its drop.
        if record.export.is_some() {
            self.has_names = true;
            return Ok(name.into());
        }
        let name = trimmed(name).replace(['\u{a0}', '\u{202f}'], " ");
        self.refuse_ditto(Field::Name, &name)?;
        self.has_names |= !name.is_empty();
        Ok(name)
    }

    fn refuse_ditto(&self, field: Field, text: &str) -> Result<(), String> {
        if !self.options.lenient && DITTO_MARKS.contains(&text) {
            return Err(bad_value(field, text, "is a ditto mark; write out the value that it stands for"));
        }
        Ok(())
    }

    /// `Ok(None)` if the row is good, but has no radius and there is no default.
    fn place(&mut self, origin: Origin, point: Point, record: &Record) -> Result<Option<Place>, String> {
        let centre = centre(point, record.export.is_some())?;
        let radius = record.parse(Field::Radius, amount::radius)?;
        let cap = cap(record)?;
        let opens_at = self.time(Field::Opens, record)?;
        let closes_at = self.time(Field::Closes, record)?;
        let Some(radius) = radius.or(self.options.radius) else { return Ok(None) };
        Circle::new(centre, radius, EarthModel::default()).map_err(|cause| match cause {
            GeometryError::CentreLatitude => format!("the latitude {} is past ±85°, too near a pole", point.lat),
            other => other.to_string(),
        })?;
        let mut texts: BTreeMap<_, String> =
            STOP_FIELDS.iter().filter_map(|&field| Some((field, record.get(field)?.0.into()))).collect();
        texts.iter().try_for_each(|(field, text)| self.refuse_ditto(*field, text))?;
        let name = self.name(record)?;
        if let Some(plain) = texts.get(&Field::Description).and_then(|text| html::to_plain(text)) {
            // A tag alone in a cell was typed there, and is no markup around a text.
            if !plain.text.is_empty() || !matches!(origin, Origin::Row(_)) {
                texts.insert(Field::Description, plain.text);
            }
            if plain.had_picture {
                self.note_lost_pictures("descriptions");
            }
        }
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
        let has_polygons = self.left_out.contains_key(&POLYGONS);
        let areas_option = self.options.names.get(&OptionKey::Areas).filter(|_| has_polygons && !self.takes_shapes());
        if self.places == 0 {
            let or_areas = areas_option.map(|option| format!(", or {option} for area drops")).unwrap_or_default();
            let only = if left_out.is_empty() { left_out } else { format!(", only {left_out}") };
            return Err(Error::NoPlaces(match self.takes_shapes() {
                true => format!("the file holds no shapes{only}; give one with polygons, lines or points"),
                false => format!("the file holds no places{only}; give a point for each drop{or_areas}"),
            }));
        }
        if matches!(self.keep, Keep::Features(_)) {
            self.notes.extend((!left_out.is_empty()).then(|| format!("{WARNING}Left out: {left_out}.")));
            return Ok((self.notes, self.problems));
        }
        self.warn_of_whole_file();
        if !left_out.is_empty() {
            self.notes.push(format!("Not imported: {left_out}."));
        }
        self.notes.extend(areas_option.map(|option| format!("To place an area drop on each polygon, give {option}.")));
        Ok((self.notes, self.problems))
    }
}

fn cap(record: &Record) -> Result<Option<u32>, String> {
    record.parse(Field::Cap, |text, notation, _| amount::cap(text, notation))
}

/// The decimals that the more precise of the two coordinates needs.
fn decimals(at: Position) -> u32 {
    let is_enough = |count: &u32| [at.lat_micro(), at.lon_micro()].iter().all(|it| it % 10i32.pow(6 - count) == 0);
    (0..6).find(is_enough).unwrap_or(6)
}

fn centre(point @ Point { lat, lon }: Point, allow_zero: bool) -> Result<Position, String> {
    match Position::from_degrees(lat, lon) {
        Ok(centre) if lat != 0.0 || lon != 0.0 || allow_zero => Ok(centre),
        Ok(_) => Err(UNKNOWN_POSITION.into()),
        Err(_) => Err(out_of_range(point)),
    }
}
