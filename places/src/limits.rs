//! The limits on a file.

/// The most bytes in a file, and in what an xlsx or KMZ file unpacks to.
pub const MAX_BYTES: usize = 256 << 20;
/// The most places in a file.
pub const MAX_PLACES: usize = 500_000;
/// The most vertices in the features that an area is made of, once its points and lines have been widened.
#[cfg(feature = "area")]
pub const MAX_VERTICES: usize = 2_000_000;
/// The most rows, features or placemarks, with or without a place. Excel can save a million empty rows.
pub(crate) const MAX_ROWS: usize = 2_000_000;
/// The most columns of a table or properties of a feature: Excel's own limit.
pub(crate) const MAX_COLUMNS: usize = 16_384;
/// The deepest nesting of JSON or XML.
pub(crate) const MAX_DEPTH: usize = 64;
