//! `rally init`.

use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr, bail};
use geoclaim_rally::{FILE_NAME, Template};
use serde_json::json;

use super::folder;
use crate::files::{self, Access};
use crate::output::{self, Output, counted, printable};
use crate::settings;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A spreadsheet or a map export with a row for each stop [default: one example stop, in the file itself]
    places: Option<PathBuf>,
    /// The rally's title
    #[arg(long, value_name = "TEXT", default_value = "Stamp rally")]
    title: String,
    /// How many visitors you expect
    #[arg(long, value_name = "N", default_value_t = 500)]
    visitors: u32,
    /// How long it lasts
    #[arg(long, value_name = "HOURS", default_value_t = 8.0)]
    hours: f64,
    /// The radius in metres, for the stops without one
    #[arg(long, value_name = "M", default_value_t = 50.0)]
    radius: f64,
    /// The https address at which visitors will reach the relayer
    #[arg(long, value_name = "URL")]
    url: Option<String>,
    /// The settings file, beside which the rally's goes
    #[arg(long, value_name = "FILE", env = "GEOCLAIM_CONFIG", default_value = settings::FILE_NAME)]
    config: PathBuf,
}

pub(super) fn run(Args { places, title, visitors, hours, radius, url, config }: Args, out: Output) -> Result<()> {
    let path = config.with_file_name(FILE_NAME);
    if path.symlink_metadata().is_ok() {
        bail!("{} exists; edit it, or move it away first", path.display());
    }
    if let Some(places) = places.as_ref().filter(|places| !places.is_file()) {
        bail!("there is no file {}; check the path", places.display());
    }
    let here = path.parent() == Some(Path::new(""));
    let places = places.map(|places| if here { Ok(places) } else { std::path::absolute(places) }).transpose()?;
    let places = places.map(|places| places.to_string_lossy().into_owned());
    files::write(
        &path,
        Template { title, visitors, hours, radius, url, places }.to_string().as_bytes(),
        Access::Shared,
    )?;

    // The file is kept even if it does not load, since the user may need to edit its settings to get the spreadsheet
    // read.
    let file = folder::load_file(&config).wrap_err_with(|| format!("wrote {}, which is not ready", path.display()))?;
    file.notes.iter().for_each(|note| output::note(printable(note)));
    file.warnings.iter().for_each(|warning| output::note(format_args!("warning: {}", printable(warning))));
    let stops = counted(file.stops.len(), "stop");
    out.result(
        &json!({ "file": path.to_string_lossy(), "stops": file.stops.len() }),
        format_args!("Wrote {}, with {stops}. Look it over, then run `geoclaim rally up`.", path.display()),
    )
}
