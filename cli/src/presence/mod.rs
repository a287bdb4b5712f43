//! `ticket`, `attest`, `seal` and `unlock`.

use eyre::Result;

use crate::output::Output;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {}

pub(crate) async fn run(command: Command, _: Output) -> Result<()> {
    match command {}
}
