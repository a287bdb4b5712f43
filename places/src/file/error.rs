//! Why a file of places was refused.

use std::fmt;

use crate::text::xml::XmlError;

/// How a note starts if it suggests a mistake in the file.
pub const WARNING: &str = "warning: ";

/// Why a file was refused. Each message is one sentence with the cause and the fix. It may quote the file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file is past one of the limits.
    #[error("{0}")]
    TooLarge(String),
    /// The file is damaged, or of another kind.
    #[error("{0}")]
    Unreadable(String),
    /// The file does not say which of its columns or sheets hold the places.
    #[error("{0}")]
    Unclear(String),
    /// An option is malformed, or does not fit the file.
    #[error("{0}")]
    BadOption(String),
    /// The default radius is out of range.
    #[error(transparent)]
    Radius(geoclaim_prover::Error),
    /// A place has no radius, and there is no default.
    #[error("{0} has no radius; give a default radius, in metres, for the places without one")]
    NoRadius(Origin),
    /// Some rows are bad.
    #[error("{0}")]
    Rows(Problems),
    /// The file holds no point.
    #[error("{0}")]
    NoPlaces(String),
    /// An area would need more triangles than it can hold.
    #[error("{message}")]
    #[non_exhaustive]
    TooManyTriangles {
        /// The whole sentence.
        message: String,
        /// The metres by which to simplify it, if a value was found with which it fits.
        simplify: Option<f64>,
    },
}

impl Error {
    pub(crate) fn past_limit(limit: usize, unit: &str) -> Self {
        Self::TooLarge(format!("the file is past the limit of {limit} {unit}; split it, or export less"))
    }

    pub(crate) fn check_limit(count: usize, limit: usize, unit: &str) -> Result<(), Self> {
        if count > limit { Err(Self::past_limit(limit, unit)) } else { Ok(()) }
    }
}

impl From<XmlError> for Error {
    fn from(error: XmlError) -> Self {
        match error {
            XmlError::Io(cause) => Self::Unreadable(cause.to_string()),
            XmlError::Invalid(message) => Self::Unreadable(message),
            XmlError::PastLimit(limit, unit) => Self::past_limit(limit, unit),
        }
    }
}

/// Where in a file something is, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_more::Display)]
#[non_exhaustive]
pub enum Origin {
    /// A row of a table.
    #[display("row {_0}")]
    Row(usize),
    /// A feature of a GeoJSON file.
    #[display("feature {_0}")]
    Feature(usize),
    /// A line of a GPX, KML or WKT file.
    #[display("line {_0}")]
    Line(usize),
}

/// What is wrong with one row.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The sheet, or the file within a KMZ, if there are several.
    pub part: Option<String>,
    /// The row.
    pub origin: Origin,
    /// The value, the cause and the fix.
    pub message: String,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let part = self.part.as_ref().map(|part| format!(" of {part}")).unwrap_or_default();
        write!(f, "{}{part}: {}", self.origin, self.message)
    }
}

/// The bad rows of a file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problems {
    /// The first twenty.
    pub first: Vec<Problem>,
    /// How many there are.
    pub count: usize,
}

impl Problems {
    const KEPT: usize = 20;

    pub(crate) fn add(&mut self, problem: Option<Problem>) {
        self.count += usize::from(problem.is_some());
        self.first.extend(problem.filter(|_| self.count <= Self::KEPT));
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.first.first(), self.count) {
            (None, _) => f.write_str("no row is bad"),
            (Some(only), 1) => only.fmt(f),
            (Some(first), count) => write!(f, "{count} rows are bad, starting with {first}"),
        }
    }
}
