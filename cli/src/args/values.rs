//! Positions, addresses, spans and times as people type them.

use std::time::Duration;

use eyre::Result;
use geoclaim_client::places::{self, PositionError};
pub(crate) use geoclaim_client::text::parse_address as address;
use geoclaim_prover::Position;
use jiff::{Span, SpanRelativeTo};

use crate::output::Usage;

const BAD_SPAN: &str = "give a span such as 90s, 10m, 2h or 7d, below 136 years";

/// Reads the value of `flag`. This is not a clap parser, because clap's errors would print the position.
pub(crate) fn position(flag: &str, text: &str) -> Result<Position> {
    places::parse_position(text).map_err(|error| match error {
        PositionError::Unreadable(cause) => Usage(format!("{flag} {cause}")).into(),
        other => eyre::Report::new(other).wrap_err(flag.to_owned()),
    })
}

/// A span of time as jiff reads it, such as `250ms`, `90s`, `10m`, `2h` or `7d`. A bare number is seconds.
pub(crate) fn span(text: &str) -> Result<Duration, String> {
    let with_unit =
        || text.parse::<Span>().ok()?.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?.try_into().ok();
    let span = text.parse().ok().map(Duration::from_secs).or_else(with_unit);
    span.filter(|span| span.as_secs() <= u32::MAX.into()).ok_or_else(|| BAD_SPAN.into())
}

/// A [`span`] that is a whole number of seconds.
pub(crate) fn seconds(text: &str) -> Result<u32, String> {
    let whole = Some(span(text)?).filter(|span| span.subsec_nanos() == 0);
    whole.and_then(|span| span.as_secs().try_into().ok()).ok_or_else(|| BAD_SPAN.into())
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

/// The gas of a claim's call: as much as leaves room in a transaction for the forwarder.
pub(crate) fn call_gas() -> clap::builder::RangedU64ValueParser {
    clap::value_parser!(u64).range(1..=16_000_000)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_takes_each_unit_and_a_bare_number_is_seconds() {
        for (text, expected) in [
            ("0", 0),
            ("90", 90),
            ("+90s", 90),
            ("010m", 600),
            ("2h", 7200),
            ("1h30m", 5400),
            ("7d", 604_800),
            ("49710d", 4_294_944_000),
            ("4294967295s", u32::MAX),
        ] {
            assert_eq!(seconds(text), Ok(expected), "{text}");
        }
        assert_eq!(span("250ms"), Ok(Duration::from_millis(250)));
    }

    #[test]
    fn a_span_that_is_negative_too_long_or_of_no_fixed_length_is_refused() {
        for text in ["", "soon", "1.5", "-5", "-5s", "5s ago", "4294967296", "49711d", "1M", "1mo", "1y"] {
            assert_eq!(span(text), Err(BAD_SPAN.into()), "{text}");
        }
    }

    #[test]
    fn a_fraction_of_a_second_is_refused_where_seconds_are_wanted() {
        assert_eq!([seconds("250ms"), seconds("1.5s")], [Err(BAD_SPAN.into()), Err(BAD_SPAN.into())]);
    }
}
