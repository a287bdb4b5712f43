//! `area`: an area from a file of shapes.

pub(crate) mod kept;
mod map;
mod picture;
mod shapes;

use std::path::{Path, PathBuf};

use eyre::Result;
use geoclaim_places::area::Report;
use serde_json::json;

pub(crate) use self::map::{Map, Summary, surface};
use self::picture::Format;
pub(crate) use self::shapes::ShapeArgs;
use crate::files::{Access, Draft};
use crate::output::{Output, Usage, counted, grouped};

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
    /// Widen the points and lines that have no radius of their own by this many metres
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    radius: Option<f64>,
    #[command(flatten)]
    shapes: ShapeArgs,
}

pub(crate) fn run(args: &Args, out: Output) -> Result<()> {
    let format = args.picture.as_deref().map(Format::of).transpose()?;
    check_distinct(args)?;
    let draft = |path: &Option<PathBuf>| path.as_deref().map(|path| Draft::new(path, Access::Shared)).transpose();
    let (area_file, geojson_file, picture_file) = (draft(&args.out)?, draft(&args.geojson)?, draft(&args.picture)?);

    let report = args.shapes.read(&args.file, args.radius)?;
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
