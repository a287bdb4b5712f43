//! `claim`.

mod relayed;
mod request;

use eyre::Result;
use geoclaim_client::node::Run;
use geoclaim_client::{Claim, Registry};
use geoclaim_prover::Keys;
use serde_json::json;

pub(crate) use self::request::Args;
use self::request::{Plan, circuits_for};
use crate::files::{self, Access};
use crate::output::{self, Output, grouped};
use crate::sending::Sending;

pub(crate) async fn run(args: Args, out: Output) -> Result<()> {
    let plan = Plan::new(&args)?;
    if let Some(url) = &args.relayer {
        return relayed::run(url, &plan, out).await;
    }
    let Sending { settings, registry, run } = match args.out {
        // The registry records a claim only once, so repeating the command is safe, and there is nothing to resume.
        None => Sending::start(&args.chain, &plan.wallet, None).await?,
        Some(_) => {
            let (settings, registry) = args.chain.connect().await?;
            Sending { settings, registry, run: Default::default() }
        }
    };
    let mut drops = Vec::new();
    for drop in &plan.drops {
        drops.push(registry.get_drop(*drop).await?);
    }
    let mut keys = Keys::default();
    for circuit in circuits_for(&drops) {
        let key = Keys::load_circuit(args.keys.as_ref().unwrap_or(&settings.keys), circuit)?;
        registry.require_key(circuit, key.verifying_key()).await?;
        keys.insert(key);
    }
    let claim = plan.prove(registry.domain(), &keys, &drops, registry.chain().now().await?)?;
    match &args.out {
        Some(path) => write(&registry, &claim, path, out).await,
        None => send(&registry, &run, &claim, &plan, out).await,
    }
}

async fn write(registry: &Registry, claim: &Claim, path: &std::path::Path, out: Output) -> Result<()> {
    for refusal in registry.dry_run(claim.claimant, claim).await?.into_iter().flatten() {
        output::note(format_args!("warning: {refusal}"));
    }
    files::write(path, (claim.to_json() + "\n").as_bytes(), Access::Shared)?;
    let drops: Vec<_> = claim.proofs.iter().map(|part| part.drop).collect();
    out.result(
        &json!({ "id": claim.id(), "claimant": claim.claimant, "drops": drops, "file": path.to_string_lossy() }),
        format_args!("Wrote the claim of {} to {}. It holds no position.", claim.claimant, path.display()),
    )
}

async fn send(registry: &Registry, run: &Run, claim: &Claim, plan: &Plan, out: Output) -> Result<()> {
    let receipt = registry.claim(&plan.wallet, claim).await.map_err(|error| match error {
        geoclaim_client::Error::NoFunds { .. } => eyre::eyre!("{error}, or let a relayer pay with --relayer"),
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
