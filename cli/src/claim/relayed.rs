//! `claim --relayer`.

use std::time::Duration;

use backon::{ExponentialBuilder, Retryable};
use eyre::{Result, bail};
use geoclaim_client::api::{ClaimStatus, RelayerClient, RelayerError, Stage};
use geoclaim_client::{B256, Claim};
use geoclaim_prover::Keys;

use super::request::{Plan, circuits_for};
use crate::output::{self, Output};

/// Longer than a proof lasts on a drop with the default epochs.
const TIMEOUT: Duration = Duration::from_secs(15 * 60);

/// Gets all that a proof needs from the relayer, proves, hands the claim over and follows it to its end.
pub(super) async fn run(url: &str, plan: &Plan, out: Output) -> Result<()> {
    let relayer = RelayerClient::new(url)?;
    let mut drops = Vec::new();
    for drop in &plan.drops {
        drops.push(relayer.get_drop(*drop).await?);
    }
    let mut keys = Keys::default();
    for circuit in circuits_for(&drops) {
        keys.insert(relayer.key(circuit).await?);
    }
    // `info` is fetched last, so that its time is still current when the proof is made.
    let info = relayer.info().await?;
    let claim = plan.prove(info.domain, &keys, &drops, info.now)?;
    output::note(format_args!("Proved and signed for {}. Your position stays on this machine.", info.domain));

    let id = submit(&relayer, &claim).await?;
    let mut stage = None;
    let show = |status: &ClaimStatus| {
        if stage.replace(status.status) != Some(status.status) {
            output::note(progress(status, info.confirmations));
        }
    };
    let end = relayer.follow(id, TIMEOUT, show).await?;
    if out.json {
        out.result(&end, "")?;
    }
    let mut failures = Vec::new();
    for drop in &end.drops {
        let (id, reason) = (drop.drop, drop.reason.as_deref().unwrap_or("no reason given"));
        match drop.tx.filter(|_| drop.status == Stage::Confirmed) {
            Some(_) if out.json => {}
            Some(tx) => output::line(format_args!("{} claimed drop {id} in transaction {tx}.", end.claimant))?,
            None => failures.push(format!("drop {id}: {reason}")),
        }
    }
    let missing = plan.drops.iter().filter(|drop| end.drops.iter().all(|status| status.drop != **drop));
    failures
        .extend(missing.map(|drop| format!("drop {drop}: it is not in the claim that was followed; run this again")));
    if !failures.is_empty() {
        bail!("{}", failures.join(", and "));
    }
    Ok(())
}

/// The id to follow: this claim's, or that of an earlier one which the relayer already has for the same drops.
async fn submit(relayer: &RelayerClient, claim: &Claim) -> Result<B256, RelayerError> {
    let submitting = (|| relayer.submit(claim)).retry(ExponentialBuilder::new()).when(RelayerError::is_retryable);
    submitting.await.map(|status| status.id).or_else(|error| {
        let earlier = error.problem().and_then(|problem| problem.claim).ok_or(error)?;
        output::note("The relayer has an earlier claim of yours; following that one.");
        Ok(earlier)
    })
}

fn progress(status: &ClaimStatus, confirmations: u64) -> String {
    match (status.status, status.tx, status.block) {
        (Stage::Queued, ..) => format!("queued     as {}", status.id),
        (Stage::Sent, Some(tx), _) => format!("sent       in {tx}"),
        (Stage::Included, _, Some(block)) => {
            format!("included   in block {block}; waiting for a depth of {confirmations}")
        }
        (Stage::Confirmed, _, Some(block)) => format!("confirmed  in block {block}"),
        (stage, ..) => stage.to_string(),
    }
}
