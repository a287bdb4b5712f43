//! The experiments. None of them knows what the paper found.

mod ablation;
mod accuracy;
mod assumptions;
mod boundary;
mod drift;
mod games;
mod on_chain;
mod overhead;
mod same_policy;
mod strategies;
mod venue;

use std::fmt;

use clap::ValueEnum;
use serde::Deserialize;

use crate::{
    Result,
    report::{Plot, Table},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Experiment {
    /// Seven strategies against scenarios A to G
    Strategies,
    /// Drop, policy version, epoch and nonce changed in turn
    Ablation,
    /// 48 to 52 m from the centre, at Tokyo and Helsinki
    Boundary,
    /// The circuit's distance against haversine and the WGS84 geodesic
    Accuracy,
    /// Transfers between the drops of one venue, and the two security games
    Venue,
    /// Verdicts, state, round trips and latency under matched nonce policies
    SamePolicy,
    /// Each operational assumption broken in turn
    Assumptions,
    /// Digest code that drifts between issuance and verification
    Drift,
    /// The cost of each circuit, of raw GPS and of hashed coordinates
    Overhead,
    /// A to G and more, against the registry on a local Anvil
    OnChain,
}

/// All that one experiment yields.
pub(crate) struct Findings {
    pub(crate) tables: Vec<Table>,
    pub(crate) plot: Option<Plot>,
    /// What `--json` prints, if not the tables.
    pub(crate) json: Option<serde_json::Value>,
}

impl From<Vec<Table>> for Findings {
    fn from(tables: Vec<Table>) -> Self {
        Self { tables, plot: None, json: None }
    }
}

impl Experiment {
    /// `samples` is the number of samples for each timing.
    pub(crate) fn run(self, samples: usize) -> Result<Findings> {
        match self {
            Self::Strategies => strategies::run(),
            Self::Ablation => ablation::run(),
            Self::Boundary => boundary::run(),
            Self::Accuracy => accuracy::run(),
            Self::Venue => venue::run(),
            Self::SamePolicy => same_policy::run(samples),
            Self::Assumptions => assumptions::run(),
            Self::Drift => drift::run(),
            Self::Overhead => overhead::run(samples),
            Self::OnChain => on_chain::run(),
        }
    }
}

impl fmt::Display for Experiment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

/// Maps `items` in order, up to the first failure.
fn each<T, U>(items: impl IntoIterator<Item = T>, measure: impl FnMut(T) -> Result<U>) -> Result<Vec<U>> {
    items.into_iter().map(measure).collect()
}
