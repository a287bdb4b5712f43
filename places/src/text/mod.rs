//! Encodings, characters and markup.

pub(crate) mod gpx;
mod spelling;
pub(crate) mod unicode;
pub(crate) mod xml;

pub(crate) use spelling::{normalize, number, quoted, quoted_list, split_while, trimmed};
