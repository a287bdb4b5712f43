//! Fixes from a file, a pipe or a device, in whichever of the two formats it holds.

use std::{
    fmt,
    io::{self, BufReader, Cursor, Read},
};

use serde::Serialize;

use super::{Fix, ascii::Ascii, gpx::Gpx, nmea::Nmea};

/// About five days of a receiver's usual output.
const MAX_NMEA_BYTES: u64 = 256 << 20;
/// Less, because the parser holds a whole tag or text in memory.
const MAX_GPX_BYTES: u64 = 64 << 20;
/// The format is told from this many characters, which is room for some blank lines.
const START_BYTES: u64 = 64;

type Text<R> = io::Take<BufReader<io::Chain<Cursor<Vec<u8>>, Ascii<R>>>>;

/// Why fixes could not be read. No message quotes the source, which holds positions.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum ReadError {
    #[error("it cannot be read ({0}); check the path, and that you may read it")]
    Io(#[from] io::Error),
    #[error("it is over the limit of {} MiB; give only the end of the track", .0 >> 20)]
    TooLarge(u64),
    #[error("its XML is broken after {0} track points; export the GPX file again")]
    BrokenXml(u64),
    #[error("the {field} of track point {point} is not as GPX prescribes; export the file again")]
    BadPoint { point: u64, field: &'static str },
}

/// What was passed over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// NMEA sentences with a wrong checksum, or that cannot be read.
    pub damaged: u64,
    /// NMEA sentences and GPX points in which the receiver says that it has no fix.
    pub no_fix: u64,
    /// Positions without a date and a time, whose age nobody can tell.
    pub undated: u64,
}

enum Format<R> {
    Nmea(Nmea<Text<R>>),
    Gpx(Gpx<Text<R>>),
}

/// The fixes in NMEA 0183 or in a GPX file's tracks, as they arrive. It ends after the first error.
///
/// It reads at most 256 MiB of NMEA or 64 MiB of GPX.
pub struct Fixes<R> {
    format: Format<R>,
    skipped: Skipped,
    ended: bool,
}

impl<R: Read> Fixes<R> {
    /// Reads the first few bytes, to tell the format.
    pub fn new(source: R) -> Result<Self, ReadError> {
        let (mut text, mut start) = (Ascii::new(source)?, Vec::new());
        text.by_ref().take(START_BYTES).read_to_end(&mut start)?;
        // A device may be opened in the middle of a binary message, so one `<` is too little to go by.
        let xml = [&b"<?xml"[..], b"<gpx", b"<!--"].iter().any(|tag| start.trim_ascii_start().starts_with(tag));
        let text = BufReader::new(Cursor::new(start).chain(text));
        let format = match xml {
            true => Format::Gpx(Gpx::new(text.take(MAX_GPX_BYTES + 1))),
            false => Format::Nmea(Nmea::new(text.take(MAX_NMEA_BYTES + 1))),
        };
        Ok(Self { format, skipped: Skipped::default(), ended: false })
    }

    /// What it has passed over so far.
    pub fn skipped(&self) -> Skipped {
        self.skipped
    }

    /// Reads on to the next fix, or to the next thing that it passes over, for a caller that reports progress.
    pub fn step(&mut self) -> Option<Result<Option<Fix>, ReadError>> {
        if self.ended {
            return None;
        }
        let (read, text, limit) = match &mut self.format {
            Format::Nmea(nmea) => (nmea.step(&mut self.skipped), &mut nmea.text, MAX_NMEA_BYTES),
            Format::Gpx(gpx) => (gpx.step(&mut self.skipped), gpx.xml.get_mut(), MAX_GPX_BYTES),
        };
        let read = if text.limit() == 0 { Err(ReadError::TooLarge(limit)) } else { read };
        self.ended = !matches!(read, Ok(Some(_)));
        read.transpose()
    }
}

impl<R: Read> Iterator for Fixes<R> {
    type Item = Result<Fix, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(found) = self.step()?.transpose() {
                return Some(found);
            }
        }
    }
}

impl<R> fmt::Debug for Fixes<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fixes").field("skipped", &self.skipped).finish_non_exhaustive()
    }
}

/// What one step of either reader gives: `None` at the end, and otherwise a fix if it completed one.
pub(super) type Stepped = Result<Option<Option<Fix>>, ReadError>;
