//! The track points of GPX 1.0 and 1.1. Waypoints and routes are plans, not readings, and are left out.

use std::io::{self, BufRead};

use geoclaim_prover::Position;
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

use super::{Fix, ReadError, Skipped, reader::Stepped};

pub(super) struct Gpx<R> {
    pub(super) xml: Reader<R>,
    buffer: Vec<u8>,
    points: u64,
}

impl<R: BufRead> Gpx<R> {
    pub(super) fn new(text: R) -> Self {
        let mut xml = Reader::from_reader(text);
        xml.config_mut().expand_empty_elements = true;
        Self { xml, buffer: Vec::new(), points: 0 }
    }

    /// Reads one track point. The file may stop between points, as it does while a logger writes it.
    pub(super) fn step(&mut self, skipped: &mut Skipped) -> Stepped {
        loop {
            match self.event()? {
                Event::Start(tag) if tag.local_name().as_ref() == "trkpt" => {
                    let position = position(&tag);
                    let fix = self.point(position.ok_or_else(|| self.bad("latitude or longitude"))?, skipped)?;
                    self.points += 1;
                    return Ok(Some(fix));
                }
                Event::Eof => return Ok(None),
                _ => {}
            }
        }
    }

    /// Only the point's own children count: an extension's `speed` may be in any unit.
    fn point(&mut self, position: Position, skipped: &mut Skipped) -> Result<Option<Fix>, ReadError> {
        let (mut time, mut fix, mut void) = (None, Fix::new(0, position), false);
        let (mut depth, mut text) = (0_u64, String::new());
        loop {
            match self.event()? {
                Event::Start(_) => depth += 1,
                Event::Text(piece) if depth == 1 => text += &piece.into_inner(),
                Event::CData(piece) if depth == 1 => text += &piece.into_inner(),
                Event::End(_) if depth == 0 => break,
                Event::End(tag) => {
                    depth -= 1;
                    let (name, value) = (tag.local_name().as_ref().to_owned(), std::mem::take(&mut text));
                    match (&*name, value.trim()) {
                        (_, "") => {}
                        ("time", value) => time = Some(milliseconds(value).ok_or_else(|| self.bad("time"))?),
                        ("hdop", value) => fix.hdop = Some(value.parse().map_err(|_| self.bad("hdop"))?),
                        ("speed", value) => fix.speed = Some(value.parse().map_err(|_| self.bad("speed"))?),
                        ("fix", "none") => void = true,
                        _ => {}
                    }
                }
                Event::Eof => return Err(ReadError::BrokenXml(self.points)),
                _ => {}
            }
        }
        skipped.no_fix += u64::from(void);
        skipped.undated += u64::from(!void && time.is_none());
        Ok(time.filter(|_| !void).map(|time_ms| Fix { time_ms, ..fix }))
    }

    fn event(&mut self) -> Result<Event<'_>, ReadError> {
        self.buffer.clear();
        self.xml.read_event_into(&mut self.buffer).map_err(|error| match error {
            quick_xml::Error::Io(cause) => io::Error::from(cause.kind()).into(),
            _ => ReadError::BrokenXml(self.points),
        })
    }

    fn bad(&self, field: &'static str) -> ReadError {
        ReadError::BadPoint { point: self.points + 1, field }
    }
}

fn position(tag: &BytesStart<'_>) -> Option<Position> {
    let degrees = |name: &str| tag.try_get_attribute(name).ok()??.value.trim().parse().ok();
    Position::from_degrees(degrees("lat")?, degrees("lon")?).ok()
}

/// GPX's times are in UTC unless they say otherwise.
fn milliseconds(text: &str) -> Option<u64> {
    let in_utc = || TimeZone::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    let time = text.parse::<Timestamp>().ok().or_else(in_utc)?;
    u64::try_from(time.as_millisecond()).ok()
}
