//! `backup` and `restore`.
//!
//! A backup is a zip file with no compression. It names each file by its role, and `restore` puts it where the settings
//! and flags of that moment say.

mod restore;
mod save;

use std::path::{Component, Path, PathBuf};

use eyre::Result;
use geoclaim_client::Domain;
use geoclaim_relayer::Database;
use serde::{Deserialize, Serialize};

use crate::args::ContentArgs;
use crate::output::Output;
use crate::settings::{self, Settings};

const VERSION: u64 = 1;
const MANIFEST: &str = "backup.json";
const SETTINGS: &str = "settings.toml";
const DATABASE: &str = "database.sqlite";
const CONTENT_SECRET: &str = "content.secret";
/// The folders in a backup: for the proving keys, the sealed content, and the rally's files beside the settings.
const KEYS: &str = "keys";
const CONTENT: &str = "content";
const RALLY: &str = "rally";

#[derive(Serialize, Deserialize)]
struct Manifest {
    version: u64,
    #[serde(flatten)]
    domain: Domain,
    /// The Unix time at which the backup began.
    made_at: u64,
}

#[derive(Debug, clap::Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Save all that cannot be read from the chain again to one file; the relayer may be running
    Backup(Args),
    /// Put a backup's database back, and any of its other files that are missing
    Restore(Args),
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The backup, such as backup.zip
    file: PathBuf,
    /// The settings file that `deploy` writes
    #[arg(long, value_name = "FILE", env = "GEOCLAIM_CONFIG", default_value = settings::FILE_NAME)]
    config: PathBuf,
    /// The keys folder [default: the settings' keys]
    #[arg(long, value_name = "DIR")]
    keys: Option<PathBuf>,
    /// A SQLite file, or a postgres:// URL [default: the settings' database]
    #[arg(long, value_name = "FILE|URL", env = "GEOCLAIM_DATABASE", hide_env_values = true)]
    database: Option<Database>,
    #[command(flatten)]
    content: ContentArgs,
}

/// Where a relayer's files are.
struct Layout {
    keys: PathBuf,
    database: Database,
    content: PathBuf,
    content_secret: PathBuf,
}

impl Args {
    fn layout(&self, settings: &Settings) -> Result<Layout> {
        let database = self.database.clone().map_or_else(|| settings.database.parse(), Ok)?;
        let content = self.content.beside(&self.config);
        Ok(Layout {
            keys: self.keys.clone().unwrap_or_else(|| settings.keys.clone()),
            database,
            content: content.folder,
            content_secret: content.secret,
        })
    }
}

pub(crate) async fn run(command: Command, out: Output) -> Result<()> {
    match command {
        Command::Backup(args) => save::run(args, out).await,
        Command::Restore(args) => restore::run(args, out).await,
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
}

/// The path of `file` within `folder`, going by the names alone. `None` if it lies outside.
fn below(folder: &Path, file: &Path) -> Option<PathBuf> {
    let file = std::path::absolute(file).ok()?;
    let relative = file.strip_prefix(std::path::absolute(folder).ok()?).ok()?;
    is_plain(relative).then(|| relative.into())
}

/// Whether a path is relative, and has no `..` in it.
fn is_plain(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(_)))
}
