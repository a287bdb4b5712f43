//! `backup` and `restore`.

mod layout;
mod restore;
mod save;

use eyre::Result;

use self::layout::Args;
use crate::output::Output;

#[derive(Debug, clap::Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Save all that cannot be read from the chain again to one file; the relayer may be running
    Backup(Args),
    /// Put a backup's database back, and any of its other files that are missing
    Restore(Args),
}

pub(crate) async fn run(command: Command, out: Output) -> Result<()> {
    match command {
        Command::Backup(args) => save::run(args, out).await,
        Command::Restore(args) => restore::run(args, out).await,
    }
}
