//! `relay`, `claims`, `serve` and `doctor`.

mod claims;
mod doctor;
mod login;
mod relay;
mod serve;
pub(crate) mod serve_table;

use eyre::Result;

use crate::output::Output;

#[derive(Debug, clap::Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Check claim files, pay for them in as few transactions as possible, and wait
    Relay(relay::Args),
    /// Catch up with the chain, and list its claims
    Claims(claims::Args),
    /// Run a relayer: take claims over HTTP, and pay for them in batches
    Serve(Box<serve::Args>),
    /// Check the nodes, the wallet, the keys, the database and the clock, and say what to change; it sends nothing
    Doctor(doctor::Args),
}

pub(crate) async fn run(command: Command, out: Output) -> Result<()> {
    match command {
        Command::Relay(args) => relay::run(args, out).await,
        Command::Claims(args) => claims::run(args, out).await,
        Command::Serve(args) => serve::run(*args, out).await,
        Command::Doctor(args) => doctor::run(args, out).await,
    }
}
