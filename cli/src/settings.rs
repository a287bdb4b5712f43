//! `geoclaim.toml`: which registry the commands in a folder work on. It holds no secret.

use std::path::{Path, PathBuf};

use eyre::{Result, bail, eyre};
use geoclaim_client::{Address, Domain};
use serde::{Deserialize, Serialize};

use crate::files;

pub(crate) const FILE_NAME: &str = "geoclaim.toml";
pub(crate) const VERSION: i64 = 1;
const MAX_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) version: i64,
    pub(crate) chain_id: u64,
    pub(crate) registry: Address,
    /// The block in which the registry was deployed.
    pub(crate) block: u64,
    /// `deploy` writes this only for a node on this machine: any other URL may hold an API key.
    pub(crate) rpc_url: Option<String>,
    pub(crate) keys: PathBuf,
    /// A SQLite file, or a PostgreSQL URL.
    pub(crate) database: String,
}

impl Settings {
    /// Reads the file. Relative paths in it are resolved against its folder.
    pub(crate) fn load(path: &Path) -> Result<Self> {
        if !path.exists() {
            bail!("there is no {}; run `geoclaim deploy` first, or name the file with --config", path.display());
        }
        let text = files::read_text(path, MAX_BYTES)?;
        let damaged = |cause: toml::de::Error| {
            let before = cause.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let line = before.matches('\n').count() + 1;
            eyre!("{}, line {line}: {}; correct the file", path.display(), cause.message())
        };
        let table: toml::Table = toml::from_str(&text).map_err(damaged)?;
        if let Some(version) = table.get("version").and_then(toml::Value::as_integer).filter(|found| *found != VERSION)
        {
            bail!("{} is of format {version}, not {VERSION}; upgrade geoclaim to read it", path.display());
        }
        let mut settings: Self = toml::from_str(&text).map_err(damaged)?;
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
