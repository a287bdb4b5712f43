//! The fixes in a GPX file's tracks. Waypoints and routes are not a receiver's readings, and are left out.

use std::io::{self, BufRead};

use geoclaim_prover::Position;
use jiff::tz::TimeZone;

use super::outcome::StepResult;
use super::{Fix, ReadError, Skipped};
use crate::text::gpx::{self, GpxPoint};
use crate::text::xml::{Xml, XmlError};
use crate::value::time;

pub(super) struct Gpx<R> {
    pub(super) xml: Xml<R>,
    points: u64,
}

impl<R: BufRead> Gpx<R> {
    pub(super) fn new(text: R) -> Self {
        let mut xml = Xml::new(text);
        xml.lenient = true;
        Self { xml, points: 0 }
    }

    /// Reads one track point. The file may stop between points, as it does while a logger writes it.
    pub(super) fn step(&mut self, skipped: &mut Skipped) -> StepResult {
        let point = self.next_point().map_err(|error| match error {
            XmlError::Io(kind) => io::Error::from(kind).into(),
            _ => ReadError::BrokenXml(self.points),
        })?;
        let Some(point) = point else { return Ok(None) };
        self.points += 1;
        fix(&point, self.points, skipped).map(Some)
    }

    fn next_point(&mut self) -> Result<Option<GpxPoint>, XmlError> {
        while self.xml.next_element()? {
            if self.xml.names().1 == "trkpt" {
                return gpx::read_point(&mut self.xml).map(Some);
            }
        }
        Ok(None)
    }
}

fn fix(point: &GpxPoint, number: u64, skipped: &mut Skipped) -> Result<Option<Fix>, ReadError> {
    let bad = |field| ReadError::BadPoint { point: number, field };
    let position = || Position::from_degrees(point.lat.parse().ok()?, point.lon.parse().ok()?).ok();
    let mut fix = Fix::new(0, position().ok_or(bad("latitude or longitude"))?);
    let (mut time, mut no_fix) = (None, false);
    // Only the point's own children count: an extension's `speed` may be in any unit.
    for (name, text) in &point.children {
        match (name.as_str(), text.trim()) {
            (_, "") => {}
            // GPX's times are in UTC unless they have an offset.
            ("time", text) => {
                let milliseconds = time::iso_8601(text, Some(TimeZone::UTC)).ok_or(bad("time"))?.as_millisecond();
                time = Some(u64::try_from(milliseconds).map_err(|_| ReadError::Before1970(number))?);
            }
            ("hdop", text) => fix.hdop = Some(text.parse().map_err(|_| bad("hdop"))?).filter(|it| *it != 0.0),
            ("speed", text) => fix.speed = Some(text.parse().map_err(|_| bad("speed"))?),
            ("fix", "none") => no_fix = true,
            _ => {}
        }
    }
    skipped.no_fix += u64::from(no_fix);
    skipped.undated += u64::from(!no_fix && time.is_none());
    Ok(time.filter(|_| !no_fix).map(|time_ms| Fix { time_ms, ..fix }))
}
