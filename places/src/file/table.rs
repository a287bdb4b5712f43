//! The rows of a CSV file or a sheet, read as places.

use super::collector::{Collector, LeftOut};
use super::headings::Heading;
use super::layout::{HEAD_ROWS, Layout};
use super::options::COORDINATES;
use super::row::Row;
use super::{Error, Field, Origin, WARNING, geometry};
use crate::text::{normalize, quoted, split_while};
use crate::value::datum::{self, Datum, Named};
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
    head[..layout.header.unwrap_or(0)].iter().try_for_each(|row| check_remark(&layout, row, collector))?;
    if layout.header.is_some() && head.get(layout.start).is_some_and(|row| take_units(&mut layout, row)) {
        check_remark(&layout, &head[layout.start], collector)?;
        layout.start += 1;
        collector.leave_out(REMARK);
    }
    warn_of_datum_in_cells(&layout, &head[layout.start..], collector);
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
            check_remark(&layout, &row, collector)?;
            collector.leave_out(REMARK);
            continue;
        }
        if let Err(cause) = layout.datums.iter().try_for_each(|&at| geometry::check_datum(row.text(at))) {
            found = Err(cause);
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

/// Fails if a title or a remark says that the coordinates are on an old datum. If it names WGS84 too, as in `converted
/// from NAD27 to WGS84`, it only warns.
fn check_remark(layout: &Layout, row: &Row, collector: &mut Collector) -> Result<(), Error> {
    if layout.names_datum || collector.options.lenient {
        return Ok(());
    }
    let is_label = |text: &str| Heading::new(text, collector.options).holds_datum;
    let text = row.texts().map(|(_, text)| text).take(20).collect::<Vec<_>>().join(" ");
    let named = Named::find(&text, text.split([':', '：', '=']).next().is_some_and(is_label));
    if named.is_other() && named.datums.iter().all(|it| *it == Datum::Other) {
        return Err(Error::Unreadable(format!("row {}: {}", row.number, datum::refusal(&text))));
    } else if named.is_other() {
        collector.note(format!("{WARNING}Row {} names an old datum too. The places were read as WGS84.", row.number));
    }
    Ok(())
}

/// Warns if a short cell of another column, such as one of remarks, names an old datum.
fn warn_of_datum_in_cells(layout: &Layout, rows: &[Row], collector: &mut Collector) {
    let is_read = |at: usize| layout.datums.contains(&at) || layout.columns.values().any(|(taken, _)| *taken == at);
    let names_one =
        |(at, text): &(usize, &str)| text.len() < 60 && !is_read(*at) && Named::find(text, false).is_other();
    let found = rows.iter().find_map(|row| Some((row.number, row.texts().take(50).find(names_one)?.1)));
    if let Some((number, text)) = found.filter(|_| !layout.names_datum) {
        let fix = "If the coordinates are on it, convert them to WGS84.";
        collector.note(format!("{WARNING}Row {number} names an old datum, in {}. {fix}", quoted(text)));
    }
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
