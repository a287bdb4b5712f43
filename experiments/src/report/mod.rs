//! Our tables, compared with the paper's.

mod paper;
mod plot;
mod text;

pub(crate) use paper::Paper;
pub(crate) use plot::{Axis, Plot, Series};
use serde::Serialize;
use serde_json::{Value, json};

use crate::experiment::Experiment;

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

/// What an experiment measured.
#[derive(Debug, Serialize)]
pub(crate) struct Table {
    id: &'static str,
    /// What it shows, and how it was measured.
    caption: String,
    /// Where the figures beside ours come from.
    source: Option<String>,
    columns: Vec<String>,
    rows: Vec<Row>,
}

#[derive(Debug, Serialize)]
struct Row {
    name: String,
    cells: Vec<Cell>,
}

#[derive(Debug, Serialize)]
struct Cell {
    ours: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    paper: Option<String>,
    #[serde(flatten)]
    comparison: Option<Comparison>,
}

/// How a result of ours compares with the paper's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "standing", content = "reason", rename_all = "lowercase")]
enum Comparison {
    Agrees,
    /// Ours differs from the paper's, and `paper.toml` gives the reason for exactly this result.
    Explained(String),
    Unexplained,
    /// It depends on the machine or the build, so it is shown and not compared.
    Indicative,
}

impl Table {
    pub(crate) fn new(id: &'static str, caption: &str, columns: impl IntoIterator<Item: ToString>) -> Self {
        let columns = columns.into_iter().map(|column| column.to_string()).collect();
        Self { id, caption: caption.to_owned(), source: None, columns, rows: Vec::new() }
    }

    pub(crate) fn row(&mut self, name: impl ToString, values: impl IntoIterator<Item: ToString>) {
        let cell = |ours| Cell { ours, paper: None, comparison: None };
        let cells: Vec<_> = values.into_iter().map(|value| cell(value.to_string())).collect();
        assert_eq!(cells.len(), self.columns.len(), "a row of {} needs a value for each column", self.id);
        self.rows.push(Row { name: name.to_string(), cells });
    }

    fn cell(&mut self, row: &str, column: &str) -> Option<&mut Cell> {
        let index = self.columns.iter().position(|name| name == column)?;
        self.rows.iter_mut().find(|candidate| candidate.name == row)?.cells.get_mut(index)
    }
}

/// One experiment's tables, compared with the paper's.
pub(crate) struct Report {
    experiment: Experiment,
    tables: Vec<Table>,
    /// A line for each difference that has no stated reason.
    pub(crate) unexplained: Vec<String>,
}

impl Report {
    /// A figure of the paper's that we did not measure counts as a difference, so none is silently skipped.
    pub(crate) fn compare(experiment: Experiment, mut tables: Vec<Table>, paper: &Paper) -> Self {
        let mut unexplained = Vec::new();
        for (id, theirs) in paper.tables(experiment) {
            let Some(table) = tables.iter_mut().find(|table| table.id == id) else {
                unexplained.push(format!("{experiment}: there is no table {id:?}"));
                continue;
            };
            table.source = Some(theirs.source.clone());
            for (row, column, figure) in theirs.figures() {
                let place = format!("{experiment}, {id:?}, row {row:?}, column {column:?}");
                let Some(cell) = table.cell(row, column) else {
                    unexplained.push(format!("{place}: not measured"));
                    continue;
                };
                let comparison = match theirs.departure(row, column) {
                    _ if theirs.indicative => Comparison::Indicative,
                    None if cell.ours == figure => Comparison::Agrees,
                    Some((stated, reason)) if cell.ours == stated => Comparison::Explained(reason.to_owned()),
                    departure => {
                        let stated = departure.map(|(stated, _)| format!(", and the reason is for {stated:?}"));
                        let (ours, stated) = (&cell.ours, stated.unwrap_or_default());
                        unexplained.push(format!("{place}: ours is {ours:?}, the paper's {figure:?}{stated}"));
                        Comparison::Unexplained
                    }
                };
                (cell.paper, cell.comparison) = (Some(figure.to_owned()), Some(comparison));
            }
        }
        Self { experiment, tables, unexplained }
    }

    pub(crate) fn to_json(&self) -> Value {
        let experiment = self.experiment.to_string();
        json!({ "version": 1, "experiment": experiment, "tables": self.tables, "unexplained": self.unexplained })
    }
}
