//! Fixes from a file, a pipe or a device, in whichever of the two formats it holds.

use std::io::{self, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::gpx::Gpx;
use super::nmea::Nmea;
use super::{Fix, ReadError, Skipped};
use crate::text::{Decoded, decode};

/// About five days of a receiver's usual output.
const MAX_NMEA_BYTES: u64 = 256 << 20;
/// Lower than NMEA's limit, because the XML parser holds a whole tag or text in memory.
const MAX_GPX_BYTES: u64 = 64 << 20;
/// The format is detected from this many bytes of text, which leaves room for some blank lines.
const START_BYTES: u64 = 64;

/// A source whose first bytes were read to inspect them, and then put back in front of it.
type Peeked<R> = io::Chain<Cursor<Vec<u8>>, R>;
/// A source, converted to UTF-8 as it arrives.
type Utf8<R> = DecodeReaderBytes<Peeked<R>, Vec<u8>>;
type Text<R> = io::Take<BufReader<Peeked<Utf8<R>>>>;

enum Format<R> {
    Nmea(Nmea<Text<R>>),
    Gpx(Gpx<Text<R>>),
}

/// The fixes in NMEA 0183 or in a GPX file's tracks, as they arrive. It ends after the first error.
///
/// It reads at most 256 MiB of NMEA or 64 MiB of GPX.
#[derive(derive_more::Debug)]
pub struct Fixes<R> {
    #[debug(skip)]
    format: Format<R>,
    skipped: Skipped,
    ended: bool,
}

impl<R: Read> Fixes<R> {
    /// Reads the first few bytes, to detect the format.
    pub fn new(source: R) -> Result<Self, ReadError> {
        let mut text = to_utf_8(source)?;
        let mut start = Vec::new();
        text.by_ref().take(START_BYTES).read_to_end(&mut start)?;
        // A device may be opened in the middle of a binary message, so one `<` does not show that it is XML.
        let xml = [&b"<?xml"[..], b"<gpx", b"<!--"].iter().any(|tag| start.trim_ascii_start().starts_with(tag));
        let text = BufReader::new(Cursor::new(start).chain(text));
        let format = match xml {
            true => Format::Gpx(Gpx::new(text.take(MAX_GPX_BYTES + 1))),
            false => Format::Nmea(Nmea::new(text.take(MAX_NMEA_BYTES + 1))),
        };
        Ok(Self { format, skipped: Skipped::default(), ended: false })
    }

    /// What it has skipped so far.
    pub fn skipped(&self) -> Skipped {
        self.skipped
    }

    /// Reads on to the next fix, or to the next thing that it skips, for a caller that reports progress.
    pub fn step(&mut self) -> Option<Result<Option<Fix>, ReadError>> {
        if self.ended {
            return None;
        }
        let (read, text, limit) = match &mut self.format {
            Format::Nmea(nmea) => (nmea.step(&mut self.skipped), &mut nmea.text, MAX_NMEA_BYTES),
            Format::Gpx(gpx) => (gpx.step(&mut self.skipped), gpx.xml.reader.get_mut(), MAX_GPX_BYTES),
        };
        let read = if text.limit() == 0 { Err(ReadError::TooLarge(limit)) } else { read };
        self.ended = !matches!(read, Ok(Some(_)));
        read.transpose()
    }
}

/// Reads `source` as UTF-16 or UTF-8. Other bytes become U+FFFD, which is harmless: every field that is read is ASCII.
fn to_utf_8<R: Read>(mut source: R) -> io::Result<Utf8<R>> {
    let mut start = Vec::new();
    source.by_ref().take(4).read_to_end(&mut start)?;
    let Decoded { text, encoding, .. } = decode(&start, None, || UTF_8);
    // A device may be opened in the middle of a binary message, which must not be taken for UTF-16.
    let is_text = text.is_ascii() && (Encoding::for_bom(&start).is_some() || text.starts_with(['$', '<']));
    let encoding = if is_text { encoding } else { UTF_8 };
    Ok(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(Cursor::new(start).chain(source)))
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
