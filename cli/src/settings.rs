//! Reading and writing `geoclaim.toml`, which says which registry the commands in a folder work on. It holds no secret.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Once;

use eyre::{Result, bail, eyre};
use geoclaim_client::{Address, Deployment, Domain};
use serde::{Deserialize, Serialize};
use toml_edit::DocumentMut;
use url::Host;

use crate::files::{self, Access, Draft};
use crate::output::{self, printable};

pub(crate) const FILE_NAME: &str = "geoclaim.toml";
const VERSION: i64 = 1;
const MAX_BYTES: usize = 1 << 20;
/// The table that holds `serve`'s flags.
const SERVE: &str = "serve";
const KEYS: [&str; 9] = ["version", "chain_id", "registry", "block", "forwarder", "rpc_url", "keys", "database", SERVE];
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
    /// The keys folder. One under `[serve]` replaces it.
    pub(crate) keys: PathBuf,
    /// A SQLite file, or a PostgreSQL URL. One under `[serve]` replaces it.
    pub(crate) database: String,
    #[serde(skip)]
    pub(crate) serve: ServeTable,
}

/// The table `[serve]`, as it was written. It is empty if the file has none.
#[derive(Clone, Default, derive_more::Debug)]
pub(crate) struct ServeTable {
    #[debug(skip)]
    pub(crate) entries: toml::Table,
    /// The settings' folder, against which relative paths are resolved.
    pub(crate) folder: PathBuf,
}

impl ServeTable {
    /// The table in the settings at `path`. It is empty if they cannot be read: [`Settings::load`] says why.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        Self::within(peek(path).unwrap_or_default(), path)
    }

    fn within(mut settings: toml::Table, path: &Path) -> Result<Self> {
        let entries = match settings.remove(SERVE) {
            Some(toml::Value::Table(entries)) => entries,
            Some(_) => bail!("in {}, serve is not a table; write [serve] on a line above its keys", path.display()),
            None => toml::Table::new(),
        };
        Ok(Self { entries, folder: path.parent().unwrap_or(Path::new("")).into() })
    }

    pub(crate) fn text(&self, key: &str) -> Option<&str> {
        self.entries.get(key)?.as_str()
    }

    pub(crate) fn path(&self, key: &str) -> Option<PathBuf> {
        self.text(key).map(|path| self.folder.join(path))
    }
}

/// A sentence about the keys in the settings at `path` that no command reads, if there are any.
pub(crate) fn unknown_keys(path: &Path) -> Option<String> {
    describe_unknown_keys(&peek(path)?, path)
}

fn describe_unknown_keys(table: &toml::Table, path: &Path) -> Option<String> {
    let advice = |key: &String| {
        let spelling = key.to_lowercase().replace('-', "_");
        let flag = printable(&spelling.replace('_', "-"));
        let fix = match KEYS.iter().find(|known| strsim::damerau_levenshtein(known, &spelling) <= 2) {
            Some(known) => format!("write {known}"),
            None => format!(
                "the settings are {}, so if it is a flag, give --{flag:.60} instead, or put it under [serve]",
                KEYS.join(", ")
            ),
        };
        format!("{:.60?} is ignored; {fix}", printable(key))
    };
    let unknown = table.keys().filter(|key| !KEYS.contains(&key.as_str()));
    let sentences: Vec<_> = unknown.take(MAX_NAMED_KEYS).map(advice).collect();
    (!sentences.is_empty()).then(|| format!("in {}, {}", path.display(), sentences.join("; and ")))
}

/// A mistake in the TOML, with its line, and that line's key if it has one. No value is quoted.
fn damaged(cause: &toml::de::Error, text: &str, path: &Path) -> eyre::Report {
    let before = cause.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
    let line = before.matches('\n').count() + 1;
    let key = before.rsplit('\n').next().and_then(|start| start.split_once('=')).map(|(key, _)| key.trim());
    let key = key.map(|key| format!(" ({key:.60})")).unwrap_or_default();
    // An address without quotes is read as a number in hexadecimal.
    let fix = if cause.message().contains("overflow") { "put an address in quotes" } else { "correct the file" };
    eyre!("{}, line {line}{key}: {}; {fix}", path.display(), cause.message())
}

fn parse_table(text: &str, path: &Path) -> Result<toml::Table> {
    let table: toml::Table = toml::from_str(text).map_err(|cause| damaged(&cause, text, path))?;
    if let Some(version) = table.get("version").and_then(toml::Value::as_integer).filter(|found| *found != VERSION) {
        bail!("{} is of format {version}, not {VERSION}; upgrade geoclaim to read it", path.display());
    }
    Ok(table)
}

/// Whether the file was written ahead of `deploy`, and has only `[serve]`.
fn awaits_deployment(table: &toml::Table) -> bool {
    table.contains_key(SERVE) && table.keys().all(|key| ["version", SERVE].contains(&key.as_str()))
}

/// Whether there is no file at `path`, or one with only `[serve]`. A damaged file may name a registry.
pub(crate) fn is_undeployed(path: &Path) -> bool {
    !path.exists() || peek(path).is_some_and(|table| awaits_deployment(&table))
}

/// The file's keys, if it can be read. A pipe can be read only once, so that is left to [`Settings::load`].
fn peek(path: &Path) -> Option<toml::Table> {
    let text = path.is_file().then(|| files::read_text(path, MAX_BYTES))?.ok()?;
    parse_table(&text, path).ok()
}

impl Settings {
    /// Reads the file. Relative paths in it are resolved against its folder.
    pub(crate) fn load(path: &Path) -> Result<Self> {
        if !path.exists() {
            bail!("there is no {}; run `geoclaim deploy` first, or name the file with --config", path.display());
        }
        Self::parse(&files::read_text(path, MAX_BYTES)?, path)
    }

    /// The same, but `None` if there is no file, or if it has only `[serve]`.
    pub(crate) fn load_if_deployed(path: &Path) -> Result<Option<Self>> {
        if !path.exists() {
            return Ok(None);
        }
        let text = files::read_text(path, MAX_BYTES)?;
        (!awaits_deployment(&parse_table(&text, path)?)).then(|| Self::parse(&text, path)).transpose()
    }

    /// Reads `text` as the file at `path`. It warns of keys that it does not know, once in a run.
    pub(crate) fn parse(text: &str, path: &Path) -> Result<Self> {
        static WARNING: Once = Once::new();
        let table = parse_table(text, path)?;
        if awaits_deployment(&table) {
            bail!("{} names no registry yet; run `geoclaim deploy` first", path.display());
        }
        if let Some(unknown) = describe_unknown_keys(&table, path) {
            WARNING.call_once(|| output::note(format_args!("warning: {unknown}")));
        }
        let mut settings: Self = toml::from_str(text).map_err(|cause| damaged(&cause, text, path))?;
        let serve = ServeTable::within(table, path)?;
        settings.keys = serve.path("keys").unwrap_or_else(|| serve.folder.join(&settings.keys));
        settings.database = serve.text("database").unwrap_or(&settings.database).to_owned();
        if !settings.database.contains("://") {
            settings.database = serve.folder.join(&settings.database).to_string_lossy().into_owned();
        }
        settings.serve = serve;
        Ok(settings)
    }

    pub(crate) fn domain(&self) -> Domain {
        Domain { chain_id: self.chain_id, registry: self.registry }
    }
}

/// Fails if [`write_deployment`] could not write the file, or would lose a `[serve]` in it, without which `serve` pays
/// for anyone. Call it before any gas is spent.
pub(crate) fn require_rewritable(path: &Path) -> Result<()> {
    drop(Draft::new(path, Access::Shared)?);
    if !path.exists() {
        return Ok(());
    }
    let Err(mistake) = read_document(path) else { return Ok(()) };
    // Only letters and a little punctuation are compared, so that spaces, quotes and the encoding do not matter.
    let mut text = files::read(path, MAX_BYTES)?.to_ascii_lowercase();
    text.retain(|byte| byte.is_ascii_alphabetic() || b"[\n".contains(byte));
    let text = format!("\n{}", String::from_utf8_lossy(&text));
    if !["[serve", "\nserve", "[login"].iter().any(|start| text.contains(start)) {
        return Ok(());
    }
    let with_line = files::read_text(path, MAX_BYTES).and_then(|text| parse_table(&text, path)).err();
    bail!("{}, or its [serve] would be lost; nothing was deployed", with_line.unwrap_or(mistake))
}

/// Writes the settings for a new deployment, and keeps every table with its comments: even a misnamed one, so that
/// `serve` still reports it. An earlier deployment's settings are copied to a numbered file, and its database is left
/// alone.
pub(crate) fn write_deployment(path: &Path, deployment: &Deployment, keys: &Path, url: &str) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let database = unused(|n| folder.join(if n == 1 { "geoclaim.db".into() } else { format!("geoclaim-{n}.db") }));
    let settings = Settings {
        version: VERSION,
        chain_id: deployment.domain.chain_id,
        registry: deployment.domain.registry,
        block: deployment.block,
        forwarder: deployment.forwarder,
        rpc_url: is_plain_loopback(url).then(|| url.to_owned()),
        keys: if folder.as_os_str().is_empty() { keys.to_owned() } else { std::path::absolute(keys)? },
        database: database.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        serve: ServeTable::default(),
    };
    let earlier = read_document(path).ok();
    if !is_undeployed(path) {
        let backup = unused(|n| path.with_added_extension(n.to_string()));
        fs::copy(path, &backup)?;
        output::note(format_args!("The earlier deployment's settings are now in {}.", backup.display()));
        output::note(format_args!("The new registry needs a database of its own, so it gets {}.", settings.database));
        match &earlier {
            Some(earlier) => warn_of_overrides(earlier),
            None => output::note("warning: the earlier file cannot be read, so copy any [serve] from it yourself"),
        }
    }
    let mut document = earlier.unwrap_or_default();
    document.retain(|key, item| key == SERVE || item.is_table_like() || item.is_array_of_tables());
    // Plain keys are always written above the tables.
    document.extend(toml::to_string(&settings)?.parse::<DocumentMut>()?.into_table());
    rewrite(path, &document)
}

/// Names the keys of `[serve]` that were chosen for an earlier deployment, and now override the new one's.
fn warn_of_overrides(earlier: &DocumentMut) {
    for key in ["database", "keys", "rpc_url"] {
        if earlier.get(SERVE).and_then(|serve| serve.get(key)).is_some() {
            output::note(format_args!(
                "warning: {key} under [serve] is kept, and overrides the new {key}; change it if it was for the \
                 earlier registry"
            ));
        }
    }
}

/// Sets `forwarder` in the file, and changes nothing else in it.
pub(crate) fn set_forwarder(path: &Path, forwarder: Address) -> Result<()> {
    let mut document = read_document(path)?;
    document["forwarder"] = toml_edit::value(format!("{forwarder:#x}"));
    rewrite(path, &document)
}

fn rewrite(path: &Path, document: &DocumentMut) -> Result<()> {
    let draft = Draft::new(path, Access::Shared)?;
    // Its owner may have made the file private, since a URL in it may hold an API key.
    if let Ok(earlier) = path.metadata() {
        draft.file.as_file().set_permissions(earlier.permissions())?;
    }
    draft.finish(document.to_string().as_bytes())
}

fn read_document(path: &Path) -> Result<DocumentMut> {
    let text = files::read_text(path, MAX_BYTES)?;
    // toml_edit's error would quote the line, so it is replaced.
    text.parse().map_err(|_| eyre!("{} is not TOML; correct the file", path.display()))
}

fn unused(name: impl Fn(u64) -> PathBuf) -> PathBuf {
    (1..).map(name).find(|path| !path.exists()).unwrap_or_default()
}

fn is_plain_loopback(url: &str) -> bool {
    geoclaim_client::parse_rpc_url(url).is_ok_and(|url| {
        let local = match url.host() {
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            host => host == Some(Host::Domain("localhost")),
        };
        local && url.as_str().trim_end_matches('/') == url.origin().ascii_serialization()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forwarder_is_set_above_the_tables_and_the_rest_stays_as_it_was() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (head, tables) = ("# Ours\nversion = 1 # format\n", "\n# Money\n[serve]\ndrop_budget = 5_000 # a day\n");
        fs::write(&file, format!("{head}{tables}")).unwrap();
        let permissions = file.path().metadata().unwrap().permissions();
        for forwarder in [Address::repeat_byte(1), Address::repeat_byte(2)] {
            set_forwarder(file.path(), forwarder).unwrap();
            assert_eq!(fs::read_to_string(&file).unwrap(), format!("{head}forwarder = \"{forwarder}\"\n{tables}"));
        }
        assert_eq!(file.path().metadata().unwrap().permissions(), permissions);
    }
}
