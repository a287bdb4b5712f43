//! Checks a claim and queues it. The checks read the index, and call the node only for what the index does not hold.

mod allowance;
mod calls;
mod conflicts;
mod group;
mod quota;
mod rejection;
mod with_call;

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Instant;

use alloy::eips::BlockNumberOrTag::Pending;
use alloy::primitives::{Address, B256};
use geoclaim_client::node::{Call, CallResult};
use geoclaim_client::{Claim, Refusal, is_erc6492};
use geoclaim_contracts::IDropRegistry::{self as abi, IDropRegistryErrors as Abi};
use geoclaim_prover::{AnyCircuit, Keys};
use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use tokio::sync::{Semaphore, mpsc, oneshot};
use tracing::{Instrument, Span};

use crate::application::{Arrival, Decision};
use crate::eligibility::{
    Eligibility, eligibility, is_clock_skew, lost_a_race, may_pass_later, period, single_use_ticket, too_soon,
};
use crate::engine::Engine;
use crate::error::Error;
use crate::store::{Failure, Submission, VisitOrder};
use crate::{gas, login, risk};
pub(crate) use allowance::Allowance;
pub(crate) use calls::{CallRefusal, CallRules};
pub(crate) use group::{Accepted, Verdict};
use group::{Candidate, Request};
pub(crate) use rejection::Rejection;
use rejection::{ECDSA_BYTES, MAX_DEAD_DROPS, MAX_SIGNATURE_BYTES};

/// How far ahead of the chain's clock a claim may have been made.
const CLOCK_SKEW_SECONDS: u64 = 15;
/// The longest that a claim is kept in the queue, whatever its own deadline. It covers an outage over a weekend.
const MAX_QUEUED_SECONDS: u64 = 3 * 86_400;
pub(crate) const SIMULATIONS: Quota = Quota::per_second(NonZeroU32::new(5).expect("5 is not zero"))
    .allow_burst(NonZeroU32::new(100).expect("100 is not zero"));

pub(crate) struct Admission {
    engine: Engine,
    keys: Keys,
    relayer: Address,
    allowance: Option<Arc<Allowance>>,
    /// `None` if it takes no calls.
    pub(crate) calls: Option<CallRules>,
    groups: mpsc::Sender<Request>,
    node_checks: Semaphore,
    /// Limits the simulations of all clients together, so that they cannot use up the node's quota, which the sender
    /// needs.
    simulations: DefaultDirectRateLimiter,
}

impl Admission {
    /// A proof for a circuit that `keys` lacks is checked by the node, except that the service refuses a claim on an
    /// area: without the key it could not serve it to claimants either.
    pub(crate) fn start(
        mut engine: Engine,
        keys: Keys,
        relayer: Address,
        allowance: Option<Allowance>,
        calls: Option<CallRules>,
    ) -> Self {
        // Calls that clients cause have a limit of their own, and must not use up the sender's budget.
        engine.node = engine.node.counted_apart();
        let allowance = allowance.map(Arc::new);
        let (groups, queue) = mpsc::channel(group::SIZE);
        tokio::spawn(group::run(queue, engine.clone(), keys.clone(), allowance.clone()));
        let simulations = RateLimiter::direct(SIMULATIONS);
        Self { engine, keys, relayer, allowance, calls, groups, node_checks: Semaphore::new(4), simulations }
    }

    /// Checks a claim and stores it. If the indexed state would refuse the claim, the index first catches up to the
    /// time `arrived`, and the claim is checked again.
    ///
    /// `may_simulate` is asked before a call to the node, so that one client cannot use up the limit that all clients
    /// share.
    pub(crate) async fn submit(
        &self,
        claim: &Claim,
        arrived: Instant,
        client: Option<IpAddr>,
        quota: Option<login::Quota>,
        may_simulate: impl FnOnce() -> bool,
    ) -> Result<Accepted, Rejection> {
        // The span has no claimant, drop or client: with those, a log would tie one person's claims together.
        let span = tracing::info_span!("claim", claim = tracing::field::Empty);
        let verdict = self.decide(claim, arrived, client, quota, may_simulate).instrument(span.clone()).await;
        let _entered = span.enter();
        match &verdict {
            Ok(Accepted { id, new }) => {
                self.engine.metrics.accepted.inc_by(u64::from(*new));
                if *new && !self.allowance.as_ref().is_some_and(|allowance| allowance.private_arrivals) {
                    tracing::info!(claim = %id, new, "accepted");
                } else {
                    tracing::debug!(claim = %id, new, "accepted");
                }
            }
            Err(rejection) => tracing::debug!(code = rejection.code(), "rejected a claim"),
        }
        verdict
    }

    async fn decide(
        &self,
        claim: &Claim,
        arrived: Instant,
        client: Option<IpAddr>,
        quota: Option<login::Quota>,
        may_simulate: impl FnOnce() -> bool,
    ) -> Result<Accepted, Rejection> {
        let wrapped = is_erc6492(&claim.signature);
        let mut claim = claim.clone().normalized();
        // The call is stored apart, so that a claim is the same claim with any call.
        let (call, claim) = (claim.call.take(), &claim);
        self.check_form(claim)?;
        let id = claim.id();
        Span::current().record("claim", tracing::field::display(id));
        let body = serde_json::to_string(claim).map_err(|_| Error::Stopped)?;
        if self.is_repeat(id, &body).await? {
            if let Some(call) = call {
                self.add_call(claim, call, may_simulate).await?;
            }
            return Ok(Accepted { id, new: false });
        }
        let contract_wallet = !claim.signed_by_claimant();
        // The service calls the node only after the proofs are verified, so a client needs a valid proof to cause a
        // call. A one-shot run calls the node first, so that a wrong signature is reported as a wrong signature.
        if contract_wallet && self.allowance.is_none() {
            self.require_contract(claim, wrapped).await?;
        }
        let blank = Submission { id, claimant: claim.claimant, risky: contract_wallet, body, ..Submission::default() };

        let mut candidate = match self.check_drops(claim, client, blank.clone()).await {
            Ok(candidate) if candidate.submission.ended.is_empty() => candidate,
            _ => {
                let refreshed = self.engine.catch_up(arrived).await;
                match (self.check_drops(claim, client, blank).await, refreshed) {
                    // The index could not catch up, and the unread blocks may hold the drop or the policy version that
                    // the claim needs. So the node's error is reported, and not the refusal.
                    (Err(Rejection::Registry { refusal, .. }), Err(error)) if may_pass_later(&refusal) => {
                        return Err(error.into());
                    }
                    (checked, _) => checked?,
                }
            }
        };
        candidate.quota = quota;
        let live: Vec<_> = candidate.submission.live.iter().map(|(drop, _)| *drop).collect();
        let repeats = |drop: &_| candidate.submission.visits.contains_key(drop);
        candidate.submission.gas = gas::of_claim(claim, &live, repeats, contract_wallet, &self.engine.prices);
        let has_keys = candidate.proofs.iter().all(|(_, circuit, ..)| self.has_key(*circuit));
        if let Some(call) = call {
            // A call is sent only once every drop is confirmed.
            if let Some(lost) = candidate.lost.take() {
                return Err(lost);
            }
            candidate.call = Some(self.check_call(claim, call, live[0]).await?);
        }
        let unconfirmed_call = candidate.call.clone().filter(|call| call.needs_node);
        if contract_wallet || !has_keys || unconfirmed_call.is_some() {
            let _permit = self.node_checks.acquire().await;
            candidate = group::verify_alone(self.keys.clone(), candidate).await?;
            self.require_node_check(may_simulate)?;
            if let Some(call) = unconfirmed_call {
                self.confirm_nonce(&call.queued).await?;
            }
            if contract_wallet {
                self.require_contract(claim, wrapped).await?;
            }
            if contract_wallet || !has_keys {
                self.simulate(claim, has_keys).await?;
            }
        }
        let (reply, verdict) = oneshot::channel();
        self.groups.send((candidate, reply)).await.map_err(|_| Error::Stopped)?;
        verdict.await.map_err(|_| Error::Stopped)?
    }

    /// Counts a claim for which the node has to be asked.
    fn require_node_check(&self, may_simulate: impl FnOnce() -> bool) -> Result<(), Rejection> {
        let is_allowed = self.allowance.is_none() || (may_simulate() && self.allows_simulation());
        if is_allowed { Ok(()) } else { Err(Rejection::TooManyWalletChecks) }
    }

    fn has_key(&self, circuit: AnyCircuit) -> bool {
        self.keys.verifying_keys().any(|(has, ..)| has == circuit)
    }

    /// Counts a call to the node that a client causes. False if all clients together are at their limit.
    pub(crate) fn allows_simulation(&self) -> bool {
        self.simulations.check().is_ok()
    }

    /// Fails unless the claimant is a deployed contract. The relayer's own address fails too: the registry checks no
    /// signature when the claimant is the transaction's sender, so a simulation would pass any signature for it.
    async fn require_contract(&self, claim: &Claim, wrapped: bool) -> Result<(), Rejection> {
        if claim.claimant == self.relayer
            || self.engine.node.code(claim.claimant).await.map_err(Error::from)?.is_empty()
        {
            let invalid = Refusal::from(Abi::InvalidSignature(abi::InvalidSignature { claimant: claim.claimant }));
            return Err(if wrapped { Rejection::WalletNotDeployed(claim.claimant) } else { invalid.into() });
        }
        Ok(())
    }

    /// Whether this same claim was accepted before, and has not failed.
    async fn is_repeat(&self, id: B256, body: &str) -> Result<bool, Error> {
        let mut db = self.engine.store.read().await?;
        if db.body(id).await?.is_none_or(|stored| stored != body) {
            return Ok(false);
        }
        Ok(db.status(id, self.engine.depth).await?.is_some_and(|claim| !claim.status.is_failure()))
    }

    /// The checks that need no state. The sizes keep padding out of the calldata, which the relayer pays for.
    fn check_form(&self, claim: &Claim) -> Result<(), Rejection> {
        self.engine.domain.require("claim", claim.domain).map_err(|it| Rejection::OtherRegistry(it.to_string()))?;
        claim.check_shape()?;
        // A pass makes the first registry revert the whole batch, even if no drop of its claim needs it.
        self.engine.offers.require_claim(claim).map_err(|it| Rejection::FirstRegistry(it.to_string()))?;
        if let Some(limit) = self.allowance.as_ref().map(|it| it.max_drops).filter(|limit| claim.proofs.len() > *limit)
        {
            return Err(Rejection::TooManyDrops { limit });
        }
        let tickets = claim.ticket.iter().flat_map(|ticket| [&ticket.issuer_signature, &ticket.holder_signature]);
        let mut plain_signatures = tickets.chain(claim.attestation.iter().map(|attestation| &attestation.signature));
        if claim.signature.len() > MAX_SIGNATURE_BYTES
            || plain_signatures.any(|signature| signature.len() > ECDSA_BYTES)
            || claim.ticket.as_ref().is_some_and(|ticket| ticket.terms.drops.len() > Claim::MAX_DROPS)
        {
            return Err(Rejection::Oversized);
        }
        Ok(())
    }

    /// Sorts the claim's drops into those that can land, and those that are already claimed, sold out, closed or
    /// changed. Any other refusal of a drop refuses the whole claim.
    async fn check_drops(
        &self,
        claim: &Claim,
        client: Option<IpAddr>,
        mut submission: Submission,
    ) -> Result<Candidate, Rejection> {
        let now = self.engine.index.now();
        let mut db = self.engine.store.read().await?;
        let mut proofs = Vec::new();
        let mut live = Vec::new();
        let mut lost = None;
        for part in &claim.proofs {
            let drop = db.drop_info(part.drop).await?;
            if let Some((drop, allowance)) = drop.as_ref().zip(self.allowance.as_ref())
                && !allowance.sponsors(drop)
            {
                return Err(Rejection::NotSponsored(part.drop));
            }
            let mut checked = eligibility(&mut db, claim, part, drop.as_ref(), now).await?;
            if matches!(&checked, Eligibility::Refused(refusal) if is_clock_skew(refusal))
                && let soon @ Eligibility::Admissible(_) =
                    eligibility(&mut db, claim, part, drop.as_ref(), now + CLOCK_SKEW_SECONDS).await?
            {
                checked = soon;
            }
            if drop.as_ref().is_some_and(|drop| drop.terms.repeat.is_some()) {
                let period = period(claim, part, drop.as_ref());
                let order = VisitOrder { period, version_and_epoch: (part.policy_version, part.epoch) };
                submission.visits.insert(part.drop, order);
            }
            match checked {
                Eligibility::Admissible(it) => {
                    let circuit = if it.area.is_some() { AnyCircuit::Area } else { it.circuit.into() };
                    if circuit == AnyCircuit::Area && self.allowance.is_some() && !self.has_key(circuit) {
                        return Err(Rejection::NoAreaKey(part.drop));
                    }
                    submission.risky |=
                        drop.as_ref().is_some_and(|drop| risk::expires_soon(&drop.terms, it.deadline, now));
                    let deadline = it.deadline.min(now + MAX_QUEUED_SECONDS);
                    submission.live.push((part.drop, deadline));
                    submission.ticket =
                        submission.ticket.or(drop.as_ref().and_then(|drop| single_use_ticket(claim, drop)));
                    live.extend(drop.map(|drop| (drop, deadline)));
                    proofs.push((part.drop, circuit, it.signals().to_vec(), part.proof.clone()));
                }
                Eligibility::OnChain => submission.ended.push((part.drop, None)),
                Eligibility::TooSoon(failure) => {
                    submission.ended.push((part.drop, Some(failure.clone())));
                    lost.get_or_insert(Rejection::TooSoon { drop: part.drop, failure });
                }
                Eligibility::Refused(refusal) => {
                    if !lost_a_race(&refusal) {
                        return Err(Rejection::on_drop(part.drop, refusal));
                    }
                    submission.ended.push((part.drop, Some(Failure::from(&refusal))));
                    lost.get_or_insert(Rejection::on_drop(part.drop, refusal));
                }
            }
        }
        if submission.live.is_empty() {
            let drop = claim.proofs[0].drop;
            let claimed = Abi::AlreadyClaimed(abi::AlreadyClaimed { drop: drop.0, claimant: claim.claimant });
            let visited = too_soon(&mut db, drop, claim.claimant).await?;
            let visited = visited.map(|failure| Rejection::TooSoon { drop, failure });
            return Err(lost.or(visited).unwrap_or_else(|| Rejection::on_drop(drop, claimed)));
        }
        if self.allowance.is_some() && submission.ended.len() > MAX_DEAD_DROPS {
            return Err(Rejection::TooManyDeadDrops);
        }
        let at_risk: Vec<_> = submission.live.iter().filter(|_| submission.risky).map(|(drop, _)| *drop).collect();
        if let Some((drop, failure)) = risk::over_skip_budget(&mut db, &at_risk).await? {
            return Err(Rejection::SkipBudget { drop, failure });
        }
        let Submission { ticket, risky, .. } = submission;
        let arrival = client.map(|client| Arrival {
            client,
            claimant: claim.claimant,
            now,
            drops: live,
            ticket,
            ticket_valid_from: claim.ticket.as_ref().map(|ticket| ticket.terms.valid_from),
            fix_time: claim.attestation.as_ref().map(|attestation| attestation.fix_time),
            risky,
        });
        let mut reserve = 0;
        if let Some((allowance, arrival)) = self.allowance.as_ref().zip(arrival.as_ref()) {
            match allowance.application.prepare_claim(&mut db, arrival).await? {
                Decision::Accept { hold, reserve: gas } => (submission.hold, reserve) = (hold, gas),
                Decision::Refuse(denial) => return Err(Rejection::Denied(denial)),
            }
        }
        Ok(Candidate { submission, arrival, reserve, quota: None, proofs, lost, call: None })
    }

    /// Has the node run `checkClaim`. Only that checks a contract wallet's signature, or a proof whose key the relayer
    /// lacks.
    async fn simulate(&self, claim: &Claim, proofs_verified: bool) -> Result<(), Rejection> {
        let call = Call::to(self.engine.domain.registry, &abi::checkClaimCall { request: claim.to_abi() });
        let call = call.with_gas(gas::of_check_claim(claim));
        let outcome = self.engine.node.simulate::<abi::checkClaimCall>(self.relayer, &call, Pending).await;
        let CallResult::Returned(reasons) = outcome.map_err(Error::from)? else { return Err(Rejection::Reverted) };
        for (part, reason) in claim.proofs.iter().zip(reasons) {
            // These refusals do not count against the claim. "Too early" may come from a node that simulates at an old
            // block, and the registry checks the signature before the times, so the signature has passed.
            let settled = |refusal: &Refusal| {
                lost_a_race(refusal)
                    || matches!(refusal.error(), Abi::AlreadyClaimed(_))
                    || (proofs_verified && refusal.is_early())
            };
            if let Some(refusal) = Refusal::decode(&reason).filter(|refusal| !settled(refusal)) {
                return Err(Rejection::on_drop(part.drop, refusal));
            }
        }
        Ok(())
    }
}
