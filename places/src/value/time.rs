//! Dates and times as people and spreadsheets write them.
//!
//! jiff parses ISO 8601, checks each date and resolves each zone. The other spellings are split here, because jiff's
//! `strptime` refuses `Sept` and reads the year `70` as 1970, and its RFC 2822 parser takes the
//! ambiguous `CST` for the American zone.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{Offset, TimeZone};

use crate::text::{normalize, number, split_while};

const MAX_LENGTH: usize = 100;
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
}

/// A parsed time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ParsedTime {
    pub(crate) unix: u64,
    /// Whether the text had a date and no time of day. `unix` is then the start of that day.
    pub(crate) whole_day: bool,
}

/// Reads a time that is not ambiguous, as Unix seconds: a date and time with its zone, or Unix seconds from 1973
/// on, or Unix milliseconds from September 2001 on.
pub fn parse_time(text: &str) -> Result<u64, TimeError> {
    parse(text, None, || Err(TimeError::NoZone)).map(|parsed| parsed.unix)
}

/// `fallback` gives the zone of a time that names none.
pub(crate) fn parse(
    text: &str,
    order: Option<DateOrder>,
    fallback: impl FnOnce() -> Result<TimeZone, TimeError>,
) -> Result<ParsedTime, TimeError> {
    let text = normalize(text);
    if text.len() > MAX_LENGTH {
        return Err(TimeError::Unreadable);
    }
    let exact = |seconds: i64| match u64::try_from(seconds) {
        Ok(unix @ 1..) => Ok(ParsedTime { unix, whole_day: false }),
        _ => Err(TimeError::TooEarly),
    };
    if let Some(instant) = iso_8601(&text, None) {
        return exact(instant.as_second());
    }
    // An exponent is refused, because a spreadsheet that wrote `1.8E+09` has dropped the other digits.
    match number(&text).filter(|_| !text.contains(['e', 'E'])) {
        Some(seconds @ 1e8..1e10) => return exact(seconds as i64),
        Some(milliseconds @ 1e12..1e13) => return exact(milliseconds as i64 / 1000),
        Some(2e4..1e5) => return Err(TimeError::Serial),
        _ => {}
    }

    let (date_text, clock_text) = match text.find(':') {
        Some(colon) => text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()),
        None => (&*text, ""),
    };
    let (time, zone_text) = match clock_text {
        "" => (Time::midnight(), ""),
        _ => clock(clock_text).ok_or(TimeError::Unreadable)?,
    };
    let date = date(date_text, order)?;
    let zone = if zone_text.is_empty() { fallback()? } else { zone(zone_text)? };
    let instant = zone.to_ambiguous_timestamp(date.to_datetime(time));
    if instant.is_ambiguous() {
        return Err(TimeError::ClockChange);
    }
    let parsed = exact(instant.unambiguous().map_err(|_| TimeError::Unreadable)?.as_second())?;
    Ok(ParsedTime { whole_day: clock_text.is_empty(), ..parsed })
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

/// The time of day that `text` starts with, and what follows it.
fn clock(text: &str) -> Option<(Time, &str)> {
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
    Some((Time::new(hour, minute, second, 0).ok()?, rest.trim()))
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
