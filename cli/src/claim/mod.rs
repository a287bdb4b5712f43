//! `claim`.

mod call;
mod refusals;
mod relayed;
mod request;
mod targets;

use std::path::Path;

use eyre::Result;
use geoclaim_client::node::Run;
use geoclaim_client::{Claim, Error, Registry};
use geoclaim_prover::Keys;
use serde_json::json;

pub(crate) use self::call::describe_end as describe_call;
pub(crate) use self::request::Args;
use self::request::Plan;
use self::targets::Targets;
use crate::files::{self, Access};
use crate::output::{self, Output, grouped};
use crate::sending::Sending;

pub(crate) async fn run(args: Args, out: Output) -> Result<()> {
    let plan = Plan::new(&args)?;
    if let Some(url) = &args.relayer {
        return relayed::run(url, args.token.as_deref(), &plan, out).await;
    }
    let Sending { settings, registry, run } = match args.out {
        // The registry records a claim only once, so repeating the command is safe, and there is nothing to resume.
        None => Sending::start(&args.chain, &plan.wallet, None).await?,
        Some(_) => {
            let (settings, registry) = args.chain.connect().await?;
            Sending { settings, registry, run: Default::default() }
        }
    };
    let targets = read_targets(&registry, &plan).await?;
    let keys = read_keys(&registry, &targets, args.keys.as_ref().unwrap_or(&settings.keys)).await?;
    let claim = plan.prove(registry.domain(), &keys, &targets, registry.chain().now().await?)?;
    let mut claim = plan.wallet.sign_claim(claim).await?;
    if let Some(path) = &args.out {
        if let Some(call) = &plan.call {
            let call = call.for_file(&settings, &registry, plan.wallet.address()).await?;
            claim = plan.wallet.sign_call(claim, call).await?;
        }
        return write(&registry, &claim, path, out).await;
    }
    send(&registry, &run, &claim, &plan, out).await?;
    targets.note_next_visits(&claim);
    Ok(())
}

async fn read_targets(registry: &Registry, plan: &Plan) -> Result<Targets> {
    if plan.pass.is_some() {
        registry.offers().require_passes()?;
    }
    let mut targets = Targets::default();
    for drop in &plan.drops {
        targets.drops.push(registry.get_drop(*drop).await?);
    }
    plan.check_areas(&targets)?;
    for root in targets.roots() {
        targets.areas.push(plan.area_at_hand(root).ok_or(Error::MissingArea(root))?);
    }
    for drop in targets.repeating() {
        let last = registry.last_visit(drop, plan.wallet.address()).await?;
        targets.last_visits.extend(last.map(|visit| (drop, visit)));
    }
    Ok(targets)
}

/// Loads the keys that `targets` need, and checks that they are the registry's.
async fn read_keys(registry: &Registry, targets: &Targets, folder: &Path) -> Result<Keys> {
    let mut keys = Keys::default();
    for circuit in targets.circuits() {
        match circuit.for_circles() {
            Some(circuit) => keys.insert(Keys::load_circuit(folder, circuit)?),
            None => keys.insert_area(Keys::load_area(folder)?),
        }
    }
    for (circuit, key, _) in keys.verifying_keys() {
        registry.require_key(circuit, key).await?;
    }
    Ok(keys)
}

async fn write(registry: &Registry, claim: &Claim, path: &Path, out: Output) -> Result<()> {
    for refusal in registry.dry_run(claim.claimant, claim).await?.into_iter().flatten() {
        output::note(format_args!("warning: {refusal}"));
    }
    // Whoever holds a call can use up its nonce.
    let access = if claim.call.is_some() { Access::Private } else { Access::Shared };
    files::write(path, (claim.to_json() + "\n").as_bytes(), access)?;
    let drops: Vec<_> = claim.proofs.iter().map(|part| part.drop).collect();
    out.result(
        &json!({ "id": claim.id(), "claimant": claim.claimant, "drops": drops, "file": path.to_string_lossy() }),
        format_args!("Wrote the claim of {} to {}. It holds no position.", claim.claimant, path.display()),
    )
}

async fn send(registry: &Registry, run: &Run, claim: &Claim, plan: &Plan, out: Output) -> Result<()> {
    let receipt = registry.claim(&plan.wallet, claim).await.map_err(|error| match error {
        Error::NoFunds { .. } => eyre::eyre!("{error}, or let a relayer pay with --relayer"),
        other => other.into(),
    })?;
    run.finish();
    let (claimant, tx, block, gas) = (claim.claimant, receipt.tx, receipt.block, receipt.gas);
    let numbers: Vec<_> = plan.drops.iter().map(|drop| format!("drop {drop}")).collect();
    out.result(
        &json!({ "id": claim.id(), "claimant": claimant, "drops": plan.drops, "tx": tx, "block": block, "gas": gas }),
        format_args!("{claimant} claimed {} in transaction {tx}, for {} gas.", numbers.join(", "), grouped(gas)),
    )
}
