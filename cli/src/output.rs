//! Results go to stdout, progress and errors to stderr.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use eyre::Result;
pub(crate) use geoclaim_client::text::{counted, grouped, printable};
use serde::Serialize;

use crate::{hints, progress};

/// Where results go, and in which form.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Output {
    pub(crate) json: bool,
}

impl Output {
    /// Prints `value` under `--json`, and otherwise `text`.
    pub(crate) fn result(self, value: &impl Serialize, text: impl Display) -> Result<()> {
        progress::end();
        if self.json { line(serde_json::to_string_pretty(value)?) } else { line(text) }
    }
}

/// Prints a line to stdout. Unlike `println!`, it does not panic when the reader has gone.
pub(crate) fn line(text: impl Display) -> Result<()> {
    match progress::suspend(|| writeln!(io::stdout().lock(), "{text}")) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(StdoutClosed.into()),
        written => Ok(written?),
    }
}

/// Prints progress or a warning to stderr.
pub(crate) fn note(text: impl Display) {
    // If stderr is closed, the failure cannot be reported either.
    let _ = progress::suspend(|| writeln!(io::stderr().lock(), "{text}"));
}

/// Rows under a header, with the columns aligned and the cells made [`printable`]. A column with no heading and no text
/// is left out.
pub(crate) fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows = rows.into_iter().map(|row| row.map(|cell| printable(&cell)));
    let rows: Vec<[String; N]> = [header.map(str::to_owned)].into_iter().chain(rows).collect();
    let widths: [usize; N] = std::array::from_fn(|i| rows.iter().map(|row| row[i].chars().count()).max().unwrap_or(0));
    let render = |row: &[String; N]| {
        let columns = row.iter().zip(widths).filter(|(_, width)| *width > 0);
        let cells: Vec<_> = columns.map(|(cell, width)| format!("{cell:width$}")).collect();
        cells.join("  ").trim_end().to_owned()
    };
    rows.iter().map(render).collect::<Vec<_>>().join("\n")
}

/// A mistake in the command line that clap cannot see. It exits with 2, as clap's own do.
#[derive(Debug, derive_more::Display, derive_more::Error)]
pub(crate) struct Usage(#[error(not(source))] pub(crate) String);

/// The reader of stdout closed it, as `head` does.
#[derive(Debug, derive_more::Display, derive_more::Error)]
#[display("standard output was closed")]
struct StdoutClosed;

/// An error with its causes, and the flag that fixes it.
pub(crate) fn sentence(error: &eyre::Report) -> String {
    // A cause that the sentence already contains is skipped, since many errors quote their source.
    let mut sentence = String::new();
    for cause in error.chain().map(hints::with_flag) {
        if !sentence.contains(&cause) {
            sentence = if sentence.is_empty() { cause } else { format!("{sentence}: {cause}") };
        }
    }
    sentence
}

/// Prints an error on one line, and gives its exit code.
pub(crate) fn report(error: &eyre::Report) -> ExitCode {
    if !error.is::<StdoutClosed>() {
        note(format_args!("error: {}", printable(&sentence(error))));
    }
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}
