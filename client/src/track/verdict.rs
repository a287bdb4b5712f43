//! The scorer's results. Nothing here holds a position.

use std::fmt;

use serde::Serialize;

use crate::utc;

/// What to do about a track, from the least to the most severe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, derive_more::Display)]
#[display(rename_all = "lowercase")]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// No rule found a problem.
    Proceed,
    /// A real receiver can do this, but so does a spoofed one: ask for other evidence.
    #[display("step up")]
    StepUp,
    /// No working receiver does this.
    Deny,
}

/// A problem with a track. `at` is the Unix second of the fix that showed it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, thiserror::Error)]
#[serde(tag = "code", rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum Reason {
    #[error("at {} it moved at {metres_per_second:.0} m/s, faster than an airliner", utc(*at))]
    ImpossibleSpeed { at: u64, metres_per_second: f64 },
    #[error("at {} its time ran backwards by {seconds} s", utc(*at))]
    TimeBackwards { at: u64, seconds: f64 },
    #[error("at {} the receiver marked a fix as simulated or typed in", utc(*at))]
    Simulated { at: u64 },
    #[error("at {} it jumped {metres:.0} m in {seconds} s, more than its speed explains", utc(*at))]
    Jump { at: u64, metres: f64, seconds: f64 },
    #[error("at {} it claimed an accuracy that no receiver has", utc(*at))]
    ImplausibleAccuracy { at: u64 },
    #[error("at {} its position had been frozen for {seconds:.0} s, without a real receiver's noise", utc(*at))]
    Frozen { at: u64, seconds: f64 },
    #[error("its latest fix is good only to about {metres:.0} m")]
    Coarse { metres: f64 },
    #[error("it has too few recent fixes to judge")]
    TooFewFixes,
    #[error("at {} its date fell back by 1,024 weeks, which is a GPS week roll-over", utc(*at))]
    WeekRollover { at: u64 },
}

impl Reason {
    /// The verdict that this reason alone gives.
    pub fn verdict(&self) -> Verdict {
        match self {
            Self::ImpossibleSpeed { .. } | Self::TimeBackwards { .. } | Self::Simulated { .. } => Verdict::Deny,
            Self::WeekRollover { .. } => Verdict::Deny,
            _ => Verdict::StepUp,
        }
    }

    /// Whether this reason stands for the rest of the track, whatever fixes follow. If not, it only means that there is
    /// no fix to sign yet.
    pub fn trips(&self) -> bool {
        !matches!(self, Self::Coarse { .. } | Self::TooFewFixes)
    }
}

/// A verdict with its reasons. `Display` gives both on one line.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The most severe of the reasons' verdicts.
    pub verdict: Verdict,
    /// The first reason of each kind, in the order in which they came. Empty only on [`Verdict::Proceed`].
    pub reasons: Vec<Reason>,
}

impl Score {
    pub(super) fn new(reasons: Vec<Reason>) -> Self {
        Self { verdict: reasons.iter().map(Reason::verdict).max().unwrap_or(Verdict::Proceed), reasons }
    }

    /// Whether no later fix can bring the track back to [`Verdict::Proceed`].
    pub fn tripped(&self) -> bool {
        self.reasons.iter().any(Reason::trips)
    }

    fn advice(&self) -> &'static str {
        if self.tripped() {
            "check the receiver and the claimant some other way, then start a new track"
        } else {
            "let the receiver run for longer, under open sky"
        }
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reasons: Vec<_> = self.reasons.iter().map(Reason::to_string).collect();
        if reasons.is_empty() { self.verdict.fmt(f) } else { write!(f, "{} ({})", self.verdict, reasons.join("; ")) }
    }
}

/// Why a track gives no fix to sign.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum Withheld {
    #[error("the receiver gave no fix; let it run for longer, under open sky")]
    NoFix,
    #[error(
        "the latest fix is {} old, and the limit is {}; read a live receiver, and check this machine's clock",
        span(*age), span(*limit)
    )]
    Stale { age: u64, limit: u64 },
    #[error("the latest fix lies {} in the future; check the receiver's clock and this machine's", span(*ahead))]
    InFuture { ahead: u64 },
    #[error("the track's verdict is {0}; {advice}", advice = .0.advice())]
    Objection(Score),
    #[error("the receiver's date is 1,024 weeks behind, which is a GPS week roll-over; update its firmware")]
    WeekRollover,
}

fn span(seconds: u64) -> String {
    match seconds {
        0..120 => format!("{seconds} s"),
        120..7200 => format!("{} minutes", seconds / 60),
        7200..172_800 => format!("{} hours", seconds / 3600),
        _ => format!("{} days", seconds / 86_400),
    }
}
