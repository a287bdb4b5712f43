//! Positions, addresses, spans and times as people type them.

use eyre::{Result, WrapErr};
use geoclaim_client::Address;
use geoclaim_prover::Position;

use crate::output::Usage;

/// Reads the value of `flag`. This is no clap parser, because clap's errors would print the position.
pub(crate) fn position(flag: &str, text: &str) -> Result<Position> {
    let degrees =
        text.split_once(',').and_then(|(lat, lon)| Some((lat.trim().parse().ok()?, lon.trim().parse().ok()?)));
    let (lat, lon) = degrees.ok_or_else(|| Usage(format!("{flag} is not a position; write LAT,LON in degrees")))?;
    Position::from_degrees(lat, lon).wrap_err_with(|| flag.to_owned())
}

/// An address. One in mixed case must carry its checksum, so that a typing error cannot give a drop away.
pub(crate) fn address(text: &str) -> Result<Address, String> {
    let address: Address = text.parse().map_err(|_| "give an address: 0x and 40 hexadecimal digits")?;
    let digits = text.trim_start_matches("0x");
    let mixed = digits != digits.to_lowercase() && digits != digits.to_uppercase();
    if mixed && address.to_checksum(None)[2..] != *digits {
        return Err("its checksum does not hold; copy the address again".into());
    }
    Ok(address)
}

/// A span in seconds: `90`, `90s`, `10m`, `2h` or `7d`.
pub(crate) fn seconds(text: &str) -> Result<u32, String> {
    let units = [("s", 1), ("m", 60), ("h", 3600), ("d", 86_400), ("", 1)];
    let read = |(suffix, unit): (&str, u32)| text.strip_suffix(suffix)?.parse::<u32>().ok()?.checked_mul(unit);
    units.into_iter().find_map(read).ok_or_else(|| "give a span such as 90s, 10m, 2h or 7d, below 136 years".into())
}

/// A Unix time, from Unix seconds, RFC 3339, or a span from now such as `+2h`.
pub(crate) fn time(text: &str) -> Result<u64, String> {
    let time = match text.strip_prefix('+') {
        Some(span) => Some(jiff::Timestamp::now().as_second() + i64::from(seconds(span)?)),
        None => text.parse().ok().or_else(|| text.parse().ok().map(jiff::Timestamp::as_second)),
    };
    time.and_then(|time| u64::try_from(time).ok()).ok_or_else(|| {
        "give a time with its offset (2027-05-01T18:00Z, 2027-05-01T18:00+09:00), Unix seconds, or +2h from now".into()
    })
}
