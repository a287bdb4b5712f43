//! A guide's own position, scored and committed to.

use geoclaim_client::DropInfo;
use geoclaim_client::prover::{Position, Scalar, position_commitment};
use geoclaim_client::track::{Fix, Track, Withheld};
use serde::{Deserialize, Serialize};

use crate::failure::Failure;

/// The oldest fix to vouch for, in seconds.
const MAX_AGE: u64 = 60;

/// One reading of a browser's geolocation.
#[derive(Deserialize)]
pub(crate) struct BrowserFix {
    time_ms: u64,
    at: (f64, f64),
    accuracy: f64,
    speed: Option<f64>,
}

/// Only `commitment` goes to the relayer. The rest goes to the visitor's device.
#[derive(Serialize)]
pub(crate) struct Vouched {
    lat: f64,
    lon: f64,
    blind: Scalar,
    commitment: Scalar,
}

pub(crate) fn push(track: &mut Track, BrowserFix { time_ms, at, accuracy, speed }: BrowserFix) -> Result<(), Failure> {
    let mut fix = Fix::new(time_ms, Position::from_degrees(at.0, at.1)?);
    (fix.accuracy, fix.speed) = (Some(accuracy), speed);
    track.push(fix);
    Ok(())
}

/// The latest fix under a fresh blind, if the scorer trusts it and it is inside `stop`. `now` is the device's own time.
///
/// If the stop is an area, the caller must check that the fix is inside, with `area.wasm`.
pub(crate) fn vouch(track: &Track, stop: &DropInfo, now: u64) -> Result<Vouched, Failure> {
    let position = track.trusted_fix(now, MAX_AGE).map_err(|withheld| match withheld {
        Withheld::Objection(score) if score.tripped() => Failure::new("tripped", score),
        Withheld::Objection(score) => Failure::new("unsure", score),
        _ => Failure::new("no_fix", "there is no recent position"),
    })?;
    let position = position.position;
    if stop.terms.area.is_none() && !stop.terms.circle.contains(position) {
        return Err(Failure::new("outside", "the position is outside the stop's circle"));
    }
    let blind = Scalar::random()?;
    Ok(Vouched { lat: position.lat(), lon: position.lon(), blind, commitment: position_commitment(position, blind) })
}
