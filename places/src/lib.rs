//! Reads the files and text that hold places and tracks. It knows no chain.
//!
//! `file` reads a whole file of places, and `track` reads a receiver's fixes as they arrive. Both are built on `value`,
//! which parses one position, time or amount, and on `text`, which decodes bytes and reads XML. `area` turns the shapes
//! that `file` finds into triangles.
#![cfg_attr(not(all(feature = "area", feature = "track")), allow(unused, reason = "each uses part of the rest"))]

#[cfg(feature = "area")]
pub mod area;
#[cfg(feature = "file")]
pub mod file;
mod limits;
mod text;
#[cfg(feature = "track")]
pub mod track;
mod value;

pub use limits::{MAX_BYTES, MAX_PLACES};
pub use text::decode_unicode;
pub use value::position::{PositionError, parse_position};
pub use value::time::{DateOrder, LocalTime, TimeError, Zone, parse_local_time, parse_span_as_offset, parse_time};
