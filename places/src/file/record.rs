//! The values of one row or feature, by field, whatever the format.

use std::collections::BTreeMap;

use super::geometry::{self, bad_value};
use super::headings::Hints;
use super::options::COORDINATES;
use super::row::{UNCOMPUTED, Value, is_blank};
use super::{Field, Options};
use crate::text::trimmed;
use crate::value::Shape;
use crate::value::amount::Notation;

/// The values that a row or a feature has for each field.
#[derive(Debug, Default)]
pub(super) struct Record<'a> {
    pub(super) values: BTreeMap<Field, (Value<'a>, Hints)>,
    /// The decimal mark of its coordinates.
    pub(super) decimal_mark: Option<char>,
    /// If the record is an exported drop, that drop's JSON.
    pub(super) export: Option<&'a str>,
}

impl Record<'_> {
    /// A value that is not blank.
    pub(super) fn get(&self, field: Field) -> Option<(&str, Notation, Hints)> {
        let (value, hints) = self.values.get(&field)?;
        let text = trimmed(&value.text);
        let notation = if value.stored { Notation::Stored } else { Notation::Text(self.decimal_mark) };
        (!is_blank(text)).then_some((text, notation, *hints))
    }

    /// Parses a value that is not blank. `parser` gets the metres in the heading's unit, or 1. Its error is the end of
    /// a sentence that starts with the value.
    pub(super) fn parse<T>(
        &self,
        field: Field,
        parser: fn(&str, Notation, f64) -> Result<T, &'static str>,
    ) -> Result<Option<T>, String> {
        let Some((text, notation, hints)) = self.get(field) else { return Ok(None) };
        parser(text, notation, hints.metres.unwrap_or(1.0)).map(Some).map_err(|cause| bad_value(field, text, cause))
    }

    /// The geometry from one value for both coordinates, or from one for each.
    pub(super) fn shapes(&self, options: &Options) -> Result<Vec<Shape>, String> {
        if let Some((field, _)) = self.values.iter().find(|(_, (value, _))| value.text == UNCOMPUTED) {
            return Err(format!("the {field} is a formula with no stored value; open the workbook, and save it again"));
        }
        let cell = |field| self.values.get(&field).map(|(value, hints)| (trimmed(&value.text), *hints));
        geometry::shapes(COORDINATES.map(|field| cell(field).unwrap_or_default()), options)
    }
}
