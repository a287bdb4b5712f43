//! `drop`: placing and managing drops.

mod change;
mod create;
mod update;
mod views;

use eyre::Result;
use geoclaim_client::contracts::IDropRegistry::{closeDropCall, rotateEpochCall};
use geoclaim_client::{Address, DropId};

use self::change::OwnDrop;
use self::views::Shown;
use crate::area::kept::Kept;
use crate::args::{ChainArgs, values};
use crate::import;
use crate::output::{self, Output, counted};

#[derive(Debug, clap::Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Place a drop, on a circle or an area
    Create(Box<create::Args>),
    /// Place a drop for each place in a spreadsheet or a map export; running it again makes no duplicates
    Import(Box<import::Args>),
    /// List the registry's drops
    List {
        /// Only this creator's
        #[arg(long, value_name = "ADDRESS", value_parser = values::address)]
        creator: Option<Address>,
        /// Print a GeoJSON FeatureCollection
        #[arg(long, conflicts_with = "json")]
        geojson: bool,
        /// Have --json and --geojson list area drops too; the table always does
        #[arg(long)]
        all: bool,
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
    Update(Box<update::Args>),
    /// Issue a drop's next epoch; this voids earlier proofs
    Rotate(OwnDrop),
    /// End a drop for good; its claims stay
    Close(OwnDrop),
}

pub(crate) async fn run(command: Command, out: Output) -> Result<()> {
    match command {
        Command::Create(args) => create::run(*args, out).await,
        Command::Import(args) => import::run(*args, out).await,
        Command::List { creator, geojson, all, chain } => list(creator, geojson, all, &chain, out).await,
        Command::Show { drop, chain } => {
            let (_, registry) = chain.connect().await?;
            let (drop, now) = (registry.get_drop(drop).await?, registry.chain().now().await?);
            let areas = Kept::read(chain.areas(), [&drop]);
            out.result(&Shown::new(&drop, &areas, now, None), views::details(&drop, &areas, now))
        }
        Command::Update(args) => update::run(*args, out).await,
        Command::Rotate(own @ OwnDrop { drop: DropId(drop), .. }) => {
            own.call(rotateEpochCall { drop }, ("rotate", "Rotated"), out).await
        }
        Command::Close(own @ OwnDrop { drop: DropId(drop), .. }) => {
            own.call(closeDropCall { drop }, ("close", "Closed"), out).await
        }
    }
}

async fn list(creator: Option<Address>, geojson: bool, all: bool, chain: &ChainArgs, out: Output) -> Result<()> {
    let (_, registry) = chain.connect().await?;
    let mut drops = registry.get_drops(DropId(1), u64::MAX).await?;
    drops.retain(|drop| creator.is_none_or(|creator| drop.creator == creator));
    // A program that knows no areas would take each one's stand-in circle for its place.
    if (geojson || out.json) && !all {
        let left_out = drops.extract_if(.., |drop| drop.terms.area.is_some()).count();
        if left_out > 0 {
            output::note(format_args!("Left out {}; --all lists every drop.", counted(left_out, "area drop")));
        }
    }
    if out.json {
        return out.result(&drops, "");
    }
    let areas = Kept::read(chain.areas(), &drops);
    if geojson {
        return output::line(views::geojson(&drops, &areas));
    }
    out.result(&drops, views::list(&drops, &areas, registry.chain().now().await?))
}
