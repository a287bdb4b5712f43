//! The rows of a CSV file or a sheet, read as places.

use super::{
    Error, Field, Origin, amount,
    angle::{self, Axis},
    collector::{Collector, LeftOut, Record, Value, about},
    headings::Heading,
    layout::{HEAD_ROWS, Layout},
    position::{self, Point},
    spelling::{plain, split_run, trimmed},
    wkt::Shape,
};

const TOTALS: [&str; 6] = ["total", "totals", "grand", "sum", "summe", "合計"];
const REMARKS: [&str; 6] = ["source", "sources", "note", "notes", "exported", "generated"];

/// The cells of a row that hold anything.
#[derive(Debug)]
pub(super) struct Row<'a> {
    /// Counted from 1, as a spreadsheet shows it.
    pub(super) number: usize,
    /// Each with its column, counted from 0, in rising order.
    pub(super) cells: Vec<(usize, Value<'a>)>,
    /// The fields that separators made, empty ones too. A sheet has none, and its cells cannot slip.
    pub(super) width: Option<usize>,
}

impl<'a> Row<'a> {
    fn value(&self, column: usize) -> Option<&Value<'a>> {
        self.cells.binary_search_by_key(&column, |(at, _)| *at).ok().map(|index| &self.cells[index].1)
    }

    pub(super) fn text(&self, column: usize) -> &str {
        self.value(column).map_or("", |value| trimmed(&value.text))
    }

    pub(super) fn texts(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        self.cells.iter().map(|(column, value)| (*column, trimmed(&value.text)))
    }
}

/// The first rows, from which a [`Layout`] is found.
pub(super) fn head<'a>(rows: &mut impl Iterator<Item = Result<Row<'a>, Error>>) -> Result<Vec<Row<'a>>, Error> {
    rows.take(HEAD_ROWS).collect()
}

/// Reads rows that are not empty.
pub(super) fn read<'a>(
    mut rows: impl Iterator<Item = Result<Row<'a>, Error>>,
    collector: &mut Collector,
) -> Result<(), Error> {
    let mut head = head(&mut rows)?;
    let mut layout = Layout::find(&head, collector.options())?;
    collector.note(layout.describe(&head));
    if let Some(index @ 1..) = layout.header {
        collector.note(format!("The header is row {}. The rows above it were not read.", head[index].number));
    }
    if layout.header.is_some() && head.get(layout.start).is_some_and(|row| take_units(&mut layout, row)) {
        layout.start += 1;
        collector.leave_out(LeftOut::Remark);
    }
    let data = head.split_off(layout.start);
    let header = layout.header.map(|index| &head[index]);
    let width = header.or(data.first()).and_then(|row| row.width).unwrap_or(usize::MAX);

    let (mut sums, mut whole) = (Point { lat: 0.0, lon: 0.0 }, None);
    for row in data.into_iter().map(Ok).chain(rows) {
        let row = row?;
        collector.count_row()?;
        // Files that were joined repeat their header.
        if header.is_some_and(|header| header.texts().eq(row.texts())) {
            continue;
        }
        let (origin, found) = (Origin::Row(row.number), shapes(&layout, &row));
        if is_remark(&layout, &row, found.as_deref().ok(), sums) {
            collector.leave_out(LeftOut::Remark);
            continue;
        }
        if let Some((last, _)) = row.cells.last().filter(|(last, _)| *last >= width) {
            let fix = "put quotes around any value that holds the separator";
            collector.problem(origin, format!("it has {} cells, but the table has {width} columns; {fix}", last + 1));
            continue;
        }
        match found {
            Ok(shapes) => {
                if let [Shape::Point(point)] = shapes[..] {
                    sums = Point { lat: sums.lat + point.lat, lon: sums.lon + point.lon };
                    whole = whole.or((point.lat.fract() == 0.0 && point.lon.fract() == 0.0).then_some(row.number));
                }
                collector.add(origin, &shapes, &record(&layout, &row))?;
            }
            Err(message) => collector.problem(origin, message),
        }
    }
    if let Some(number) = whole.filter(|_| width != usize::MAX) {
        collector.note(format!(
            "Row {number} has whole degrees for both coordinates. If a decimal comma split them, put them in quotes."
        ));
    }
    Ok(())
}

/// The geometry of a row, or what is wrong with it.
pub(super) fn shapes(layout: &Layout, row: &Row) -> Result<Vec<Shape>, String> {
    let text = |field| layout.columns.get(&field).map_or("", |(column, _)| row.text(*column));
    let first = layout.columns.get(&Field::Position).and_then(|(_, hints)| hints.first);
    located(text(Field::Position), first, text(Field::Latitude), text(Field::Longitude))
}

/// The geometry from one value for both coordinates, or from one for each.
pub(super) fn located(both: &str, first: Option<Axis>, lat: &str, lon: &str) -> Result<Vec<Shape>, String> {
    if lat.is_empty() && lon.is_empty() {
        if both.is_empty() {
            return Err("it has no position; give one, remove the row, or give --skip-bad-rows".into());
        }
        return position::shapes(both, first).map_err(|cause| about(Field::Position, both, cause));
    }
    let (lat, lon) = (coordinate(Axis::Latitude, lat)?, coordinate(Axis::Longitude, lon)?);
    Ok(vec![Shape::Point(Point { lat, lon })])
}

fn coordinate(axis: Axis, text: &str) -> Result<f64, String> {
    let field = if axis == Axis::Latitude { Field::Latitude } else { Field::Longitude };
    if text.is_empty() {
        return Err(format!("the {field} is missing; give it, or remove the row"));
    }
    let angle = angle::parse(&plain(text)).map_err(|cause| about(field, text, cause))?;
    if angle.axis.is_some_and(|own| own != axis) {
        return Err(about(field, text, "has the other coordinate's hemisphere; are latitude and longitude swapped?"));
    }
    Ok(angle.degrees)
}

fn record<'a>(layout: &Layout, row: &'a Row) -> Record<'a> {
    let mut record = Record::default();
    for (&field, &(column, hints)) in &layout.columns {
        let Some(value) = row.value(column) else { continue };
        match field {
            Field::Latitude | Field::Longitude | Field::Position if !value.stored => {
                let mark = ['.', ','].into_iter().find(|&mark| value.text.contains(mark));
                // A pair's comma may only divide it.
                let mark = mark.filter(|&mark| mark == '.' || field != Field::Position);
                record.decimal_mark = record.decimal_mark.or(mark);
            }
            _ => drop(record.values.insert(field, (Value { text: (*value.text).into(), ..*value }, hints))),
        }
    }
    record
}

/// Whether the row under the header holds units. If so, the radius takes its own from there.
fn take_units(layout: &mut Layout, row: &Row) -> bool {
    let unit = |column: usize| plain(row.text(column)).trim_matches(['(', ')', '[', ']']).to_lowercase();
    let in_degrees = |column: usize| {
        ["°", "dd", "deg", "degree", "degrees", "decimal degrees", "degrees_north"].contains(&unit(column).as_str())
    };
    let is_unit = |(column, _): (usize, &str)| {
        in_degrees(column) || amount::unit(&unit(column)).is_some() || ["-", "utc"].contains(&unit(column).as_str())
    };
    let latitude = layout.columns.get(&Field::Latitude);
    // With `degrees_west` the values lack their sign. Such a row is left to be refused as a place.
    let longitude = layout.columns.get(&Field::Longitude);
    if longitude.is_some_and(|(column, _)| Heading::new(row.text(*column)).implies_a_minus()) {
        return false;
    }
    if !latitude.is_some_and(|(column, _)| in_degrees(*column)) && !row.texts().all(is_unit) {
        return false;
    }
    if let Some((column, hints)) = layout.columns.get_mut(&Field::Radius) {
        hints.metres = amount::unit(&unit(*column)).or(hints.metres);
    }
    true
}

/// Whether the row is a comment, a source or a total. A place may be called Total too, so its numbers must add up.
fn is_remark(layout: &Layout, row: &Row, shapes: Option<&[Shape]>, sums: Point) -> bool {
    let Some((_, label)) = row.texts().next() else { return true };
    let word = || split_run(label, char::is_alphabetic).0.to_lowercase();
    match shapes {
        Some([Shape::Point(point)]) => {
            let near = |a: f64, b: f64| (a - b).abs() < 1e-5;
            near(point.lat, sums.lat) && near(point.lon, sums.lon) && TOTALS.contains(&word().as_str())
        }
        Some(_) => false,
        None => {
            let coordinates = [Field::Latitude, Field::Longitude, Field::Position];
            let mut cells = coordinates.iter().filter_map(|field| layout.columns.get(field));
            let blank = cells.all(|(column, _)| row.text(*column).is_empty() || row.text(*column) == label);
            let total = TOTALS.contains(&label.trim_end_matches(':').to_lowercase().as_str());
            let remark = REMARKS.contains(&word().as_str()) && (label.contains(':') || row.cells.len() == 1);
            (blank && (total || remark || label.starts_with('#') && row.cells.len() == 1)) || label.starts_with("# ")
        }
    }
}
