//! The positions, addresses and files in requests.

use geoclaim_client::Address;
use geoclaim_client::prover::{self, Position};
use geoclaim_client::text::parse_address;

use crate::failure::Failure;

/// Latitude and longitude in degrees.
pub(crate) type At = (f64, f64);

pub(crate) fn position((lat, lon): At) -> prover::Result<Position> {
    Position::from_degrees(lat, lon)
}

pub(crate) fn address(text: &str) -> Result<Address, Failure> {
    parse_address(text).map_err(|cause| Failure::new("invalid_address", cause))
}

/// A file's text, without the byte order mark that an editor may have added.
pub(crate) fn file(text: &str) -> &str {
    text.trim_start_matches('\u{feff}')
}
