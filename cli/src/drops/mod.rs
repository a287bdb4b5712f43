//! `drop`: placing and managing drops.

mod views;

use eyre::{Result, bail};
use geoclaim_client::{Address, DropId, DropInfo, Receipt, Registry, Terms, Wallet};
use geoclaim_prover::{Circle, EarthModel};
use serde::Serialize;

use crate::args::{ChainArgs, TermsArgs, UpdateArgs, WalletArgs, values};
use crate::import;
use crate::output::{self, Output, grouped};
use crate::sending::Sending;

#[derive(Debug, clap::Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Place a drop
    Create {
        /// The circle's centre
        #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
        target: String,
        /// The circle's radius in metres, from 1 to 10000
        #[arg(long, value_name = "M", allow_negative_numbers = true)]
        radius: f64,
        /// The earth model: wgs84 or paper
        #[arg(long, value_name = "MODEL", default_value_t)]
        earth: EarthModel,
        /// A public name of at most 256 bytes
        #[arg(long, default_value = "", hide_default_value = true, allow_hyphen_values = true)]
        name: String,
        #[command(flatten)]
        terms: TermsArgs,
        #[command(flatten)]
        chain: ChainArgs,
        #[command(flatten)]
        wallet: WalletArgs,
    },
    /// Place a drop for each point in a spreadsheet or a map export; running it again makes no duplicates
    Import(Box<import::Args>),
    /// List the registry's drops
    List {
        /// Only this creator's
        #[arg(long, value_name = "ADDRESS", value_parser = values::address)]
        creator: Option<Address>,
        /// Print a GeoJSON FeatureCollection
        #[arg(long, conflicts_with = "json")]
        geojson: bool,
        #[command(flatten)]
        chain: ChainArgs,
    },
    /// Show one drop
    Show {
        /// The drop's number
        drop: DropId,
        #[command(flatten)]
        chain: ChainArgs,
    },
    /// Change a drop's terms; this raises its policy version and voids earlier proofs
    Update {
        #[command(flatten)]
        changes: UpdateArgs,
        #[command(flatten)]
        own: OwnDrop,
    },
    /// Issue a drop's next epoch; this voids earlier proofs
    Rotate(OwnDrop),
    /// End a drop for good; its claims stay
    Close(OwnDrop),
}

#[derive(Debug, clap::Args)]
pub(crate) struct OwnDrop {
    /// The drop's number
    #[arg(help_heading = None)]
    drop: DropId,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

pub(crate) async fn run(command: Command, out: Output) -> Result<()> {
    match command {
        Command::Create { target, radius, earth, name, terms: flags, chain, wallet } => {
            let mut terms = Terms::new(Circle::new(values::position("--target", &target)?, radius, earth)?);
            terms.name = name;
            let command = format!("create {:?} {} {flags:?}", terms.circle_hash(), terms.name);
            if !flags.has_relative_time() {
                flags.apply(&mut terms, 0)?;
            }
            let create = async |registry: &Registry, wallet: &Wallet| {
                let now = registry.chain().now().await?;
                flags.apply(&mut terms, now)?;
                if terms.closes_at.is_some_and(|closes| closes <= now) {
                    bail!("the closing time has already passed; give a later one");
                }
                Ok(registry.create_drop(wallet, &terms).await?.1)
            };
            change(&chain, &wallet, None, ("Created", command), create, out).await
        }
        Command::Import(args) => import::run(*args, out).await,
        Command::List { creator, geojson, chain } => {
            let (_, registry) = chain.connect().await?;
            let mut drops = registry.get_drops(DropId(1), u64::MAX).await?;
            drops.retain(|drop| creator.is_none_or(|creator| drop.creator == creator));
            if geojson {
                return output::line(views::geojson(&drops));
            }
            out.result(&drops, views::list(&drops, registry.chain().now().await?))
        }
        Command::Show { drop, chain } => {
            let (_, registry) = chain.connect().await?;
            let (drop, now) = (registry.get_drop(drop).await?, registry.chain().now().await?);
            out.result(&Shown::new(&drop, now, None), views::details(&drop, now))
        }
        Command::Update { changes, own: OwnDrop { drop, chain, wallet } } => {
            let command = format!("update {drop} {changes:?}");
            let update = async |registry: &Registry, wallet: &Wallet| {
                let before = registry.get_drop_settled(wallet, drop).await?;
                let terms = changes.applied_to(&before.terms, registry.chain().now().await?)?;
                let receipt = registry.update_drop(wallet, drop, &terms).await?;
                let after = registry.get_drop_at(drop, receipt.block).await;
                if after.is_ok_and(|after| after.policy_version != before.policy_version + 1) {
                    output::note("warning: another update landed at the same time, and one may have undone the other");
                }
                Ok(receipt)
            };
            change(&chain, &wallet, Some(drop), ("Updated", command), update, out).await
        }
        Command::Rotate(OwnDrop { drop, chain, wallet }) => {
            let rotate = async |registry: &Registry, wallet: &Wallet| Ok(registry.rotate_epoch(wallet, drop).await?);
            change(&chain, &wallet, Some(drop), ("Rotated", format!("rotate {drop}")), rotate, out).await
        }
        Command::Close(OwnDrop { drop, chain, wallet }) => {
            let close = async |registry: &Registry, wallet: &Wallet| Ok(registry.close_drop(wallet, drop).await?);
            change(&chain, &wallet, Some(drop), ("Closed", format!("close {drop}")), close, out).await
        }
    }
}

/// Sends one transaction, unless an earlier run of `command` did, and reports the drop. A new drop has no `id` yet.
async fn change(
    chain: &ChainArgs,
    wallet: &WalletArgs,
    id: Option<DropId>,
    (done, command): (&str, String),
    send: impl AsyncFnOnce(&Registry, &Wallet) -> Result<Receipt>,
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
    report(&registry, done, id, receipt, out).await?;
    run.finish();
    Ok(())
}

/// A drop with its current epoch, and the transaction that changed it.
#[derive(Serialize)]
struct Shown<'a> {
    #[serde(flatten)]
    drop: &'a DropInfo,
    epoch: u64,
    context_digest: geoclaim_prover::Scalar,
    #[serde(flatten)]
    receipt: Option<Receipt>,
}

impl<'a> Shown<'a> {
    fn new(drop: &'a DropInfo, now: u64, receipt: Option<Receipt>) -> Self {
        let epoch = drop.epoch_at(now);
        Self { drop, epoch, context_digest: drop.id.context_digest(drop.policy_version, epoch), receipt }
    }
}

async fn report(registry: &Registry, done: &str, id: DropId, receipt: Receipt, out: Output) -> Result<()> {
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
    out.result(&Shown::new(&drop, now, Some(receipt)), format_args!("{summary}.\n{}", views::details(&drop, now)))
}
