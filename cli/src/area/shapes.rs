//! The flags that say how a file becomes an area.

use std::path::Path;

use eyre::{Result, bail};
use geoclaim_places::area::{self, LongEdges, Options, Report};
use geoclaim_places::file::{OptionKey, WARNING};
use geoclaim_prover::Area;

use super::map::{Map, surface};
use crate::files;
use crate::output::{self, Usage, counted, printable};
use crate::place_file::{self, FileArgs};

// A doc comment here would replace the command's summary.
#[derive(Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Making the area")]
pub(crate) struct ShapeArgs {
    /// Use only this feature, by its name or its number from 1; repeat it for several [default: all]
    #[arg(long, value_name = "NAME")]
    feature: Vec<String>,
    /// Remove vertices, moving the edge by at most this many metres
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    simplify: Option<f64>,
    /// How an edge such as 179° to -179° goes: straight through 0°, or wrap across 180° [default: guess, and warn]
    #[arg(long, value_name = "WAY")]
    long_edges: Option<LongEdges>,
    #[command(flatten, next_help_heading = "Reading the file")]
    reading: FileArgs,
}

impl ShapeArgs {
    /// Makes or loads the area of a file, and says on stderr how it was read. `radius` widens points and lines.
    pub(crate) fn read(&self, path: &Path, radius: Option<f64>) -> Result<Report> {
        let name = files::source_name(path);
        let report = area::read(&files::read(path, geoclaim_places::MAX_BYTES)?, &self.options(radius));
        let report = report.map_err(|error| place_file::refusal(&name, error))?;
        if !report.features.is_empty() {
            let features = counted(report.features.len(), "feature");
            output::note(printable(&format!("Used {features} of {name} ({}).", report.format)));
        }
        report.notes.iter().for_each(|note| output::note(printable(note)));
        report.warnings.iter().for_each(|warning| output::note(printable(&format!("{WARNING}{warning}"))));
        place_file::note_skipped(&report.skipped);
        if let Some(metres) = report.edge_moved {
            output::note(format_args!("Simplifying moved the edge by at most {metres} m."));
        }
        Ok(report)
    }

    /// The area of a drop's `--area`, if that is given. If it is not, none of these flags may be.
    pub(crate) fn read_for_drop(&self, path: Option<&Path>, radius: Option<f64>) -> Result<Option<Area>> {
        let Some(path) = path else {
            if *self != Self::default() {
                bail!(Usage("the flags that make an area or read its file need that file; give --area FILE".into()));
            }
            return Ok(None);
        };
        let report = self.read(path, radius)?;
        output::note(format_args!("The area covers {}, from {}.", surface(report.surface), Map::new(&report).extent()));
        Ok(Some(report.area))
    }

    fn options(&self, radius: Option<f64>) -> Options {
        let mut options = Options::default();
        options.features = self.feature.clone();
        options.simplify = self.simplify;
        options.long_edges = self.long_edges;
        options.reading = self.reading.options(&[]);
        options.reading.radius = radius;
        options.reading.names.extend([
            (OptionKey::Radius, "--radius"),
            (OptionKey::Features, "--feature"),
            (OptionKey::Simplify, "--simplify"),
            (OptionKey::LongEdges, "--long-edges"),
        ]);
        options
    }
}
