//! A point on the earth, in whole microdegrees.

use std::fmt;

use geographiclib_rs::{Geodesic, InverseGeodesic};

use crate::{Error, Result};

/// Microdegrees in a degree, and the scale of a circle's `cos`.
pub(crate) const MICRO: i64 = 1_000_000;
/// Microdegrees in a full turn.
pub(crate) const TURN: i64 = 360 * MICRO;

/// A latitude and a longitude, in whole microdegrees (about 11 cm).
///
/// It has no `Display` or `Serialize`, and its `Debug` is redacted, so that it cannot reach a log by accident.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Position {
    lat: i32,
    lon: i32,
}

impl Position {
    /// Takes microdegrees. Fails beyond ±90° of latitude or ±180° of longitude.
    pub fn from_micro(lat: i32, lon: i32) -> Result<Self> {
        if lat.unsigned_abs() > 90_000_000 {
            return Err(Error::Latitude);
        }
        if lon.unsigned_abs() > 180_000_000 {
            return Err(Error::Longitude);
        }
        Ok(Self { lat, lon })
    }

    /// Rounds degrees to the nearest microdegree. Fails as [`from_micro`](Self::from_micro) does, and on NaN.
    pub fn from_degrees(lat: f64, lon: f64) -> Result<Self> {
        if !lat.is_finite() || !lon.is_finite() {
            return Err(Error::NotFinite);
        }
        // The casts saturate, so a huge value stays out of range.
        Self::from_micro((lat * 1e6).round() as i32, (lon * 1e6).round() as i32)
    }

    /// The latitude in microdegrees, positive to the north.
    pub fn lat_micro(&self) -> i32 {
        self.lat
    }

    /// The longitude in microdegrees, positive to the east.
    pub fn lon_micro(&self) -> i32 {
        self.lon
    }

    /// The latitude in degrees.
    pub fn lat(&self) -> f64 {
        f64::from(self.lat) / 1e6
    }

    /// The longitude in degrees.
    pub fn lon(&self) -> f64 {
        f64::from(self.lon) / 1e6
    }

    /// The length of the WGS84 geodesic to `other`, in metres.
    pub fn distance_to(&self, other: Position) -> f64 {
        Geodesic::wgs84().inverse(self.lat(), self.lon(), other.lat(), other.lon())
    }

    /// The direction in which to set out for `other`: degrees clockwise from north, at least 0 and below 360.
    pub fn bearing_to(&self, other: Position) -> f64 {
        let (azimuth, _, _): (f64, f64, f64) =
            Geodesic::wgs84().inverse(self.lat(), self.lon(), other.lat(), other.lon());
        (azimuth + 360.0) % 360.0
    }
}

impl fmt::Debug for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Position(<redacted>)")
    }
}
