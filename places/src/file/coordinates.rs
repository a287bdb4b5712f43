//! Which columns hold the position, in which order, and on which datum.

use super::columns::{Assigned, Column, Columns, is_decimal, is_position, shown};
use super::headings::{ALSO_A_LENGTH, Heading, Hints, SECOND_CHOICE, UNCERTAIN, is_negative};
use super::options::COORDINATES;
use super::row::is_blank;
use super::{Field, geometry};
use crate::text::{normalize, quoted, quoted_list};
use crate::value::angle::Axis;
use crate::value::datum::{self, Datum};
use crate::value::{Point, Shape, wkt};

const AXES: [Field; 2] = [Field::Latitude, Field::Longitude];
/// Two sets of columns give the same position if they are within this many degrees, which is about 100 m.
const SAME_PLACE: f64 = 1e-3;

impl Columns<'_> {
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
        if self.options.takes_outlines && !certain && !chose_both {
            let mut all = readings.iter().map(Vec::as_slice).chain(both.chunks(1));
            if let Some(points) = all.find(|reading| self.points(reading).any(|point| point.is_some()))
                && let Some(column) = self.outlines_beside(points)?
            {
                return Ok([(Field::Position, (column.index, column.checked_hints(Field::Position)?))].into());
            }
        }
        if let Some(pair) = readings.first() {
            self.refuse_tie(Field::Latitude, &lats).and(self.refuse_tie(Field::Longitude, &lons))?;
            certain |= (0..2).all(|at| matches!(pair[at].heading.fit(AXES[at]), Some(0 | SECOND_CHOICE)));
            let subject = |at: usize| pair[at].heading.axis_subject(AXES[at]).unwrap_or_default();
            if !certain && subject(0) != subject(1) && on_other_datum(pair).is_none() {
                return Err(format!("{} differ by a word that is not understood; {}", shown(pair, 0), self.fix()));
            }
        }
        readings.extend(both.iter().filter(|_| !certain).map(|column| vec![*column]));
        readings.truncate(if certain { 1 } else { 16 });
        readings.sort_by_cached_key(|it| (self.points(it).all(|point| point.is_none()), on_other_datum(it).is_some()));
        let Some((best, others)) = readings.split_first() else { return Ok(Assigned::new()) };
        if let Some(heading) = on_other_datum(best) {
            return Err(format!("the heading {}", datum::refusal(heading)));
        }
        // A column of links may disagree with the coordinates, because a link often shows only the area.
        let comparable = others.iter().filter(|other| on_other_datum(other).is_none());
        for other in comparable.filter(|other| other[0].heading.fit(Field::Position) < Some(UNCERTAIN)) {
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
        let is_order_doubtful = best[0].wkt_order() == Some(None) && !best[0].heading.has("wkt");
        if is_order_doubtful && !chose_both && !self.options.lenient {
            return Err(format!(
                "the heading of {} puts the latitude first, and WKT puts the longitude first; if the longitude is \
                 first, name the column with {}, and otherwise head it wkt_lat_lon",
                shown(best, 0),
                self.option(Field::Position)
            ));
        }
        let fields = if best.len() == 2 { &AXES[..] } else { &[Field::Position] };
        fields.iter().zip(best).map(|(&field, it)| Ok((field, (it.index, it.checked_hints(field)?)))).collect()
    }

    /// The columns that may name each row's datum. There are none if a heading in `taken` names it.
    pub(super) fn of_datums(&self, taken: &Assigned) -> Vec<usize> {
        let holding = self.all.iter().filter(|it| it.heading.holds_datum).map(|it| it.index);
        if self.name_their_datum(taken) { Vec::new() } else { holding.collect() }
    }

    /// Whether the heading of a coordinate in `taken` names its datum.
    pub(super) fn name_their_datum(&self, taken: &Assigned) -> bool {
        self.all.iter().any(|it| it.heading.datum.is_some() && taken.values().any(|(at, _)| *at == it.index))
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

    /// The column of lines or polygons, if a file has one beside a reading of `points`, as exports with each shape's
    /// centre do. Fails if it has several, or if a radius suggests that the points may be meant.
    fn outlines_beside(&self, points: &[&Column]) -> Result<Option<&Column<'_>>, String> {
        let has_outline = |text: &&str| {
            geometry::from_text(text, None).is_ok_and(|all| all.iter().any(|it| !matches!(it, Shape::Point(_))))
        };
        let is_other = |column: &&Column| points.iter().all(|it| it.index != column.index);
        let found: Vec<_> = self.all.iter().filter(is_other).filter(|it| it.values.iter().any(has_outline)).collect();
        match found[..] {
            [] => Ok(None),
            [column] if self.options.radius.is_none() => Ok(Some(column)),
            _ => {
                let headings = |columns: &[&Column]| quoted_list(columns.iter().map(|it| it.heading.text.as_str()));
                let (points, found, fix) = (headings(points), headings(&found), self.fix());
                Err(format!("the shape could be the point in {points}, or the outline in {found}; {fix}"))
            }
        }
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
        let by_heading = self.heading.hints.first == Some(Axis::Latitude) && self.heading.has("wkt");
        let swaps_wkt = self.wkt_order().flatten().map_or(by_heading, |first| first == Axis::Latitude);
        Hints { signed: self.heading.hints.signed.map(has_sign), swaps_wkt, ..self.heading.hints }
    }

    /// `Some` if it holds WKT under a heading that puts the latitude first. Within that is the coordinate that its
    /// values put first, if a number past 90 shows that.
    fn wkt_order(&self) -> Option<Option<Axis>> {
        if self.heading.hints.first != Some(Axis::Latitude) {
            return None;
        }
        let shapes = self.values.iter().filter_map(|text| wkt::parse(&normalize(text))?.ok()).flatten();
        let points: Vec<_> = shapes.filter_map(|it| if let Shape::Point(at) = it { Some(at) } else { None }).collect();
        let first = |at: &Point| match (at.lon.abs() > 90.0, at.lat.abs() > 90.0) {
            (true, false) => Some(Axis::Longitude),
            (false, true) => Some(Axis::Latitude),
            _ => None,
        };
        (!points.is_empty()).then(|| points.iter().find_map(first))
    }
}

/// The first of the headings of `reading` that names an old datum.
fn on_other_datum<'a>(reading: &[&'a Column]) -> Option<&'a str> {
    reading.iter().find(|it| it.heading.datum == Some(Datum::Other)).map(|it| it.heading.text.as_str())
}
