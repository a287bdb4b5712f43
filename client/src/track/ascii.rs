//! A source's text as ASCII, which is all that the parts of NMEA and GPX that matter can hold.

use std::io::{self, BufReader, Bytes, Read};

/// Stands for any other character. It is a letter, so that it is harmless in an XML name.
const OTHER: u8 = b'x';

type ByteOrder = fn([u8; 2]) -> u16;

/// The characters of UTF-16, or of any encoding that extends ASCII. It never reads ahead, so a pipe does not block it.
pub(super) struct Ascii<R> {
    bytes: Bytes<BufReader<io::Chain<io::Cursor<Vec<u8>>, R>>>,
    utf16: Option<ByteOrder>,
}

impl<R: Read> Ascii<R> {
    pub(super) fn new(mut source: R) -> io::Result<Self> {
        let mut start = Vec::new();
        source.by_ref().take(4).read_to_end(&mut start)?;
        let (mark, utf16): (usize, Option<ByteOrder>) = match start[..] {
            [0xef, 0xbb, 0xbf, ..] => (3, None),
            [0xff, 0xfe, _, 0] => (2, Some(u16::from_le_bytes)),
            [0xfe, 0xff, 0, _] => (2, Some(u16::from_be_bytes)),
            [b'$' | b'<', 0, _, 0] => (0, Some(u16::from_le_bytes)),
            [0, b'$' | b'<', 0, _] => (0, Some(u16::from_be_bytes)),
            _ => (0, None),
        };
        Ok(Self { bytes: BufReader::new(io::Cursor::new(start.split_off(mark)).chain(source)).bytes(), utf16 })
    }

    fn unit(&mut self) -> io::Result<Option<u16>> {
        let Some(first) = self.bytes.next().transpose()? else { return Ok(None) };
        match self.utf16 {
            Some(join) => Ok(self.bytes.next().transpose()?.map(|second| join([first, second]))),
            None => Ok(Some(first.into())),
        }
    }
}

/// Gives one tag or one line at a time.
impl<R: Read> Read for Ascii<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut length = 0;
        while length < buffer.len()
            && let Some(unit) = self.unit()?
        {
            buffer[length] = u8::try_from(unit).ok().filter(u8::is_ascii).unwrap_or(OTHER);
            length += 1;
            if matches!(buffer[length - 1], b'>' | b'\r' | b'\n') {
                break;
            }
        }
        Ok(length)
    }
}
