//! Landing a given set of claims, with the service's own admission and sender.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use futures::{StreamExt, TryStreamExt, stream};
use geoclaim_client::api::{DropStatus, Stage};
use geoclaim_client::{Address, B256, Claim, DropId, Wallet};
use geoclaim_prover::Keys;
use serde::Serialize;

use crate::admission::Admission;
use crate::config::Config;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::sender::Sender;

const CONCURRENT_CLAIMS: usize = 128;

/// What became of one drop of one claim.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Relayed {
    /// The claim's place among those given.
    #[serde(skip)]
    pub index: usize,
    /// The drop.
    pub drop: DropId,
    /// The claimant.
    pub claimant: Address,
    /// What became of it.
    #[serde(flatten)]
    pub outcome: Outcome,
}

/// How a claim on one drop ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "status", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// It landed during this call, and is as deep as the settings ask.
    Confirmed {
        /// The transaction, which other claims may share.
        tx: B256,
        /// Its block.
        block: u64,
        /// The gas that the whole transaction used, if the node gave its receipt.
        gas: Option<u64>,
    },
    /// It was on chain before, and cost nothing.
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

/// A drop of a claim: decided, or in the hands of the queued claim with this id.
enum Fate {
    Decided(Outcome),
    Queued(B256),
}

/// Checks `claims`, pays for them in as few transactions as it can, and waits until each has ended.
///
/// It returns one entry for each drop of each claim, in the order given. Proofs are checked with `keys`, or by the
/// node for a circuit that `keys` lacks. If a service is sending from `wallet` on the same database, the claims are
/// left to it.
///
/// It fails at once without a node or funds, and otherwise after `patience` in which no claim has moved on. Claims
/// that it had accepted then stay in the database, and the next call with them takes them up where they were.
pub async fn relay(
    config: &Config,
    wallet: &Wallet,
    keys: &Keys,
    claims: &[Claim],
    patience: Duration,
) -> Result<Vec<Relayed>> {
    let started = Instant::now();
    let engine = Engine::start(config, keys).await?;
    let admission = Admission::start(engine.clone(), keys.clone(), wallet.address(), None);
    let admitted: Vec<_> = claims.iter().map(|claim| admit(&engine, &admission, claim, started)).collect();
    let fates: Vec<Vec<Fate>> = stream::iter(admitted).buffered(CONCURRENT_CLAIMS).try_collect().await?;

    let mut wanted = Vec::new();
    for (claim, fates) in claims.iter().zip(&fates) {
        for (part, fate) in claim.proofs.iter().zip(fates) {
            wanted.extend(if let Fate::Queued(id) = fate { Some((*id, part.drop)) } else { None });
        }
    }
    let mut ends = HashMap::new();
    if !wanted.is_empty() {
        let ids = wanted.iter().map(|(id, _)| *id).collect();
        let mut sender = Sender::start(engine.clone(), config, wallet, Duration::ZERO, Some(ids)).await?;
        let sent = send(&engine, &mut sender, &wanted, patience).await;
        sender.stop().await;
        ends = sent?;
    }

    let mut gas = HashMap::new();
    let mut relayed = Vec::new();
    for (index, (claim, fates)) in claims.iter().zip(fates).enumerate() {
        for (part, fate) in claim.proofs.iter().zip(fates) {
            let outcome = match fate {
                Fate::Decided(outcome) => outcome,
                Fate::Queued(id) => outcome(&engine, &ends[&(id, part.drop)], &mut gas).await,
            };
            relayed.push(Relayed { index, drop: part.drop, claimant: claim.claimant, outcome });
        }
    }
    engine.store.close().await;
    Ok(relayed)
}

async fn admit(engine: &Engine, admission: &Admission, claim: &Claim, started: Instant) -> Result<Vec<Fate>> {
    let verdict = admission.submit(claim, started, || true).await;
    let mut db = engine.store.read().await?;
    let mut fates = Vec::new();
    for part in &claim.proofs {
        let code = verdict.as_ref().err().map(|rejection| rejection.problem.code.as_str());
        // A file that is not this claimant's, or not for this registry, says nothing of what they hold here.
        let genuine = !matches!(code, Some("other_registry" | "invalid_signature"));
        let queued =
            if code == Some("already_queued") { db.queued_for(part.drop, claim.claimant).await? } else { None };
        let on_chain = db.claim(part.drop, claim.claimant).await?.filter(|_| genuine);
        fates.push(match (on_chain, queued, &verdict) {
            (Some((tx, block)), ..) => Fate::Decided(Outcome::AlreadyOnChain { tx, block }),
            (_, Some(id), _) => Fate::Queued(id),
            (.., Ok(accepted)) => Fate::Queued(accepted.id),
            (.., Err(rejection)) => {
                if let Some(cause) = &rejection.cause {
                    return Err((**cause).clone());
                }
                let problem = &rejection.problem;
                let reason = match problem.drop.filter(|drop| *drop != part.drop) {
                    Some(drop) => format!("it is signed together with drop {drop}, where {}", problem.reason),
                    None => problem.reason.clone(),
                };
                Fate::Decided(Outcome::Refused { code: problem.code.clone(), reason })
            }
        });
    }
    Ok(fates)
}

/// Runs the sender until each of `wanted` has ended.
async fn send(
    engine: &Engine,
    sender: &mut Sender,
    wanted: &[(B256, DropId)],
    patience: Duration,
) -> Result<HashMap<(B256, DropId), DropStatus>> {
    let (mut best, mut moved) = (0, Instant::now());
    let mut pause = Duration::from_millis(10);
    loop {
        let round = match engine.index.refresh().await {
            Ok(view) => match sender.round(&view).await {
                // The other process has the same wallet, and cannot tell this one that it is empty.
                Err(in_use @ Error::KeyInUse { .. }) => sender.check_funds(&view).await.and(Err(in_use)),
                round => round,
            },
            Err(error) => Err(error),
        };
        let statuses = statuses(engine, wanted).await?;
        let count = |test: fn(Stage) -> bool| statuses.values().filter(|drop| test(drop.status)).count();
        let (waiting, queued) = (count(|stage| !stage.is_final()), count(|stage| stage == Stage::Queued));
        if waiting == 0 {
            return Ok(statuses);
        }
        let progress =
            count(|stage| stage != Stage::Queued) + count(|stage| stage > Stage::Sent) + count(Stage::is_final);
        if progress > best {
            (best, moved) = (progress, Instant::now());
        }
        let hopeless = match &round {
            Err(Error::NoFunds { .. } | Error::FeeCeiling { .. }) => queued == waiting,
            Err(error) => !error.is_retryable(),
            Ok(_) => false,
        };
        if hopeless || moved.elapsed() > patience {
            return Err(round.err().unwrap_or(Error::TimedOut { waiting, seconds: patience.as_secs() }));
        }
        tokio::time::sleep(pause).await;
        pause = (pause * 2).min(Duration::from_millis(500));
    }
}

async fn statuses(engine: &Engine, wanted: &[(B256, DropId)]) -> Result<HashMap<(B256, DropId), DropStatus>> {
    let mut db = engine.store.read().await?;
    let mut statuses = HashMap::new();
    for &(id, drop) in wanted {
        // Only a reset of the chain makes the database forget a claim.
        let claim = db.status(id, engine.depth).await?.ok_or(Error::ChainMoved)?;
        let status = claim.drops.into_iter().find(|status| status.drop == drop).ok_or(Error::ChainMoved)?;
        statuses.insert((id, drop), status);
    }
    Ok(statuses)
}

async fn outcome(engine: &Engine, end: &DropStatus, gas: &mut HashMap<B256, Option<u64>>) -> Outcome {
    let Some((tx, block)) = end.tx.zip(end.block) else {
        let (code, reason) = (end.code.clone().unwrap_or_default(), end.reason.clone().unwrap_or_default());
        return Outcome::Refused { code, reason };
    };
    if let std::collections::hash_map::Entry::Vacant(entry) = gas.entry(tx) {
        entry.insert(engine.node.receipt(tx).await.ok().flatten().map(|receipt| receipt.gas_used));
    }
    Outcome::Confirmed { tx, block, gas: gas[&tx] }
}
