//! Reads values from a TOML table. Each error names the file and the line.

use std::path::Path;

use toml::de::{DeTable, DeValue};
use toml_parser::lexer::TokenKind;

use crate::{Error, Result};

/// Several times what the most stops need, each with every setting.
const MAX_TOKENS: usize = 600_000;
const MAX_NAMES: usize = 1000;
const INVISIBLE: [char; 5] = ['\u{200b}', '\u{200e}', '\u{200f}', '\u{2060}', '\u{feff}'];

/// A file's name and text.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) path: &'a Path,
    pub(super) text: &'a str,
}

impl<'a> Source<'a> {
    pub(super) fn parse(self) -> Result<DeTable<'a>> {
        // The parser takes over a hundred bytes of memory for each token.
        if toml_parser::Source::new(self.text).lex().nth(MAX_TOKENS).is_some() {
            let message = format!("it has over {MAX_TOKENS} words and signs, far more than any rally; check the file");
            return Err(Error::mistake(self.path.display(), message));
        }
        DeTable::parse(self.text).map(toml::Spanned::into_inner).map_err(|cause| {
            let offset = cause.span().map_or(0, |span| span.start);
            let fix = "write each setting once, as name = 50 or name = \"text\", with straight quotes and / in paths";
            let message = match self.odd_space_near(offset) {
                Some(space) => format!(
                    "it has a no-break or invisible space (U+{:04X}), as pasted text may; type the line again",
                    u32::from(space)
                ),
                None => format!("{}; {fix}", cause.message()),
            };
            Error::mistake(self.place(offset), message)
        })
    }

    /// A space that TOML does not take for one, on the line of `offset` and outside its quoted texts and its comment.
    fn odd_space_near(self, offset: usize) -> Option<char> {
        let start = self.text.get(..offset)?.rfind('\n').map_or(0, |end| end + 1);
        let line = self.text[start..].lines().next()?;
        let bare = toml_parser::Source::new(line).lex().filter(|token| token.kind() == TokenKind::Atom);
        let mut characters = bare.filter_map(|it| line.get(it.span().start()..it.span().end())).flat_map(str::chars);
        characters.find(|c| !c.is_ascii() && (c.is_whitespace() || INVISIBLE.contains(c)))
    }

    fn place(self, offset: usize) -> String {
        let line = 1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        format!("{}, line {line}", self.path.display())
    }
}

#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    source: Source<'a>,
    values: &'a DeTable<'a>,
    /// Where it starts in the text.
    offset: usize,
}

impl<'a> Table<'a> {
    pub(super) fn root(source: Source<'a>, values: &'a DeTable<'a>) -> Self {
        Self { source, values, offset: 0 }
    }

    /// The line of `key`, or the table's own if it lacks that.
    pub(super) fn place(&self, key: &str) -> String {
        self.source.place(self.values.get(key).map_or(self.offset, |value| value.span().start))
    }

    pub(super) fn mistake(&self, key: &str, message: impl ToString) -> Error {
        Error::mistake(self.place(key), message)
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.values.keys().map(|key| key.get_ref().as_ref())
    }

    /// The first key in the file that is not one of `known`.
    pub(super) fn unknown_key(&self, known: &[&str]) -> Option<&'a str> {
        let unknown = self.values.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        unknown.min_by_key(|key| key.span().start).map(|key| key.get_ref().as_ref())
    }

    /// Reads a value if it is there. If `read` refuses it, the error names the `kind` wanted and shows `example`.
    fn get<T>(
        &self,
        key: &str,
        kind: &str,
        example: &str,
        read: impl Fn(&'a DeValue<'a>) -> Option<T>,
    ) -> Result<Option<T>> {
        let wrong = || self.mistake(key, format!("{key} takes {kind}; write, for example, {key} = {example}"));
        self.values.get(key).map(|value| read(value.get_ref()).ok_or_else(wrong)).transpose()
    }

    pub(super) fn text(&self, key: &str, example: &str) -> Result<Option<&'a str>> {
        self.get(key, "text in quotes", &format!("\"{example}\""), |value| Some(value.as_str()?.trim()))
    }

    /// Text that `parse` must understand. Its error is a sentence.
    pub(super) fn parsed<T, E: ToString>(
        &self,
        key: &str,
        example: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>> {
        self.text(key, example)?.map(parse).transpose().map_err(|cause| self.mistake(key, cause))
    }

    pub(super) fn texts(&self, key: &str, example: &str) -> Result<Vec<&'a str>> {
        let read = |value: &'a DeValue<'a>| value.as_array()?.iter().map(|item| item.get_ref().as_str()).collect();
        Ok(self.get(key, "a list of texts", &format!("[\"{example}\"]"), read)?.unwrap_or_default())
    }

    /// One name or number, or a list of them.
    pub(super) fn names(&self, key: &str, example: &str) -> Result<Vec<String>> {
        let one = |value: &DeValue| value.as_str().map(Into::into).or_else(|| Some(whole(value)?.to_string()));
        let read = |value: &'a DeValue<'a>| match value.as_array() {
            Some(list) if (1..=MAX_NAMES).contains(&list.len()) => list.iter().map(|it| one(it.get_ref())).collect(),
            _ => Some(vec![one(value)?]),
        };
        let kind = format!("a name in quotes, a number, or a list of 1 to {MAX_NAMES} of those");
        Ok(self.get(key, &kind, &format!("\"{example}\""), read)?.unwrap_or_default())
    }

    pub(super) fn count(&self, key: &str, most: u32, example: u32) -> Result<Option<u32>> {
        self.refuse_quoted_number(key)?;
        let read = |value: &DeValue| whole(value)?.try_into().ok().filter(|count| (1..=most).contains(count));
        self.get(key, &format!("a whole number from 1 to {most}"), &example.to_string(), read)
    }

    pub(super) fn number(&self, key: &str, range: std::ops::RangeInclusive<f64>, example: u32) -> Result<Option<f64>> {
        self.refuse_quoted_number(key)?;
        let read = |value: &DeValue| {
            let number = whole(value).map(|whole| whole as f64).or_else(|| value.as_float()?.as_str().parse().ok());
            number.filter(|number| range.contains(number))
        };
        self.get(key, &format!("a number from {} to {}", range.start(), range.end()), &example.to_string(), read)
    }

    fn refuse_quoted_number(&self, key: &str) -> Result<()> {
        let text = self.values.get(key).and_then(|value| value.get_ref().as_str());
        match text.and_then(|text| text.trim().parse::<f64>().ok()).filter(|number| number.abs() < 1e10) {
            Some(number) => Err(self.mistake(key, format!("a number takes no quotes; write {key} = {number}"))),
            None => Ok(()),
        }
    }

    /// The text of a time, which may be TOML's own date and time, or in quotes.
    pub(super) fn time_text(&self, key: &str, example: &str) -> Result<Option<String>> {
        let read = |value: &DeValue| value.as_datetime().map(ToString::to_string).or(value.as_str().map(Into::into));
        self.get(key, "a date and a time with its zone", example, read)
    }

    pub(super) fn table(&self, key: &str, example: &str) -> Result<Option<Self>> {
        let offset = self.values.get(key).map_or(0, |value| value.span().start);
        self.get(key, "a table", example, |value| Some(Self { values: value.as_table()?, offset, ..*self }))
    }

    /// The tables under the headings `[[key]]`.
    pub(super) fn tables(&self, key: &str) -> Result<Vec<Self>> {
        let Some(list) = self.values.get(key) else { return Ok(Vec::new()) };
        let table = |item: &'a toml::Spanned<DeValue<'a>>| {
            Some(Self { values: item.get_ref().as_table()?, offset: item.span().start, ..*self })
        };
        let tables = list.get_ref().as_array().and_then(|items| items.iter().map(table).collect());
        tables
            .ok_or_else(|| self.mistake(key, format!("each {key} starts with two pairs of brackets; write [[{key}]]")))
    }
}

fn whole(value: &DeValue) -> Option<i64> {
    value.as_integer().and_then(|integer| i64::from_str_radix(integer.as_str(), integer.radix()).ok())
}
