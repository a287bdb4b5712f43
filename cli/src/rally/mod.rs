//! `rally`: a stamp rally from one file.

mod changes;
pub(crate) mod folder;
mod init;
pub(crate) mod login;
mod plan;
mod up;

use eyre::Result;

use crate::output::Output;

#[derive(Debug, clap::Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Write a commented rally.toml
    Init(init::Args),
    /// Say what `up` would change, and what the whole rally will cost; it sends nothing
    Plan(plan::Args),
    /// Make keys, deploy, place, update and seal whatever is missing
    Up(up::Args),
    /// Print a new link that logs one browser in to the console
    Login(login::Args),
}

pub(crate) async fn run(command: Command, out: Output) -> Result<()> {
    match command {
        Command::Init(args) => init::run(args, out),
        Command::Plan(args) => plan::run(args, out).await,
        Command::Up(args) => up::run(args, out).await,
        Command::Login(args) => login::run(args, out).await,
    }
}
