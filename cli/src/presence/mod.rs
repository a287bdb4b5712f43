//! `ticket`, `attest`, `seal` and `unlock`.

mod attest;
mod content;
mod qr;
mod sheet;
mod ticket;

use std::time::{Duration, SystemTime};

use eyre::Result;
use geoclaim_client::{Domain, Error, Registry};

use crate::{args::ChainArgs, output::Output, settings::Settings};

/// How long a node that is only consulted gets to answer.
const NODE_PATIENCE: Duration = Duration::from_secs(10);

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Issue tickets: a printable sheet of single-use codes, or a changing code for a screen
    Ticket(ticket::Args),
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
        Command::Attest(args) => attest::run(args, out),
        Command::Seal(args) => content::seal(args, out).await,
        Command::Unlock(args) => content::unlock(args, out).await,
    }
}

/// This machine's clock, in Unix seconds.
fn local_time() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs())
}

/// The registry, for a command that can do without a node. `Ok(Err(..))` says why there is none to ask.
async fn consult(
    chain: &ChainArgs,
    settings: Option<&Settings>,
    domain: Domain,
) -> Result<Result<Registry, &'static str>> {
    if !chain.names_a_node(settings) {
        return Ok(Err("no node was named with --rpc-url"));
    }
    let Ok(Ok((node, _))) = tokio::time::timeout(NODE_PATIENCE, chain.node(settings)).await else {
        return Ok(Err("the node does not answer"));
    };
    match Registry::connect(node, domain).await {
        Err(Error::NoNode { .. }) => Ok(Err("the node does not answer")),
        registry => Ok(Ok(registry?)),
    }
}
