//! A receiver's fixes, from NMEA 0183 or GPX, as they arrive.

mod fix;
mod gpx;
mod nmea;
mod outcome;
mod reader;
#[cfg(test)]
mod tests;

pub use fix::Fix;
pub use outcome::{ReadError, Skipped};
pub use reader::Fixes;
