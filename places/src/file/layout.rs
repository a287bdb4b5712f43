//! Finding a table's header, and which column holds what.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::OptionKey::Column;
use super::columns::{self, Assigned, Columns};
use super::headings::{Heading, Hints};
use super::options::{COORDINATES, DETAILS};
use super::record::Record;
use super::row::Row;
use super::{Error, Field, Options, geometry};
use crate::text::{normalize, number, quoted, quoted_list};
use crate::value::angle::Angle;
use crate::value::datum::{self, Datum};
use crate::value::{Shape, angle, position};

/// The header must be within this many rows, not counting empty ones.
pub(super) const HEAD_ROWS: usize = 100;

/// Where a table's values are.
#[derive(Debug, Default)]
pub(super) struct Layout {
    /// The header's index among the first rows.
    pub(super) header: Option<usize>,
    /// The index of the first row of data.
    pub(super) start: usize,
    /// Either `Position`, or `Latitude` and `Longitude`, and any of the others.
    pub(super) columns: Assigned,
    /// A note for each column that might hold a field, but was not taken.
    pub(super) warnings: Vec<String>,
    /// Whether the coordinates' own headings name their datum. Nothing else in the table then does.
    pub(super) names_datum: bool,
    /// The columns that may name each row's datum.
    pub(super) datums: Vec<usize>,
}

impl Layout {
    /// Looks at the first rows of a table.
    pub(super) fn find(head: &[Row], options: &Options) -> Result<Self, Error> {
        let by_headings = || Self::by_headings(head, options, true).transpose();
        let found = Self::by_number(head, options).transpose().or_else(by_headings);
        // As a last resort, take a column headed as positions although none of its values parses. Each row then gets
        // an error that names its value.
        let unread = |cause| Self::by_headings(head, options, false).ok().flatten().ok_or(cause);
        let mut layout = found.unwrap_or_else(|| Self::without_header(head, options).or_else(unread))?;
        let (header, rows) = (layout.header.map(|index| &head[index]), &head[layout.start..]);
        let columns = columns_under(header, rows, options);
        DETAILS.into_iter().try_for_each(|field| check_choice(field, &columns))?;
        layout.names_datum = columns.name_their_datum(&layout.columns);
        layout.datums = columns.of_datums(&layout.columns);
        let assigned = columns.assign(&mut layout.columns, &DETAILS, &mut layout.warnings);
        assigned.map_err(|cause| unclear(header.unwrap_or(&head[0]), cause))?;
        if header.is_none() && !options.columns.contains_key(&Field::Name) {
            let is_free = |at: usize| layout.columns.values().all(|(taken, _)| *taken != at);
            let name = rows[0].texts().find(|&(at, text)| is_free(at) && angle::parse(&normalize(text)).is_err());
            layout.columns.extend(name.map(|(at, _)| (Field::Name, (at, Hints::default()))));
        }
        Ok(layout)
    }

    /// The layout if the user gave the coordinates' columns by number, and otherwise `None`.
    fn by_number(head: &[Row], options: &Options) -> Result<Option<Self>, Error> {
        let wanted = match COORDINATES.map(|field| options.numbered(field)) {
            [Some(both), ..] => [both, both],
            [None, Some(lat), Some(lon)] if lat != lon => [lat, lon],
            [None, None, None] => return Ok(None),
            _ => return Err(Error::BadOption(format!("give {} two numbers, or two headings", axis_options(options)))),
        };
        // Even a bad value starts the data, so that it is reported and not taken for a heading.
        let is_number = |text: &str| text.starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let is_value = |text: &str| is_number(text) || angle::parse(text).is_ok() || geometry::is_position(text);
        let start = head.iter().position(|row| wanted.iter().any(|&at| is_value(&normalize(row.text(at)))));
        let none = "the columns that were given hold no coordinates; count the columns from 1";
        let start = start.ok_or_else(|| Error::Unclear(none.into()))?;
        let header = start.checked_sub(1);
        let columns = columns_under(header.map(|index| &head[index]), &head[start..], options).coordinates();
        let columns = columns.map_err(|cause| unclear(&head[header.unwrap_or(start)], cause))?;
        Ok(Some(Self { header, start, columns, ..Self::default() }))
    }

    /// With `check_values`, a column of both coordinates counts only if one of its values is a position.
    fn by_headings(head: &[Row], options: &Options, check_values: bool) -> Result<Option<Self>, Error> {
        let chose = |field| options.chosen(field).is_some();
        let check_values = check_values && !chose(Field::Position);
        let mut found: Option<Self> = None;
        for (index, row) in head.iter().enumerate() {
            // A title may look like a header, so the header is the last one before the data.
            if found.as_ref().is_some_and(|layout| layout.starts_data(row)) {
                break;
            }
            let mut columns = columns_under(Some(row), &head[index + 1..], options);
            // A `location` may as well hold addresses, so the values must show that it holds positions.
            let is_checked = |it: &Heading| check_values && it.fit(Field::Position).is_some();
            columns.all.retain(|it| !is_checked(&it.heading) || it.values.iter().any(|it| geometry::is_position(it)));
            let columns = columns.coordinates().map_err(|cause| unclear(row, cause))?;
            if !columns.is_empty() {
                found = Some(Self { header: Some(index), start: index + 1, columns, ..Self::default() });
            }
        }
        if let (None, Some(last)) = (&found, COORDINATES.into_iter().rfind(|&field| chose(field))) {
            let columns = columns_under(likeliest_header(head), &[], options);
            COORDINATES.into_iter().try_for_each(|field| check_choice(field, &columns))?;
            let given = options.name(Column(last));
            return Err(Error::BadOption(format!("{given} needs its partner; give {}", axis_options(options))));
        }
        Ok(found)
    }

    /// A table whose first row is data is read only if its values show which coordinate comes first.
    fn without_header(head: &[Row], options: &Options) -> Result<Self, Error> {
        let first = head.first().ok_or_else(|| Error::NoPlaces("the file is empty; give one with places".into()))?;
        let coordinate = |row: &Row, column: usize| {
            let text = normalize(row.text(column));
            angle::parse(&text).ok().filter(|angle| angle.marked || text.contains(['.', ',']))
        };
        let is_past_a_pole = |angle: Angle| angle.degrees.abs() > 90.0;
        let pair = |row: &Row, column: usize| coordinate(row, column).zip(coordinate(row, column + 1));
        let point = |row: &Row, column: usize| match position::shapes(row.text(column), None).ok()?[..] {
            [Shape::Point(point)] if number(&row.text(column).replace(',', ".")).is_none() => Some(point),
            _ => None,
        };
        let [both, lat, lon] = COORDINATES.map(|field| options.name(Column(field)));
        let mut cells = first.texts().map(|(column, _)| column);
        let (columns, order_known, fix) = if let Some(at) = cells.clone().find(|&at| pair(first, at).is_some()) {
            let lat_first = |(a, b): (Angle, Angle)| a.axis.is_some() || [a, b].map(is_past_a_pole) == [false, true];
            let is_known = head.iter().filter_map(|row| pair(row, at)).any(lat_first);
            let fix = format!("{lat} {} {lon} {}, or the reverse", at + 1, at + 2);
            (vec![(Field::Latitude, at), (Field::Longitude, at + 1)], is_known, fix)
        } else if let Some(at) = cells.find(|&at| point(first, at).is_some()) {
            let shows_order = |row: &Row| {
                point(row, at).is_some_and(|point| point.lon.abs() > 90.0 || row.text(at).contains(char::is_alphabetic))
            };
            let fix = format!("{both} {} if the latitude comes first", at + 1);
            (vec![(Field::Position, at)], head.iter().any(shows_order), fix)
        } else {
            return Err(no_coordinates(likeliest_header(head).unwrap_or(first), head.len(), options));
        };
        let cause = format!("there is no header to say which coordinate is the latitude; add one, or give {fix}");
        let columns = columns.into_iter().map(|(field, at)| (field, (at, Hints::default()))).collect();
        if order_known { Ok(Self { columns, ..Self::default() }) } else { Err(unclear(first, cause)) }
    }

    /// Whether the row holds a coordinate, which a title or a header does not.
    fn starts_data(&self, row: &Row) -> bool {
        self.columns.iter().any(|(field, &(column, _))| match field {
            Field::Position => geometry::is_position(row.text(column)),
            _ => angle::parse(&normalize(row.text(column))).is_ok(),
        })
    }

    /// The values of a row, by field.
    pub(super) fn record<'a>(&self, row: &'a Row) -> Record<'a> {
        let mut record = Record::default();
        for (&field, &(column, hints)) in &self.columns {
            let Some(value) = row.value(column) else { continue };
            if COORDINATES.contains(&field) && !value.stored {
                let mark = ['.', ','].into_iter().find(|&mark| value.text.contains(mark));
                // A pair's comma may only be its separator.
                let mark = mark.filter(|&mark| mark == '.' || field != Field::Position);
                record.decimal_mark = record.decimal_mark.or(mark);
            }
            record.values.insert(field, (value.borrowed(), hints));
        }
        record
    }

    /// Which column was taken for what, and which were not, in a sentence or two.
    pub(super) fn describe(&self, head: &[Row]) -> String {
        let header = self.header.map(|index| &head[index]);
        let name = |column: usize| match header.map_or("", |header| header.text(column)) {
            "" => format!("column {}", column + 1),
            heading => quoted(heading),
        };
        let used = self.columns.iter().map(|(field, &(column, _))| format!("{field} from {}", name(column)));
        let used = used.collect::<Vec<_>>().join(", ");
        let unused = |(column, _): &(usize, &str)| self.columns.values().all(|(used, _)| used != column);
        let Some(header) = header else { return format!("With no header, took the {used}, and no other column.") };
        match quoted_list(header.texts().filter(unused).map(|(_, text)| text)).as_str() {
            "" => format!("Took the {used}."),
            others => format!("Took the {used}. Ignored {others}."),
        }
    }
}

/// The columns that have a heading or a first value, and those that the user gave by number.
fn columns_under<'a>(header: Option<&Row>, rows: &'a [Row], options: &'a Options) -> Columns<'a> {
    let numbered = options.columns.keys().filter_map(|&field| options.numbered(field));
    let texts = header.into_iter().chain(rows.first()).flat_map(Row::texts);
    let indexes: BTreeSet<_> = texts.map(|(at, _)| at).chain(numbered).collect();
    let all = indexes.into_iter().map(|index| {
        let heading = Rc::new(Heading::new(header.map_or("", |header| header.text(index)), options));
        columns::Column { index, heading, values: rows.iter().map(|row| row.text(index)).collect() }
    });
    Columns { all: all.collect(), options, of_feature: false }
}

fn unclear(row: &Row, cause: String) -> Error {
    Error::Unclear(format!("row {}: {cause}", row.number))
}

/// The first of the rows with the most cells.
fn likeliest_header<'a, 'b>(head: &'a [Row<'b>]) -> Option<&'a Row<'b>> {
    head.iter().rev().max_by_key(|row| row.cells.len())
}

fn axis_options(options: &Options) -> String {
    format!("{} and {}", options.name(Column(Field::Latitude)), options.name(Column(Field::Longitude)))
}

/// Fails if the user chose a heading for `field` that the header lacks.
fn check_choice(field: Field, columns @ Columns { all, options, .. }: &Columns) -> Result<(), Error> {
    let Some(choice) = options.chosen(field).filter(|_| columns.ranked(field).is_empty()) else { return Ok(()) };
    let known = quoted_list(all.iter().map(|column| column.heading.text.as_str()).filter(|it| !it.is_empty()));
    let fix = if known.is_empty() { "its number".to_owned() } else { format!("one of {known}, or its number") };
    Err(Error::BadOption(format!("there is no column {}; give {} {fix}", quoted(choice), options.name(Column(field)))))
}

fn no_coordinates(header: &Row, rows: usize, options: &Options) -> Error {
    let found = quoted_list(header.texts().map(|(_, text)| text));
    let columns = columns_under(Some(header), &[], options);
    let mut headings = columns.all.iter().map(|column| &column.heading);
    if headings.clone().any(|heading| heading.is_projected()) {
        let fix = "export them as WGS84 degrees (EPSG:4326)";
        return unclear(header, format!("the columns {found} hold projected coordinates; {fix}"));
    }
    if let Some(heading) = headings.clone().find(|heading| heading.datum == Some(Datum::Other)) {
        return unclear(header, format!("the heading {}", datum::refusal(&heading.text)));
    }
    let missing = match [Field::Latitude, Field::Longitude].map(|field| columns.ranked(field).is_empty()) {
        [false, true] => "the longitude",
        [true, false] => "the latitude",
        _ => "latitudes and longitudes",
    };
    let why = match headings.find(|it| it.names_an_axis && COORDINATES.iter().all(|&field| it.fit(field).is_none())) {
        Some(it) => format!(", as a word in {} may be a hemisphere, a unit or another meaning", quoted(&it.text)),
        None if rows == HEAD_ROWS => format!(", and the header must be within the limit of the first {HEAD_ROWS} rows"),
        None => String::new(),
    };
    let fix = columns.fix();
    unclear(header, format!("none of {found} is known to hold {missing}{why}; head them lat and lon, or {fix}"))
}
