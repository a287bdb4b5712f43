//! `drop update`.

use std::path::PathBuf;

use eyre::{Result, bail};
use geoclaim_client::{Registry, Signer, Terms};
use geoclaim_prover::Area;

use super::change::{OwnDrop, change};
use crate::area::{ShapeArgs, kept};
use crate::args::UpdateArgs;
use crate::output::{self, Output, Usage};
use crate::safe::{Effect, Proposal};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A new area: an area's file, or any file that `geoclaim area` reads
    #[arg(long, value_name = "FILE", conflicts_with_all = ["target", "earth"])]
    area: Option<PathBuf>,
    // These two are taken only to say why they cannot change.
    #[arg(long, hide = true)]
    repeat_every: Option<String>,
    #[arg(long, hide = true, allow_hyphen_values = true)]
    timezone: Option<String>,
    #[command(flatten)]
    changes: UpdateArgs,
    #[command(flatten)]
    shapes: ShapeArgs,
    #[command(flatten)]
    own: OwnDrop,
}

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let Args { changes, own: OwnDrop { drop, chain, wallet, safe }, .. } = args;
    if args.repeat_every.is_some() || args.timezone.is_some() {
        bail!(Usage(
            "whether a drop repeats, its period and its time zone are fixed when it is created; close it, and create \
             another"
                .into()
        ));
    }
    let area = args.shapes.read_for_drop(args.area.as_deref(), changes.radius)?;
    let root = area.as_ref().map(Area::root);
    let command = format!("update {drop} {changes:?}{}", root.map(|root| format!(" {root}")).unwrap_or_default());
    let prepare = async |registry: &Registry, before: &Terms| {
        // An area that the drop has already is saved too, even if nothing else changes: that puts back a lost file.
        if let Some(area) = &area {
            registry.offers().require_terms(&Terms::for_area(area.root()))?;
            kept::save(&chain.areas(), &[area])?;
        }
        changes.applied_to(before, root, registry.chain().now().await?)
    };
    if let Some(safe) = safe.connect(&chain).await? {
        let terms = prepare(&safe.registry, &safe.own_drop(drop).await?.terms).await?;
        safe.require_other_witness(terms.presence)?;
        let call = safe.registry.update_drop_call(drop, &terms)?;
        let proposal = Proposal { call, description: format!("update drop {drop}") };
        return safe.propose(&[proposal], Effect::ReplacesTerms, out).await;
    }
    let update = async |registry: &Registry, wallet: &Signer| {
        let before = registry.get_drop_settled(wallet, drop).await?;
        let terms = prepare(registry, &before.terms).await?;
        let receipt = registry.update_drop(wallet, drop, &terms).await?;
        let after = registry.get_drop_at(drop, receipt.block).await;
        if after.is_ok_and(|after| after.policy_version != before.policy_version + 1) {
            output::note("warning: another update landed at the same time, and one may have undone the other");
        }
        Ok(receipt)
    };
    change(&chain, &wallet, Some(drop), ("Updated", command), update, out).await
}
