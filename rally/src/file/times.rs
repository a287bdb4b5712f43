//! When a rally opens and closes, and the zone in which its organiser thinks of those times.

use geoclaim_places::{LocalTime, TimeError, Zone, parse_local_time, parse_span_as_offset};

use super::table::Table;
use crate::Result;

const EXAMPLE: &str = "2027-05-01T10:00:00+09:00";

pub(super) struct Times {
    pub(super) opens_at: Option<u64>,
    pub(super) closes_at: Option<u64>,
    /// The setting `timezone`, or else the zone that one of the two times names, or else UTC.
    pub(super) zone: Zone,
}

impl Times {
    /// If it is `lenient`, a span of hours is read as a time and its offset from UTC.
    pub(super) fn read(top: Table, lenient: bool) -> Result<Self> {
        let (opens, closes) = (time(top, "opens", lenient)?, time(top, "closes", lenient)?);
        let written = opens.as_ref().or(closes.as_ref()).map(|time| time.zone.clone());
        Ok(Self {
            opens_at: opens.map(|time| time.unix),
            closes_at: closes.map(|time| time.unix),
            zone: zone(top).ok().flatten().or(written).unwrap_or_default(),
        })
    }
}

fn zone(top: Table) -> Result<Option<Zone>> {
    top.parsed("timezone", "Asia/Tokyo", |name| {
        name.parse().map_err(|_| format!("{name:.60?} is no time zone; write one such as \"Asia/Tokyo\" or \"+09:00\""))
    })
}

fn time(top: Table, key: &str, lenient: bool) -> Result<Option<LocalTime>> {
    let Some(text) = top.time_text(key, EXAMPLE)? else { return Ok(None) };
    // `timezone` and `date_order` are checked only if the time needs them.
    let parsed = match parse_local_time(&text, None, None) {
        Err(TimeError::NoZone | TimeError::UnknownOrder) => {
            parse_local_time(&text, zone(top)?.as_ref(), top.parsed("date_order", "dmy", str::parse)?)
        }
        Err(TimeError::Span) if lenient => parse_span_as_offset(&text, None),
        parsed => parsed,
    };
    let cause = match parsed {
        Ok(time) if time.whole_day && key == "closes" => {
            "has no time of day; add one, or 24:00 for the day's end".into()
        }
        Ok(time) => return Ok(Some(time)),
        Err(TimeError::NoZone) => {
            format!("names no time zone; write it with its zone, like {EXAMPLE}, or set timezone")
        }
        Err(cause) => cause.to_string(),
    };
    Err(top.mistake(key, format!("the time {text:.60?} {cause}")))
}
