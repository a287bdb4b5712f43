//! Landing a given set of claims, with the service's own admission and sender.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::time::{Duration, Instant};

use backon::{BackoffBuilder, ExponentialBuilder};
use futures::future::BoxFuture;
use futures::{StreamExt, TryStreamExt, stream};
use geoclaim_client::api::{CallStatus, DropStatus, Stage};
use geoclaim_client::{Address, B256, Claim, DropId, Signer};
use geoclaim_contracts::IDropRegistry::IDropRegistryErrors as Abi;
use geoclaim_prover::Keys;
use serde::Serialize;

use crate::admission::{Admission, CallRules, Rejection, Verdict};
use crate::config::Config;
use crate::eligibility::period;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::retry::Retry;
use crate::sender::Sender;

const CONCURRENT_CLAIMS: usize = 128;
/// The pauses between the sender's rounds. They start short, since a development chain mines at once.
const PAUSES: ExponentialBuilder = ExponentialBuilder::new()
    .with_min_delay(Duration::from_millis(10))
    .with_max_delay(Duration::from_millis(500))
    .without_max_times();

/// What became of one drop of one claim.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Relayed {
    /// The claim's index among those given.
    #[serde(skip)]
    pub index: usize,
    /// The drop.
    pub drop: DropId,
    /// The claimant.
    pub claimant: Address,
    /// What became of it.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// How the claim's call ended, if it carries one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub call: Option<CallStatus>,
}

/// How a claim on one drop ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "status", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// It landed during this call, and has as many confirmations as the settings require.
    Confirmed {
        /// The transaction, which other claims may share.
        tx: B256,
        /// Its block.
        block: u64,
        /// The gas that the whole transaction used, if the node gave its receipt.
        gas: Option<u64>,
    },
    /// It was on chain before, or another visit in its period was, and it cost nothing.
    AlreadyOnChain {
        /// The transaction that recorded it.
        tx: B256,
        /// Its block.
        block: u64,
    },
    /// It did not land.
    Refused {
        /// The reason's name, for programs.
        code: String,
        /// The reason and the fix, in a sentence.
        reason: String,
    },
}

/// The state of one drop of a claim after admission: it has its outcome, or waits in the queued claim with this id.
enum Admitted {
    Decided(Outcome),
    Queued(B256),
}

/// Checks `claims`, pays for them in as few transactions as it can, and waits until each has ended.
///
/// It returns one entry for each drop of each claim, in the order given. Proofs are checked with `keys`, or by the
/// node for a circuit that `keys` lacks. If a service is sending from `wallet` on the same database, the claims are
/// left to it. One claimant's visits to a drop land oldest first, each in a transaction of its own. So
/// `wallet` also pays for the claimant's earlier visits that are still in the database's queue.
///
/// It fails at once without a node, funds or a working signer, and otherwise after `timeout` in which no claim has advanced. Claims
/// that it had accepted then stay in the database, and a later call resumes them.
pub fn relay<'a>(
    config: &'a Config,
    wallet: &'a Signer,
    keys: &'a Keys,
    claims: &'a [Claim],
    timeout: Duration,
) -> BoxFuture<'a, Result<Vec<Relayed>>> {
    Box::pin(land(config, wallet, keys, claims, timeout))
}

async fn land(
    config: &Config,
    wallet: &Signer,
    keys: &Keys,
    claims: &[Claim],
    timeout: Duration,
) -> Result<Vec<Relayed>> {
    let started = Instant::now();
    let engine = Engine::start(config, keys, Retry::briefly()).await?;
    let calls = match config.forwarder.filter(|_| claims.iter().any(|claim| claim.call.is_some())) {
        Some(forwarder) => Some(CallRules::unlimited(&engine, forwarder).await?),
        None => None,
    };
    let admission = Admission::start(engine.clone(), keys.clone(), wallet.address(), None, calls);
    let admitted: Vec<_> = claims.iter().map(|claim| admit(&engine, &admission, claim, started)).collect();
    let states: Vec<(Verdict, Vec<Admitted>)> =
        stream::iter(admitted).buffered(CONCURRENT_CLAIMS).try_collect().await?;

    let mut wanted = Vec::new();
    for (claim, (verdict, states)) in claims.iter().zip(&states) {
        // A claim that is on chain already can still have a call to wait for.
        if let (Some(_), Ok(accepted)) = (&claim.call, verdict) {
            wanted.push((accepted.id, claim.proofs[0].drop));
        }
        for (part, state) in claim.proofs.iter().zip(states) {
            wanted.extend(if let Admitted::Queued(id) = state { Some((*id, part.drop)) } else { None });
        }
    }
    let ends = land_all(&engine, config, wallet, &wanted, timeout).await?;

    let mut gas = HashMap::new();
    let mut relayed = Vec::new();
    for (index, (claim, (verdict, states))) in claims.iter().zip(states).enumerate() {
        let call = match (&claim.call, verdict) {
            (None, _) => None,
            (_, Ok(accepted)) => engine.store.read().await?.call_status(accepted.id, engine.depth).await?,
            (_, Err(Rejection::Internal(error))) => return Err(error),
            (_, Err(rejection)) => {
                let mut refused = CallStatus::new(Stage::Refused);
                (refused.code, refused.reason) = (Some(rejection.code()), Some(rejection.to_string()));
                Some(refused)
            }
        };
        for (part, state) in claim.proofs.iter().zip(states) {
            let outcome = match state {
                Admitted::Decided(outcome) => outcome,
                Admitted::Queued(id) => outcome(&engine, &ends[&(id, part.drop)], &mut gas).await,
            };
            relayed.push(Relayed { index, drop: part.drop, claimant: claim.claimant, outcome, call: call.clone() });
        }
    }
    engine.store.close().await;
    Ok(relayed)
}

/// Lands claims that a relayer has queued, held ones too, and waits until each has ended. `wallet` pays for those that
/// no running relayer sends first. Returns how many of `queued` are on chain. It fails as [`relay`] does.
pub async fn land_queued(
    config: &Config,
    wallet: &Signer,
    queued: &[(B256, DropId)],
    timeout: Duration,
) -> Result<usize> {
    let engine = Engine::start(config, &Keys::default(), Retry::briefly()).await?;
    end_holds(&engine, queued).await?;
    let ends = land_all(&engine, config, wallet, queued, timeout).await;
    engine.store.close().await;
    Ok(ends?.values().filter(|end| !end.status.is_failure()).count())
}

/// Starts a sender for `wanted` and the visits that they wait for, and stops it once each has ended. Returns the ends
/// of `wanted` alone.
async fn land_all(
    engine: &Engine,
    config: &Config,
    wallet: &Signer,
    wanted: &[(B256, DropId)],
    timeout: Duration,
) -> Result<HashMap<(B256, DropId), DropStatus>> {
    if wanted.is_empty() {
        return Ok(HashMap::new());
    }
    let mut ids: Vec<_> = wanted.iter().map(|(id, _)| *id).collect();
    let earlier = engine.store.read().await?.visits_before(&ids).await?;
    if !earlier.is_empty() {
        tracing::info!(visits = earlier.len(), "first sending the earlier visits that are still queued");
        end_holds(engine, &earlier).await?;
        ids.extend(earlier.iter().map(|(id, _)| *id));
    }
    let mut sender = Sender::start(engine.clone(), config, wallet, Duration::ZERO, Some(ids), None).await?;
    let ends = send(engine, &mut sender, &[wanted, &earlier].concat(), timeout).await;
    sender.stop().await;
    let mut ends = ends?;
    for target in &earlier {
        ends.remove(target);
    }
    Ok(ends)
}

async fn end_holds(engine: &Engine, queued: &[(B256, DropId)]) -> Result<()> {
    let mut db = engine.store.write().await?;
    for (id, _) in queued {
        db.end_hold(*id).await?;
    }
    db.commit().await
}

async fn admit(
    engine: &Engine,
    admission: &Admission,
    claim: &Claim,
    started: Instant,
) -> Result<(Verdict, Vec<Admitted>)> {
    let verdict = admission.submit(claim, started, None, None, || true).await;
    let mut db = engine.store.read().await?;
    let rejection = verdict.as_ref().err();
    // If the claim is for another registry or its signature is not the claimant's, report that refusal, even if the
    // claimant already holds the drop here.
    let foreign = matches!(rejection, Some(Rejection::OtherRegistry(_) | Rejection::WalletNotDeployed(_)))
        || matches!(rejection.and_then(Rejection::registry_error), Some(Abi::InvalidSignature(_)));
    let mut states = Vec::new();
    for part in &claim.proofs {
        let period = period(claim, part, db.drop_info(part.drop).await?.as_ref());
        let queued = match rejection {
            Some(Rejection::AlreadyQueued(_)) => {
                let queued = db.queued_visits(part.drop, claim.claimant).await?;
                queued.iter().find(|other| other.order.period == period).map(|other| other.submission)
            }
            _ => None,
        };
        let on_chain = db.claim_in(part.drop, claim.claimant, period).await?.filter(|_| !foreign);
        states.push(match (on_chain, queued, &verdict) {
            (Some((tx, block)), ..) => Admitted::Decided(Outcome::AlreadyOnChain { tx, block }),
            (_, Some(id), _) => Admitted::Queued(id),
            (.., Ok(accepted)) => Admitted::Queued(accepted.id),
            (.., Err(Rejection::Internal(error))) => return Err(error.clone()),
            (.., Err(rejection)) => {
                let reason = match rejection.drop_id().filter(|drop| *drop != part.drop) {
                    Some(drop) => format!("it is signed together with drop {drop}, where {rejection}"),
                    None => rejection.to_string(),
                };
                Admitted::Decided(Outcome::Refused { code: rejection.code(), reason })
            }
        });
    }
    Ok((verdict, states))
}

/// Runs the sender until each of `wanted` has ended, and the call of its claim.
async fn send(
    engine: &Engine,
    sender: &mut Sender,
    wanted: &[(B256, DropId)],
    timeout: Duration,
) -> Result<HashMap<(B256, DropId), DropStatus>> {
    let mut best = 0;
    let mut last_advance = Instant::now();
    let mut pauses = PAUSES.build();
    loop {
        engine.index.mark_active();
        let round = match engine.index.refresh().await {
            Ok(view) => match sender.round(&view).await {
                // Another process is sending from the same wallet. It cannot tell this process that the wallet is
                // empty, so the funds are checked here.
                Err(in_use @ Error::KeyInUse { .. }) => sender.check_funds(&view).await.and(Err(in_use)),
                round => round,
            },
            Err(error) => Err(error),
        };
        let (statuses, calls) = statuses(engine, wanted).await?;
        let stages = statuses.values().map(|drop| drop.status).chain(calls);
        let count = |test: fn(Stage) -> bool| stages.clone().filter(|stage| test(*stage)).count();
        let (waiting, queued) = (count(|stage| !stage.is_final()), count(|stage| stage == Stage::Queued));
        if waiting == 0 {
            return Ok(statuses);
        }
        let progress =
            count(|stage| stage != Stage::Queued) + count(|stage| stage > Stage::Sent) + count(Stage::is_final);
        if progress > best {
            best = progress;
            last_advance = Instant::now();
        }
        let fatal = match &round {
            Err(Error::NoFunds { .. } | Error::FeeCeiling { .. } | Error::Signer { .. }) => queued == waiting,
            Err(error) => !error.is_retryable(),
            Ok(_) => false,
        };
        if fatal || last_advance.elapsed() > timeout {
            return Err(round.err().unwrap_or(Error::TimedOut { waiting, seconds: timeout.as_secs() }));
        }
        tokio::time::sleep(pauses.next().unwrap_or_default()).await;
    }
}

/// The status of each of `wanted`, and the stages of their claims' calls.
async fn statuses(
    engine: &Engine,
    wanted: &[(B256, DropId)],
) -> Result<(HashMap<(B256, DropId), DropStatus>, Vec<Stage>)> {
    let mut db = engine.store.read().await?;
    let (mut statuses, mut calls) = (HashMap::new(), Vec::new());
    for &(id, drop) in wanted {
        // Only a reset of the chain makes the database forget a claim.
        let claim = db.status(id, engine.depth).await?.ok_or(Error::ChainMoved)?;
        let status = claim.drops.into_iter().find(|status| status.drop == drop).ok_or(Error::ChainMoved)?;
        statuses.insert((id, drop), status);
        calls.extend(claim.call.map(|call| call.status));
    }
    Ok((statuses, calls))
}

async fn outcome(engine: &Engine, end: &DropStatus, gas: &mut HashMap<B256, Option<u64>>) -> Outcome {
    let Some((tx, block)) = end.tx.zip(end.block) else {
        let (code, reason) = (end.code.clone().unwrap_or_default(), end.reason.clone().unwrap_or_default());
        return Outcome::Refused { code, reason };
    };
    if let Entry::Vacant(entry) = gas.entry(tx) {
        entry.insert(engine.node.receipt(tx).await.ok().flatten().map(|receipt| receipt.gas_used));
    }
    Outcome::Confirmed { tx, block, gas: gas[&tx] }
}
