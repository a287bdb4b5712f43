//! `--repeat-every` and `--timezone`: the periods of a drop that repeats.

use geoclaim_client::{EpochRule, Presence, Repeat, Terms};
use geoclaim_places::Zone;

use crate::args::values;
use crate::output;

const HOUR: u32 = 3600;
const DAY: u32 = 24 * HOUR;

/// The value of `--repeat-every`, in seconds.
pub(crate) fn length(text: &str) -> Result<u32, String> {
    let seconds = values::seconds(text).ok().filter(|seconds| *seconds > 0);
    // A bare number is seconds in other flags, but `--repeat-every 1` is more likely to mean a day.
    let seconds = seconds.filter(|_| text.parse::<u64>().is_err());
    seconds.ok_or_else(|| "give a span with its unit, such as 1d, 7d or 12h; a month has no fixed length".into())
}

/// The value of `--timezone`.
pub(crate) fn zone(text: &str) -> Result<Zone, String> {
    text.parse().map_err(|_| "give UTC, an offset such as +09:00, or a name such as Europe/Paris".into())
}

/// Periods of `length` seconds by the clocks of `zone`, as they are at the Unix time `start`. It says on stderr when
/// the periods begin, and warns if daylight saving will move that on the zone's clocks.
pub(crate) fn choose(length: u32, zone: Option<&Zone>, start: u64) -> geoclaim_client::Result<Repeat> {
    let clocks = zone.cloned().unwrap_or_default();
    let at = |time: u64| Repeat::every(length, clocks.utc_offset(time));
    let repeat = at(start)?;
    let (every, next) = (shown(length), clocks.show(repeat.end_of_period(start)));
    output::note(format_args!("A claimant can claim once in each period of {every}. One begins on {next}."));
    if zone.is_none() && !HOUR.is_multiple_of(length) {
        output::note("With no --timezone, the periods go by UTC, and not by the clocks at the drop.");
    }
    let mut year = (1..=366).map(|days| start.saturating_add(days * u64::from(DAY)));
    if let Some(later) = year.find(|time| at(*time).is_ok_and(|then| then != repeat)) {
        output::note(format_args!(
            "warning: this zone's clocks change, as for daylight saving, but the periods keep a fixed offset from UTC. \
             So a later period begins on {}.",
            clocks.show(repeat.end_of_period(later))
        ));
    }
    Ok(repeat)
}

/// An open drop dates a visit by its proof's epoch, so a proof that outlasts a period can claim a past one.
pub(crate) fn warn_of_long_grace(terms: &Terms) {
    if let (Presence::Open, Some(repeat), EpochRule::Timed { length, grace }) =
        (terms.presence, terms.repeat, terms.epochs)
        && u64::from(length) * u64::from(grace) > repeat.period().into()
    {
        output::note(
            "warning: a proof outlasts a period of this open drop, so a claimant can claim several past periods at \
             once; give a lower --grace-epochs",
        );
    }
}

/// Seconds as `--repeat-every` takes them, in the largest unit that divides them.
pub(crate) fn shown(seconds: u32) -> String {
    let units = [(DAY, 'd'), (HOUR, 'h'), (60, 'm')];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds.is_multiple_of(*size)).unwrap_or((1, 's'));
    format!("{}{unit}", seconds / size)
}
