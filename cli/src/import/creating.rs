//! Showing an import's plan, asking before it spends, and showing its progress.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal};

use eyre::{Result, WrapErr, bail};
use geoclaim_client::import::{Import, Plan, Progress, Quote};
use geoclaim_client::places::Place;
use geoclaim_client::units::ether;
use geoclaim_client::{Address, Error, utc};

use super::args::Args;
use super::views::Outcome;
use crate::area::kept;
use crate::output::{self, counted, grouped};
use crate::progress;
use crate::sending::Sending;

const CREATING: &str = "Creating drops";

/// Creates a drop for each place that has none.
pub(super) async fn create(args: &Args, places: &[Place]) -> Result<Outcome> {
    let wallet = args.wallet.load()?;
    let creator = wallet.address();
    // A later run reads from the chain which drops are missing, so there is nothing to resume from a journal.
    let Sending { settings, registry, run } = Sending::start(&args.chain, &wallet, None).await?;
    let terms = places.iter().map(|place| &place.terms).collect();
    let mut import = Import::new(&registry, settings.block, creator, terms, args.add_differing);

    let mut outcome = Outcome::default();
    let plan = import.plan(&wallet).await?;
    warn(&plan);
    if plan.missing.is_empty() {
        save_areas(args, places, &plan)?;
        return Ok(Outcome { drops: plan.drops.into_iter().flatten().collect(), ..outcome });
    }
    check_times(plan.missing.iter().map(|&index| &places[index]), registry.chain().now().await?)?;
    check_funds(import.quote(&plan).await?, plan.missing.len(), creator)?;
    if !args.yes && !registry.chain().is_development() {
        confirm()?;
    }
    save_areas(args, places, &plan)?;

    let all = plan.missing.len();
    progress::draw(CREATING, 0, all);
    let drops = import.apply(&wallet, plan, &mut |progress| show(progress, all, &mut outcome)).await;
    let done = counted(outcome.created, "drop");
    let drops = drops.wrap_err(format!("stopped after {done}, and the same command will go on from there"))?;
    run.finish();
    Ok(Outcome { drops: drops.into_iter().flatten().collect(), ..outcome })
}

/// Saves the areas of the drops to be created, and any other of the file's areas that the folder lacks.
pub(super) fn save_areas(args: &Args, places: &[Place], plan: &Plan) -> Result<()> {
    let (folder, mut seen) = (args.chain.areas(), HashSet::new());
    let areas = places.iter().zip(&plan.drops).filter_map(|(place, drop)| {
        place.area.as_ref().filter(|area| drop.is_none() || !folder.path(area.root()).exists())
    });
    kept::save(&folder, &areas.filter(|area| seen.insert(area.root())).collect::<Vec<_>>())
}

fn show(Progress { tx, gas, drops, left }: Progress, all: usize, outcome: &mut Outcome) {
    outcome.transactions += 1;
    outcome.gas += gas;
    outcome.created += drops;
    let done = all.saturating_sub(left);
    if !progress::draw(CREATING, done, all) {
        output::note(format_args!("{} of {} drops, after transaction {tx}", grouped(done as u64), grouped(all as u64)));
    }
}

pub(super) fn warn(plan: &Plan) {
    if plan.without_history > 0 {
        output::note(format_args!(
            "warning: the node did not give the history of {} that you changed. A place whose drop you renamed or moved \
             gets a new one.",
            counted(plan.without_history, "drop")
        ));
    }
    if plan.differing > 0 {
        output::note(format_args!(
            "warning: left {} whose drop has the same name and place but other terms. `drop update` changes a drop, \
             though not its periods; --add-differing creates another beside it.",
            counted(plan.differing, "place")
        ));
    }
    if plan.reshaped > 0 {
        output::note(format_args!(
            "warning: the file has {} with the name of one of your area drops but another outline, and each gets a new \
             drop. `drop update --area` changes a drop's outline.",
            counted(plan.reshaped, "area")
        ));
    }
}

pub(super) fn check_times<'a>(missing: impl Iterator<Item = &'a Place>, now: u64) -> Result<()> {
    let closing = missing.filter_map(|place| Some((place.origin, place.terms.closes_at?)));
    let mut past = closing.filter(|&(_, closes)| closes <= now);
    let Some((origin, closes)) = past.next() else { return Ok(()) };
    let others = match past.count() {
        0 => String::new(),
        more => format!(", as have those of {}", counted(more, "more place")),
    };
    bail!("{origin}: the closing time {} has already passed{others}; give a later one", utc(closes))
}

/// Shows the quote, and fails unless `creator` can pay all of it.
fn check_funds(quote: Quote, drops: usize, creator: Address) -> Result<()> {
    let Quote { transactions, gas, cost, needed, balance } = quote;
    output::note(format_args!(
        "Creating {} in {} costs about {} gas: {} ETH at today's price. {creator} holds {} ETH.",
        counted(drops, "drop"),
        counted(transactions, "transaction"),
        grouped(gas),
        ether(cost),
        ether(balance),
    ));
    if balance < needed { Err(Error::NoFunds { address: creator, balance, needed }.into()) } else { Ok(()) }
}

/// Asks whether to create the drops. Without a terminal, it goes ahead without asking.
fn confirm() -> Result<()> {
    if !(io::stdin().is_terminal() || io::stdout().is_terminal() || io::stderr().is_terminal()) {
        return Ok(());
    }
    output::note("Create them? [y/N]");
    let mut answer = String::new();
    // The answer is read from the terminal itself, since standard input may be the file of places.
    progress::suspend(|| match File::open("/dev/tty") {
        Ok(terminal) => BufReader::new(terminal).read_line(&mut answer),
        Err(_) => io::stdin().read_line(&mut answer),
    })?;
    if !["y", "yes"].contains(&answer.trim().to_lowercase().as_str()) {
        bail!("nothing was created; answer y, or give --yes");
    }
    Ok(())
}
