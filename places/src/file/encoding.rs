//! The text of a file of places, which may be in a code page, with the errors and the note that the user gets about it.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use quick_xml::Reader;
use quick_xml::events::Event;

use super::{Collector, Error, OptionKey};
use crate::text::{Decoded, decode, quoted};

/// A code page is guessed from at most this many bytes.
const SAMPLE_BYTES: usize = 256 << 10;
/// Names that Python and Windows give to encodings and encoding_rs does not know, each with one that it knows.
const ALIASES: [(&str, &str); 6] = [
    ("cp932", "sjis"),
    ("cp936", "gbk"),
    ("cp949", "euc-kr"),
    ("cp950", "big5"),
    ("latin1", "l1"),
    ("macroman", "mac"),
];

/// Fails if the file is binary or has bytes that its encoding lacks. If the encoding is a guess, a note says so.
pub(super) fn to_text<'a>(bytes: &'a [u8], collector: &mut Collector) -> Result<Cow<'a, str>, Error> {
    let chosen = collector.options.encoding.as_deref().map(named).transpose()?;
    // A declaration counts only in a file that is not valid UTF-8, because editors often leave a stale one.
    let mut guessed = false;
    let Decoded { text, encoding, damaged } = decode(bytes, chosen, || {
        declared(bytes).unwrap_or_else(|| {
            guessed = true;
            guess(bytes)
        })
    });
    refuse_binary(&text)?;
    let (name, option) = (encoding.name(), collector.options.name(OptionKey::Encoding));
    if damaged {
        let line = text.split('\u{fffd}').next().unwrap_or_default().matches('\n').count() + 1;
        let fix = format!("mend it, save the file as UTF-8, or name its encoding with {option}");
        return Err(Error::Unreadable(format!("line {line} is not valid {name}; {fix}")));
    }
    if guessed {
        let sample = text.split([',', ';', '\t', '\r', '\n', '"', '<', '>']).find(|part| !part.is_ascii());
        collector.note(format!(
            "The file is not UTF-8, so its encoding was guessed: {name}. If {} is misspelt, name another with {option}.",
            quoted(sample.unwrap_or_default().trim())
        ));
    }
    Ok(text)
}

/// Fails if the text starts with control characters. NULs after the first line pass: fixed-width exports pad with them.
fn refuse_binary(text: &str) -> Result<(), Error> {
    let head = || text.bytes().take(1024);
    if head().take_while(|&byte| byte != b'\n').all(|byte| byte != 0) && !head().any(|byte| matches!(byte, 1..=8)) {
        return Ok(());
    }
    let controls: Vec<_> = head().enumerate().filter(|&(_, byte)| byte <= 8).collect();
    Err(Error::Unreadable(match controls[..] {
        [(at, code), ..] if controls.len() <= 4 => {
            format!("line {} has the control character U+{code:04X}; remove it", text[..at].split('\n').count())
        }
        _ => "this is not UTF-8, UTF-16 or code-page text, nor xlsx or KMZ; export the places as CSV or GeoJSON".into(),
    }))
}

pub(super) fn named(label: &str) -> Result<&'static Encoding, Error> {
    let key = label.to_ascii_lowercase().replace(['_', '-'], "");
    let label = ALIASES.iter().find(|(alias, _)| *alias == key).map_or(label, |(_, name)| name);
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::BadOption(format!("the encoding {} is unknown; give one such as windows-1252", quoted(label)))
    })
}

/// The code page that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(256)]);
    let Ok(Event::Decl(declaration)) = Reader::from_str(head.trim_start()).read_event() else { return None };
    named(&declaration.encoding()?.ok()?).ok().filter(|encoding| ![UTF_8, UTF_16LE, UTF_16BE].contains(encoding))
}

/// The likeliest encoding of text that is not all UTF-8.
pub(super) fn guess(bytes: &[u8]) -> &'static Encoding {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    // chardetng would take UTF-8 with one bad byte for a code page, and garble every name. The bad line is reported.
    if valid > 3 * invalid {
        return UTF_8;
    }
    // Angles are left out of the sample: in Western code pages, `ºN` has the bytes of a Chinese character.
    let in_angle = |byte: &u8| b"0123456789 .,;\t\r\n'\"-NSEW\x91\x92\x93\x94\x96\xa0\xb0\xb4\xba".contains(byte);
    let is_angle = |cell: &[u8]| cell.iter().any(u8::is_ascii_digit) && cell.iter().all(in_angle);
    let cells = bytes.split_inclusive(|byte| b",;\t\n".contains(byte));
    let words = cells.filter(|cell| !cell.is_ascii() && !is_angle(cell));
    let sample: Vec<u8> = words.flatten().copied().take(SAMPLE_BYTES).collect();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < SAMPLE_BYTES);
    detector.guess(None, Utf8Detection::Deny)
}
