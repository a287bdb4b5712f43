//! `geoclaim.toml`: which registry the commands in a folder work on. It holds no secret.

use std::path::{Path, PathBuf};
use std::sync::Once;

use eyre::{Result, bail, eyre};
use geoclaim_client::{Address, Domain};
use serde::{Deserialize, Serialize};

use crate::files;
use crate::output::{self, printable};

pub(crate) const FILE_NAME: &str = "geoclaim.toml";
pub(crate) const VERSION: i64 = 1;
const MAX_BYTES: usize = 1 << 20;
const KEYS: [&str; 8] = ["version", "chain_id", "registry", "block", "forwarder", "rpc_url", "keys", "database"];
const MAX_NAMED_KEYS: usize = 5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) version: i64,
    pub(crate) chain_id: u64,
    pub(crate) registry: Address,
    /// The block in which the registry was deployed.
    pub(crate) block: u64,
    /// The ERC-2771 forwarder, if `deploy --forwarder` has added one.
    pub(crate) forwarder: Option<Address>,
    /// `deploy` writes this only for a node on this machine: any other URL may hold an API key.
    pub(crate) rpc_url: Option<String>,
    pub(crate) keys: PathBuf,
    /// A SQLite file, or a PostgreSQL URL.
    pub(crate) database: String,
}

/// A sentence about the keys in the settings at `path` that no command reads, if there are any.
pub(crate) fn unknown_keys(path: &Path) -> Option<String> {
    describe_unknown_keys(&toml::from_str(&files::read_text(path, MAX_BYTES).ok()?).ok()?, path)
}

fn describe_unknown_keys(table: &toml::Table, path: &Path) -> Option<String> {
    let advice = |key: &String| {
        let spelling = key.to_lowercase().replace('-', "_");
        let flag = printable(&spelling.replace('_', "-"));
        let fix = match KEYS.iter().find(|known| strsim::damerau_levenshtein(known, &spelling) <= 2) {
            Some(known) => format!("write {known}"),
            None => format!("the settings are {}, so if it is a flag, give --{flag:.60} instead", KEYS.join(", ")),
        };
        format!("{:.60?} is ignored; {fix}", printable(key))
    };
    let unknown = table.keys().filter(|key| !KEYS.contains(&key.as_str()));
    let sentences: Vec<_> = unknown.take(MAX_NAMED_KEYS).map(advice).collect();
    (!sentences.is_empty()).then(|| format!("in {}, {}", path.display(), sentences.join("; and ")))
}

impl Settings {
    /// Reads the file. Relative paths in it are resolved against its folder.
    pub(crate) fn load(path: &Path) -> Result<Self> {
        if !path.exists() {
            bail!("there is no {}; run `geoclaim deploy` first, or name the file with --config", path.display());
        }
        Self::parse(&files::read_text(path, MAX_BYTES)?, path)
    }

    /// Reads `text` as the file at `path`. It warns of keys that it does not know, once in a run.
    pub(crate) fn parse(text: &str, path: &Path) -> Result<Self> {
        static WARNING: Once = Once::new();
        let damaged = |cause: toml::de::Error| {
            let before = cause.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let line = before.matches('\n').count() + 1;
            eyre!("{}, line {line}: {}; correct the file", path.display(), cause.message())
        };
        let table: toml::Table = toml::from_str(text).map_err(damaged)?;
        if let Some(version) = table.get("version").and_then(toml::Value::as_integer).filter(|found| *found != VERSION)
        {
            bail!("{} is of format {version}, not {VERSION}; upgrade geoclaim to read it", path.display());
        }
        if let Some(unknown) = describe_unknown_keys(&table, path) {
            WARNING.call_once(|| output::note(format_args!("warning: {unknown}")));
        }
        let mut settings: Self = toml::from_str(text).map_err(damaged)?;
        let folder = path.parent().unwrap_or(Path::new(""));
        settings.keys = folder.join(&settings.keys);
        if !settings.database.contains("://") {
            settings.database = folder.join(&settings.database).to_string_lossy().into_owned();
        }
        Ok(settings)
    }

    pub(crate) fn domain(&self) -> Domain {
        Domain { chain_id: self.chain_id, registry: self.registry }
    }
}
