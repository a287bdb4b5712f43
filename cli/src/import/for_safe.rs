//! An import whose creator is a Safe.

use eyre::Result;
use geoclaim_client::import::Import;
use geoclaim_client::places::Place;

use super::args::Args;
use super::creating::{check_times, save_areas, warn};
use crate::output::{self, Output, counted};
use crate::safe::{Effect, Proposal, Safe};

/// Writes the transactions that create a drop for each place that has none.
pub(super) async fn propose(safe: &Safe, args: &Args, places: &[Place], out: Output) -> Result<()> {
    places.iter().try_for_each(|place| safe.require_other_witness(place.terms.presence))?;
    let terms = places.iter().map(|place| &place.terms).collect();
    let mut import = Import::new(&safe.registry, safe.settings.block, safe.address, terms, args.add_differing);
    let plan = import.compare(safe.registry.drop_count().await?).await?;
    warn(&plan);
    check_times(plan.missing.iter().map(|&index| &places[index]), safe.registry.chain().now().await?)?;
    save_areas(args, places, &plan)?;
    if plan.missing.is_empty() {
        return safe.report(&[], "Wrote no file, since the Safe has a drop for every place.", out);
    }
    if let found @ 1.. = places.len() - plan.missing.len() {
        output::note(format_args!("{} already had a drop.", counted(found, "place")));
    }
    output::note("Only executed transactions count, so discard any that an earlier run wrote for these places.");
    let proposal = |(call, drops)| Proposal { call, description: format!("create {}", counted(drops, "drop")) };
    let proposals: Vec<_> = import.calls(&plan)?.into_iter().map(proposal).collect();
    safe.propose(&proposals, Effect::CreatesDrops, out).await
}
