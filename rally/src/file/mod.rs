//! `rally.toml`: what the organiser writes.

mod areas;
mod named;
mod stops;
mod table;
#[cfg(test)]
mod tests;
mod times;

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use crate::{Attendance, Picture};
use geoclaim_client::AreaFolder;
use geoclaim_client::api::StopPresence;
use geoclaim_places::Zone;
use geoclaim_places::file::WARNING;
use geoclaim_relayer::IpNet;
use url::Url;

pub(crate) use self::areas::RootsBySource;
use self::named::{read_picture, relative};
pub use self::stops::StopSpec;
use self::stops::{Defaults, STOP_KEYS};
use self::table::{Source, Table};
use self::times::Times;
use crate::{Result, StopArea, disk};

/// The name of a rally's file, which is in the same folder as the settings.
pub const FILE_NAME: &str = "rally.toml";
const VERSION: u32 = 1;
const MAX_BYTES: usize = 16 << 20;
const MAX_TITLE_CHARS: usize = 100;
const MAX_VISITORS: u32 = 1_000_000;
const MAX_HOURS: f64 = 8784.0;
const MAX_URL_BYTES: usize = 200;
const MAX_NETWORKS: usize = 100;
const KEYS: [&str; 22] = [
    "version",
    "title",
    "visitors",
    "hours",
    "opens",
    "closes",
    "url",
    "logo",
    "badge_image",
    "language",
    "finish",
    "radius",
    "venue_networks",
    "keys",
    "stop",
    "renamed",
    "places",
    "sheet",
    "encoding",
    "timezone",
    "date_order",
    "columns",
];

/// A rally's file, checked, with the files that it names.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "docs/reference/rally-file.md describes each setting")]
pub struct RallyFile {
    pub path: PathBuf,
    pub title: String,
    pub attendance: Attendance,
    /// The relayer's public address, ending with a slash.
    pub url: Option<Url>,
    pub logo: Option<Picture>,
    pub badge_image: Option<Url>,
    pub language: Option<String>,
    pub finish: usize,
    pub venue_networks: Vec<IpNet>,
    pub keys: Option<PathBuf>,
    /// The file of places, if the stops are in one.
    pub places: Option<PathBuf>,
    pub stops: Vec<StopSpec>,
    /// The names that stops had before, by their present names.
    old_names: HashMap<String, Vec<String>>,
    /// Notes on how the files of places and of areas were read, for the organiser to check. They quote those files.
    pub notes: Vec<String>,
    /// The notes that suggest a mistake in those files. They are not among `notes`.
    pub warnings: Vec<String>,
    /// The zone in which to show its times.
    pub zone: Zone,
}

impl RallyFile {
    /// Reads the file. Paths in it are relative to its folder.
    pub fn load(path: &Path) -> Result<Self> {
        Self::read(path, false)
    }

    /// The same for a rally that is up. An earlier release may have put it up in spite of a mistake, such as an old
    /// datum, and that must not stop its relayer. Such a mistake is given beside the file.
    pub fn load_placed(path: &Path) -> Result<(Self, Option<String>)> {
        Self::load(path).map(|file| (file, None)).or_else(|mistake| match Self::read(path, true) {
            Ok(file) => Ok((file, Some(mistake.to_string()))),
            Err(_) => Err(mistake),
        })
    }

    fn read(path: &Path, lenient: bool) -> Result<Self> {
        let text = disk::read_text(path, MAX_BYTES)?;
        let source = Source { path, text: &text };
        let values = source.parse()?;
        let top = Table::root(source, &values);
        let folder = path.parent().unwrap_or(Path::new(""));
        check_keys(top)?;

        let title = top.text("title", "Harbour walk")?.unwrap_or_default();
        if !(1..=MAX_TITLE_CHARS).contains(&title.chars().count()) {
            let fix = "write, for example, title = \"Harbour walk\"";
            return Err(
                top.mistake("title", format!("a rally needs a title of 1 to {MAX_TITLE_CHARS} characters; {fix}"))
            );
        }
        let radius = top.number("radius", 1.0..=10_000.0, 50)?.unwrap_or(50.0);
        let Times { opens_at, closes_at, zone } = Times::read(top, lenient)?;
        let defaults = Defaults { folder, radius, opens_at, closes_at, lenient };
        let attendance = attendance(top, &defaults)?;
        let (stops, mut notes) = stops::read(top, &defaults)?;
        let warnings = notes.iter().filter_map(|note| Some(note.strip_prefix(WARNING)?.to_owned())).collect();
        notes.retain(|note| !note.starts_with(WARNING));
        let all = stops.len() as u32;
        Ok(Self {
            path: path.to_owned(),
            title: title.into(),
            attendance,
            url: top.parsed("url", "https://rally.example.org", public_url)?,
            logo: top.parsed("logo", "logo.png", |name| read_picture(folder, name))?,
            badge_image: top.parsed("badge_image", "ipfs://bafy…", image_url)?,
            language: top.parsed("language", "ja", language)?,
            finish: top.count("finish", all, all)?.unwrap_or(all) as usize,
            venue_networks: venue_networks(top)?,
            keys: top.text("keys", "keys")?.map(|name| folder.join(name)),
            places: top.text("places", "stops.csv")?.map(|name| relative(folder, name)),
            old_names: old_names(top, &stops)?,
            stops,
            notes,
            warnings,
            zone,
        })
    }

    /// Fails if a picture is cut short or too large. `load` does not, so that one picture cannot stop a relayer.
    pub fn check_pictures(&self) -> Result<()> {
        self.pictures().try_for_each(Picture::check)
    }

    fn pictures(&self) -> impl Iterator<Item = &Picture> {
        self.stops.iter().filter_map(|stop| stop.picture.as_ref()).chain(&self.logo)
    }

    /// The file of this name in the rally's folder.
    pub fn beside(&self, name: &str) -> PathBuf {
        self.path.with_file_name(name)
    }

    /// The areas of those stops that have one.
    pub fn areas(&self) -> impl Iterator<Item = &StopArea> {
        self.stops.iter().filter_map(|stop| stop.area.as_ref())
    }

    /// The files that it names: the file of places, the pictures, the content and the areas' shapes.
    pub fn named_files(&self) -> Vec<PathBuf> {
        let content = self.stops.iter().filter_map(|stop| stop.content.as_ref());
        let shapes = self.areas().map(|area| &area.file);
        self.pictures().map(|picture| &picture.file).chain(content).chain(shapes).chain(&self.places).cloned().collect()
    }

    /// A stop's name, and then those that `[renamed]` says it had.
    pub(crate) fn names_of<'a>(&'a self, stop: &'a StopSpec) -> impl Iterator<Item = &'a String> {
        [&stop.terms.name].into_iter().chain(self.old_names.get(&stop.terms.name).into_iter().flatten())
    }

    /// How many stops have this presence.
    pub fn count(&self, presence: StopPresence) -> usize {
        self.stops.iter().filter(|stop| stop.presence == presence).count()
    }

    /// The URL of the badge's picture, or an empty string if the contract is to draw its own.
    pub fn badge_image(&self) -> String {
        let logo = self.url.as_ref().zip(self.logo.as_ref()).map(|(url, logo)| format!("{url}{}", logo.path()));
        self.badge_image.as_ref().map(Url::to_string).or(logo).unwrap_or_default()
    }
}

/// The folder from which the relayer serves the areas of the rally whose file is at `path`.
pub(crate) fn area_folder(path: &Path) -> AreaFolder {
    AreaFolder::inside(path.parent().unwrap_or(Path::new("")))
}

fn check_keys(top: Table) -> Result<()> {
    match top.count("version", u32::MAX, VERSION)? {
        Some(VERSION) => {}
        Some(other) => {
            return Err(
                top.mistake("version", format!("it is of format {other}, not {VERSION}; upgrade geoclaim to read it"))
            );
        }
        None => return Err(top.mistake("version", format!("the format is not given; start with version = {VERSION}"))),
    }
    if let Some(key) = top.unknown_key(&KEYS) {
        let fix = if STOP_KEYS.contains(&key) {
            "put it under a [[stop]]".into()
        } else {
            format!("choose from {}", KEYS.join(", "))
        };
        return Err(top.mistake(key, format!("a rally has no setting {key:?}; {fix}")));
    }
    for stop in top.tables("stop")? {
        if let Some(key) = stop.unknown_key(&STOP_KEYS) {
            let fix = if KEYS.contains(&key) {
                "move it above the first [[stop]]".into()
            } else {
                format!("choose from {}", STOP_KEYS.join(", "))
            };
            return Err(stop.mistake(key, format!("a stop has no setting {key:?}; {fix}")));
        }
    }
    Ok(())
}

fn attendance(top: Table, Defaults { opens_at, closes_at, .. }: &Defaults) -> Result<Attendance> {
    let visitors = top.count("visitors", MAX_VISITORS, 2000)?.ok_or_else(|| {
        top.mistake("visitors", "the budget needs the number of visitors; write, for example, visitors = 2000")
    })?;
    let open_for = opens_at.zip(*closes_at).map(|(opens, closes)| closes.saturating_sub(opens));
    if open_for == Some(0) {
        return Err(top.mistake("closes", "the rally would close before it opens; move one of the two times"));
    }
    let seconds = top.number("hours", 0.01..=MAX_HOURS, 8)?.map(|hours| (hours * 3600.0) as u64).or(open_for);
    let seconds = seconds.ok_or_else(|| {
        top.mistake(
            "hours",
            "the budget needs the rally's length; write, for example, hours = 8, or give opens and closes",
        )
    })?;
    Ok(Attendance { visitors, seconds })
}

fn old_names(top: Table, stops: &[StopSpec]) -> Result<HashMap<String, Vec<String>>> {
    let mut old_names = HashMap::<_, Vec<_>>::new();
    let Some(renamed) = top.table("renamed", "{ \"Old name\" = \"New name\" }")? else { return Ok(old_names) };
    let present: HashSet<_> = stops.iter().map(|stop| stop.terms.name.as_str()).collect();
    for old in renamed.keys() {
        let new = renamed.text(old, "New name")?.unwrap_or_default();
        if present.contains(old.trim()) {
            return Err(renamed.mistake(old, format!("a stop is still called {old:.100?}; rename it, or delete this")));
        }
        if !present.contains(new) {
            let fix = "write the old name first and the present one after it, or delete this";
            return Err(renamed.mistake(old, format!("no stop is called {new:.100?}; {fix}")));
        }
        old_names.entry(new.to_owned()).or_default().push(old.trim().to_owned());
    }
    Ok(old_names)
}

fn image_url(text: &str) -> Result<Url, String> {
    let usable = |url: &Url| matches!(url.scheme(), "ipfs" | "https") && url.as_str().len() <= MAX_URL_BYTES;
    let url = Url::parse(text).ok().filter(usable);
    url.ok_or_else(|| {
        format!("the badge's picture is an ipfs:// or https:// URL of at most {MAX_URL_BYTES} bytes; correct it")
    })
}

fn public_url(text: &str) -> Result<Url, String> {
    let usable = |url: &Url| {
        let bare =
            url.query().is_none() && url.fragment().is_none() && url.username().is_empty() && url.password().is_none();
        matches!(url.scheme(), "https" | "http") && bare && url.as_str().len() <= MAX_URL_BYTES
    };
    Url::parse(&format!("{}/", text.trim_end_matches('/'))).ok().filter(usable).ok_or_else(|| {
        format!("the url is the relayer's public address, in at most {MAX_URL_BYTES} bytes; write, for example, url = \"https://rally.example.org\"")
    })
}

fn language(tag: &str) -> Result<String, &'static str> {
    let is_part = |part: &str| (2..=8).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let is_tag = tag.len() <= 35 && tag.split('-').all(is_part) && tag.find('-').unwrap_or(tag.len()) <= 3;
    is_tag.then(|| tag.into()).ok_or("the language is a tag; write, for example, language = \"ja\" or \"pt-BR\"")
}

fn venue_networks(top: Table) -> Result<Vec<IpNet>> {
    let (key, example) = ("venue_networks", "203.0.113.0/24");
    let texts = top.texts(key, example)?;
    if texts.len() > MAX_NETWORKS {
        return Err(top.mistake(key, format!("a rally has at most {MAX_NETWORKS} networks; name wider ones")));
    }
    let read = |text: &str| {
        let network = text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from));
        network.ok_or_else(|| {
            top.mistake(key, format!("{text:.60?} is no network; write an address, or one such as {example}"))
        })
    };
    texts.into_iter().map(read).collect()
}
