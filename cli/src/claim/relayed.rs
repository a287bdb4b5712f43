//! `claim --relayer`.

use std::time::Duration;

use backon::{ExponentialBuilder, Retryable};
use eyre::{Result, WrapErr, bail};
use geoclaim_client::api::{ClaimStatus, Info, RelayerClient, RelayerError, Stage};
use geoclaim_client::{B256, Claim, Terms};
use geoclaim_prover::{Keys, Scalar};

use super::request::Plan;
use super::targets::Targets;
use crate::output::{self, Output};

/// Longer than a proof lasts on a drop with the default epochs.
const TIMEOUT: Duration = Duration::from_secs(15 * 60);
/// The most by which a pass may start after the relayer's present time, and still be waited for.
const MAX_PASS_LEAD_SECONDS: u64 = 15;

/// Gets all that a proof needs from the relayer, proves, hands the claim over and follows it to its end.
pub(super) async fn run(url: &str, token: Option<&str>, plan: &Plan, out: Output) -> Result<()> {
    let mut relayer = RelayerClient::new(url)?;
    if let Some(token) = token.filter(|token| !token.is_empty()) {
        relayer = relayer.with_token(token)?;
    }
    let targets = fetch_targets(&relayer, plan).await?;
    let mut keys = Keys::default();
    for circuit in targets.circuits() {
        match circuit.for_circles() {
            Some(circuit) => keys.insert(relayer.key(circuit).await?),
            None => keys.insert_area(relayer.area_key().await?),
        }
    }
    // `info` is fetched last, so that its time is still current when the proof is made.
    let info = info_once_pass_counts(&relayer, plan).await?;
    let mut claim = plan.wallet.sign_claim(prove(plan, &info, &keys, &targets)?).await?;
    // Asking for the nonce names the claimant, so it waits until there is a claim to send.
    if let Some(call) = &plan.call {
        let call = call.for_relayer(&relayer.next_call(plan.wallet.address()).await?);
        claim = plan.wallet.sign_call(claim, call).await?;
    }
    output::note(format_args!("Proved and signed for {}. Your position stays on this machine.", info.domain));

    let id = submit(&relayer, &claim).await?;
    let (mut stage, mut call_stage) = (None, Stage::Queued);
    let show = |status: &ClaimStatus| {
        if stage.replace(status.status) != Some(status.status) {
            output::note(progress(status, info.confirmations));
        }
        if let Some(call) = status.call.as_ref().filter(|call| call.status != call_stage) {
            call_stage = call.status;
            output::note(format_args!("call       {call_stage}"));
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
    targets.note_next_visits(&claim);
    let call = end.call.as_ref().map(super::call::describe_end);
    if plan.call.is_some() && (id != claim.id() || call.is_none()) {
        let its_own = end.call.map_or("had none".into(), |call| format!("had its own, which is {}", call.status));
        bail!("the claim stands, but this call was not sent: your earlier claim {its_own}");
    }
    if let Some(sentence) = call.transpose()?.filter(|_| !out.json) {
        output::line(sentence)?;
    }
    Ok(())
}

async fn fetch_targets(relayer: &RelayerClient, plan: &Plan) -> Result<Targets> {
    let mut targets = Targets::default();
    for drop in &plan.drops {
        targets.drops.push(relayer.get_drop(*drop).await?);
    }
    for root in targets.roots() {
        targets.areas.push(match plan.area_at_hand(root) {
            Some(area) => area,
            None => relayer.area(root).await?,
        });
    }
    let repeating = targets.repeating();
    // Asking for a last visit names the claimant. If no claim followed, the relayer would learn that they are outside.
    if !repeating.is_empty() {
        plan.require_inside(&targets)?;
    }
    for drop in repeating {
        let last = relayer.last_visit(drop, plan.wallet.address()).await?;
        targets.last_visits.extend(last.map(|visit| (drop, visit)));
    }
    Ok(targets)
}

/// The relayer's `info`, after a short wait if its clock has not quite reached the start of a fresh pass.
async fn info_once_pass_counts(relayer: &RelayerClient, plan: &Plan) -> Result<Info> {
    let valid_from = plan.pass.as_ref().map_or(0, |pass| pass.valid_from);
    let mut info = relayer.info().await?;
    for _ in 0..2 * MAX_PASS_LEAD_SECONDS {
        if !(1..=MAX_PASS_LEAD_SECONDS).contains(&valid_from.saturating_sub(info.now)) {
            break;
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
        info = relayer.info().await?;
    }
    Ok(info)
}

/// Proves, unless the relayer cannot take such a claim.
fn prove(plan: &Plan, info: &Info, keys: &Keys, targets: &Targets) -> Result<Claim> {
    if plan.pass.is_some() && !info.offers.passes {
        bail!(
            "this relayer takes no passes, since it serves a first registry or is of an older version; claim with a \
             ticket, or use another relayer"
        );
    }
    if keys.area().is_ok_and(|key| info.area_key != Some(key.verifying_key().id().into())) {
        bail!("the relayer sent an area key other than the one that it names; try again, or use another relayer");
    }
    let proved = plan.check_areas(targets).and_then(|()| plan.prove(info.domain, keys, targets, info.now));
    // A relayer that knows no areas shows an area drop as its stand-in circle.
    let stand_in = Terms::for_area(Scalar::from(1)).circle;
    match targets.drops.iter().find(|drop| drop.terms.circle == stand_in) {
        Some(drop) if proved.is_err() && info.offers.is_first_registry() => proved.wrap_err(format!(
            "this relayer shows drop {} as 1 m at 0,0; if it is an area, the relayer is too old for it",
            drop.id
        )),
        _ => proved,
    }
}

/// The id to follow: this claim's, or that of an earlier one which the relayer already has for the same drops.
async fn submit(relayer: &RelayerClient, claim: &Claim) -> Result<B256, RelayerError> {
    let submitting = (|| relayer.submit(claim)).retry(ExponentialBuilder::new()).when(RelayerError::is_retryable);
    submitting.await.map(|status| status.id).or_else(|error| {
        let earlier = error.problem().filter(|problem| problem.code == "already_queued");
        let earlier = earlier.and_then(|problem| problem.claim).ok_or(error)?;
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
