//! `area`: an area from a file of shapes.

mod map;
mod picture;

use std::path::{Path, PathBuf};

use eyre::Result;
use geoclaim_places::area::{self, LongEdges, Options, Report};
use geoclaim_places::file::{OptionKey, WARNING};
use serde_json::json;

use self::map::Map;
use self::picture::Format;
use crate::files::{self, Access, Draft};
use crate::output::{self, Output, Usage, counted, grouped, printable};
use crate::place_file::{self, FileArgs};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A GeoJSON, KML, KMZ, WKT, GPX, CSV, TSV or xlsx file, a zipped shapefile or an area, or - for standard input
    file: PathBuf,
    /// Write the area here [default: only show its figures]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write its outline as GeoJSON
    #[arg(long, value_name = "FILE")]
    geojson: Option<PathBuf>,
    /// Draw it, in a file that ends in .svg or .png
    #[arg(long, value_name = "FILE")]
    picture: Option<PathBuf>,
    #[command(flatten)]
    shapes: ShapeArgs,
}

// The flags that say how a file becomes an area. A doc comment here would replace the command's summary.
#[derive(Debug, clap::Args)]
pub(crate) struct ShapeArgs {
    /// Use only this feature, by its name or its number from 1; repeat it for several [default: all]
    #[arg(long, value_name = "NAME")]
    feature: Vec<String>,
    /// Widen the points and lines that have no radius of their own by this many metres
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    radius: Option<f64>,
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
    /// Makes or loads the area of a file, and says on stderr how it was read.
    pub(crate) fn read(&self, path: &Path) -> Result<Report> {
        let name = files::source_name(path);
        let report = area::read(&files::read(path, geoclaim_places::MAX_BYTES)?, &self.options());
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

    fn options(&self) -> Options {
        let mut options = Options::default();
        options.features = self.feature.clone();
        options.simplify = self.simplify;
        options.long_edges = self.long_edges;
        options.reading = self.reading.options(&[]);
        options.reading.radius = self.radius;
        options.reading.names.extend([
            (OptionKey::Radius, "--radius"),
            (OptionKey::Features, "--feature"),
            (OptionKey::Simplify, "--simplify"),
            (OptionKey::LongEdges, "--long-edges"),
        ]);
        options
    }
}

pub(crate) fn run(args: &Args, out: Output) -> Result<()> {
    let format = args.picture.as_deref().map(Format::of).transpose()?;
    check_distinct(args)?;
    let draft = |path: &Option<PathBuf>| path.as_deref().map(|path| Draft::new(path, Access::Shared)).transpose();
    let (area_file, geojson_file, picture_file) = (draft(&args.out)?, draft(&args.geojson)?, draft(&args.picture)?);

    let report = args.shapes.read(&args.file)?;
    let map = Map::new(&report);
    if let Some(file) = area_file {
        file.finish(&report.area.to_bytes())?;
    }
    if let Some(file) = geojson_file {
        file.finish(report.to_geojson().as_bytes())?;
    }
    if let Some((file, format)) = picture_file.zip(format) {
        file.finish(&format.draw(&report, &map)?)?;
    }
    print(&report, &map, out)
}

/// Fails if one output would overwrite the input, or another output.
fn check_distinct(args: &Args) -> Result<()> {
    let full = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or(path.into());
    let mut taken = vec![full(&args.file)];
    for (flag, path) in [("--out", &args.out), ("--geojson", &args.geojson), ("--picture", &args.picture)] {
        let Some(path) = path else { continue };
        if taken.contains(&full(path)) {
            let path = path.display();
            return Err(Usage(format!("{flag} would overwrite {path}, which is in use here; name another file")).into());
        }
        taken.push(full(path));
    }
    Ok(())
}

fn print(report: &Report, map: &Map, out: Output) -> Result<()> {
    let triangles = report.area.triangles().len();
    let root = report.area.root().to_string();
    let parts = report.outline.len();
    let holes: usize = report.outline.iter().map(|part| part.holes.len()).sum();
    let value = json!({
        "triangles": triangles,
        "surface_m2": (report.surface * 100.0).round() / 100.0,
        "root": root,
        "parts": parts,
        "holes": holes,
        "bbox": map.bbox(),
        "edge_moved_m": report.edge_moved,
        "features": report.features,
        "warnings": report.warnings,
    });
    let lines = [
        format!("Triangles  {}", grouped(triangles as u64)),
        format!(
            "Surface    {}, in {} with {}",
            surface(report.surface),
            counted(parts, "part"),
            counted(holes, "hole")
        ),
        format!("Extent     {}", map.extent()),
        format!("Root       {root}"),
    ];
    out.result(&value, lines.join("\n"))
}

fn surface(square_metres: f64) -> String {
    match square_metres {
        ..10.0 => format!("{square_metres:.2} m²"),
        ..1e6 => format!("{} m²", grouped(square_metres.round() as u64)),
        ..1e9 => format!("{:.2} km²", square_metres / 1e6),
        _ => format!("{} km²", grouped((square_metres / 1e6).round() as u64)),
    }
}
