//! The paper's figures and our stated departures from them, as `paper.toml` holds them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;

use crate::experiment::Experiment;
use crate::{Error, Result};

const MAX_BYTES: u64 = 1 << 20;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Paper {
    version: u32,
    /// By experiment, and then by the id of our table.
    tables: BTreeMap<Experiment, BTreeMap<String, Figures>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Figures {
    pub(super) source: String,
    #[serde(default)]
    pub(super) indicative: bool,
    columns: Vec<String>,
    /// An empty string is a cell for which the paper has no figure.
    rows: BTreeMap<String, Vec<String>>,
    #[serde(default)]
    departures: Vec<Departure>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Departure {
    /// The cells that the reason explains, each as its row, its column and our expected result.
    cells: Vec<[String; 3]>,
    reason: String,
}

impl Paper {
    pub(crate) fn built_in() -> Result<Self> {
        let refuse = |cause| Error::Paper { path: "experiments/paper.toml".into(), cause };
        Self::parse(include_str!("../../paper.toml")).map_err(refuse)
    }

    /// Reads a file of at most 1 MiB.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let refuse = |cause| Error::Paper { path: path.into(), cause };
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        if read.map_err(|cause| refuse(cause.to_string()))? as u64 > MAX_BYTES {
            return Err(refuse("it is over 1 MiB".to_owned()));
        }
        let text = String::from_utf8(bytes).map_err(|_| refuse("it is not UTF-8".to_owned()))?;
        Self::parse(&text).map_err(refuse)
    }

    fn parse(text: &str) -> Result<Self, String> {
        let paper: Self = toml::from_str(text).map_err(|error: toml::de::Error| {
            let before = error.span().map_or(0, |span| span.start);
            let line = 1 + text.bytes().take(before).filter(|&byte| byte == b'\n').count();
            format!("line {line}: {}", error.message().replace(char::is_control, " "))
        })?;
        if paper.version != 1 {
            return Err(format!("its version is {}, not 1", paper.version));
        }
        for (id, figures) in paper.tables.values().flatten() {
            figures.check().map_err(|cause| format!("in table {id:?}, {cause}"))?;
        }
        Ok(paper)
    }

    pub(super) fn tables(&self, experiment: Experiment) -> impl Iterator<Item = (&String, &Figures)> {
        self.tables.get(&experiment).into_iter().flatten()
    }
}

impl Figures {
    /// Each of the paper's figures, as `(row, column, figure)`.
    pub(super) fn figures(&self) -> impl Iterator<Item = (&str, &str, &str)> {
        let cells = self.rows.iter().flat_map(|(row, figures)| {
            self.columns.iter().zip(figures).map(move |(column, figure)| (&**row, &**column, &**figure))
        });
        cells.filter(|(_, _, figure)| !figure.is_empty())
    }

    /// The result that we state for a cell, and why it is not the paper's.
    pub(super) fn departure(&self, row: &str, column: &str) -> Option<(&str, &str)> {
        self.departures.iter().find_map(|departure| {
            let [_, _, ours] = departure.cells.iter().find(|[r, c, _]| r == row && c == column)?;
            Some((ours.as_str(), departure.reason.as_str()))
        })
    }

    fn check(&self) -> Result<(), String> {
        if let Some((row, _)) = self.rows.iter().find(|(_, figures)| figures.len() != self.columns.len()) {
            return Err(format!("row {row:?} does not have one figure for each column"));
        }
        let reasons = self.departures.iter().map(|departure| &departure.reason);
        let mut printed = self.rows.values().flatten().chain(reasons).chain([&self.source]);
        if printed.any(|text| text.contains(char::is_control)) {
            return Err("a text has a control character".to_owned());
        }
        for Departure { cells, reason } in &self.departures {
            for [row, column, ours] in cells {
                let differs = self.figures().any(|(r, c, figure)| r == row && c == column && figure != ours);
                if !differs || reason.trim().is_empty() {
                    return Err(format!("the departure at {row:?}, {column:?} needs a reason and a differing figure"));
                }
            }
        }
        Ok(())
    }
}
