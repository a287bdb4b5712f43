//! Chooses the claims for a batch, and records what becomes of those that it excludes.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use alloy::primitives::{Address, B256};
use geoclaim_client::node::Call;
use geoclaim_client::{Claim, DropId, DropInfo};
use geoclaim_contracts::IDropRegistry::claimBatchCall;

use super::context::Context;
use super::plan::{self, Load, Room};
use crate::eligibility::{Eligibility, eligibility, may_pass_later};
use crate::error::Result;
use crate::index::View;
use crate::store::{Failure, Target, Waiting};
use crate::{gas, risk};

pub(super) struct Selected {
    pub(super) id: B256,
    pub(super) claim: Claim,
    load: Load,
}

impl Selected {
    pub(super) fn targets(&self) -> impl Iterator<Item = Target> {
        self.load.live.iter().map(|drop| Target { submission: self.id, drop: *drop, claimant: self.claim.claimant })
    }
}

#[derive(Default)]
pub(super) struct Selection {
    pub(super) claims: Vec<Selected>,
    /// The claims left out for now, each with whether that counts as a failed attempt.
    pub(super) postponed: Vec<(B256, bool)>,
    /// Whether the node's simulation called a claim too early, although the index's clock allows it.
    pub(super) early_at_node: bool,
    /// The targets left out for good, each with its failure. `None` means that the target is already on chain.
    ended: Vec<(Target, Option<Failure>)>,
}

impl Selection {
    /// Takes waiting claims in order, until one does not fit in `room`. Each is checked against the index again.
    pub(super) async fn of(cx: &Context, view: &View, waiting: &[Waiting], room: Room) -> Result<Self> {
        let mut db = cx.engine.store.read().await?;
        let mut pending = PendingClaimants::default();
        pending.extend(db.pending_targets(None).await?);
        let mut drops: HashMap<DropId, Option<DropInfo>> = HashMap::new();
        let mut batch = Self::default();
        for &Waiting { id, gas, strikes, .. } in waiting {
            let live = db.live_drops(id).await?;
            let targets = |claimant| live.iter().map(move |&drop| Target { submission: id, drop, claimant });
            let claim = db.body(id).await?.and_then(|body| serde_json::from_str::<Claim>(&body).ok());
            let Some(claim) = claim.filter(|_| strikes < plan::STRIKES_TO_GIVE_UP) else {
                batch.fail(targets(Address::ZERO), &Failure::gave_up());
                continue;
            };
            // The signature covers all of a claim's drops, so none can be left out of the calldata alone.
            if db.is_risky(id).await?
                && let Some((_, failure)) = risk::over_skip_budget(&mut db, &live).await?
            {
                batch.fail(targets(claim.claimant), &failure);
                continue;
            }
            let mut expected = Vec::new();
            let mut circuits = Vec::new();
            let mut early = false;
            for part in claim.proofs.iter().filter(|part| live.contains(&part.drop)) {
                if let Entry::Vacant(entry) = drops.entry(part.drop) {
                    entry.insert(db.drop_info(part.drop).await?);
                }
                let drop = drops[&part.drop].as_ref();
                let target = Target { submission: id, drop: part.drop, claimant: claim.claimant };
                match eligibility(&mut db, &claim, part, drop, view.clock.now()).await? {
                    Eligibility::Admissible(admissible) => {
                        circuits.push(admissible.circuit);
                        // If pending claims would fill the drop's cap, this claim waits until they have ended.
                        if drop.is_some_and(|drop| pending.has_room(drop, claim.claimant)) {
                            expected.push(part.drop);
                        }
                    }
                    Eligibility::Refused(refusal) if may_pass_later(&refusal) => early = true,
                    Eligibility::Refused(refusal) => batch.fail([target], &Failure::from(&refusal)),
                    Eligibility::OnChain => batch.ended.push((target, None)),
                }
            }
            if expected.is_empty() || early {
                batch.postponed.push((id, false));
                continue;
            }
            let drops = claim.proofs.iter().map(|part| part.drop).collect();
            let load = Load { gas, bytes: gas::bytes(&claim), drops, live: expected, circuits, strikes };
            if !plan::fits(batch.loads(), &load, room) {
                break;
            }
            let selected = Selected { id, claim, load };
            pending.extend(selected.targets());
            batch.claims.push(selected);
        }
        Ok(batch)
    }

    pub(super) fn loads(&self) -> impl Iterator<Item = &Load> + Clone {
        self.claims.iter().map(|selected| &selected.load)
    }

    pub(super) fn call(&self, cx: &Context) -> Call {
        let requests = self.claims.iter().map(|selected| selected.claim.to_abi()).collect();
        Call::to(cx.engine.domain.registry, &claimBatchCall { requests })
    }

    pub(super) fn fail(&mut self, targets: impl IntoIterator<Item = Target>, failure: &Failure) {
        self.ended.extend(targets.into_iter().map(|target| (target, Some(failure.clone()))));
    }

    /// Stores which claims were ended or postponed. True if one ended. Postponed claims do not count, or they could
    /// keep a round going for ever.
    pub(super) async fn record_excluded(&self, cx: &Context, view: &View) -> Result<bool> {
        if self.ended.is_empty() && self.postponed.is_empty() {
            return Ok(false);
        }
        let mut db = cx.write(view).await?;
        for (target, failure) in &self.ended {
            match failure {
                Some(failure) => cx.fail(&mut db, *target, failure).await?,
                None => db.end_target(target.submission, target.drop, None).await?,
            }
        }
        for &(claim, strike) in &self.postponed {
            tracing::debug!(%claim, strike, "left out of a batch for now");
            db.postpone(claim, strike).await?;
        }
        db.commit().await?;
        Ok(!self.ended.is_empty())
    }
}

/// For each drop, the claimants in this batch or in a pending one.
#[derive(Default)]
struct PendingClaimants(HashMap<DropId, HashSet<Address>>);

impl PendingClaimants {
    fn extend(&mut self, targets: impl IntoIterator<Item = Target>) {
        for target in targets {
            self.0.entry(target.drop).or_default().insert(target.claimant);
        }
    }

    /// Whether one more claim could still be recorded.
    fn has_room(&self, drop: &DropInfo, claimant: Address) -> bool {
        self.0.get(&drop.id).is_none_or(|claimants| {
            let taken = drop.claims as usize + claimants.len();
            !claimants.contains(&claimant) && drop.terms.cap.is_none_or(|cap| taken < cap as usize)
        })
    }
}
