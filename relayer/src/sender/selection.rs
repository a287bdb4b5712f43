//! Chooses the claims for a batch, and records what becomes of those that it excludes.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use alloy::primitives::{Address, B256};
use geoclaim_client::node::Call;
use geoclaim_client::{Claim, DropId, DropInfo};
use geoclaim_contracts::IDropRegistry::claimBatchCall;

use super::context::Context;
use super::plan::{self, Load, Room};
use crate::eligibility::{Eligibility, eligibility, may_pass_later, period};
use crate::error::Result;
use crate::index::View;
use crate::store::{Failure, Reader, Target, Waiting};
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
    /// The targets left out for good, each with its failure.
    failed: Vec<(Target, Failure)>,
    /// The targets that are already on chain, each with its period.
    landed: Vec<(Target, u64)>,
    /// The claims that have become risky, because a visit in them has waited until its deadline is near.
    newly_risky: Vec<B256>,
}

impl Selection {
    /// Takes waiting claims in order, until one does not fit in `room`. Each is checked against the index again.
    pub(super) async fn of(cx: &Context, view: &View, waiting: &[Waiting], room: Room) -> Result<Self> {
        let mut db = cx.engine.store.read().await?;
        let mut pending = PendingClaimants::read(&mut db).await?;
        let mut drops: HashMap<DropId, Option<DropInfo>> = HashMap::new();
        let mut batch = Self::default();
        let now = view.clock.now();
        for &Waiting { id, gas, strikes, .. } in waiting {
            let live = db.live_drops(id).await?;
            let targets = |claimant| live.iter().map(move |&drop| Target { submission: id, drop, claimant });
            let claim = db.body(id).await?.and_then(|body| serde_json::from_str::<Claim>(&body).ok());
            // An earlier release may have queued a ticket that has a pass's form, which a first registry cannot read.
            let claim = claim.filter(|claim| cx.engine.offers.require_claim(claim).is_ok());
            let Some(claim) = claim.filter(|_| strikes < plan::STRIKES_TO_GIVE_UP) else {
                batch.fail(targets(Address::ZERO), &Failure::gave_up());
                continue;
            };
            // The signature covers all of a claim's drops, so none can be left out of the calldata alone.
            let is_risky = db.is_risky(id).await?;
            if is_risky && let Some((_, failure)) = risk::over_skip_budget(&mut db, &live).await? {
                batch.fail(targets(claim.claimant), &failure);
                continue;
            }
            let mut expected = Vec::new();
            let mut circuits = Vec::new();
            let mut newcomer_at = Vec::new();
            let mut early = false;
            let mut has_late_visit = false;
            for part in claim.proofs.iter().filter(|part| live.contains(&part.drop)) {
                if let Entry::Vacant(entry) = drops.entry(part.drop) {
                    entry.insert(db.drop_info(part.drop).await?);
                }
                let drop = drops[&part.drop].as_ref();
                let target = Target { submission: id, drop: part.drop, claimant: claim.claimant };
                match eligibility(&mut db, &claim, part, drop, now).await? {
                    Eligibility::Admissible(admissible) => {
                        let Some(drop) = drop else { continue };
                        circuits.push(drop.terms.circuit());
                        let repeats = drop.terms.repeat.is_some();
                        has_late_visit |= repeats && risk::expires_soon(&drop.terms, admissible.deadline, now);
                        let is_newcomer = !repeats || db.claim(drop.id, claim.claimant).await?.is_none();
                        // If pending claims would fill the drop's cap, this claim waits until they have ended.
                        if pending.has_room(drop, claim.claimant, is_newcomer) {
                            expected.push(drop.id);
                            newcomer_at.extend(is_newcomer.then_some(drop.id));
                        }
                    }
                    Eligibility::Refused(refusal) if may_pass_later(&refusal) => early = true,
                    Eligibility::Refused(refusal) => batch.fail([target], &Failure::from(&refusal)),
                    Eligibility::TooSoon(failure) => batch.fail([target], &failure),
                    Eligibility::OnChain => batch.landed.push((target, period(&claim, part, drop))),
                }
            }
            if expected.is_empty() || early {
                batch.postponed.push((id, false));
                continue;
            }
            if has_late_visit && !is_risky {
                batch.newly_risky.push(id);
                if let Some((_, failure)) = risk::over_skip_budget(&mut db, &expected).await? {
                    batch.fail(targets(claim.claimant).filter(|target| expected.contains(&target.drop)), &failure);
                    continue;
                }
            }
            let drops = claim.proofs.iter().map(|part| part.drop).collect();
            let load = Load { gas, bytes: gas::bytes(&claim), drops, live: expected, circuits, strikes };
            if !plan::fits(batch.loads(), &load, room) {
                break;
            }
            let selected = Selected { id, claim, load };
            pending.add(selected.targets(), &newcomer_at);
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
        self.failed.extend(targets.into_iter().map(|target| (target, failure.clone())));
    }

    /// Stores which claims were ended, postponed or found risky. True if one ended. Postponed claims do not count, or
    /// they could keep a round going for ever.
    pub(super) async fn record_excluded(&self, cx: &Context, view: &View) -> Result<bool> {
        let has_ended = !self.failed.is_empty() || !self.landed.is_empty();
        if !has_ended && self.postponed.is_empty() && self.newly_risky.is_empty() {
            return Ok(false);
        }
        let mut db = cx.write(view).await?;
        for (target, failure) in &self.failed {
            cx.fail(&mut db, *target, failure).await?;
        }
        for &(target, period) in &self.landed {
            db.end_landed_target(target, period).await?;
        }
        for &claim in &self.newly_risky {
            db.mark_risky(claim).await?;
        }
        for &(claim, strike) in &self.postponed {
            tracing::debug!(%claim, strike, "left out of a batch for now");
            db.postpone(claim, strike).await?;
        }
        db.commit().await?;
        Ok(has_ended)
    }
}

/// The claimants in this batch or in a pending one.
struct PendingClaimants {
    claimants: HashSet<(DropId, Address)>,
    /// For each drop, how many of them would take a place under its cap. One who has visited before takes none.
    newcomers: HashMap<DropId, u32>,
}

impl PendingClaimants {
    async fn read(db: &mut Reader) -> Result<Self> {
        let claimants = db.pending_targets(None).await?.iter().map(|target| (target.drop, target.claimant)).collect();
        Ok(Self { claimants, newcomers: db.pending_newcomers().await? })
    }

    fn add(&mut self, targets: impl Iterator<Item = Target>, newcomer_at: &[DropId]) {
        self.claimants.extend(targets.map(|target| (target.drop, target.claimant)));
        newcomer_at.iter().for_each(|drop| *self.newcomers.entry(*drop).or_default() += 1);
    }

    /// Whether one more claim could still be recorded.
    fn has_room(&self, drop: &DropInfo, claimant: Address, is_newcomer: bool) -> bool {
        let taken = drop.claims.saturating_add(self.newcomers.get(&drop.id).copied().unwrap_or(0));
        let is_full = drop.terms.cap.is_some_and(|cap| taken >= cap);
        !(self.claimants.contains(&(drop.id, claimant)) || (is_newcomer && is_full))
    }
}
