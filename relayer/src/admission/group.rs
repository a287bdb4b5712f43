//! The costly half of admission, done for many claims at once: one pairing check and one write to disk.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use geoclaim_client::{B256, DropId};
use geoclaim_contracts::IDropRegistry::{IDropRegistryErrors as Abi, InvalidProof};
use geoclaim_prover::{AnyCircuit, Keys, Proof, Scalar};
use tokio::sync::{mpsc, oneshot};

use super::allowance::{Allowance, Usage};
use super::calls::{self, CheckedCall};
use super::conflicts::{Turn, find_turn};
use super::{Rejection, quota};
use crate::application::{Arrival, Cost};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::gas::{BATCH, DROP};
use crate::login::Quota;
use crate::store::{LoginCounts, Submission, Writer};

/// The most claims in a group.
pub(super) const SIZE: usize = 128;

/// A claim that has passed the cheap checks. Its `proofs` are still to be verified.
pub(super) struct Candidate {
    pub(super) submission: Submission,
    /// The claim as the application's policy sees it. `None` in a one-shot run, which has no application.
    pub(super) arrival: Option<Arrival>,
    /// The gas that the application lets it use beyond its drops' own budgets.
    pub(super) reserve: u64,
    /// The quota that its drops count towards, if it came with a login that has one.
    pub(super) quota: Option<Quota>,
    pub(super) proofs: Vec<(DropId, AnyCircuit, Vec<Scalar>, Proof)>,
    /// Why one of its drops can no longer land, if another can.
    pub(super) lost: Option<Rejection>,
    pub(super) call: Option<CheckedCall>,
}

/// A claim that is on disk.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accepted {
    pub(crate) id: B256,
    /// False if an earlier request had already stored the claim.
    pub(crate) new: bool,
}

pub(crate) type Verdict = Result<Accepted, Rejection>;
pub(super) type Request = (Candidate, oneshot::Sender<Verdict>);

/// Verifies and stores claims in groups. A group is all that arrived while the last group was processed, so a single
/// claim is not delayed.
pub(super) async fn run(
    mut requests: mpsc::Receiver<Request>,
    engine: Engine,
    keys: Keys,
    allowance: Option<Arc<Allowance>>,
) {
    let mut group = Vec::new();
    while requests.recv_many(&mut group, SIZE).await > 0 {
        let (candidates, replies): (Vec<_>, Vec<_>) = group.drain(..).unzip();
        let keys = keys.clone();
        let verdicts = match tokio::task::spawn_blocking(move || verify(&keys, candidates)).await {
            Ok(verified) => commit(&engine, allowance.as_deref(), verified).await,
            Err(_) => Err(Error::Stopped),
        };
        let verdicts = verdicts.unwrap_or_else(|error| vec![Err(error.into()); replies.len()]);
        for (reply, verdict) in replies.into_iter().zip(verdicts) {
            // If the caller has disconnected, it can submit the claim again to learn the result.
            let _ = reply.send(verdict);
        }
    }
}

/// Verifies one claim's proofs outside a group, because the node must check the claim before it is stored. The result
/// has no `proofs`, so its group does not verify them again.
pub(super) async fn verify_alone(keys: Keys, candidate: Candidate) -> Result<Candidate, Rejection> {
    let verdict = tokio::task::spawn_blocking(move || verify(&keys, vec![candidate]).pop()).await;
    Ok(Candidate { proofs: Vec::new(), ..verdict.ok().flatten().ok_or(Error::Stopped)?? })
}

fn verify(keys: &Keys, candidates: Vec<Candidate>) -> Vec<Result<Candidate, Rejection>> {
    let mut bad_drops = vec![None; candidates.len()];
    for (circuit, key, _) in keys.verifying_keys() {
        let all = candidates.iter().enumerate().flat_map(|(n, claim)| claim.proofs.iter().map(move |proof| (n, proof)));
        let (owners, proofs): (Vec<_>, Vec<_>) = (all.filter(|(_, proof)| proof.1 == circuit))
            .map(|(n, (drop, _, signals, proof))| ((n, *drop), (signals.clone(), proof.clone())))
            .unzip();
        for ((n, drop), holds) in owners.into_iter().zip(key.verify_each(&proofs)) {
            if !holds {
                bad_drops[n].get_or_insert(drop);
            }
        }
    }
    let verdict = |(candidate, bad): (Candidate, Option<DropId>)| match bad {
        None => Ok(candidate),
        Some(drop) => Err(Rejection::on_drop(drop, Abi::InvalidProof(InvalidProof))),
    };
    candidates.into_iter().zip(bad_drops).map(verdict).collect()
}

/// Conflicts and limits are decided under the write lock, so they hold across relayers.
async fn commit(
    engine: &Engine,
    allowance: Option<&Allowance>,
    claims: Vec<Result<Candidate, Rejection>>,
) -> Result<Vec<Verdict>> {
    if claims.iter().all(Result::is_err) {
        return Ok(claims.into_iter().filter_map(Result::err).map(Err).collect());
    }
    let mut db = engine.store.write().await?;
    let drops: HashSet<_> =
        claims.iter().flatten().flat_map(|claim| &claim.submission.live).map(|(drop, _)| *drop).collect();
    let mut usage = usage(&mut db, allowance, drops).await?;
    let now_ms = db.now_ms().await?;
    let per_claim = db.cost_factors().await?.per_claim;
    let users: Vec<_> = claims.iter().flatten().flat_map(|claim| &claim.quota).map(|quota| &*quota.subject).collect();
    let mut logins = LoginCounts::read(&mut db, now_ms, &users).await?;
    let mut verdicts = Vec::with_capacity(claims.len());
    for claim in claims {
        let Candidate { submission: claim, arrival, reserve, quota, call, .. } = match claim {
            Ok(candidate) => candidate,
            Err(rejection) => {
                verdicts.push(Err(rejection));
                continue;
            }
        };
        if db.is_live(claim.id).await? {
            let added = match &call {
                Some(call) => add_call(&mut db, allowance, &mut usage, call).await?,
                None => Ok(()),
            };
            verdicts.push(added.map(|()| Accepted { id: claim.id, new: false }));
            continue;
        }
        let drops: Vec<_> = claim.live.iter().map(|(drop, _)| *drop).collect();
        let turn = find_turn(&mut db, &claim, allowance.is_some()).await?;
        let count = drops.len() as u64;
        let own_batch = if matches!(turn, Ok(Turn::Separate)) { BATCH + DROP * count } else { 0 };
        let gas = ((claim.gas as f64 * per_claim) as u64).saturating_add(own_batch) / count;
        let mut refusal = turn.err();
        let mut new_call = None;
        if let (None, Some(call)) = (&refusal, &call) {
            match calls::is_new(&mut db, &call.queued, true).await? {
                Ok(is_new) => new_call = is_new.then_some(call),
                Err(refused) => refusal = Some(refused.into()),
            }
        }
        if let (None, Some(allowance)) = (&refusal, allowance) {
            refusal = usage.check(allowance, &drops, gas, reserve, new_call).err();
        }
        if let (None, Some(quota)) = (&refusal, &quota) {
            refusal = quota::refusal(&mut logins, quota, count)?;
        }
        // The application is asked last, because it may write rows that must exist only for an accepted claim.
        if let (None, Some(allowance), Some(arrival)) = (&refusal, allowance, &arrival) {
            let cost = Cost { gas_per_drop: gas, held: !claim.hold.is_zero() };
            refusal = allowance.application.commit_claim(&mut db, arrival, cost).await?.map(Rejection::Denied);
        }
        if refusal.is_none() {
            usage.reserve(&drops, gas);
            if let Some(quota) = &quota {
                logins.add(&quota.subject, count)?;
            }
            db.enqueue(&claim, gas, now_ms).await?;
            if let Some(call) = new_call {
                usage.reserve_call(call);
                db.enqueue_call(&call.queued, call.gas, now_ms).await?;
            }
        }
        verdicts.push(refusal.map_or(Ok(Accepted { id: claim.id, new: true }), Err));
    }
    logins.store(&mut db).await?;
    db.commit().await?;
    if let Some(allowance) = allowance {
        usage.warn(allowance, &engine.alarms, verdicts.iter().filter_map(|verdict| verdict.as_ref().err()));
    }
    Ok(verdicts)
}

/// Stores a call for a claim that was accepted before.
pub(super) async fn commit_call(
    engine: &Engine,
    allowance: Option<&Allowance>,
    call: &CheckedCall,
) -> Result<(), Rejection> {
    let mut db = engine.store.write().await?;
    let mut usage = usage(&mut db, allowance, [call.queued.drop].into()).await?;
    add_call(&mut db, allowance, &mut usage, call).await??;
    Ok(db.commit().await?)
}

async fn add_call(
    db: &mut Writer,
    allowance: Option<&Allowance>,
    usage: &mut Usage,
    call: &CheckedCall,
) -> Result<Result<(), Rejection>> {
    match calls::is_new(db, &call.queued, false).await? {
        Ok(true) => {}
        other => return Ok(other.map(drop).map_err(Rejection::from)),
    }
    if let Some(Err(rejection)) = allowance.map(|it| usage.check_budgets(it, &[call.queued.drop], 0, 0, Some(call))) {
        return Ok(Err(rejection));
    }
    usage.reserve_call(call);
    let now_ms = db.now_ms().await?;
    db.enqueue_call(&call.queued, call.gas, now_ms).await.map(Ok)
}

async fn usage(db: &mut Writer, allowance: Option<&Allowance>, drops: HashSet<DropId>) -> Result<Usage> {
    let held = db.reserved_gas().await?;
    let total = held.values().sum::<u64>() + db.spent_today(None).await?;
    let mut by_drop = HashMap::new();
    for drop in drops {
        let spent = match allowance.and_then(|allowance| allowance.own_budget(drop)) {
            Some(_) => db.spent_on(drop).await?,
            None => db.spent_today(Some(drop)).await?,
        };
        by_drop.insert(drop, spent + held.get(&drop).unwrap_or(&0));
    }
    Ok(Usage { queue: db.queue_length().await?, total, by_drop })
}
