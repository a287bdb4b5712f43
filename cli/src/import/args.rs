//! The flags of `drop import`.

use std::path::PathBuf;

use eyre::Result;
use geoclaim_client::Terms;
use geoclaim_client::places::{DateOrder, Field, OptionKey, Options};
use geoclaim_prover::{Circle, EarthModel, Position};

use crate::args::{ChainArgs, TermsArgs, WalletArgs};
use crate::place_file::FileArgs;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A CSV, TSV, xlsx, GeoJSON, GPX, KML, KMZ or WKT file, or - for standard input
    pub(super) file: PathBuf,
    /// The radius in metres, for the places without one
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    radius: Option<f64>,
    /// Show what was read and stop; this needs no chain, key or settings
    #[arg(long)]
    pub(super) dry_run: bool,
    /// Do not ask before spending on a chain that is no development chain
    #[arg(long, short)]
    pub(super) yes: bool,
    /// Create a place even if you have a drop with its name and centre but other terms
    #[arg(long)]
    pub(super) add_differing: bool,
    /// The earth model: wgs84 or paper
    #[arg(long, value_name = "MODEL", default_value_t)]
    earth: EarthModel,
    #[command(flatten, next_help_heading = "Terms, for the places without their own")]
    pub(super) terms: TermsArgs,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    pub(super) chain: ChainArgs,
    #[command(flatten)]
    pub(super) wallet: WalletArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading the file")]
struct ReadingArgs {
    #[command(flatten)]
    file: FileArgs,
    /// How to read a date such as 03/04/2027: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// The zone of the file's times that name none: UTC, +09:00 or Europe/Paris
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<String>,
    /// The column of caps
    #[arg(long, value_name = "COLUMN")]
    cap_column: Option<String>,
    /// The column of opening times
    #[arg(long, value_name = "COLUMN")]
    opens_column: Option<String>,
    /// The column of closing times
    #[arg(long, value_name = "COLUMN")]
    closes_column: Option<String>,
    /// The column of time zones
    #[arg(long, value_name = "COLUMN")]
    timezone_column: Option<String>,
}

impl Args {
    pub(super) fn options(&self, now: u64) -> Result<Options> {
        // The flags for the terms are checked once, on a placeholder circle, and not for each place.
        let mut terms = Terms::new(Circle::new(Position::from_micro(0, 0)?, 1.0, self.earth)?);
        self.terms.apply(&mut terms, now)?;

        let reading = &self.reading;
        let mut options = Options::default();
        options.radius = self.radius;
        options.earth = self.earth;
        options.cap = terms.cap;
        options.opens_at = terms.opens_at;
        options.closes_at = terms.closes_at;
        options.presence = terms.presence;
        options.epochs = terms.epochs;
        options.date_order = reading.date_order;
        options.timezone = reading.timezone.clone();
        let file = reading.file.options(&[
            (Field::Cap, "--cap-column", &reading.cap_column),
            (Field::Opens, "--opens-column", &reading.opens_column),
            (Field::Closes, "--closes-column", &reading.closes_column),
            (Field::Timezone, "--timezone-column", &reading.timezone_column),
        ]);
        options.encoding = file.encoding;
        options.sheet = file.sheet;
        options.skip_bad_rows = file.skip_bad_rows;
        options.columns = file.columns;
        options.names = file.names;
        options.names.extend([(OptionKey::DateOrder, "--date-order"), (OptionKey::Timezone, "--timezone")]);
        Ok(options)
    }
}
