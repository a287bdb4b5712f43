//! The dBASE table that holds a shapefile's names and other values, with a row for each shape.

use std::fmt::Display;
use std::io::Cursor;

use encoding_rs::{Encoding, UTF_8};
use shapefile::dbase::encoding::EncodingRs;
use shapefile::dbase::{FieldIndex, FieldType, FieldValue, File};

use super::row::Value;
use super::{Collector, Error, OptionKey, encoding};

const MAX_FIELDS: usize = 1000;
const MAX_CELLS: usize = 20_000_000;

/// Each value with its column's name.
type Values = Vec<(String, Value<'static>)>;

pub(super) struct Table {
    file: File<Cursor<Vec<u8>>>,
    /// The index and the name of each column of text or numbers.
    columns: Vec<(usize, String)>,
}

impl Table {
    /// `code_page` is the content of the `.cpg` beside it.
    pub(super) fn open(bytes: Vec<u8>, code_page: Option<&[u8]>, collector: &mut Collector) -> Result<Self, Error> {
        let encoding = EncodingRs::from(choose_encoding(&bytes, code_page, collector)?);
        let file = File::open_with_encoding(Cursor::new(bytes), encoding).map_err(damaged)?;
        let fields = file.fields();
        Error::check_limit(fields.len(), MAX_FIELDS, "columns in a .dbf")?;
        Error::check_limit(fields.len().saturating_mul(file.num_records()), MAX_CELLS, "cells in a .dbf")?;
        // `dbase` would panic on a row that is longer than the format allows.
        if fields.iter().map(|field| usize::from(field.length())).sum::<usize>() >= usize::from(u16::MAX) {
            return Err(damaged("its rows are too long"));
        }
        let is_plain = |kind| matches!(kind, FieldType::Character | FieldType::Numeric | FieldType::Float);
        let columns = fields.iter().enumerate().filter(|(_, field)| is_plain(field.field_type()));
        Ok(Self { columns: columns.map(|(index, field)| (index, field.name().into())).collect(), file })
    }

    /// `None` if the row is marked as deleted.
    pub(super) fn row(&mut self, index: usize) -> Result<Option<Values>, Error> {
        let mut row = self.file.record(index).ok_or_else(|| damaged("it has fewer rows than the .shp has shapes"))?;
        if row.is_deleted().map_err(damaged)? {
            return Ok(None);
        }
        let number = |text: String| Value { text: text.into(), stored: true };
        let value = |(index, name): &(usize, String)| {
            let value = match row.read_field(FieldIndex(*index)) {
                Ok(FieldValue::Character(Some(text))) => Value::text(text),
                Ok(FieldValue::Numeric(Some(value))) => number(value.to_string()),
                Ok(FieldValue::Float(Some(value))) => number(value.to_string()),
                Ok(_) => Value::text(""),
                // This matters only if the column is used, and then the row is refused for its value.
                Err(_) => Value::text("(unreadable)"),
            };
            (name.clone(), value)
        };
        Ok(Some(self.columns.iter().map(value).collect()))
    }
}

/// The user's choice, or else the `.cpg`'s, or else UTF-8 if the rows are valid in it, or else a guess.
fn choose_encoding(
    bytes: &[u8],
    code_page: Option<&[u8]>,
    collector: &mut Collector,
) -> Result<&'static Encoding, Error> {
    if let Some(chosen) = &collector.options.encoding {
        return encoding::named(chosen);
    }
    let label = code_page.and_then(|label| str::from_utf8(label).ok()).unwrap_or_default().trim();
    let label = label.trim_start_matches("ANSI ");
    if let Ok(declared) = encoding::named(label).or_else(|_| encoding::named(&format!("cp{label}"))) {
        return Ok(declared);
    }
    let header_length = bytes.get(8..10).map_or(0, |length| u16::from_le_bytes([length[0], length[1]]));
    let rows = bytes.get(usize::from(header_length)..).unwrap_or_default();
    if str::from_utf8(rows).is_ok() {
        return Ok(UTF_8);
    }
    let guess = encoding::guess(rows);
    let option = collector.options.name(OptionKey::Encoding);
    collector.note(format!("The names' encoding was guessed: {}. {option} names another.", guess.name()));
    Ok(guess)
}

fn damaged(cause: impl Display) -> Error {
    Error::Unreadable(format!("the .dbf is damaged ({cause}); export it again, or leave it out of the zip file"))
}
