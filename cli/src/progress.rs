//! One line on stderr that shows a slow command at work. It appears after a second, and only on a terminal.

use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::time::Duration;

use geoclaim_client::text::grouped;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const DELAY: Duration = Duration::from_secs(1);
const REDRAW_EVERY: Duration = Duration::from_millis(120);
/// Without a terminal, counted work gets a line after this many items.
const LINE_EVERY: usize = 500;

static BAR: OnceLock<ProgressBar> = OnceLock::new();

/// Starts a spinner, which lasts until [`end`].
pub(crate) fn begin() {
    if !io::stderr().is_terminal() || std::env::var_os("TERM").is_some_and(|term| term == "dumb") {
        return;
    }
    // If `-` names the terminal as input, the spinner would erase what the user is typing.
    if io::stdin().is_terminal()
        && std::env::args_os().any(|word| word == "-" || word.as_encoded_bytes().ends_with(b"=-"))
    {
        return;
    }
    let bar = BAR.get_or_init(ProgressBar::hidden);
    bar.set_style(style("{spinner} Working… {elapsed}"));
    std::thread::spawn(|| {
        std::thread::sleep(DELAY);
        bar.set_draw_target(ProgressDrawTarget::stderr());
        while !bar.is_finished() {
            bar.tick();
            std::thread::sleep(REDRAW_EVERY);
        }
    });
}

/// Shows that `done` of `all` items are done. Without a terminal, it prints a line every `LINE_EVERY` items.
pub(crate) fn count(label: &'static str, done: usize, all: usize) {
    if !draw(label, done, all) && done > 0 && done.is_multiple_of(LINE_EVERY) {
        let _ = writeln!(io::stderr(), "{label}: {} of {}", grouped(done as u64), grouped(all as u64));
    }
}

/// Like `count`, but prints nothing without a terminal, and then returns false.
pub(crate) fn draw(label: &'static str, done: usize, all: usize) -> bool {
    let Some(bar) = BAR.get().filter(|bar| !bar.is_finished()) else { return false };
    if bar.message() != label {
        bar.set_style(style("{msg} {wide_bar} {human_pos} of {human_len}, {eta} left"));
        bar.set_message(label);
        bar.set_length(all as u64);
        bar.reset();
    }
    bar.set_position(done as u64);
    true
}

/// Hides the progress line while `work` prints or prompts. `work` must not call this module.
pub(crate) fn suspend<T>(work: impl FnOnce() -> T) -> T {
    match BAR.get() {
        Some(bar) => bar.suspend(work),
        None => work(),
    }
}

/// Removes the progress line for the rest of the command.
pub(crate) fn end() {
    if let Some(bar) = BAR.get() {
        bar.finish_and_clear();
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}

/// Standard error, written above the line.
pub(crate) struct Stderr;

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        suspend(|| io::stderr().write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
