//! Making a batch: pick, simulate, take a nonce, store, and only then send.

use std::collections::{HashMap, HashSet, hash_map::Entry};

use alloy::primitives::{Address, B256, U256};
use alloy::sol_types::SolCall;
use geoclaim_client::{Claim, DropId, DropInfo, Refusal};
use geoclaim_contracts::IDropRegistry::{self as abi, IDropRegistryErrors as Abi};

use super::plan::{self, Load};
use super::{Sender, committed};
use crate::error::Result;
use crate::index::View;
use crate::node::{At, Ran};
use crate::standing::{Standing, may_pass_later, standing};
use crate::store::{Failure, Flight, Target, Waiting};
use crate::{gas, risk};

/// A claim on its way into a batch.
struct Picked {
    id: B256,
    claim: Claim,
    load: Load,
}

impl Picked {
    fn targets(&self) -> impl Iterator<Item = Target> {
        self.load.live.iter().map(|drop| Target { submission: self.id, drop: *drop, claimant: self.claim.claimant })
    }
}

/// What is to become of claims that were left out of a batch.
#[derive(Default)]
struct LeftOut {
    /// With no failure, the target is on chain.
    ended: Vec<(Target, Option<Failure>)>,
    /// With whether it counts as a strike.
    postponed: Vec<(B256, bool)>,
}

impl Sender {
    /// Sends one batch if one is due, and adds it to `flying`. True if the queue changed, so that it is worth calling
    /// again.
    pub(super) async fn send_batch(&mut self, view: &View, flying: &mut Vec<Flight>) -> Result<bool> {
        let (max_claims, full_gas) = (self.max_claims(), plan::full_gas(view.head.gas_limit));
        let waiting = self.engine.store.read().await?.waiting(max_claims, self.only.as_deref()).await?;
        if !plan::is_due(&waiting, max_claims, full_gas, self.batch_wait, view.clock.now()) {
            return Ok(false);
        }
        let market = self.market(view).await?;
        let fees = self.offer(&market, view)?;
        let surcharge = self.engine.store.read().await?.surcharge().await?;
        let price = U256::from(((fees.cap as f64 * surcharge) as u128).max(fees.cap).max(1));
        let affordable: u64 = (market.balance.saturating_sub(committed(&*flying)) / price).saturating_to();
        // Half, to leave room for higher fees.
        let room = full_gas.min(affordable).min((U256::from(plan::MAX_COST / 2) / price).saturating_to());

        let mut left_out = LeftOut::default();
        let mut batch = self.pick(view, &waiting, room, &mut left_out).await?;
        let mut gas = plan::gas_limit(batch.iter().map(|picked| &picked.load));
        if gas <= affordable {
            // An idle chain's latest block has a stale time. Its pending block is current, but costs a run of the pool.
            let at = if flying.is_empty() { At::Pending } else { At::Latest };
            gas = self.rehearse(view, at, affordable, &mut batch, &mut left_out).await?;
        }
        let changed = self.leave_out(view, left_out).await?;
        if batch.is_empty() {
            return Ok(changed);
        }
        if gas > affordable {
            // What is in flight will cost less than it holds back.
            return if flying.is_empty() { Err(self.no_funds(&market, price * U256::from(gas))) } else { Ok(false) };
        }

        let claims: Vec<_> = batch.iter().map(|picked| picked.id).collect();
        let shares = plan::shares(batch.iter().map(|picked| &picked.load));
        let tx = self.transaction(self.next_nonce(view, flying).await?, gas, fees, call(&batch).abi_encode().into());
        let charge = (gas as f64 * surcharge) as u64;
        flying.extend(self.launch(view, tx, &claims, charge, &shares).await?);
        Ok(true)
    }

    /// Takes waiting claims in order, until one does not fit. Each is checked against the index once more.
    async fn pick(&self, view: &View, waiting: &[Waiting], room: u64, left_out: &mut LeftOut) -> Result<Vec<Picked>> {
        let mut db = self.engine.store.read().await?;
        let mut promised = Promised::default();
        promised.extend(db.targets_in_flight(None).await?);
        let mut drops: HashMap<DropId, Option<DropInfo>> = HashMap::new();
        let mut batch: Vec<Picked> = Vec::new();
        for &Waiting { id, gas, strikes, .. } in waiting {
            let live = db.live_drops(id).await?;
            let claim = db.body(id).await?.and_then(|body| serde_json::from_str::<Claim>(&body).ok());
            let Some(claim) = claim.filter(|_| strikes < plan::STRIKES_TO_GIVE_UP) else {
                let failure = Failure::new("gave_up", "the claim failed each time that it was tried; claim again");
                let target = |drop| Target { submission: id, drop, claimant: Address::ZERO };
                left_out.ended.extend(live.into_iter().map(|drop| (target(drop), Some(failure.clone()))));
                continue;
            };
            // The signature covers all of a claim's drops, so none can be left out of the calldata alone.
            if db.is_risky(id).await?
                && let Some((_, objection)) = risk::objection(&mut db, &live).await?
            {
                let target = |drop| Target { submission: id, drop, claimant: claim.claimant };
                left_out.ended.extend(live.into_iter().map(|drop| (target(drop), Some(objection.clone()))));
                continue;
            }
            let (mut expected, mut circuits, mut early) = (Vec::new(), Vec::new(), false);
            for part in claim.proofs.iter().filter(|part| live.contains(&part.drop)) {
                if let Entry::Vacant(entry) = drops.entry(part.drop) {
                    entry.insert(db.drop_info(part.drop).await?);
                }
                let drop = drops[&part.drop].as_ref();
                let target = Target { submission: id, drop: part.drop, claimant: claim.claimant };
                match standing(&mut db, &claim, part, drop, view.clock.now()).await? {
                    Standing::Admissible(admissible) => {
                        circuits.push(admissible.circuit);
                        // If there is no room, whether there is after all shows when those before it have landed.
                        if drop.is_some_and(|drop| promised.has_room(drop, claim.claimant)) {
                            expected.push(part.drop);
                        }
                    }
                    Standing::Refused(refusal) if may_pass_later(&refusal) => early = true,
                    Standing::Refused(refusal) => left_out.ended.push((target, Some(Failure::from(&refusal)))),
                    Standing::OnChain => left_out.ended.push((target, None)),
                }
            }
            if expected.is_empty() || early {
                left_out.postponed.push((id, false));
                continue;
            }
            let drops = claim.proofs.iter().map(|part| part.drop).collect();
            let load = Load { gas, bytes: gas::bytes(&claim), drops, live: expected, circuits, strikes };
            if !plan::fits(batch.iter().map(|picked| &picked.load), &load, room) {
                break;
            }
            let picked = Picked { id, claim, load };
            promised.extend(picked.targets());
            batch.push(picked);
        }
        Ok(batch)
    }

    /// Runs the batch on the node, and takes claims out until it passes. Returns its gas limit.
    async fn rehearse(
        &self,
        view: &View,
        mut at: At,
        affordable: u64,
        batch: &mut Vec<Picked>,
        left_out: &mut LeftOut,
    ) -> Result<u64> {
        let (node, most) = (&self.engine.node, plan::most_gas(view.head.gas_limit));
        while !batch.is_empty() {
            let (call, gas) = (call(batch), plan::gas_limit(batch.iter().map(|picked| &picked.load)).min(most));
            let expected: usize = batch.iter().map(|picked| picked.load.live.len()).sum();
            let revert = match node.simulate(self.address(), &call, gas, at).await? {
                Ran::Returned(recorded) if at == At::Latest && recorded.is_zero() => {
                    at = At::Pending;
                    continue;
                }
                Ran::Returned(recorded) => {
                    if at == At::Pending && recorded < U256::from(expected) {
                        self.drop_the_skipped(most, batch, left_out).await?;
                    }
                    return Ok(gas);
                }
                Ran::Reverted(data) => Refusal::decode(&data),
            };
            let invalid = revert.filter(|refusal| !matches!(refusal.error(), Abi::InsufficientGas(_)));
            if invalid.is_none()
                && let Ran::Returned(estimate) = node.estimate(self.address(), &call, most, at).await?
            {
                let gas = (estimate + estimate / 8).clamp(gas, most);
                if gas <= affordable || batch.len() == 1 {
                    return Ok(gas);
                }
            }
            // The half that is cut off stays in the queue, and gets its turn next.
            if let [culprit] = &batch[..] {
                match invalid.as_ref().map(Failure::from) {
                    Some(failure) => left_out.ended.extend(culprit.targets().map(|it| (it, Some(failure.clone())))),
                    None => left_out.postponed.push((culprit.id, true)),
                }
            }
            batch.truncate(batch.len() / 2);
        }
        Ok(0)
    }

    /// Takes out the claims that the registry would skip whole. The node may be behind, or see a rival transaction that
    /// is never mined, so its word ends a claim only for what the index cannot know.
    async fn drop_the_skipped(&self, gas: u64, batch: &mut Vec<Picked>, left_out: &mut LeftOut) -> Result<()> {
        for picked in std::mem::take(batch) {
            let call = abi::checkClaimCall { request: picked.claim.to_abi() };
            let reasons = match self.engine.node.simulate(self.address(), &call, gas, At::Pending).await? {
                Ran::Returned(reasons) if reasons.iter().all(|reason| !reason.is_empty()) => reasons,
                _ => {
                    batch.push(picked);
                    continue;
                }
            };
            let mut refusals = reasons.iter().filter_map(|reason| Refusal::decode(reason));
            match refusals.find(|refusal| matches!(refusal.error(), Abi::InvalidSignature(_))) {
                Some(refusal) => left_out.ended.extend(picked.targets().map(|it| (it, Some(Failure::from(&refusal))))),
                None => left_out.postponed.push((picked.id, false)),
            }
        }
        Ok(())
    }

    async fn leave_out(&self, view: &View, left_out: LeftOut) -> Result<bool> {
        if left_out.ended.is_empty() && left_out.postponed.is_empty() {
            return Ok(false);
        }
        let mut db = self.write(view).await?;
        for (target, failure) in &left_out.ended {
            match failure {
                Some(failure) => self.fail(&mut db, *target, failure).await?,
                None => db.end_target(target.submission, target.drop, None).await?,
            }
        }
        // Claims that are only put off come back by themselves, and must not keep a round going for ever.
        for (claim, strike) in left_out.postponed {
            db.postpone(claim, strike).await?;
        }
        db.commit().await?;
        Ok(!left_out.ended.is_empty())
    }
}

/// The claimants to whom each drop is already on its way.
#[derive(Default)]
struct Promised(HashMap<DropId, HashSet<Address>>);

impl Promised {
    fn extend(&mut self, targets: impl IntoIterator<Item = Target>) {
        for target in targets {
            self.0.entry(target.drop).or_default().insert(target.claimant);
        }
    }

    /// Whether paying for one more claim could be of use.
    fn has_room(&self, drop: &DropInfo, claimant: Address) -> bool {
        self.0.get(&drop.id).is_none_or(|claimants| {
            let taken = drop.claims as usize + claimants.len();
            !claimants.contains(&claimant) && drop.terms.cap.is_none_or(|cap| taken < cap as usize)
        })
    }
}

fn call(batch: &[Picked]) -> abi::claimBatchCall {
    abi::claimBatchCall { requests: batch.iter().map(|picked| picked.claim.to_abi()).collect() }
}
