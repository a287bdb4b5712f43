//! Dates and times as people and spreadsheets write them.
//!
//! jiff parses ISO 8601, checks each date and resolves each zone. The other spellings are split here, because jiff's
//! `strptime` refuses `Sept` and reads the year `70` as 1970, and its RFC 2822 parser takes the
//! ambiguous `CST` for the American zone.

use std::str::FromStr;

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp, ZonedDateTime};

use crate::text::{normalize, number, split_while};

const MAX_LENGTH: usize = 100;
/// What people put between the two ends of a span.
const SPAN_MARKS: [&str; 10] = ["-", "~", "〜", "to", "until", "till", "bis", "à", "a ", "から"];
const MONTHS: &str = "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

/// The order of the parts of a date such as `03/04/27`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// Day, month, year.
    Dmy,
    /// Month, day, year.
    Mdy,
    /// Year, month, day.
    Ymd,
}

/// Why text is no time. Each message follows the value in a sentence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum TimeError {
    #[error("is not a date and time; write it like 2027-05-01T18:00+09:00")]
    Unreadable,
    #[error("is ambiguous, as the order of day, month and year is unknown; write it like 2027-05-01")]
    UnknownOrder,
    #[error("names no time zone; add an offset such as Z or +09:00")]
    NoZone,
    #[error("is in an unknown time zone; use UTC, an offset such as +09:00, or a name such as Europe/Paris")]
    UnknownZone,
    #[error("is skipped or repeated when the clocks change; add its offset, such as +01:00")]
    ClockChange,
    #[error("looks like a spreadsheet's serial number; format the cell as a date, and save again")]
    Serial,
    #[error("is not after 1970 began; give a later time")]
    TooEarly,
    #[error("is a span of hours; give one time, and write any offset after a T, as in 2027-05-01T09:00-10:00")]
    Span,
}

/// A time zone: `UTC`, an offset such as `+09:00`, or a name such as `Europe/Paris`. The default is UTC.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Zone(TimeZone);

impl Default for Zone {
    fn default() -> Self {
        Self(TimeZone::UTC)
    }
}

impl FromStr for Zone {
    type Err = TimeError;

    fn from_str(text: &str) -> Result<Self, TimeError> {
        zone(text).map(Self)
    }
}

impl Zone {
    /// The seconds by which this zone's clocks are ahead of UTC at the Unix time `unix`.
    pub fn utc_offset(&self, unix: u64) -> i32 {
        let instant = i64::try_from(unix).ok().and_then(|seconds| Timestamp::from_second(seconds).ok());
        self.0.to_offset(instant.unwrap_or(Timestamp::MAX)).seconds()
    }

    /// Unix seconds on this zone's clocks, such as `Sat 2027-05-01 10:00 +09:00 (Asia/Tokyo)`.
    pub fn show(&self, unix: u64) -> String {
        let instant = i64::try_from(unix).ok().and_then(|seconds| Timestamp::from_second(seconds).ok());
        let Some(time) = instant.map(|it| ZonedDateTime::new(it, self.0.clone())) else {
            return format!("Unix time {unix}");
        };
        let clock = time.strftime(if time.second() == 0 { "%a %F %H:%M" } else { "%a %F %T" });
        match self.0.iana_name() {
            Some("UTC") => format!("{clock} UTC"),
            Some(name) => format!("{clock} {} ({name})", time.strftime("%:z")),
            None => format!("{clock} {}", time.strftime("%:z")),
        }
    }
}

/// A time, and the zone in which it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LocalTime {
    /// In Unix seconds.
    pub unix: u64,
    /// The zone that the text names, or else the one that was given with it. A Unix time is in UTC.
    pub zone: Zone,
    /// Whether the text had a date and no time of day. `unix` is then the start of that day.
    pub whole_day: bool,
}

/// Reads what [`parse_time`] does, and also a time that names no zone, or a date such as `03/04/2027`, if the `zone` or
/// the `order` is given.
pub fn parse_local_time(text: &str, zone: Option<&Zone>, order: Option<DateOrder>) -> Result<LocalTime, TimeError> {
    parse(text, order, || zone.map(|zone| zone.0.clone()).ok_or(TimeError::NoZone))
}

/// Reads a time that is not ambiguous, as Unix seconds: a date and time with its zone, or Unix seconds from 1973
/// on, or Unix milliseconds from September 2001 on.
pub fn parse_time(text: &str) -> Result<u64, TimeError> {
    parse(text, None, || Err(TimeError::NoZone)).map(|parsed| parsed.unix)
}

/// Reads a time that [`parse_local_time`] calls a [span](TimeError::Span), taking its end for an offset from UTC. That
/// is only for a time that was put on chain in this way.
pub fn parse_span_as_offset(text: &str, order: Option<DateOrder>) -> Result<LocalTime, TimeError> {
    parse_unchecked(text, order, || Err(TimeError::Span))
}

/// `fallback` gives the zone of a time that names none.
pub(crate) fn parse(
    text: &str,
    order: Option<DateOrder>,
    fallback: impl FnOnce() -> Result<TimeZone, TimeError>,
) -> Result<LocalTime, TimeError> {
    let normal = normalize(text);
    let (date_text, clock_text) = split_at_clock(&normal);
    let is_span = normal.len() <= MAX_LENGTH && is_span(date_text, clock_text, text.contains(['–', '—']));
    if is_span && date(date_text, order) != Err(TimeError::Unreadable) {
        return Err(TimeError::Span);
    }
    parse_unchecked(text, order, fallback)
}

/// The date, and the time of day with all that follows it.
fn split_at_clock(text: &str) -> (&str, &str) {
    match text.find(':') {
        Some(colon) => text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()),
        None => (text, ""),
    }
}

fn parse_unchecked(
    text: &str,
    order: Option<DateOrder>,
    fallback: impl FnOnce() -> Result<TimeZone, TimeError>,
) -> Result<LocalTime, TimeError> {
    let text = normalize(text);
    if text.len() > MAX_LENGTH {
        return Err(TimeError::Unreadable);
    }
    let exact = |seconds: i64, zone: TimeZone| match u64::try_from(seconds) {
        Ok(unix @ 1..) => Ok(LocalTime { unix, zone: Zone(zone), whole_day: false }),
        _ => Err(TimeError::TooEarly),
    };
    if let Some(instant) = iso_8601(&text, None) {
        let offset = Pieces::parse(&*text).ok().and_then(|pieces| pieces.to_numeric_offset());
        return exact(instant.as_second(), offset.map_or(TimeZone::UTC, TimeZone::fixed));
    }
    // An exponent is refused, because a spreadsheet that wrote `1.8E+09` has dropped the other digits.
    match number(&text).filter(|_| !text.contains(['e', 'E'])) {
        Some(seconds @ 1e8..1e10) => return exact(seconds as i64, TimeZone::UTC),
        Some(milliseconds @ 1e12..1e13) => return exact(milliseconds as i64 / 1000, TimeZone::UTC),
        Some(2e4..1e5) => return Err(TimeError::Serial),
        _ => {}
    }

    let (date_text, clock_text) = split_at_clock(&text);
    let (time, zone_text) = match clock_text {
        "" => (SignedDuration::ZERO, ""),
        _ => clock(clock_text).ok_or(TimeError::Unreadable)?,
    };
    let date = date(date_text, order)?;
    let zone = if zone_text.is_empty() { fallback()? } else { zone(zone_text)? };
    let local = date.to_datetime(Time::midnight()).checked_add(time).map_err(|_| TimeError::Unreadable)?;
    let instant = zone.to_ambiguous_timestamp(local);
    if instant.is_ambiguous() {
        return Err(TimeError::ClockChange);
    }
    let parsed = exact(instant.unambiguous().map_err(|_| TimeError::Unreadable)?.as_second(), zone)?;
    Ok(LocalTime { whole_day: clock_text.is_empty(), ..parsed })
}

/// Whether a time of day is followed by a second one, as in `10:00-17:00`, and not by an offset from UTC.
fn is_span(date_text: &str, clock_text: &str, has_long_dash: bool) -> bool {
    let Some((start, rest)) = clock(clock_text) else { return false };
    let rest = rest.trim_start_matches("Uhr").trim_start_matches('h').trim_start();
    let Some((mark, after)) = SPAN_MARKS.iter().find_map(|mark| Some((*mark, rest.strip_prefix(mark)?))) else {
        return false;
    };
    let (end, tail) = split_while(after.trim_start(), |c| c.is_ascii_digit() || c == ':');
    let hours = end.split(':').next().unwrap_or_default();
    let Ok(hour) = hours[..hours.len().min(2)].parse::<i64>() else { return false };
    let has_more = !tail.trim_start().starts_with(['[', '(']) && !tail.is_empty();
    // No clock is more than twelve hours behind UTC.
    if mark != "-" || after.starts_with(' ') || has_more || end.matches(':').count() > 1 || hour > 12 {
        return true;
    }
    let start_text = clock_text.strip_suffix(rest).unwrap_or_default();
    let is_from_a_program = date_text.ends_with(['T', 't']) || start_text.matches(':').count() > 1 || hours.len() == 4;
    // Hardly anyone lives up to two hours behind UTC, so `18:00-01:00` runs into the night.
    let may_be_end = hour >= start.as_hours() || hour <= 2 || hours.len() == 1;
    !is_from_a_program && (has_long_dash || (may_be_end && !start_text.ends_with(' ')))
}

/// Reads ISO 8601 alone, with its fraction of a second. A time with no offset needs a `zone`.
pub(crate) fn iso_8601(text: &str, zone: Option<TimeZone>) -> Option<Timestamp> {
    text.parse().ok().or_else(|| zone?.to_timestamp(text.parse::<DateTime>().ok()?).ok())
}

/// `UTC`, an offset, or a name such as `Europe/Paris`. An abbreviation is refused: `CST` stands for several zones.
pub(crate) fn zone(text: &str) -> Result<TimeZone, TimeError> {
    let text = normalize(text);
    let text = text.trim_matches(['[', ']', '(', ')']);
    if text.contains('/') {
        return TimeZone::get(text).map_err(|_| TimeError::UnknownZone);
    }
    let (name, offset) = split_while(text, |c| c.is_ascii_alphabetic());
    let offset = offset.trim();
    let is_utc = ["z", "utc", "gmt"].contains(&name.to_ascii_lowercase().as_str());
    if is_utc && offset.is_empty() {
        return Ok(TimeZone::UTC);
    }
    let fixed = || {
        let digits = offset.strip_prefix(['+', '-']).filter(|digits| digits.is_ascii())?;
        let (hours, minutes) = match digits.split_once(':') {
            Some(parts) => parts,
            None if digits.len() == 4 => digits.split_at(2),
            None => (digits, "0"),
        };
        let (hours, minutes) = (hours.parse::<u8>().ok()?, minutes.parse::<u8>().ok()?);
        let seconds = (hours <= 14 && minutes < 60).then(|| i32::from(hours) * 3600 + i32::from(minutes) * 60)?;
        Offset::from_seconds(if offset.starts_with('-') { -seconds } else { seconds }).ok()
    };
    fixed().filter(|_| is_utc || name.is_empty()).map(TimeZone::fixed).ok_or(TimeError::UnknownZone)
}

/// The time of day that `text` starts with, counted from midnight, and what follows it. `24:00` is the day's end.
fn clock(text: &str) -> Option<(SignedDuration, &str)> {
    let (digits, rest) = split_while(text, |c| c.is_ascii_digit() || c == ':');
    let (hour, minute, second) = match digits.split(':').map(|part| part.parse().ok()).collect::<Option<Vec<i8>>>()?[..]
    {
        [hour, minute] => (hour, minute, 0),
        [hour, minute, second] => (hour, minute, second),
        _ => return None,
    };
    let rest = rest.strip_prefix(['.', ',']).map_or(rest, |rest| split_while(rest, |c| c.is_ascii_digit()).1).trim();
    let (word, after) = split_while(rest, |c| c.is_ascii_alphabetic() || c == '.');
    let (hour, rest) = match (word.to_ascii_lowercase().replace('.', "").as_str(), hour) {
        ("am", 1..=12) => (hour % 12, after),
        ("pm", 1..=12) => (hour % 12 + 12, after),
        ("am" | "pm", _) => return None,
        _ => (hour, rest),
    };
    let time = match (hour, minute, second) {
        (24, 0, 0) => SignedDuration::from_hours(24),
        _ => Time::new(hour, minute, second, 0).ok()?.duration_since(Time::midnight()),
    };
    Some((time, rest.trim()))
}

/// Reads three numbers, or two and a month's name, with any usual separators, weekday and ordinal suffix.
fn date(text: &str, order: Option<DateOrder>) -> Result<Date, TimeError> {
    let (mut numbers, mut month_name) = (Vec::new(), None);
    let text = text.to_lowercase();
    let mut rest = text.as_str();
    loop {
        rest = rest.trim_start_matches([' ', '/', '-', '.', ',', '年', '月', '日']);
        let (digits, after_digits) = split_while(rest, |c| c.is_ascii_digit());
        let (word, after_word) = split_while(rest, |c| c.is_ascii_alphabetic());
        let index_in = |names: &str| names.split(' ').position(|name| word.len() >= 3 && name.starts_with(word));
        if rest.is_empty() {
            break;
        } else if !digits.is_empty() {
            numbers.push(digits);
            rest = after_digits;
        } else if let Some(month) = index_in(MONTHS).filter(|_| month_name.is_none()) {
            (month_name, rest) = (Some((month + 1).to_string()), after_word);
        } else if index_in(WEEKDAYS).is_some() || ["t", "at", "of", "st", "nd", "rd", "th"].contains(&word) {
            rest = after_word;
        } else {
            return Err(TimeError::Unreadable);
        }
    }

    let is_year = |part: &str| part.len() == 4;
    let day = |year: &str, month: &str, day: &str| {
        let century = match year.len() {
            2 => 2000,
            4 => 0,
            _ => return None,
        };
        Date::new(century + year.parse::<i16>().ok()?, month.parse().ok()?, day.parse().ok()?).ok()
    };
    let date = match (&numbers[..], month_name.as_deref(), order) {
        (&[all], None, _) if all.len() == 8 => day(&all[..4], &all[4..6], &all[6..]),
        (&[a, b], Some(month), _) if is_year(a) => day(a, month, b),
        (&[a, b], Some(month), _) if is_year(b) => day(b, month, a),
        (&[a, b], Some(month), Some(DateOrder::Ymd)) => day(a, month, b),
        (&[a, b], Some(month), Some(_)) => day(b, month, a),
        (&[a, b, c], None, _) if is_year(a) => day(a, b, c),
        (&[a, b, c], None, Some(DateOrder::Ymd)) => day(a, b, c),
        (&[a, b, c], None, Some(DateOrder::Dmy)) => day(c, b, a),
        (&[a, b, c], None, Some(DateOrder::Mdy)) => day(c, a, b),
        (&[a, b, c], None, None) if is_year(c) => match (day(c, b, a), day(c, a, b)) {
            (Some(one), Some(other)) if one != other => return Err(TimeError::UnknownOrder),
            (one, other) => one.or(other),
        },
        (&[_, _], Some(_), None) | (&[_, _, _], None, None) => return Err(TimeError::UnknownOrder),
        _ => None,
    };
    date.ok_or(TimeError::Unreadable)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2027-04-25T18:00:00Z.
    const EVENING: u64 = 1_808_676_000;

    fn within(text: &str, order: Option<DateOrder>, name: &str) -> Result<u64, TimeError> {
        parse(text, order, || zone(name)).map(|parsed| parsed.unix)
    }

    #[test]
    fn every_spelling_gives_the_same_instant() {
        for text in [
            "2027-04-25T18:00Z",
            "2027-04-25 18:00:00.250+00:00",
            "2027-04-25T23:30+0530",
            "2027-04-25T13:00−05:00",
            "2027/04/25 18:00 UTC",
            "2027-04-26 03:00 GMT+9",
            "2027-04-25 20:00 Europe/Paris",
            "25/04/2027 18:00Z",
            "25.4.2027 18:00 UTC",
            "4/25/2027 6:00 PM UTC",
            "Sun, 25 Apr 2027 18:00:00 GMT",
            "April 25th, 2027 at 6:00 p.m. UTC",
            "２０２７年４月２５日 18:00 UTC",
            "1808676000",
            "1808676000000",
        ] {
            assert_eq!(parse_time(text), Ok(EVENING), "{text}");
        }
    }

    #[test]
    fn each_ambiguity_has_its_own_error() {
        for (text, error) in [
            ("03/04/2027", TimeError::UnknownOrder),
            ("25/04/27 18:00Z", TimeError::UnknownOrder),
            ("25-Apr-27", TimeError::UnknownOrder),
            ("2027-04-25", TimeError::NoZone),
            ("2027-04-25 18:00", TimeError::NoZone),
            ("2027-04-25 18:00 CST", TimeError::UnknownZone),
            ("2027-03-28 02:30 Europe/Paris", TimeError::ClockChange),
            ("2027-10-31 02:30 Europe/Paris", TimeError::ClockChange),
            ("46502.75", TimeError::Serial),
            ("1.80868E+09", TimeError::Unreadable),
            ("2027-02-30T00:00Z", TimeError::Unreadable),
            ("2027-04-25 13:00 PM UTC", TimeError::Unreadable),
            ("18:00", TimeError::Unreadable),
            ("1971", TimeError::Unreadable),
            ("1969-01-01T00:00Z", TimeError::TooEarly),
        ] {
            assert_eq!(parse_time(text), Err(error), "{text}");
        }
    }

    #[test]
    fn a_span_of_hours_is_no_offset() {
        let spans = "10:00-17:00|09:00-11:30|9:00-5:00|10:00 - 17:00|13:00–05:00|10:00~17:00|１０：００～１７：００|\
            10:00 to 17:00|18:00-01:00|18:00-24:00|10:00-17|10:00-1700|09:00:00-11:00:00|9:00 AM-5:00 PM|\
            10:00 Uhr bis 17:00 Uhr|09:00-11:00+09:00|09:00-11:00 Asia/Tokyo";
        for span in spans.split('|') {
            for date in ["2027-04-25", "25.4.2027"] {
                assert_eq!(within(&format!("{date} {span}"), None, "UTC"), Err(TimeError::Span), "{date} {span}");
            }
        }
        assert_eq!(parse_time("2027-04-25T10:00-17:00"), Err(TimeError::Span));
        assert_eq!(parse_time("10:00-17:00"), Err(TimeError::Unreadable));
        for clock in ["T08:00-10:00", " 08:00:00-10:00", " 08:00 -10:00", " 08:00-1000", " 13:00-05:00", " 8:00 GMT-10"]
        {
            assert_eq!(parse_time(&format!("2027-04-25{clock}")), Ok(EVENING), "{clock}");
        }
    }

    #[test]
    fn hour_24_is_the_end_of_its_day() {
        for text in ["2027-04-25 24:00", "2027-04-25T24:00:00+06:00", "25.4.2027 24:00 Asia/Dhaka"] {
            assert_eq!(within(text, None, "+06:00"), Ok(EVENING), "{text}");
        }
        // That day has 25 hours.
        assert_eq!(within("2027-10-31 24:00", None, "Europe/Paris"), parse_time("2027-10-31T23:00Z"));
        for text in ["2027-04-25 24:01", "9999-12-31 24:00"] {
            assert_eq!(within(text, None, "UTC"), Err(TimeError::Unreadable), "{text}");
        }
    }

    #[test]
    fn a_time_is_shown_in_the_zone_in_which_it_was_written() {
        for (text, shown) in [
            ("2027-04-25T18:00Z", "Sun 2027-04-25 18:00 UTC"),
            ("2027-04-25T23:30:05+05:30", "Sun 2027-04-25 23:30:05 +05:30"),
            ("2027-04-25 20:00", "Sun 2027-04-25 20:00 +02:00 (Europe/Paris)"),
        ] {
            let time = parse_local_time(text, "Europe/Paris".parse().ok().as_ref(), None).unwrap();
            assert_eq!(time.zone.show(time.unix), shown);
        }
    }

    #[test]
    fn a_month_may_be_shortened_to_any_three_or_more_letters_and_a_short_year_is_after_2000() {
        assert_eq!(within("5 Sept 2027", None, "UTC"), Ok(1_820_102_400));
        assert_eq!(within("01/01/70", Some(DateOrder::Dmy), "UTC"), Ok(3_155_760_000));
    }

    #[test]
    fn an_order_and_a_zone_resolve_ambiguity() {
        assert_eq!(within("03/04/2027", Some(DateOrder::Dmy), "UTC"), parse_time("2027-04-03T00:00Z"));
        assert_eq!(within("03/04/27 12:00 AM", Some(DateOrder::Mdy), "-05:00"), parse_time("2027-03-04T05:00Z"));
        assert_eq!(within("27/04/26 3:00", Some(DateOrder::Ymd), "Asia/Tokyo"), Ok(EVENING));
        assert_eq!(within("25/04/2027", Some(DateOrder::Mdy), "UTC"), Err(TimeError::Unreadable));
        assert_eq!(within("2027-04-25T18:00Z", None, "Asia/Tokyo"), Ok(EVENING));
    }
}
