//! What every command that sends a transaction shares: its journal, and its progress messages.

use std::path::Path;
use std::sync::Arc;

use eyre::Result;
use geoclaim_client::node::{Notice, Run};
use geoclaim_client::{Chain, Registry, Signer};

use crate::args::ChainArgs;
use crate::output::{self, counted};
use crate::settings::Settings;

/// A registry whose transactions are kept in a journal, until [`Run::finish`].
pub(crate) struct Sending {
    pub(crate) settings: Settings,
    pub(crate) registry: Registry,
    pub(crate) run: Arc<Run>,
}

impl Sending {
    /// `command` identifies what this run does: a later run with the same text resumes it if it was interrupted. With
    /// `None`, a later run starts afresh.
    pub(crate) async fn start(args: &ChainArgs, wallet: &Signer, command: Option<String>) -> Result<Self> {
        let (settings, registry) = args.connect().await?;
        let command = command.map(|command| format!("{} {command}", settings.registry));
        let mut chain = registry.chain().clone();
        let run = start_run(&mut chain, args, wallet, command.as_deref()).await?;
        Ok(Self { registry: Registry::connect(chain, settings.domain()).await?, settings, run })
    }
}

/// Starts a run whose journal is in the folder of the settings file.
pub(crate) async fn start_run(
    chain: &mut Chain,
    args: &ChainArgs,
    wallet: &Signer,
    command: Option<&str>,
) -> Result<Arc<Run>> {
    let folder = args.config.parent().unwrap_or(Path::new(""));
    Ok(chain.start_run(wallet, folder, command, show).await?)
}

fn show(notice: Notice<'_>) {
    output::note(match notice {
        Notice::Sending(tx) => format!("Sending transaction {tx}…"),
        Notice::Replaced(tx) => format!("With other fees, it is now transaction {tx}…"),
        Notice::NotReplaced(cause) => format!("warning: the transaction needs higher fees, but {cause}"),
        Notice::Resuming(tx) => format!("Waiting for 1 pending transaction of an earlier run, {tx}…"),
        Notice::AlreadyMined(tx) => {
            format!("An earlier run of this command sent {tx}. It is mined, and is not sent again.")
        }
        Notice::Undone(tx) => format!("An earlier run of this command sent {tx}, but the drop has changed since."),
        Notice::Waiting(count) => {
            format!("Waiting for {} from this key…", counted(count as usize, "pending transaction"))
        }
        Notice::NoJournal(cause) => {
            format!("warning: no journal can be kept beside the settings ({cause}), so a second run would send again")
        }
    });
}
