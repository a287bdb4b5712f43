//! A file of well-known text: one geometry, or one on each line.

use super::record::Record;
use super::{Collector, Error, Origin, geometry};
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

fn is_geometry(text: &str) -> bool {
    wkt::parse(text).is_some_and(|shapes| shapes.is_ok())
}

/// The lines that are not empty, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty())
}
