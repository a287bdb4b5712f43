//! xlsx workbooks, read cell by cell so that a sparse sheet costs only what it holds.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::Cursor;
use std::iter;

use calamine::{Cell, DataRef, Dimensions, Reader, Sheet, SheetType, SheetVisible, Xlsx, XlsxError};

use super::layout::{HEAD_ROWS, Layout};
use super::row::{Row, TIME_CELL, UNCOMPUTED, Value};
use super::{Collector, Error, OptionKey, Options, number_format, table};
use crate::limits::{MAX_BYTES, MAX_COLUMNS};
use crate::text::{quoted, quoted_list, trimmed};

const MAX_SHEETS: usize = 1000;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn read(bytes: &[u8], collector: &mut Collector) -> Result<(), Error> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    Error::check_limit(sheets.len(), MAX_SHEETS, "sheets")?;
    let name = choose(&mut workbook, &sheets, collector.options)?;
    if sheets.len() > 1 {
        let others = quoted_list(sheets.iter().map(|sheet| sheet.name.as_str()).filter(|other| *other != name));
        let option = collector.options.name(OptionKey::Sheet);
        collector.note(format!("Read the sheet {}, and not {others}. {option} chooses another.", quoted(name)));
        collector.part = Some(format!("the sheet {}", quoted(name)));
    }
    let merged = workbook.merge_cells_by_sheet_name(name).map_err(damaged)?;
    // calamine's cell reader gives either formulas or styles, so the sheet is read twice.
    let (mut formulas, mut uncomputed) = (workbook.worksheet_cells_reader(name).map_err(damaged)?, HashSet::new());
    while let Some(cell) = formulas.next_cell_with_formula_metadata().map_err(damaged)? {
        uncomputed.extend((cell.formula.is_some() && cell.value == DataRef::Empty).then_some(cell.pos));
    }
    drop(formulas);
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let next_cell = || {
        let Some((cell, style)) = cells.next_cell_with_style_id()? else { return Ok(None) };
        let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
        let shown = match (cell.get_value(), format) {
            (DataRef::Float(number), Some(format)) => number_format::shown(*number, &format.format_code),
            _ => uncomputed.contains(&cell.get_position()).then(|| UNCOMPUTED.into()),
        };
        // `DurationIso` only carries the text to `value`, which marks that variant as a stored number.
        Ok(Some(shown.map(|text| Cell::new(cell.get_position(), DataRef::DurationIso(text))).unwrap_or(cell)))
    };
    table::read(rows(next_cell, &merged), collector)
}

/// The sheet that the user named, or the only visible one with coordinates.
fn choose<'a>(workbook: &mut Workbook, sheets: &'a [Sheet], options: &Options) -> Result<&'a str, Error> {
    let all = || quoted_list(sheets.iter().map(|sheet| sheet.name.as_str()));
    let option = options.name(OptionKey::Sheet);
    if let Some(choice) = &options.sheet {
        let by_name = sheets.iter().find(|sheet| sheet.name.trim().to_lowercase() == choice.trim().to_lowercase());
        let sheet = by_name.or_else(|| sheets.get(choice.parse::<usize>().ok()?.checked_sub(1)?));
        let missing =
            || Error::BadOption(format!("there is no sheet {}; give {option} one of {}", quoted(choice), all()));
        return sheet.map(|sheet| sheet.name.as_str()).ok_or_else(missing);
    }
    let (mut tables, mut header_only, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for sheet in sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        let mut cells = workbook.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
        let head = rows(|| cells.next_cell(), &[]).take(HEAD_ROWS).collect::<Result<Vec<_>, _>>()?;
        match Layout::find(&head, options) {
            Ok(layout) if head[layout.start..].iter().any(|row| layout.record(row).shapes(options).is_ok()) => {
                tables.push(sheet.name.as_str())
            }
            Ok(_) => header_only.push(sheet.name.as_str()),
            Err(cause) => failures.push((head.iter().map(|row| row.cells.len()).sum::<usize>(), &sheet.name, cause)),
        }
    }
    // A sheet with only the headings is read if there is no better one, so that its rows get their messages.
    let tables = if tables.is_empty() { header_only } else { tables };
    let unclear = |cause| Err(Error::Unclear(cause));
    match (&tables[..], failures.into_iter().max_by_key(|(cells, ..)| *cells)) {
        ([only], _) => Ok(only),
        ([], Some((.., cause))) if sheets.len() == 1 => Err(cause),
        ([], Some((_, name, cause))) => unclear(format!("no visible sheet has places; in {}, {cause}", quoted(name))),
        ([], None) => unclear(format!("no sheet is visible; give {option} one of {}", all())),
        _ => unclear(format!("the sheets {} all hold places; choose one with {option}", quoted_list(tables))),
    }
}

/// Gathers cells into rows. A value in cells that were merged downwards counts for each of their rows.
fn rows<'a>(
    mut next_cell: impl FnMut() -> Result<Option<Cell<DataRef<'a>>>, XlsxError>,
    merged: &[Dimensions],
) -> impl Iterator<Item = Result<Row<'a>, Error>> {
    let last_rows: HashMap<_, _> = merged.iter().map(|range| (range.start, range.end.0)).collect();
    let mut merged_values: BTreeMap<usize, (u32, Value)> = BTreeMap::new();
    let mut source = iter::from_fn(move || next_cell().transpose()).fuse().peekable();
    let mut text_bytes = 0;
    let mut next_row = move || {
        let (mut index, mut cells) = (None, BTreeMap::new());
        let starts_row = |cell: &Cell<_>, index: Option<u32>| index.is_some_and(|index| index != cell.get_position().0);
        while let Some(cell) = source.next_if(|cell| !cell.as_ref().is_ok_and(|cell| starts_row(cell, index))) {
            let cell = cell.map_err(damaged)?;
            let (row, column) = cell.get_position();
            let Some(value) = value(cell.get_value()) else { continue };
            count_text(&mut text_bytes, &value)?;
            Error::check_limit(column as usize + 1, MAX_COLUMNS, "columns")?;
            if !trimmed(&value.text).is_empty() {
                if let Some(&last) = last_rows.get(&(row, column)) {
                    merged_values.insert(column as usize, (last, value.clone()));
                }
                index = Some(row);
                cells.insert(column as usize, value);
            }
        }
        let Some(index) = index else { return Ok(None) };
        merged_values.retain(|_, (last, _)| *last >= index);
        for (column, (_, value)) in &merged_values {
            count_text(&mut text_bytes, value)?;
            cells.entry(*column).or_insert_with(|| value.clone());
        }
        Ok(Some(Row { number: index as usize + 1, cells: cells.into_iter().collect(), width: None }))
    };
    iter::from_fn(move || next_row().transpose())
}

/// Adds a cell's text to `total`, and fails past the limit. Millions of cells can share one long string, so the limit
/// on the unpacked size does not bound their text.
fn count_text(total: &mut usize, value: &Value) -> Result<(), Error> {
    *total += value.text.len() + 1;
    if *total > MAX_BYTES { Err(Error::past_limit(MAX_BYTES >> 20, "MiB of text in cells")) } else { Ok(()) }
}

fn value<'a>(data: &DataRef<'a>) -> Option<Value<'a>> {
    let stored = |number: String| Value { text: number.into(), stored: true };
    Some(match data {
        DataRef::Empty => return None,
        DataRef::Int(number) => stored(number.to_string()),
        DataRef::Float(number) => stored(number.to_string()),
        DataRef::SharedString(text) => Value::text(*text),
        DataRef::String(text) | DataRef::DateTimeIso(text) => Value::text(text.clone()),
        DataRef::DurationIso(text) => stored(text.clone()),
        DataRef::Bool(flag) => Value::text(flag.to_string()),
        DataRef::Error(error) => Value::text(error.to_string()),
        // From 1901 to 9999. Anything less is a time of day or a span, which no field takes.
        DataRef::DateTime(time) if time.is_datetime() && (367.0..2_950_000.0).contains(&time.as_f64()) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let midnight = jiff::civil::Date::new(year as i16, month as i8, day as i8).ok()?.at(0, 0, 0, 0);
            // A day's fraction is inexact, so 18:00 may be stored a little early.
            let seconds = (i64::from(hour) * 60 + i64::from(minute)) * 60 + i64::from(second) + i64::from(milli >= 500);
            let moment = midnight.saturating_add(jiff::SignedDuration::from_secs(seconds));
            Value::text(if seconds == 0 { moment.date().to_string() } else { moment.to_string() })
        }
        DataRef::DateTime(time) => Value::text(format!("{TIME_CELL} of {:.2} hours", time.as_f64() * 24.0)),
    })
}

fn damaged(cause: XlsxError) -> Error {
    Error::Unreadable(format!("the workbook is damaged ({cause}); open it and save it again as .xlsx"))
}
