//! The flags of `drop import`.

use std::path::PathBuf;

use eyre::Result;
use geoclaim_client::Terms;
use geoclaim_client::places::area::{self, LongEdges};
use geoclaim_client::places::{DateOrder, Field, OptionKey, Options};
use geoclaim_prover::{Circle, EarthModel, Position};

use crate::args::{ChainArgs, TermsArgs, WalletArgs, periods};
use crate::output::Usage;
use crate::place_file::FileArgs;
use crate::safe::SafeArgs;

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
    /// Create a place even if you have a drop with its name and its centre or area, but other terms
    #[arg(long)]
    pub(super) add_differing: bool,
    /// The earth model: wgs84 or paper
    #[arg(long, value_name = "MODEL", default_value_t)]
    earth: EarthModel,
    /// Let each claimant claim each drop once in each period of this length, such as 1d, by the clocks of --timezone
    #[arg(long, value_name = "SPAN", value_parser = periods::length)]
    repeat_every: Option<u32>,
    /// Place an area drop for each feature or row that has a polygon, or a line and a radius; this reads shapefiles too
    #[arg(long)]
    areas: bool,
    /// Remove vertices from the areas, moving an edge by at most this many metres
    #[arg(long, value_name = "METRES", allow_negative_numbers = true, requires = "areas")]
    simplify: Option<f64>,
    /// How an edge such as 179° to -179° goes: straight through 0°, or wrap across 180° [default: guess, and warn]
    #[arg(long, value_name = "WAY", requires = "areas")]
    long_edges: Option<LongEdges>,
    #[command(flatten, next_help_heading = "Terms, for the places without their own")]
    pub(super) terms: TermsArgs,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    pub(super) chain: ChainArgs,
    #[command(flatten)]
    pub(super) wallet: WalletArgs,
    #[command(flatten)]
    pub(super) safe: SafeArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading the file")]
struct ReadingArgs {
    #[command(flatten)]
    file: FileArgs,
    /// How to read a date such as 03/04/2027: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// The zone of the file's times that name none, and of the periods: UTC, +09:00 or Europe/Paris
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
        if let Some(length) = self.repeat_every {
            let zone = reading.timezone.as_deref().map(periods::zone).transpose();
            let zone = zone.map_err(|fix| Usage(format!("--timezone is unknown; {fix}")))?;
            self.terms.apply_repeat(&mut terms, periods::choose(length, zone.as_ref(), self.terms.start(now))?)?;
        }

        let mut options = Options::default();
        options.radius = self.radius;
        options.earth = self.earth;
        options.cap = terms.cap;
        options.opens_at = terms.opens_at;
        options.closes_at = terms.closes_at;
        options.presence = terms.presence;
        options.epochs = terms.epochs;
        options.repeat = terms.repeat;
        options.areas = self.areas.then(|| {
            let mut shapes = area::Options::default();
            shapes.simplify = self.simplify;
            shapes.long_edges = self.long_edges;
            shapes
        });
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
        options.names.extend([
            (OptionKey::DateOrder, "--date-order"),
            (OptionKey::Timezone, "--timezone"),
            (OptionKey::Areas, "--areas"),
            (OptionKey::Radius, "--radius"),
            (OptionKey::Simplify, "--simplify"),
            (OptionKey::LongEdges, "--long-edges"),
            (OptionKey::Features, "`drop create --area` and --feature"),
        ]);
        Ok(options)
    }
}
