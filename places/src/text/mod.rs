//! Encodings, characters and markup.

mod decode;
pub(crate) mod gpx;
mod spelling;
pub(crate) mod xml;

pub use decode::decode_unicode;
pub(crate) use decode::{Decoded, decode};
pub(crate) use spelling::{is_listed, normalize, number, quoted, quoted_list, split_while, trimmed, words};
