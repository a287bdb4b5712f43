//! Which column of a table, or which property of a feature, holds each field: by its heading, and by its values.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::headings::{Heading, Hints, KIND_OF_PLACE, QUALIFIED, UNCERTAIN};
use super::row::{TIME_CELL, is_blank};
use super::{Field, OptionKey, Options, WARNING, geometry, json};
use crate::text::{is_listed, number, quoted, quoted_list};
use crate::value::amount::{self, AMBIGUOUS, Notation::Text};
use crate::value::time::{TimeError, parse_time};

/// In an Italian table, which these headings suggest, `CAP` means a postcode and not a cap on claims.
const ITALIAN_HEADINGS: &str = "indirizzo via comune provincia regione città località nome denominazione latitudine";
const PRESENCES: &str = "open printed kiosk guide";
const WORDS_FOR_UNIT: &str = "unit units einheit unité unidad";

/// Each field's column, counted from 0.
pub(super) type Assigned = BTreeMap<Field, (usize, Hints)>;

pub(super) struct Column<'a> {
    /// Its place in the table or among the properties, counted from 0.
    pub(super) index: usize,
    pub(super) heading: Rc<Heading>,
    /// Its values in the table's first rows. A feature's property has one value.
    pub(super) values: Vec<&'a str>,
}

pub(super) struct Columns<'a> {
    pub(super) all: Vec<Column<'a>>,
    pub(super) options: &'a Options,
    /// Whether they are a feature's properties.
    pub(super) of_feature: bool,
}

impl Columns<'_> {
    /// Adds to `to` the column that best fits each of `fields`. If a heading suggests a field but its column is not
    /// taken, a note says why. Fails if two columns fit a field equally well.
    pub(super) fn assign(&self, to: &mut Assigned, fields: &[Field], notes: &mut Vec<String>) -> Result<(), String> {
        for &field in fields {
            let mut fitting = self.ranked(field);
            let doubt = |column: &Column| self.doubt(field, column).filter(|_| self.options.chosen(field).is_none());
            fitting.retain(|it| self.options.chosen(field).is_some() || to.values().all(|(at, _)| *at != it.index));
            let Some(&first) = fitting.first() else { continue };
            fitting.retain(|column| doubt(column).is_none());
            let is_minor = |it: &Column| field == Field::Name && it.heading.fit(field) >= Some(QUALIFIED);
            match (fitting.first(), self.refuse_tie(field, &fitting)) {
                (Some(column), Ok(())) => to.extend([(field, (column.index, column.heading.hints))]),
                (Some(column), Err(tie)) if !is_minor(column) => return Err(tie),
                _ => {
                    let (key, why) = (quoted(&first.heading.text), doubt(first).unwrap_or("Another fits as well."));
                    notes.push(format!("Did not take {key} as the {field}; {} does. {why}", self.option(field)));
                }
            }
        }
        self.assign_near_misses(to, fields, notes);
        Ok(())
    }

    /// Warns of each column that seems meant for a field which has none. A column of presences is taken if both its
    /// heading and its values suggest that, since every stop would otherwise be open.
    fn assign_near_misses(&self, to: &mut Assigned, fields: &[Field], notes: &mut Vec<String>) {
        let seeks_presence = self.options.stops && !self.options.columns.contains_key(&Field::Presence);
        for column in &self.all {
            let holds_presences = seeks_presence && column.all(|text| is_listed(PRESENCES, &text.to_lowercase()));
            let by_values = holds_presences && !column.all(|text| text.eq_ignore_ascii_case("open"));
            let Some(field) = column.heading.resembles.or(by_values.then_some(Field::Presence)) else { continue };
            let is_free = to.iter().all(|(own, (at, _))| *own != field && *at != column.index);
            if !is_free || !fields.contains(&field) || column.values.iter().all(|text| is_blank(text)) {
                continue;
            }
            if holds_presences && column.heading.resembles == Some(Field::Presence) {
                to.insert(field, (column.index, column.heading.hints));
            } else {
                let (key, option) = (quoted(&column.heading.text), self.option(field));
                let effect = if field == Field::Presence { ", so the stops are open" } else { "" };
                notes
                    .push(format!("{WARNING}{key} was not read as the {field}{effect}. If it is that, give {option}."));
            }
        }
    }

    /// Why a column is not taken for a field that its heading suggests.
    fn doubt(&self, field: Field, column: &Column) -> Option<&'static str> {
        let (fit, is_time) = (column.heading.fit(field)?, matches!(field, Field::Opens | Field::Closes));
        let beside = |key: &str| self.of_feature && self.all.iter().any(|other| other.heading.text == key);
        let misfits = |text: &str| match field {
            Field::Name if fit >= QUALIFIED && is_decimal(text) => true,
            Field::Name => json::is_nested(text) || is_position(text) || (fit > 0 && text.starts_with("http")),
            Field::Radius => amount::radius(text, Text(None), 1.0).map_or_else(|it| it != AMBIGUOUS, |it| it <= 0.0),
            Field::Cap => amount::cap(text, Text(None)).is_err_and(|cause| cause != AMBIGUOUS),
            _ => is_time && parse_time(text) == Err(TimeError::Unreadable),
        };
        let is_cap = || column.heading.text.replace('.', "") == "CAP" && !column.all(|text| text.ends_with("000"));
        let in_italy = || fit == 0 && self.all.iter().any(|other| other.heading.has(ITALIAN_HEADINGS));
        let is_postcode = |it: &str| if it.len() == 5 { is_cap() || in_italy() } else { is_cap() && in_italy() };
        let is_code = |it: &&str| number(it) >= Some(1.0) && (it.starts_with('0') || is_postcode(it));
        let is_unit =
            |it: &Column| it.heading.has(WORDS_FOR_UNIT) && it.mostly(|it| amount::unit(it).is_some_and(|m| m != 1.0));
        let is_clock = |it: &str| it.starts_with(TIME_CELL) || (it.len() < 12 && matches!(it.find(':'), Some(1 | 2)));
        let is_instant = |text: &str| is_time && fit < 2 * UNCERTAIN && text.contains(':') && parse_time(text).is_ok();
        let is_tag = field == Field::Name && fit >= KIND_OF_PLACE && (beside("@id") || beside("tags"));
        Some(match field {
            // An exported drop keeps its values, whatever they are.
            _ if beside("radius_squared") => return None,
            Field::Cap if column.values.iter().any(is_code) => "It seems to hold postcodes.",
            Field::Radius if self.all.iter().any(is_unit) => "Another column seems to hold its unit.",
            _ if is_time && column.all(is_clock) => "It holds times of day, with no date.",
            _ if is_tag || (self.of_feature && column.heading.is_map_key) => "Maps use it for something else.",
            _ if (field == Field::Name || fit >= QUALIFIED) && column.mostly(misfits) => "Its values do not fit.",
            _ if field != Field::Name && fit >= UNCERTAIN && !column.all(is_instant) => "It may mean something else.",
            _ => return None,
        })
    }

    /// The columns that fit a field, the best first. A feature's empty properties are left out, except for the name: a
    /// feature whose `name` is empty must not be named after its `city`.
    pub(super) fn ranked(&self, field: Field) -> Vec<&Column<'_>> {
        let is_empty = |column: &Column| self.of_feature && column.values == [""];
        let number = self.options.numbered(field).filter(|_| !self.of_feature);
        let fits = |it: &Column| number.map_or(it.heading.fit(field).is_some(), |number| it.index == number);
        let mut fitting: Vec<_> = self.all.iter().filter(|it| fits(it)).collect();
        fitting.retain(|column| field == Field::Name || !is_empty(column));
        fitting.sort_by_key(|column| (column.heading.fit(field), is_empty(column)));
        fitting
    }

    /// Fails if the best two fit equally well, unless they are a feature's properties and hold the same value.
    pub(super) fn refuse_tie(&self, field: Field, ranked: &[&Column]) -> Result<(), String> {
        let differs = |other: &Column| !self.of_feature || (other.values != ranked[0].values && other.values != [""]);
        let ties = |other: &&&Column| other.heading.fit(field) == ranked[0].heading.fit(field) && differs(other);
        let Some(other) = ranked.iter().skip(1).find(ties) else { return Ok(()) };
        let [one, other] = [ranked[0], other].map(|column| shown(&[column], 0));
        Err(format!("both {one} and {other} could be the {field}; choose one with {}", self.option(field)))
    }

    pub(super) fn option(&self, field: Field) -> String {
        self.options.name(OptionKey::Column(field))
    }
}

impl Column<'_> {
    /// Whether it has values, and all pass.
    pub(super) fn all(&self, test: impl Fn(&str) -> bool) -> bool {
        self.values.iter().filter(|text| !is_blank(text)).map(|text| test(text)).min() == Some(true)
    }

    /// Whether more than half of the values that are not blank pass.
    pub(super) fn mostly(&self, test: impl Fn(&str) -> bool) -> bool {
        self.values.iter().filter(|text| !is_blank(text)).map(|text| if test(text) { 1 } else { -1 }).sum::<i32>() > 0
    }
}

/// Whether the text is a position of over 8 bytes. A shorter one, such as `12, 14`, is more likely something else.
pub(super) fn is_position(text: &str) -> bool {
    text.len() > 8 && geometry::is_position(text)
}

pub(super) fn is_decimal(text: &str) -> bool {
    number(&text.replace(',', ".")).is_some()
}

/// The headings of `columns` and their values in one row, for a message.
pub(super) fn shown(columns: &[&Column], row: usize) -> String {
    let values = quoted_list(columns.iter().filter_map(|column| column.values.get(row).copied()));
    format!("{} ({values})", quoted_list(columns.iter().map(|column| column.heading.text.as_str())))
}
