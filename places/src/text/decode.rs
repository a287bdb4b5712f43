//! From bytes to text. Every reader of a user's file gets its encoding from here.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

pub(crate) struct Decoded<'a> {
    /// The text, without its byte-order mark.
    pub(crate) text: Cow<'a, str>,
    /// The encoding in which the bytes were read.
    pub(crate) encoding: &'static Encoding,
    /// Whether some bytes were not valid in that encoding. The text has U+FFFD in their place.
    pub(crate) damaged: bool,
}

/// Decodes `bytes` by the first of these that applies: their byte-order mark, the encoding that the user has `chosen`,
/// UTF-16 without a mark, UTF-8, and the encoding that `fallback` returns.
pub(crate) fn decode<'a>(
    bytes: &'a [u8],
    chosen: Option<&'static Encoding>,
    fallback: impl FnOnce() -> &'static Encoding,
) -> Decoded<'a> {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    let known =
        marked.or(chosen).or_else(|| unmarked_utf_16(bytes)).or_else(|| str::from_utf8(bytes).ok().and(Some(UTF_8)));
    let (text, encoding, damaged) = known.unwrap_or_else(fallback).decode(bytes);
    Decoded { text, encoding, damaged }
}

/// Decodes UTF-8 or UTF-16, without its byte-order mark. It guesses no code page: other bytes give `None`.
pub fn decode_unicode(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let decoded = decode(bytes, None, || UTF_8);
    (!decoded.damaged).then_some(decoded.text)
}

/// Neither encoding_rs nor chardetng recognises UTF-16 that has no byte-order mark. Digits and separators are ASCII, so
/// in such a file many bytes are zero: those at odd offsets if it is little-endian, and otherwise those at even ones.
fn unmarked_utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(1024)];
    let zeros = |offset: usize| head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly_zero = |offset: usize| zeros(offset) > head.len() / 8 && zeros(offset) > 8 * zeros(1 - offset);
    mostly_zero(1).then_some(UTF_16LE).or(mostly_zero(0).then_some(UTF_16BE))
}
