//! Whole files through [`read`].

mod formats;
mod limits;
mod meridian;
mod polygons;
mod random;
mod shapefiles;
mod widening;

use std::io::{Cursor, Write};

use geoclaim_prover::Position;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{Options, Report, read};

/// A park with a pond, and an island to its east.
const PARK: &str = "MULTIPOLYGON (((10 50, 10.4 50, 10.4 50.3, 10.2 50.2, 10 50.3, 10 50), \
    (10.1 50.05, 10.1 50.1, 10.2 50.1, 10.1 50.05)), ((10.5 50, 10.6 50, 10.6 50.1, 10.5 50)))";

fn with_radius(metres: f64) -> Options {
    let mut options = Options::default();
    options.reading.radius = Some(metres);
    options
}

fn picking(features: &[&str]) -> Options {
    Options { features: features.iter().map(ToString::to_string).collect(), ..Options::default() }
}

#[track_caller]
fn made_with(file: impl AsRef<[u8]>, options: &Options) -> Report {
    read(file.as_ref(), options).unwrap()
}

#[track_caller]
fn made(file: impl AsRef<[u8]>) -> Report {
    made_with(file, &Options::default())
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, options: &Options, words: &str) {
    let message = read(file.as_ref(), options).map(|report| report.area).unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[track_caller]
fn assert_warns(report: &Report, words: &str) {
    assert!(report.warnings.iter().any(|warning| warning.contains(words)), "{:?}", report.warnings);
}

/// Points are `(longitude, latitude)`, as in WKT.
#[track_caller]
fn assert_covers(report: &Report, inside: &[(f64, f64)], outside: &[(f64, f64)]) {
    for (points, expected) in [(inside, true), (outside, false)] {
        for &(lon, lat) in points {
            assert_eq!(report.area.contains(Position::from_degrees(lat, lon).unwrap()), expected, "{lon} {lat}");
        }
    }
}

/// The vertices in brackets, as WKT has them.
fn wkt_list(vertices: impl IntoIterator<Item = (f64, f64)>) -> String {
    format!("({})", vertices.into_iter().map(|(lon, lat)| format!("{lon} {lat}")).collect::<Vec<_>>().join(", "))
}

fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
