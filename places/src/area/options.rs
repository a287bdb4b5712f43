//! The caller's options.

use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::file::{self, Error, OptionKey};

/// In metres. The largest circle covers at most one pole.
pub(super) const RADIUS: RangeInclusive<f64> = 1.0..=5_000_000.0;
const SIMPLIFY: RangeInclusive<f64> = 0.0..=100_000.0;

/// Which of a file's shapes make the area, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// How to read the file. Its `radius`, from 1 m to 5,000 km, widens the points and lines without their own.
    pub reading: file::Options,
    /// The features to use, each by its name or by its number from 1. If this is empty, all are used.
    pub features: Vec<String>,
    /// Removes vertices, and moves the edge by at most this many metres, up to 100 km.
    pub simplify: Option<f64>,
    /// How to read an edge whose ends are over 180° of longitude apart. By default it is guessed, with a warning.
    pub long_edges: Option<LongEdges>,
}

/// The two readings of an edge such as the one from 179° to -179°.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LongEdges {
    /// It goes as written, through 0°, as RFC 7946 says.
    Straight,
    /// It goes the short way, across 180°.
    Wrap,
}

impl FromStr for LongEdges {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "straight" => Ok(Self::Straight),
            "wrap" => Ok(Self::Wrap),
            _ => Err(Error::BadOption("choose straight or wrap".into())),
        }
    }
}

impl Options {
    pub(super) fn check(&self) -> Result<(), Error> {
        let lengths =
            [(OptionKey::Radius, self.reading.radius, RADIUS), (OptionKey::Simplify, self.simplify, SIMPLIFY)];
        for (key, metres, range) in lengths {
            if metres.is_some_and(|metres| !range.contains(&metres)) {
                let (option, (least, most)) = (self.reading.name(key), range.into_inner());
                return Err(Error::BadOption(format!("{option} is out of range; give from {least} to {most} metres")));
            }
        }
        Ok(())
    }
}
