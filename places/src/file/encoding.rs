//! From bytes to text.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use quick_xml::Reader;
use quick_xml::events::Event;

use super::{Collector, Error, OptionKey};
use crate::text::{quoted, unicode};

/// The bytes from which a code page is guessed.
const SAMPLE_BYTES: usize = 256 << 10;
/// Python's and Windows's names, where the web's differ.
const ALIASES: [(&str, &str); 6] = [
    ("cp932", "sjis"),
    ("cp936", "gbk"),
    ("cp949", "euc-kr"),
    ("cp950", "big5"),
    ("latin1", "l1"),
    ("macroman", "mac"),
];

/// Decodes by the byte-order mark, the user's choice, UTF-8, an XML declaration, or a guess that it reports.
pub(super) fn decode<'a>(bytes: &'a [u8], collector: &mut Collector) -> Result<Cow<'a, str>, Error> {
    let chosen = collector.options.encoding.as_deref().map(named).transpose()?;
    let (known, bytes) = match unicode::detect(bytes) {
        Some((marked, length @ 1..)) => (Some(marked), &bytes[length..]),
        unmarked => (chosen.or(unmarked.map(|(encoding, _)| encoding)), bytes),
    };
    let (encoding, guessed) = match known {
        Some(encoding) => (encoding, false),
        None if looks_binary(bytes) => return Err(not_text(bytes)),
        // Text in a code page is almost never valid UTF-8, while editors often leave a stale declaration.
        None if str::from_utf8(bytes).is_ok() => (UTF_8, false),
        None => declared(bytes).map_or_else(|| guess(bytes), |encoding| (encoding, false)),
    };

    let (text, damaged) = encoding.decode_without_bom_handling(bytes);
    if looks_binary(text.as_bytes()) {
        return Err(not_text(text.as_bytes()));
    }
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

/// Fixed-width exports pad values with NULs, but not their first line.
fn looks_binary(bytes: &[u8]) -> bool {
    let first_line = bytes.iter().take(1024).take_while(|&&byte| byte != b'\n');
    first_line.copied().any(|byte| byte == 0) || bytes.iter().take(1024).any(|byte| matches!(byte, 1..=8))
}

fn not_text(bytes: &[u8]) -> Error {
    let controls: Vec<_> = bytes.iter().take(1024).enumerate().filter(|(_, byte)| **byte <= 8).collect();
    Error::Unreadable(match controls[..] {
        [(at, code), ..] if controls.len() <= 4 && str::from_utf8(&bytes[..at]).is_ok() => {
            let line = bytes[..at].split(|&byte| byte == b'\n').count();
            format!("line {line} has the control character U+{code:04X}; remove it")
        }
        _ => "this is not UTF-8, UTF-16 or code-page text, nor xlsx or KMZ; export the places as CSV or GeoJSON".into(),
    })
}

fn named(label: &str) -> Result<&'static Encoding, Error> {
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

/// The likeliest encoding of text that is not all UTF-8, and whether it is a guess.
fn guess(bytes: &[u8]) -> (&'static Encoding, bool) {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    // Mostly UTF-8: report the few bad bytes, since a code page would garble all the rest.
    if valid > 3 * invalid {
        return (UTF_8, false);
    }
    // Angles are left out of the sample: in Western code pages, `ºN` has the bytes of a Chinese character.
    let in_angle = |byte: &u8| b"0123456789 .,;\t\r\n'\"-NSEW\x91\x92\x93\x94\x96\xa0\xb0\xb4\xba".contains(byte);
    let is_angle = |cell: &[u8]| cell.iter().any(u8::is_ascii_digit) && cell.iter().all(in_angle);
    let cells = bytes.split_inclusive(|byte| b",;\t\n".contains(byte));
    let words = cells.filter(|cell| !cell.is_ascii() && !is_angle(cell));
    let sample: Vec<u8> = words.flatten().copied().take(SAMPLE_BYTES).collect();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < SAMPLE_BYTES);
    (detector.guess(None, Utf8Detection::Deny), true)
}
