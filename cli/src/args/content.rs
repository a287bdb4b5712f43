//! Where a relayer keeps sealed content.

use std::path::{Path, PathBuf};

use geoclaim_rally::ContentFolder;
use geoclaim_relayer::ServiceConfig;

use crate::settings::ServeTable;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Sealed content")]
pub(crate) struct ContentArgs {
    /// The folder for it [default: `content`, beside the settings]
    #[arg(long, value_name = "DIR")]
    pub(crate) content_dir: Option<PathBuf>,
    /// The file with the key to it, which is made on first use [default: `geoclaim.secret`, beside the settings]
    #[arg(long, value_name = "FILE", env = "GEOCLAIM_CONTENT_SECRET")]
    pub(crate) content_secret: Option<PathBuf>,
    /// The most of it to keep
    #[arg(long, value_name = "MIB", default_value_t = ServiceConfig::default().content_quota >> 20)]
    content_quota: u64,
}

impl ContentArgs {
    /// These flags, with the paths under `[serve]` for any that are not given.
    pub(crate) fn or(&self, serve: &ServeTable) -> Self {
        Self {
            content_dir: self.content_dir.clone().or_else(|| serve.path("content_dir")),
            content_secret: self.content_secret.clone().or_else(|| serve.path("content_secret")),
            content_quota: self.content_quota,
        }
    }

    pub(crate) fn beside(&self, settings: &Path) -> ContentFolder {
        ContentFolder {
            folder: self.content_dir.clone().unwrap_or_else(|| settings.with_file_name("content")),
            secret: self.content_secret.clone().unwrap_or_else(|| settings.with_file_name("geoclaim.secret")),
            quota: self.content_quota.saturating_mul(1 << 20),
        }
    }
}
