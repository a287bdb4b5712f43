//! `relay`, `claims` and `serve`.

use eyre::Result;

use crate::{claim::Plan, output::Output};

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {}

pub(crate) async fn run(command: Command, _: Output) -> Result<()> {
    match command {}
}

pub(crate) async fn claim_through(_: &str, _: &Plan, _: Output) -> Result<()> {
    eyre::bail!("this build cannot reach a relayer; write the claim with --out")
}
