//! CSV and TSV, with any usual separator.

use std::borrow::Cow;
use std::io::Read;
use std::iter;

use csv::{ReaderBuilder, StringRecord};

use super::layout::{HEAD_ROWS, Layout};
use super::row::{Row, Value};
use super::{Collector, Error, Options, geometry, table};
use crate::limits::{MAX_COLUMNS, MAX_ROWS};
use crate::text::{normalize, trimmed};
use crate::value::angle;

/// In order of preference. The comma is last, because it also occurs within numbers and positions.
const SEPARATORS: [u8; 4] = *b"\t;|,";
/// Room for a detailed polygon as WKT.
const MAX_ROW_BYTES: usize = 16 << 20;

/// Reads the table's places into `collector`, and returns the format's name.
pub(super) fn read(text: &str, collector: &mut Collector) -> Result<&'static str, Error> {
    let text: Cow<str> =
        if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text.into() };
    let (first_line, rest) = text.split_once('\n').unwrap_or((&text, ""));
    // A program that took the byte-order mark for text writes it again, after its own mark or inside the quotes.
    let (separator, body, lines_before) = match first_line.trim_start_matches(['"', '\u{feff}']).as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, ..] if separator.is_ascii() => (*separator, rest, 1),
        _ => (likeliest_separator(&text, collector.options), &*text, 0),
    };
    table::read(
        rows(&without_padding(body, separator), separator, lines_before, collector.options.lenient),
        collector,
    )?;
    Ok(if separator == b'\t' { "TSV" } else { "CSV" })
}

/// The separator with which the most of the first rows hold a position, or else the one that splits the most rows.
fn likeliest_separator(text: &str, options: &Options) -> u8 {
    let sample = &text[..text.floor_char_boundary(MAX_ROW_BYTES / 16)];
    let score = |separator: &u8| {
        let sample = without_padding(sample, *separator);
        let mut too_wide = false;
        let read = rows(&sample, *separator, 0, options.lenient)
            .inspect(|row| too_wide = matches!(row, Err(Error::TooLarge(_))));
        let head: Vec<Row> = read.map_while(Result::ok).take(HEAD_ROWS).collect();
        // With a wrong separator, the header `lat,lon` is one cell and each row parses as a position. That must not
        // count, or the file would skip the checks that are made on two columns.
        let is_unsplit = |at: usize| head[at].width == Some(1) && head[at].text(0).contains(['\t', ';', '|', ',']);
        let layout = Layout::find(&head, options).ok().filter(|layout| !layout.header.is_some_and(is_unsplit));
        let located = layout.map_or(0, |layout| {
            let whole = |row: &&Row| row.width <= head[layout.header.unwrap_or(layout.start)].width;
            head[layout.start..].iter().filter(whole).filter(|row| layout.record(row).shapes(options).is_ok()).count()
        });
        (located, too_wide, head.iter().filter(|row| row.width > Some(1)).count())
    };
    SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(b',')
}

/// Removes the spaces in `a, "b, c"`, after which a CSV parser would not see the quotes.
fn without_padding(text: &str, separator: u8) -> Cow<'_, str> {
    let separator = char::from(separator);
    if separator == ' ' || !text.contains(" \"") {
        return text.into();
    }
    let mut output = String::with_capacity(text.len());
    // Where the field began, while it holds only spaces; and whether it began with a quote.
    let (mut blank_from, mut quoted, mut inside) = (Some(0), false, false);
    for c in text.chars() {
        if c == '"' {
            if let Some(start) = blank_from {
                output.truncate(start);
                quoted = true;
            }
            inside = quoted && !inside;
        }
        output.push(c);
        if !inside && (c == separator || c == '\n') {
            (blank_from, quoted) = (Some(output.len()), false);
        } else if c != ' ' {
            blank_from = None;
        }
    }
    output.into()
}

/// The rows that are not empty.
fn rows(
    text: &str,
    separator: u8,
    lines_before: usize,
    lenient: bool,
) -> impl Iterator<Item = Result<Row<'static>, Error>> {
    let source = text.as_bytes().take(0);
    let mut reader = ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(source);
    let (mut record, mut number) = (StringRecord::new(), lines_before);
    let mut widest = 0;
    let mut next_row = move || {
        loop {
            let start = reader.position().byte() as usize;
            reader.get_mut().set_limit(MAX_ROW_BYTES as u64);
            let more = reader.read_record(&mut record);
            let raw = text.get(start..reader.position().byte() as usize).unwrap_or_default();
            // The parser skips empty lines, which a spreadsheet shows as rows.
            number += 1 + raw.bytes().take_while(|&byte| byte == b'\n').count();
            if reader.get_ref().limit() == 0 {
                return Err(Error::past_limit(MAX_ROW_BYTES >> 20, &format!("MiB in a row, at row {number}")));
            }
            if !more.map_err(|cause| Error::Unreadable(format!("row {number} is not CSV ({cause}); mend it")))? {
                return Ok(None);
            }
            Error::check_limit(number, MAX_ROWS, "rows")?;
            Error::check_limit(record.len(), MAX_COLUMNS, "columns")?;
            if !lenient && has_stray_quotes(raw, &record, separator, widest) {
                return Err(Error::Unreadable(format!(
                    "row {number}: a quote, perhaps a ditto mark, joins the cells up to the next quote into one; write \
                     out the value that it stands for, or remove it"
                )));
            }
            widest = widest.max(record.len());
            // After an unclosed quote, the parser takes the following rows as one field and reports no error.
            let mut rest = raw;
            for field in record.iter().filter(|field| field.contains('\n')) {
                let closed = rest.split_once(&format!("\"{}\"", field.replace('"', "\"\"")));
                (_, rest) = closed.ok_or_else(|| {
                    Error::Unreadable(format!("row {number}: a quote is opened and not closed; close or remove it"))
                })?;
            }
            let filled = record.iter().enumerate().filter(|(_, text)| !trimmed(text).is_empty());
            let cells: Vec<_> = filled.map(|(column, text)| (column, Value::text(text.to_owned()))).collect();
            if !cells.is_empty() {
                return Ok(Some(Row { number, cells, width: Some(record.len()) }));
            }
        }
    };
    iter::from_fn(move || next_row().transpose())
}

/// Whether the parser took two quotes that stand for something else, such as ditto marks or inches, for a pair.
/// `raw` is the record's text, and `widest` the most fields in a record before it.
fn has_stray_quotes(raw: &str, record: &StringRecord, separator: u8, widest: usize) -> bool {
    let separator = char::from(separator);
    let ends_cell = |c: char| c == separator || c == '\n';
    // Each of its two quotes was alone in a cell.
    let is_between_dittos = |field: &str| {
        let field = field.trim_matches(' ');
        let is_paragraph = field.starts_with('\n') && field.ends_with('\n');
        field.starts_with(ends_cell) && field.ends_with(ends_cell) && !is_paragraph
    };
    let has_dittos = record.iter().any(is_between_dittos);
    if !record.iter().any(|field| field.contains('\n')) {
        return has_dittos && record.len() < widest;
    }
    // A later line is a row of its own if it has its coordinates in the same cells as the first.
    let is_angle = |text: &str| angle::parse(&normalize(text)).is_ok_and(|it| it.marked || text.contains(['.', ',']));
    let coordinates = |line: &str| {
        let cells: Vec<_> = line.split(separator).take(MAX_COLUMNS).collect();
        let is_pair = |at: usize| is_angle(cells[at]) && cells.get(at + 1).is_some_and(|next| is_angle(next));
        let is_both = |at: usize| cells[at].len() > 8 && geometry::is_position(cells[at]);
        Some(((0..cells.len()).find(|&at| is_pair(at) || is_both(at))?, cells.len()))
    };
    let mut lines = raw.trim_matches('\n').lines().take(HEAD_ROWS).map(coordinates);
    let Some((first, width)) = lines.next().flatten() else { return has_dittos && record.len() < widest };
    lines.flatten().any(|(at, cells)| has_dittos || (at, cells) == (first, width))
}
