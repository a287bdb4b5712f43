//! The stops that are areas, and how their shape files become triangles.
//!
//! Another release may cut the same shapes into other triangles, which have another root. So the lock records which
//! area `rally up` made from each file, and that area is used for as long as the file and its settings stay the same.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use alloy::primitives::keccak256;
use geoclaim_client::prover::Scalar;
use geoclaim_client::text::counted;
use geoclaim_client::{AreaFolder, B256};
use geoclaim_places::MAX_BYTES;
use geoclaim_places::area::{self, Options, Report};
use geoclaim_places::file::{Field, OptionKey, WARNING};
use serde::Deserialize;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::named::relative;
use super::table::Table;
use crate::disk::{self, LOCK_NAME, MAX_LOCK_BYTES};
use crate::{Result, StopArea};

/// The most stops that are areas. Every card downloads them all.
const MAX_AREA_STOPS: usize = 100;
/// The settings of a stop that mean nothing without `area`.
const AREA_KEYS: [&str; 3] = ["feature", "simplify", "long_edges"];
/// What the reader's messages call each of its options. A stop lacks most of them, and can name the area file that
/// `geoclaim area` makes with them.
const OPTION_NAMES: [(OptionKey, &str); 12] = [
    (OptionKey::Radius, "`radius`"),
    (OptionKey::Features, "`feature`"),
    (OptionKey::Simplify, "`simplify`"),
    (OptionKey::LongEdges, "`long_edges`"),
    (OptionKey::Encoding, "`geoclaim area --encoding`"),
    (OptionKey::Sheet, "`geoclaim area --sheet`"),
    (OptionKey::SkipBadRows, "`geoclaim area --skip-bad-rows`"),
    (OptionKey::Column(Field::Name), "`geoclaim area --name-column`"),
    (OptionKey::Column(Field::Latitude), "`geoclaim area --lat-column`"),
    (OptionKey::Column(Field::Longitude), "`geoclaim area --lon-column`"),
    (OptionKey::Column(Field::Position), "`geoclaim area --position-column`"),
    (OptionKey::Column(Field::Radius), "`geoclaim area --radius-column`"),
];

/// The root of each area that `rally up` made, by the hash of the file and the settings that it was made from.
pub(crate) type RootsBySource = BTreeMap<B256, Scalar>;

/// Reads the areas of one rally's stops.
pub(super) struct Areas<'a> {
    folder: &'a Path,
    made_before: RootsBySource,
    count: usize,
    /// Stops often pick their features from one large file, which is then read and hashed once.
    last_file: Option<ShapeFile>,
    /// Notes on how the files were read, some of which start with [`WARNING`].
    pub(super) notes: Vec<String>,
}

struct ShapeFile {
    path: PathBuf,
    bytes: Vec<u8>,
    hash: B256,
}

impl<'a> Areas<'a> {
    /// `folder` has the rally's file.
    pub(super) fn new(folder: &'a Path) -> Self {
        Self { folder, made_before: RootsBySource::new(), count: 0, last_file: None, notes: Vec::new() }
    }

    /// The stop's area, or `None` if it is a circle.
    pub(super) fn read(&mut self, stop: Table) -> Result<Option<StopArea>> {
        let Some(name) = stop.text("area", "park.geojson")? else {
            return match stop.keys().find(|key| AREA_KEYS.contains(key)) {
                Some(key) => Err(stop.mistake(key, format!("{key} is for an area; give this stop one, or delete it"))),
                None => Ok(None),
            };
        };
        if stop.keys().any(|key| key == "at") {
            return Err(stop.mistake("area", "this stop has both at and area; keep one of the two"));
        }
        self.count += 1;
        if self.count == 1 {
            self.made_before = made_before(self.folder);
        } else if self.count > MAX_AREA_STOPS {
            let message = format!("at most {MAX_AREA_STOPS} of a rally's stops are areas; make the others circles");
            return Err(stop.mistake("area", message));
        }
        let (options, settings) = options(stop)?;
        let path = relative(self.folder, name);
        let file = match self.last_file.take().filter(|file| file.path == path) {
            Some(file) => file,
            None => {
                let bytes = disk::read(&path, MAX_BYTES).map_err(|cause| stop.mistake("area", cause))?;
                ShapeFile { path: path.clone(), hash: B256::new(Sha256::digest(&bytes).into()), bytes }
            }
        };
        let source = keccak256([file.hash.as_slice(), settings.as_bytes()].concat());
        let saved = self.saved(source);
        let is_saved = saved.is_some();
        let report = saved.map_or_else(|| area::read(&file.bytes, &options), Ok);
        let report = report.map_err(|cause| stop.mistake("area", format!("{name:.100}: {cause}")))?;
        self.note(stop.text("name", "Lighthouse")?.unwrap_or_default(), name, &report);
        self.last_file = Some(file);
        Ok(Some(StopArea { file: path, report: Arc::new(report), source, is_saved }))
    }

    /// The area that was made from `source` before, if the folder of areas has it whole.
    fn saved(&self, source: B256) -> Option<Report> {
        let root = *self.made_before.get(&source)?;
        area::describe(AreaFolder::inside(self.folder).load(root).ok()??).ok()
    }

    fn note(&mut self, stop_name: &str, file_name: &str, report: &Report) {
        let used = counted(report.features.len(), "feature");
        let used = (report.features.len() > 1).then(|| format!("Used {used} together."));
        let moved = report.edge_moved.map(|metres| format!("Simplifying moved the edge by at most {metres} m."));
        let place = format!("“{stop_name:.100}” ({file_name:.100})");
        for note in report.notes.iter().map(|note| format!("{file_name:.100}: {note}")) {
            // Each stop that picks from the same file gives the same notes on how it was read.
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
        self.notes.extend(used.iter().chain(&moved).map(|note| format!("{place}: {note}")));
        self.notes.extend(report.warnings.iter().map(|warning| format!("{WARNING}{place}: {warning}")));
    }
}

/// How to read the stop's file, and the same as a text that no later release may change.
fn options(stop: Table) -> Result<(Options, String)> {
    let mut options = Options::default();
    options.features = stop.names("feature", "Ueno Park")?;
    options.reading.radius = stop.number("radius", 1.0..=5_000_000.0, 50)?;
    options.simplify = stop.number("simplify", 0.0..=100_000.0, 5)?;
    options.long_edges = stop.parsed("long_edges", "wrap", str::parse)?;
    options.reading.names.extend(OPTION_NAMES);
    let settings = json!([options.features, options.reading.radius, options.simplify, stop.text("long_edges", "")?]);
    Ok((options, settings.to_string()))
}

/// What the lock in `folder` says of areas. A damaged lock says nothing here: `Record::load` reports it.
fn made_before(folder: &Path) -> RootsBySource {
    #[derive(Deserialize)]
    struct Lock {
        areas: RootsBySource,
    }
    let text = disk::read_text(&folder.join(LOCK_NAME), MAX_LOCK_BYTES).unwrap_or_default();
    toml::from_str(&text).map(|lock: Lock| lock.areas).unwrap_or_default()
}
