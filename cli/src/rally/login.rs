//! `rally login`, and the link to the console that `serve` hands to its operator.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use eyre::{Result, eyre};
use geoclaim_rally::{OperatorLinks, Rally};
use geoclaim_relayer::{Config, ServiceConfig};
use serde_json::json;

use super::folder;
use crate::args::relayer::StoreArgs;
use crate::files::{self, Access};
use crate::output::Output;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    store: StoreArgs,
}

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let (settings, config) = args.store.load()?;
    let rally = folder::served(&args.store.chain.config, &settings)?;
    let rally = rally.ok_or_else(|| eyre!("there is no rally beside the settings; run this in its folder"))?;
    let links = OperatorLinks::new(&config, &rally);
    let listen = settings.serve.text("listen").map_or_else(|| ServiceConfig::default().listen.to_string(), Into::into);
    let own = links.last_url().await?.unwrap_or_else(|| format!("http://{listen}"));
    let link = base(&rally, &own) + &links.add(None).await?;
    out.result(&json!({ "console_url": link }), &link)
}

/// Where the pages are: the rally's public URL, or else the relayer's `own`. It ends with a slash.
pub(crate) fn base(rally: &Rally, own: &str) -> String {
    rally.url.as_ref().map_or_else(|| format!("{own}/"), ToString::to_string)
}

/// The link to the console of a relayer that has started at the URL `own`.
pub(crate) async fn link(config: &Config, rally: &Rally, own: &str) -> Result<String> {
    Ok(base(rally, own) + &OperatorLinks::new(config, rally).at_start(own).await?)
}

/// The message to print about the console's link, and the file that holds the link, if any. Only a terminal is shown
/// the link itself, since any other output may be a log.
pub(crate) fn hand_over(link: &str, config: &Path, out: Output) -> (String, Option<PathBuf>) {
    if io::stdout().is_terminal() && !out.json {
        return (format!("The console, for one browser; keep it to yourself: {link}"), None);
    }
    let path = config.with_file_name("console.link");
    match files::write(&path, format!("{link}\n").as_bytes(), Access::Private) {
        Ok(()) => (format!("The link to the console is in {}.", path.display()), Some(path)),
        Err(_) => ("For a link to the console, run `geoclaim rally login`.".into(), None),
    }
}
