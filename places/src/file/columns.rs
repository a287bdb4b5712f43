//! Which column of a table, or which property of a feature, holds each field: by its heading, and by its values.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::headings::{ALSO_A_LENGTH, Heading, Hints, KIND_OF_PLACE, QUALIFIED, UNCERTAIN, is_negative};
use super::options::COORDINATES;
use super::row::{TIME_CELL, is_blank};
use super::{Field, OptionKey, Options, geometry, json};
use crate::text::{normalize, number, quoted, quoted_list};
use crate::value::amount::{self, AMBIGUOUS, Notation::Text};
use crate::value::time::{TimeError, parse_time};
use crate::value::{Point, Shape};

const AXES: [Field; 2] = [Field::Latitude, Field::Longitude];
/// Two sets of columns give the same position if they are within this many degrees, which is about 100 m.
const SAME_PLACE: f64 = 1e-3;
/// In an Italian table, which these headings suggest, `CAP` means a postcode and not a cap on claims.
const ITALIAN_HEADINGS: &str = "indirizzo via comune provincia regione città località nome denominazione latitudine";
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
        Ok(())
    }

    /// The columns of the coordinates, if there are any.
    ///
    /// A reading is one way to get a position: a latitude's column with a longitude's, or one column that holds both.
    /// It is certain if the user chose it, or its headings can mean nothing else. Otherwise this fails if another
    /// reading gives a different position.
    pub(super) fn coordinates(&self) -> Result<Assigned, String> {
        let [chose_both, chose_lat, chose_lon] = COORDINATES.map(|field| self.options.chosen(field).is_some());
        let [both, lats, lons] = COORDINATES.map(|field| self.ranked(field));
        let mut readings: Vec<_> = lats.iter().zip(&lons).filter(|_| !chose_both).map(|(a, b)| vec![*a, *b]).collect();
        let mut certain = chose_lat || chose_lon;
        if let Some(pair) = readings.first() {
            self.refuse_tie(Field::Latitude, &lats).and(self.refuse_tie(Field::Longitude, &lons))?;
            certain |= [0, 1].map(|at| pair[at].heading.fit(AXES[at])) == [Some(0); 2];
            let subject = |at: usize| pair[at].heading.axis_subject(AXES[at]).unwrap_or_default();
            if !certain && subject(0) != subject(1) {
                return Err(format!("{} differ by a word that is not understood; {}", shown(pair, 0), self.fix()));
            }
        }
        readings.extend(both.iter().filter(|_| !certain).map(|column| vec![*column]));
        readings.truncate(if certain { 1 } else { 16 });
        readings.sort_by_cached_key(|reading| self.points(reading).all(|point| point.is_none()));
        let Some((best, others)) = readings.split_first() else { return Ok(Assigned::new()) };
        // A column of links may disagree with the coordinates, because a link often shows only the area.
        for other in others.iter().filter(|other| other[0].heading.fit(Field::Position) < Some(UNCERTAIN)) {
            let apart = |(a, b): (Point, Point)| (a.lat - b.lat).abs().max((a.lon - b.lon).abs()) > SAME_PLACE;
            let row = self.points(best).zip(self.points(other)).position(|(a, b)| a.zip(b).is_some_and(apart));
            if let Some([one, other]) = row.map(|row| [shown(best, row), shown(other, row)]) {
                return Err(format!("the position could be either {one}, or {other}; {}", self.fix()));
            }
        }
        if let Some(other) = self.conflicting_column(best).filter(|_| !chose_lat && !chose_lon) {
            let (best, other, fix) = (shown(best, 0), quoted(&other.heading.text), self.fix());
            return Err(format!(
                "beside {best}, {other} may hold a coordinate, a part of one or its hemisphere; {fix}"
            ));
        }
        let is_size =
            |it: &Column| it.all(|text| text.len() < 6 && text.split([',', '.']).skip(1).all(|it| it.len() < 2));
        if best.iter().zip(AXES).all(|(it, axis)| it.heading.fit(axis) == Some(ALSO_A_LENGTH) && is_size(it)) {
            return Err(format!("{} could be a width and a length; {}", shown(best, 0), self.fix()));
        }
        let fields = if best.len() == 2 { &AXES[..] } else { &[Field::Position] };
        fields.iter().zip(best).map(|(&field, it)| Ok((field, (it.index, it.checked_hints(field)?)))).collect()
    }

    /// Another column which suggests that `pair` is not the whole position: it may hold the minutes or the hemisphere,
    /// or it may hold the real coordinates while `pair` holds a length and a width.
    fn conflicting_column(&self, pair: &[&Column]) -> Option<&Column<'_>> {
        let fits = [0, 1].map(|at| pair.get(at)?.heading.fit(AXES[at]));
        let (are_lengths, is_xy) = (fits.contains(&Some(ALSO_A_LENGTH)), fits.contains(&Some(UNCERTAIN)));
        let scale = if are_lengths || is_xy { 100.0 } else { 1.0 };
        let is_round = |degrees: f64| (degrees * scale).round() / scale == degrees;
        let rough = || self.points(pair).flatten().map(|at| is_round(at.lat) || is_round(at.lon)).min() == Some(true);
        self.all.iter().filter(|other| pair.len() == 2 && pair.iter().all(|it| it.index != other.index)).find(|other| {
            let sides = |at: usize| other.values.iter().filter(|it| !it.is_empty()).map(move |it| is_negative(at, it));
            let lacks_sign = |at: usize| pair[at].all(|it| !it.starts_with('-')) && other.index == pair[at].index + 1;
            let is_side = |at: usize| sides(at).all(|it| it.is_some()) && sides(at).any(|it| it == Some(true));
            let Heading { is_part, names_an_axis, .. } = *other.heading;
            let locates = || other.heading.is_projected() || other.mostly(is_position);
            let may_be_position = are_lengths && (other.heading.fit(AXES[1]).is_some() || locates());
            let repeats_axis = names_an_axis && are_lengths;
            let is_unclear =
                (names_an_axis || may_be_position) && (rough() || (repeats_axis && other.mostly(is_decimal)));
            is_part || is_unclear || (0..2).any(|at| lacks_sign(at) && is_side(at))
        })
    }

    /// Each row's point, if it has one that is on the earth.
    fn points(&self, reading: &[&Column]) -> impl Iterator<Item = Option<Point>> {
        (0..reading[0].values.len()).map(move |row| {
            let mut cells = [("", Hints::default()); 3];
            cells[reading.len() - 1..].iter_mut().zip(reading).for_each(|(to, it)| *to = (it.values[row], it.hints()));
            match geometry::shapes(cells, self.options).ok()?[..] {
                [Shape::Point(point), ..] if point.lat.abs() <= 90.0 && point.lon.abs() <= 180.0 => Some(point),
                _ => None,
            }
        })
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
    fn refuse_tie(&self, field: Field, ranked: &[&Column]) -> Result<(), String> {
        let differs = |other: &Column| !self.of_feature || (other.values != ranked[0].values && other.values != [""]);
        let ties = |other: &&&Column| other.heading.fit(field) == ranked[0].heading.fit(field) && differs(other);
        let Some(other) = ranked.iter().skip(1).find(ties) else { return Ok(()) };
        let [one, other] = [ranked[0], other].map(|column| shown(&[column], 0));
        Err(format!("both {one} and {other} could be the {field}; choose one with {}", self.option(field)))
    }

    fn option(&self, field: Field) -> String {
        self.options.name(OptionKey::Column(field))
    }

    pub(super) fn fix(&self) -> String {
        let [both, lat, lon] = COORDINATES.map(|field| self.option(field));
        format!("name the columns that hold whole, signed coordinates in degrees with {lat} and {lon}, or {both}")
    }
}

impl Column<'_> {
    /// The column's hints. Fails if the heading names a hemisphere with anything more, as in `Lon (-W)` or `Lon (west
    /// is negative)`, since the numbers' sign is then unclear. Also fails on plain numbers under a `DMS` heading.
    fn checked_hints(&self, field: Field) -> Result<Hints, String> {
        let Heading { text, hints, .. } = &*self.heading;
        let is_plain = || self.heading.axis_subject(field) == Some(String::new());
        if self.heading.has("dms") && self.mostly(is_decimal) {
            return Err(format!("{} holds plain numbers; write them like 33°51'24, or rename it", quoted(text)));
        }
        let fix = "give each value a minus or a letter, and take the hemisphere out of the heading";
        match hints.signed.is_none() || (field != Field::Position && is_plain() && !text.contains(['+', '-', '−'])) {
            true => Ok(self.hints()),
            false => Err(format!("the heading {} names a hemisphere, but not its numbers' sign; {fix}", quoted(text))),
        }
    }

    fn hints(&self) -> Hints {
        let has_sign = |_| self.values.iter().any(|it| !is_blank(it) && normalize(it).starts_with('-'));
        Hints { signed: self.heading.hints.signed.map(has_sign), ..self.heading.hints }
    }

    /// Whether it has values, and all pass.
    fn all(&self, test: impl Fn(&str) -> bool) -> bool {
        self.values.iter().filter(|text| !is_blank(text)).map(|text| test(text)).min() == Some(true)
    }

    /// Whether more than half of the values that are not blank pass.
    fn mostly(&self, test: impl Fn(&str) -> bool) -> bool {
        self.values.iter().filter(|text| !is_blank(text)).map(|text| if test(text) { 1 } else { -1 }).sum::<i32>() > 0
    }
}

/// Whether the text is a position of over 8 bytes. A shorter one, such as `12, 14`, is more likely something else.
fn is_position(text: &str) -> bool {
    text.len() > 8 && geometry::is_position(text)
}

fn is_decimal(text: &str) -> bool {
    number(&text.replace(',', ".")).is_some()
}

/// The headings of `columns` and their values in one row, for a message.
fn shown(columns: &[&Column], row: usize) -> String {
    let values = quoted_list(columns.iter().filter_map(|column| column.values.get(row).copied()));
    format!("{} ({values})", quoted_list(columns.iter().map(|column| column.heading.text.as_str())))
}
