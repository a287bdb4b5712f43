//! A value, and a row of a CSV file or a sheet.

use std::borrow::Cow;

use crate::text::trimmed;

/// What people and programs write for no value.
const BLANKS: [&str; 11] = ["-", "–", "—", "n/a", "na", "none", "null", "never", "unlimited", "no limit", "\\N"];
/// The text of a formula's cell that has no stored value.
pub(super) const UNCOMPUTED: &str = "=(no stored value)";
/// How the text of a cell with a time of day or a span begins.
pub(super) const TIME_CELL: &str = "a time cell";

/// The value of a cell or a property.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Value<'a> {
    pub(super) text: Cow<'a, str>,
    /// Whether the file stores it as a number, so that its point is a decimal one.
    pub(super) stored: bool,
}

impl<'a> Value<'a> {
    pub(super) fn text(text: impl Into<Cow<'a, str>>) -> Self {
        Self { text: text.into(), stored: false }
    }

    pub(super) fn borrowed(&self) -> Value<'_> {
        Value { text: (*self.text).into(), stored: self.stored }
    }
}

/// Whether trimmed text stands for no value: it is empty, a formula with no stored value, or a word such as `n/a`.
pub(super) fn is_blank(text: &str) -> bool {
    text.is_empty() || text == UNCOMPUTED || BLANKS.iter().any(|blank| text.eq_ignore_ascii_case(blank))
}

/// The cells of a row that hold anything.
#[derive(Debug)]
pub(super) struct Row<'a> {
    /// Counted from 1, as a spreadsheet shows it.
    pub(super) number: usize,
    /// Each with its column, counted from 0, in rising order.
    pub(super) cells: Vec<(usize, Value<'a>)>,
    /// How many fields the row has in a CSV file, counting empty ones. `None` for a row of a sheet.
    pub(super) width: Option<usize>,
}

impl<'a> Row<'a> {
    pub(super) fn value(&self, column: usize) -> Option<&Value<'a>> {
        self.cells.binary_search_by_key(&column, |(at, _)| *at).ok().map(|index| &self.cells[index].1)
    }

    pub(super) fn text(&self, column: usize) -> &str {
        self.value(column).map_or("", |value| trimmed(&value.text))
    }

    pub(super) fn texts(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        self.cells.iter().map(|(column, value)| (*column, trimmed(&value.text)))
    }
}
