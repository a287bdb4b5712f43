//! What reading a track gives besides fixes.

use std::io;

use serde::Serialize;

use super::Fix;

/// Why fixes could not be read. No message quotes the source, which holds positions.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum ReadError {
    #[error("it cannot be read ({0}); check the path, and that you may read it")]
    Io(#[from] io::Error),
    #[error("it is over the limit of {} MiB; give only the end of the track", .0 >> 20)]
    TooLarge(u64),
    #[error("its XML is broken after {0} track points; export the GPX file again")]
    BrokenXml(u64),
    #[error("the {field} of track point {point} is not as GPX prescribes; export the file again")]
    BadPoint { point: u64, field: &'static str },
    #[error("the time of track point {0} is before 1970, so the logger's clock was not set; record it again")]
    Before1970(u64),
}

/// What was skipped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// NMEA sentences with a wrong checksum, or that cannot be read.
    pub damaged: u64,
    /// NMEA sentences and GPX points in which the receiver says that it has no fix.
    pub no_fix: u64,
    /// Positions without a date and a time, whose age is unknown.
    pub undated: u64,
}

/// What one step of either reader gives: `None` at the end of the source, `Some(None)` if the step completed no fix,
/// and otherwise the fix.
pub(super) type StepResult = Result<Option<Option<Fix>>, ReadError>;
