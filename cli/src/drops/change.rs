//! Sending the one transaction that places or changes a drop, and reporting it.

use alloy::sol_types::SolCall;
use eyre::{Result, bail};
use geoclaim_client::node::Call;
use geoclaim_client::{DropId, Receipt, Registry, Signer};

use super::views::{self, Shown};
use crate::area::kept::Kept;
use crate::args::{ChainArgs, WalletArgs};
use crate::output::{Output, grouped};
use crate::safe::{Effect, Proposal, SafeArgs};
use crate::sending::Sending;

#[derive(Debug, clap::Args)]
pub(crate) struct OwnDrop {
    /// The drop's number
    #[arg(help_heading = None)]
    pub(super) drop: DropId,
    #[command(flatten)]
    pub(super) chain: ChainArgs,
    #[command(flatten)]
    pub(super) wallet: WalletArgs,
    #[command(flatten)]
    pub(super) safe: SafeArgs,
}

impl OwnDrop {
    /// Makes one `call` of the registry about the drop, or writes it for a Safe. `verb` and `done` name it.
    pub(super) async fn call(self, call: impl SolCall, (verb, done): (&str, &str), out: Output) -> Result<()> {
        let Self { drop, chain, wallet, safe } = self;
        let to = |registry: &Registry| Call::to(registry.domain().registry, &call);
        if let Some(safe) = safe.connect(&chain).await? {
            safe.own_drop(drop).await?;
            let proposal = Proposal { call: to(&safe.registry), description: format!("{verb} drop {drop}") };
            return safe.propose(&[proposal], Effect::Other, out).await;
        }
        let send =
            async |registry: &Registry, wallet: &Signer| Ok(registry.chain().send(wallet, &to(registry)).await?);
        change(&chain, &wallet, Some(drop), (done, format!("{verb} {drop}")), send, out).await
    }
}

/// Sends one transaction, unless an earlier run of `command` did, and reports the drop. A new drop has no `id` yet.
pub(super) async fn change(
    chain: &ChainArgs,
    wallet: &WalletArgs,
    id: Option<DropId>,
    (done, command): (&str, String),
    send: impl AsyncFnOnce(&Registry, &Signer) -> Result<Receipt>,
    out: Output,
) -> Result<()> {
    let wallet = wallet.load()?;
    let Sending { registry, run, .. } = Sending::start(chain, &wallet, Some(command)).await?;
    let receipt = match registry.earlier_receipt().await? {
        Some(receipt) => receipt,
        None => send(&registry, &wallet).await?,
    };
    let Some(id) = id.or(registry.created(&receipt).next()) else {
        bail!("the node's receipt of {} names no new drop; run this again with another --rpc-url", receipt.tx);
    };
    report(&registry, chain, done, id, receipt, out).await?;
    run.finish();
    Ok(())
}

async fn report(
    registry: &Registry,
    chain: &ChainArgs,
    done: &str,
    id: DropId,
    receipt: Receipt,
    out: Output,
) -> Result<()> {
    let summary = format!("{done} drop {id} in transaction {}, for {} gas", receipt.tx, grouped(receipt.gas));
    // If the node fails now, the user must still learn that the transaction landed.
    let read = async {
        let drop = match registry.get_drop_at(id, receipt.block).await {
            // The block of an earlier run's transaction may be older than the node's oldest state.
            Err(_) => registry.get_drop(id).await?,
            Ok(drop) => drop,
        };
        Ok::<_, geoclaim_client::Error>((drop, registry.chain().now().await?))
    };
    let (drop, now) = read.await.map_err(|cause| eyre::eyre!("{summary}, but could not read it back: {cause}"))?;
    let areas = Kept::read(chain.areas(), [&drop]);
    let details = views::details(&drop, &areas, now);
    out.result(&Shown::new(&drop, &areas, now, Some(receipt)), format_args!("{summary}.\n{details}"))
}
