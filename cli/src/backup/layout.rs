//! What a backup holds, and where those files are on a relayer's machine.
//!
//! A backup is a zip file with no compression. It names each file by its role, and `restore` puts it where the settings
//! and flags of that moment say.

use std::path::{Component, Path, PathBuf};

use eyre::Result;
use geoclaim_client::{AreaFolder, Domain};
use geoclaim_relayer::Database;
use serde::{Deserialize, Serialize};

use crate::args::ContentArgs;
use crate::settings::{self, Settings};

/// The newest format. It adds the folder of areas, and a backup that has none is still of format 1.
pub(super) const VERSION: u64 = 2;
pub(super) const MANIFEST: &str = "backup.json";
pub(super) const SETTINGS: &str = "settings.toml";
pub(super) const DATABASE: &str = "database.sqlite";
pub(super) const CONTENT_SECRET: &str = "content.secret";
/// The folders in a backup: for the proving keys, the sealed content, the drops' areas, and the rally's files beside
/// the settings.
pub(super) const KEYS: &str = "keys";
pub(super) const CONTENT: &str = "content";
pub(super) const AREAS: &str = "areas";
pub(super) const RALLY: &str = "rally";

#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    pub(super) version: u64,
    #[serde(flatten)]
    pub(super) domain: Domain,
    /// The Unix time at which the backup began.
    pub(super) made_at: u64,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The backup, such as backup.zip
    pub(super) file: PathBuf,
    /// The settings file that `deploy` writes
    #[arg(long, value_name = "FILE", env = "GEOCLAIM_CONFIG", default_value = settings::FILE_NAME)]
    pub(super) config: PathBuf,
    /// The keys folder [default: the settings' keys]
    #[arg(long, value_name = "DIR")]
    pub(super) keys: Option<PathBuf>,
    /// A SQLite file, or a postgres:// URL [default: the settings' database]
    #[arg(long, value_name = "FILE|URL", env = "GEOCLAIM_DATABASE", hide_env_values = true)]
    pub(super) database: Option<Database>,
    #[command(flatten)]
    pub(super) content: ContentArgs,
}

/// Where a relayer's files are.
pub(super) struct Layout {
    pub(super) keys: PathBuf,
    pub(super) database: Database,
    pub(super) content: PathBuf,
    pub(super) content_secret: PathBuf,
    pub(super) areas: PathBuf,
}

impl Args {
    pub(super) fn layout(&self, settings: &Settings) -> Result<Layout> {
        let database = self.database.clone().map_or_else(|| settings.database.parse(), Ok)?;
        let content = self.content.or(&settings.serve).beside(&self.config);
        Ok(Layout {
            keys: self.keys.clone().unwrap_or_else(|| settings.keys.clone()),
            database,
            content: content.folder,
            content_secret: content.secret,
            areas: AreaFolder::inside(folder_of(&self.config)).dir().into(),
        })
    }
}

pub(super) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
}

/// The path of `file` within `folder`, going by the names alone. `None` if it lies outside.
pub(super) fn below(folder: &Path, file: &Path) -> Option<PathBuf> {
    let file = std::path::absolute(file).ok()?;
    let relative = file.strip_prefix(std::path::absolute(folder).ok()?).ok()?;
    is_plain(relative).then(|| relative.into())
}

/// Whether a path is relative, and has no `..` in it.
pub(super) fn is_plain(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(_)))
}
