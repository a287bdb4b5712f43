//! Positions, addresses, spans and times as people type them.

use eyre::Result;
use geoclaim_client::places::{self, PositionError};
pub(crate) use geoclaim_client::text::parse_address as address;
use geoclaim_prover::Position;

use crate::output::Usage;

/// Reads the value of `flag`. This is not a clap parser, because clap's errors would print the position.
pub(crate) fn position(flag: &str, text: &str) -> Result<Position> {
    places::parse_position(text).map_err(|error| match error {
        PositionError::Unreadable(cause) => Usage(format!("{flag} {cause}")).into(),
        other => eyre::Report::new(other).wrap_err(flag.to_owned()),
    })
}

/// A span in seconds: `90`, `90s`, `10m`, `2h` or `7d`.
pub(crate) fn seconds(text: &str) -> Result<u32, String> {
    let units = [("s", 1), ("m", 60), ("h", 3600), ("d", 86_400), ("", 1)];
    let read = |(suffix, unit): (&str, u32)| text.strip_suffix(suffix)?.parse::<u32>().ok()?.checked_mul(unit);
    units.into_iter().find_map(read).ok_or_else(|| "give a span such as 90s, 10m, 2h or 7d, below 136 years".into())
}

/// A moment as it was typed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Time {
    Unix(u64),
    FromNow(u32),
}

impl Time {
    /// Its Unix time. `now` should be the chain's, since that is the clock by which it will be judged.
    pub(crate) fn at(self, now: u64) -> u64 {
        match self {
            Self::Unix(time) => time,
            Self::FromNow(seconds) => now.saturating_add(seconds.into()),
        }
    }
}

/// Unix seconds, a date and time with its zone, or a span from now such as `+2h`.
pub(crate) fn time(text: &str) -> Result<Time, String> {
    if let Some(span) = text.strip_prefix('+') {
        return seconds(span).map(Time::FromNow);
    }
    let time = match text.parse() {
        // Eight digits are a date, such as 20270501.
        Ok(seconds) if text.len() != 8 => Ok(seconds),
        _ => places::parse_time(text).map_err(|cause| format!("it {cause}, or give Unix seconds, or +2h from now")),
    };
    time.map(Time::Unix)
}
