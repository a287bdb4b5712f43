//! A rally's stops, from its own file or from a file of places.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::{MAX_STOPS, Picture, RallyKeys};
use geoclaim_client::api::StopPresence;
use geoclaim_client::prover::{Circle, EarthModel};
use geoclaim_client::{Presence, Terms, content};
use geoclaim_places::file::{self, Field, OptionKey, Options, Origin, WARNING};
use geoclaim_places::{MAX_BYTES, PositionError, parse_position};

use super::areas::Areas;
use super::named::{Pictures, content_file, relative};
use super::table::Table;
use crate::terms::{CODE_SECONDS, EPOCHS};
use crate::{Error, Result, StopArea, disk};

pub(super) const STOP_KEYS: [&str; 12] = [
    "name",
    "at",
    "radius",
    "presence",
    "description",
    "picture",
    "content",
    "cap",
    "area",
    "feature",
    "simplify",
    "long_edges",
];
const MAX_DESCRIPTION_CHARS: usize = 2000;
/// Each field's key under `[columns]`, and what messages call it.
const COLUMNS: [(Field, &str); 13] = [
    (Field::Name, "columns.name"),
    (Field::Position, "columns.position"),
    (Field::Latitude, "columns.latitude"),
    (Field::Longitude, "columns.longitude"),
    (Field::Radius, "columns.radius"),
    (Field::Cap, "columns.cap"),
    (Field::Opens, "columns.opens"),
    (Field::Closes, "columns.closes"),
    (Field::Timezone, "columns.timezone"),
    (Field::Presence, "columns.presence"),
    (Field::Description, "columns.description"),
    (Field::Picture, "columns.picture"),
    (Field::Content, "columns.content"),
];

/// One stop, as the organiser gave it.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "docs/reference/rally-file.md describes each setting")]
pub struct StopSpec {
    /// Its drop's terms, without the presence and the content.
    pub terms: Terms,
    /// The area whose root is in `terms`, unless the stop is a circle.
    pub area: Option<StopArea>,
    pub presence: StopPresence,
    pub description: String,
    pub picture: Option<Picture>,
    pub content: Option<PathBuf>,
}

impl StopSpec {
    /// Its terms, with the presence that `keys` give it, and without the content.
    pub(crate) fn terms_with(&self, keys: &RallyKeys) -> Terms {
        let mut terms = self.terms.clone();
        terms.presence = match self.presence {
            StopPresence::Open => Presence::Open,
            StopPresence::Guide => {
                Presence::Attested { attestor: keys.attestor(&terms.name).address(), max_fix_age: CODE_SECONDS }
            }
            _ => Presence::Ticket { issuer: keys.issuer.address() },
        };
        terms
    }

    /// The name and the bytes of the file to seal.
    pub(crate) fn read_content(&self) -> Result<Option<(String, Vec<u8>)>> {
        let Some(path) = &self.content else { return Ok(None) };
        let bytes = disk::read(path, content::MAX_BYTES as usize).map_err(|it| Error::mistake(&self.terms.name, it))?;
        Ok(Some((path.file_name().unwrap_or_default().to_string_lossy().into_owned(), bytes)))
    }
}

/// What a stop has unless it says otherwise.
pub(super) struct Defaults<'a> {
    pub(super) folder: &'a Path,
    pub(super) radius: f64,
    pub(super) opens_at: Option<u64>,
    pub(super) closes_at: Option<u64>,
    /// See [`Options::lenient`].
    pub(super) lenient: bool,
}

/// The stops, and notes on how the files of places and of areas were read.
pub(super) fn read(top: Table, defaults: &Defaults) -> Result<(Vec<StopSpec>, Vec<String>)> {
    let tables = top.tables("stop")?;
    let (stops, notes) = match (top.text("places", "stops.csv")?, tables.len()) {
        (None, 0) => {
            return Err(top.mistake("stop", "the rally has no stop; add a [[stop]], or places = \"stops.csv\""));
        }
        (None, 1..=MAX_STOPS) => {
            let names = tables.iter().filter_map(|stop| Some(stop.text("picture", "").ok()??.to_owned()));
            let pictures = Pictures::read(defaults.folder, names.collect());
            let mut areas = Areas::new(defaults.folder);
            let stops = tables.iter().map(|stop| from_table(*stop, defaults, &pictures, &mut areas));
            (stops.collect::<Result<_>>()?, areas.notes)
        }
        (None, _) => return Err(too_many(top, "stop")),
        (Some(name), 0) => from_places(top, &relative(defaults.folder, name), defaults)?,
        (Some(_), _) => {
            return Err(top.mistake("places", "the rally has both places and [[stop]]; keep one of the two"));
        }
    };
    // Names must be unique, because a later run matches each stop with its drop by name.
    let mut seen = HashMap::new();
    for (index, (place, stop)) in stops.iter().enumerate() {
        if let Some(first) = seen.insert(&stop.terms.name, index) {
            let place_of =
                |index: usize, place: &String| tables.get(index).map_or(place.clone(), |it| it.place("name"));
            let message = format!(
                "{} has the name {:?} too; give each stop its own",
                place_of(first, &stops[first].0),
                stop.terms.name
            );
            return Err(Error::mistake(place_of(index, place), message));
        }
    }
    Ok((stops.into_iter().map(|(_, stop)| stop).collect(), notes))
}

fn too_many(top: Table, key: &str) -> Error {
    top.mistake(key, format!("a rally has at most {MAX_STOPS} stops; split it"))
}

/// A stop's file and row, for messages, and the stop. The text is empty for a `[[stop]]` table.
type Found = (String, StopSpec);

fn circle(stop: Table, defaults: &Defaults) -> Result<Circle> {
    let position = |text: &str| {
        parse_position(text).map_err(|error| match error {
            PositionError::Unreadable(cause) => format!("the position {cause}"),
            other => other.to_string(),
        })
    };
    let fix = "write, for example, at = \"-22.9519,-43.2105\" or area = \"park.geojson\"";
    let missing = || stop.mistake("at", format!("this stop has no position; {fix}"));
    let centre = stop.parsed("at", "-22.9519,-43.2105", position)?.ok_or_else(missing)?;
    let radius = stop.number("radius", 1.0..=10_000.0, 50)?.unwrap_or(defaults.radius);
    Circle::new(centre, radius, EarthModel::Wgs84).map_err(|cause| stop.mistake("at", cause))
}

fn from_table(stop: Table, defaults: &Defaults, pictures: &Pictures, areas: &mut Areas) -> Result<Found> {
    let area = areas.read(stop)?;
    let mut terms = match &area {
        Some(area) => Terms::for_area(area.area().root()),
        None => Terms::new(circle(stop, defaults)?),
    };
    terms.name = stop.text("name", "Lighthouse")?.unwrap_or_default().into();
    terms.cap = stop.count("cap", u32::MAX, 100)?;
    let spec = StopSpec {
        terms: completed(terms, defaults).map_err(|cause| stop.mistake("name", cause))?,
        area,
        presence: stop.parsed("presence", "kiosk", presence)?.unwrap_or_default(),
        description: stop.parsed("description", "Climb it for the view.", description)?.unwrap_or_default(),
        picture: stop.parsed("picture", "lighthouse.jpg", |name| pictures.get(name))?,
        content: stop.parsed("content", "clue.txt", |name| content_file(defaults.folder, name))?,
    };
    Ok((String::new(), spec))
}

fn from_places(top: Table, path: &Path, defaults: &Defaults) -> Result<(Vec<Found>, Vec<String>)> {
    let bytes = disk::read(path, MAX_BYTES).map_err(|cause| top.mistake("places", cause))?;
    let folder = path.parent().unwrap_or(defaults.folder);
    let options = options(top, defaults)?;
    // The rows are counted first, since each may name a large picture. The second reading reports any mistake.
    let names = RefCell::new(Vec::new());
    let _ = file::read(&bytes, &options, |mut place| {
        names.borrow_mut().push(place.texts.remove(&Field::Picture));
        Ok(())
    });
    if names.borrow().len() > MAX_STOPS {
        return Err(too_many(top, "places"));
    }
    let pictures = Pictures::read(folder, names.take().into_iter().flatten().collect());
    let shortened = Cell::new(false);
    let convert = |mut place: file::Place| {
        if place.name.is_empty() {
            return Err("this stop has no name; give it one, or name the column of names with columns.name".into());
        }
        // A map's export may describe a point with a long table of its data, which nobody wrote for the rally.
        if let (Origin::Line(_), Some(text)) = (place.origin, place.texts.get_mut(&Field::Description))
            && text.chars().count() > MAX_DESCRIPTION_CHARS
        {
            *text = text.chars().take(MAX_DESCRIPTION_CHARS - 1).chain(['…']).collect();
            shortened.set(true);
        }
        let circle = Circle::new(place.centre, place.radius, EarthModel::Wgs84).map_err(|cause| cause.to_string())?;
        let mut terms = Terms::new(circle);
        (terms.name, terms.cap) = (place.name, place.cap);
        (terms.opens_at, terms.closes_at) = (place.opens_at, place.closes_at);
        let text = |field| place.texts.get(&field).map(String::as_str);
        let spec = StopSpec {
            terms: completed(terms, defaults)?,
            area: None,
            presence: text(Field::Presence).map(presence).transpose()?.unwrap_or_default(),
            description: text(Field::Description).map(description).transpose()?.unwrap_or_default(),
            picture: text(Field::Picture).map(|name| pictures.get(name)).transpose()?,
            content: text(Field::Content).map(|name| content_file(folder, name)).transpose()?,
        };
        Ok((format!("{}, {}", path.display(), place.origin), spec))
    };
    let mut read = file::read(&bytes, &options, convert).map_err(|it| Error::mistake(path.display(), it))?;
    if shortened.get() {
        read.notes.push(format!("{WARNING}Descriptions of over {MAX_DESCRIPTION_CHARS} characters were cut there."));
    }
    Ok((read.places, read.notes))
}

fn options(top: Table, defaults: &Defaults) -> Result<Options> {
    let mut options = Options::default();
    (options.stops, options.radius, options.lenient) = (true, Some(defaults.radius), defaults.lenient);
    options.sheet = top.text("sheet", "Stops")?.map(Into::into);
    options.encoding = top.text("encoding", "windows-1250")?.map(Into::into);
    options.timezone = top.text("timezone", "Asia/Tokyo")?.map(Into::into);
    options.date_order = top.parsed("date_order", "dmy", str::parse)?;
    options.names.extend(COLUMNS.map(|(field, name)| (OptionKey::Column(field), name)));
    options.names.extend([
        (OptionKey::Sheet, "sheet"),
        (OptionKey::Encoding, "encoding"),
        (OptionKey::Timezone, "timezone"),
        (OptionKey::DateOrder, "date_order"),
        (OptionKey::SkipBadRows, "the stop another row"),
    ]);
    let Some(columns) = top.table("columns", "{ name = \"Stop\" }")? else { return Ok(options) };
    let keys = COLUMNS.map(|(_, name)| name.trim_start_matches("columns."));
    if let Some(key) = columns.unknown_key(&keys) {
        return Err(columns.mistake(key, format!("a stop has no column {key:?}; choose from {}", keys.join(", "))));
    }
    for ((field, _), key) in COLUMNS.into_iter().zip(keys) {
        options.columns.extend(columns.text(key, "Its heading")?.map(|heading| (field, heading.into())));
    }
    Ok(options)
}

/// Adds what all stops share. Like the functions below, it fails with a sentence that has the cause and the fix.
fn completed(mut terms: Terms, defaults: &Defaults) -> Result<Terms, String> {
    if terms.name.is_empty() {
        return Err("this stop has no name; give it one".into());
    }
    terms.epochs = EPOCHS;
    terms.opens_at = terms.opens_at.or(defaults.opens_at);
    terms.closes_at = terms.closes_at.or(defaults.closes_at);
    terms.to_abi().map_err(|cause| cause.to_string())?;
    Ok(terms)
}

fn presence(text: &str) -> Result<StopPresence, String> {
    let all = [StopPresence::Open, StopPresence::Printed, StopPresence::Kiosk, StopPresence::Guide];
    let found = all.into_iter().find(|presence| presence.to_string().eq_ignore_ascii_case(text));
    found.ok_or_else(|| format!("\"{text:.40}\" is no presence; choose open, printed, kiosk or guide"))
}

fn description(text: &str) -> Result<String, String> {
    match text.chars().count() {
        0..=MAX_DESCRIPTION_CHARS => Ok(text.replace("\r\n", "\n")),
        length => Err(format!("the description has {length} characters; shorten it to {MAX_DESCRIPTION_CHARS}")),
    }
}
