//! `ticket`, `pass`, `attest`, `seal` and `unlock`.

mod attest;
mod content;
mod issuing;
mod node;
mod pass;
mod qr;
mod seal_for_safe;
mod sheet;
mod ticket;

use eyre::Result;

use crate::output::Output;

#[derive(Debug, clap::Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Issue tickets: a printable sheet of single-use codes, or a changing code for a screen
    Ticket(ticket::Args),
    /// Let one claimant claim one drop, or make one visit to a drop that repeats
    Pass(pass::Args),
    /// Read and score your own receiver's fixes, and vouch for a claimant's position
    Attest(attest::Args),
    /// Encrypt a file, store it at a relayer, and record its digest in your drop
    Seal(content::SealArgs),
    /// Fetch a drop's sealed content after a confirmed claim
    Unlock(content::UnlockArgs),
}

pub(crate) async fn run(command: Command, out: Output) -> Result<()> {
    match command {
        Command::Ticket(args) => ticket::run(args, out).await,
        Command::Pass(args) => pass::run(args, out).await,
        Command::Attest(args) => attest::run(args, out).await,
        Command::Seal(args) => content::seal(args, out).await,
        Command::Unlock(args) => content::unlock(args, out).await,
    }
}
