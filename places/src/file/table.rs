//! The rows of a CSV file or a sheet, read as places.

use super::collector::{Collector, LeftOut};
use super::headings::Heading;
use super::layout::{HEAD_ROWS, Layout};
use super::options::COORDINATES;
use super::row::Row;
use super::{Error, Field, Origin};
use crate::text::{normalize, split_while};
use crate::value::{Point, Shape, amount};

const REMARK: LeftOut = ["row of units, totals or remarks", "rows of units, totals or remarks"];
const TOTALS: [&str; 6] = ["total", "totals", "grand", "sum", "summe", "合計"];
const REMARKS: [&str; 6] = ["source", "sources", "note", "notes", "exported", "generated"];

/// Reads rows that are not empty.
pub(super) fn read<'a>(
    mut rows: impl Iterator<Item = Result<Row<'a>, Error>>,
    collector: &mut Collector,
) -> Result<(), Error> {
    let mut head = rows.by_ref().take(HEAD_ROWS).collect::<Result<Vec<_>, _>>()?;
    let mut layout = Layout::find(&head, collector.options)?;
    [layout.describe(&head)].iter().chain(&layout.warnings).for_each(|note| collector.note(note));
    if let Some(index @ 1..) = layout.header {
        collector.note(format!("The header is row {}. The rows above it were not read.", head[index].number));
    }
    if layout.header.is_some() && head.get(layout.start).is_some_and(|row| take_units(&mut layout, row)) {
        layout.start += 1;
        collector.leave_out(REMARK);
    }
    let data = head.split_off(layout.start);
    let header = layout.header.map(|index| &head[index]);
    let width = header.or(data.first()).and_then(|row| row.width).unwrap_or(usize::MAX);

    let (mut sums, mut whole_row) = (Point { lat: 0.0, lon: 0.0 }, None);
    for row in data.into_iter().map(Ok).chain(rows) {
        let row = row?;
        collector.count_row()?;
        // Concatenated files repeat their header.
        if header.is_some_and(|header| header.texts().eq(row.texts())) {
            continue;
        }
        let record = layout.record(&row);
        let mut found = record.shapes(collector.options);
        if is_remark(&layout, &row, found.as_deref().ok(), sums) {
            collector.leave_out(REMARK);
            continue;
        }
        if let Some((last, _)) = row.cells.last().filter(|(last, _)| *last >= width) {
            let fix = "put quotes around any value that holds the separator";
            found = Err(format!("it has {} cells, but the table has {width} columns; {fix}", last + 1));
        }
        if let Ok([Shape::Point(point)]) = found.as_deref() {
            sums = Point { lat: sums.lat + point.lat, lon: sums.lon + point.lon };
            whole_row = whole_row.or((point.lat.fract() == 0.0 && point.lon.fract() == 0.0).then_some(row.number));
        }
        collector.add(Origin::Row(row.number), found.map(|shapes| (shapes, record)))?;
    }
    if let Some(number) = whole_row.filter(|_| width != usize::MAX) {
        collector.note(format!(
            "Row {number} has whole degrees for both coordinates. If a decimal comma split them, put them in quotes."
        ));
    }
    Ok(())
}

/// Whether the row under the header holds units. If so, the radius takes its unit from that row.
fn take_units(layout: &mut Layout, row: &Row) -> bool {
    let unit = |column: usize| normalize(row.text(column)).trim_matches(['(', ')', '[', ']']).to_lowercase();
    let degrees = ["°", "dd", "deg", "degree", "degrees", "decimal degrees", "degrees_north"];
    let in_degrees = |column: usize| degrees.contains(&unit(column).as_str());
    let is_unit = |at: usize| in_degrees(at) || amount::unit(&unit(at)).is_some() || ["-", "utc"].contains(&&*unit(at));
    let [lat, lon] = [Field::Latitude, Field::Longitude].map(|field| layout.columns.get(&field).map(|(at, _)| *at));
    // With `degrees_west` the values lack their sign. Such a row is left to be refused as a place.
    let lacks_sign = lon.is_some_and(|at| Heading::new(row.text(at), &Default::default()).hints.signed.is_some());
    if lacks_sign || !(lat.is_some_and(in_degrees) || row.texts().all(|(at, _)| is_unit(at))) {
        return false;
    }
    if let Some((column, hints)) = layout.columns.get_mut(&Field::Radius) {
        hints.metres = amount::unit(&unit(*column)).or(hints.metres);
    }
    true
}

/// Whether the row is a comment, a source or a total. A place may be called Total too, so a row with a position is a
/// total only if its coordinates equal `sums`, the sums of those above it.
fn is_remark(layout: &Layout, row: &Row, shapes: Option<&[Shape]>, sums: Point) -> bool {
    let Some((_, label)) = row.texts().next() else { return true };
    let word = || split_while(label, char::is_alphabetic).0.to_lowercase();
    match shapes {
        Some([Shape::Point(point)]) => {
            let near = |a: f64, b: f64| (a - b).abs() < 1e-5;
            near(point.lat, sums.lat) && near(point.lon, sums.lon) && TOTALS.contains(&word().as_str())
        }
        Some(_) => false,
        None => {
            let mut cells = COORDINATES.iter().filter_map(|field| layout.columns.get(field));
            let blank = cells.all(|(column, _)| row.text(*column).is_empty() || row.text(*column) == label);
            let total = TOTALS.contains(&label.trim_end_matches(':').to_lowercase().as_str());
            let remark = REMARKS.contains(&word().as_str()) && (label.contains(':') || row.cells.len() == 1);
            (blank && (total || remark || label.starts_with('#') && row.cells.len() == 1)) || label.starts_with("# ")
        }
    }
}
