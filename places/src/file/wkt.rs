//! A file of well-known text: one geometry, or one on each line.

use super::record::Record;
use super::{Collector, Error, Origin, geometry};
use crate::text::quoted;
use crate::value::wkt;

/// Whether the text is WKT alone, and not a table with WKT in a column.
pub(super) fn is_wkt(text: &str) -> bool {
    is_geometry(text) || (!text.trim().is_empty() && lines(text).all(|(_, line)| is_geometry(line)))
}

pub(super) fn read(text: &str, collector: &mut Collector) -> Result<(), Error> {
    let mut add = |(number, text): (usize, &str)| {
        collector.count_row()?;
        collector.add(Origin::Line(number), geometry::from_text(text, None).map(|shapes| (shapes, Record::default())))
    };
    if is_geometry(text) { add((1, text)) } else { lines(text).try_for_each(add) }
}

/// Fails if the text starts as the WKT of a line or a polygon does, but is not well-formed. Read as a table, its
/// vertices could pass for points.
pub(super) fn refuse_malformed(text: &str) -> Result<(), Error> {
    let Some((start, _)) = text.split_once('(') else { return Ok(()) };
    let start = start.trim().to_lowercase();
    if start.contains([',', '\t', '|', '\n', '\r']) || start.starts_with("point") || wkt::parse(&start).is_none() {
        return Ok(());
    }
    let Some((number, line)) = lines(text).find(|(_, line)| !is_geometry(line)) else { return Ok(()) };
    let cause = match wkt::parse(line) {
        Some(Err(cause)) if cause != wkt::MALFORMED => cause,
        _ => "is not well-formed WKT; close each bracket, and write nothing after the last",
    };
    Err(Error::Unreadable(format!("the geometry {} at line {number} {cause}", quoted(line))))
}

fn is_geometry(text: &str) -> bool {
    wkt::parse(text).is_some_and(|shapes| shapes.is_ok())
}

/// The lines that are not empty, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().flat_map(|line| line.split('\r'))).filter(|(_, line)| !line.trim().is_empty())
}
