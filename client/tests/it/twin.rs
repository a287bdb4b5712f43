//! A seeded walk over drops of every kind, in which the SDK's checks must give the contract's answer to every claim.

use std::collections::BTreeSet;

use geoclaim_client::contracts::IDropRegistry::checkClaimCall;
use geoclaim_client::prover::Scalar;
use geoclaim_client::{
    Attestation, Claim, ClaimRequest, DropId, DropInfo, EpochRule, Pass, Presence, Refusal, Repeat, Ticket,
    TicketTerms, Wallet,
};
use geoclaim_testbed::{Testbed, area, area_terms, keys, terms};
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use serde_json::json;

const START: u64 = 4_000_000_000;
const STEPS: usize = 400;

struct Walk {
    bed: Testbed,
    witness: Wallet,
    rng: StdRng,
    now: u64,
}

impl Walk {
    /// Each presence mode on a repeating circle with a cap, and on a repeating area; and a pass for a single claim.
    async fn place_drops(&self) -> Vec<DropId> {
        let by_pass = Presence::Ticket { issuer: self.witness.address() };
        let attested = Presence::Attested { attestor: self.witness.address(), max_fix_age: 400 };
        let mut all = Vec::new();
        for presence in [Presence::Open, by_pass, attested] {
            for (mut terms, cap) in [(terms(), Some(1)), (area_terms(), None)] {
                (terms.presence, terms.cap, terms.repeat) = (presence, cap, Some(Repeat::every(600, 120).unwrap()));
                terms.epochs = EpochRule::Timed { length: 60, grace: 5 };
                all.push(terms);
            }
        }
        all.push(area_terms());
        all.last_mut().unwrap().presence = by_pass;
        self.bed.registry.create_drops(&self.bed.operator, &all).await.unwrap().0
    }

    /// Mines a block this many seconds on. A transaction's block comes a second after the last.
    async fn wait(&mut self, seconds: u64) {
        self.now += seconds;
        self.bed.anvil.request("evm_mine", json!([self.now])).await.unwrap();
    }

    /// A time up to `before` seconds ago or `after` seconds ahead.
    fn around_now(&mut self, before: u64, after: u64) -> u64 {
        self.rng.gen_range(self.now - before..=self.now + after)
    }

    fn mostly_the_witness(&mut self) -> Wallet {
        if self.rng.gen_ratio(1, 12) { Wallet::random() } else { self.witness.clone() }
    }

    /// A claim with a valid proof, and with evidence and an epoch that may or may not be good now.
    fn claim(&mut self, claimant: &Wallet, drop: &DropInfo) -> Claim {
        let (domain, address, position) = (self.bed.registry.domain(), claimant.address(), terms().circle.centre());
        let made = if self.rng.gen_bool(0.6) { self.now } else { self.around_now(450, 90) };
        let fix = Attestation::new(domain, address, position, made).unwrap().signed(&self.witness);
        let pass = Pass::new(domain, address, drop.id, made, made).unwrap().signed(&self.witness);
        let mut uncapped = drop.clone();
        uncapped.terms.cap = None;
        let request = ClaimRequest::new(domain, address, position).area(area()).pass(pass).attestation(fix);
        let mut claim = request.prove(keys(), &[uncapped], made).unwrap();

        let seen = self.around_now(500, 100);
        if let Some(attestation) = &mut claim.attestation {
            attestation.fix_time = seen;
            attestation.signature = self.mostly_the_witness().sign_hash(&attestation.signing_hash(&domain, address));
        } else if claim.ticket.is_some() {
            let named = DropId(drop.id.0 + u64::from(self.rng.gen_ratio(1, 12)));
            let pass = Pass::new(domain, address, named, seen, seen + 400).unwrap();
            claim = claim.with_pass(&pass.signed(&self.mostly_the_witness())).unwrap();
        }
        self.perhaps_spoil(&mut claim, drop);
        claim.signed(claimant)
    }

    fn perhaps_spoil(&mut self, claim: &mut Claim, drop: &DropInfo) {
        match (self.rng.gen_range(0..24), &mut claim.ticket) {
            (0, _) => (claim.ticket, claim.attestation) = (None, None),
            (1, _) => claim.proofs[0].policy_version += 1,
            (2, _) => claim.proofs[0].circle_hash = geoclaim_client::Terms::for_area(Scalar::from(7)).circle_hash(),
            (3, _) => claim.proofs[0].circle_hash = geoclaim_client::Terms::new(area_terms().circle).circle_hash(),
            (4, Some(pass)) => pass.terms.reusable = true,
            (5, Some(pass)) => pass.issuer_signature = vec![0; 65].into(),
            (6, Some(pass)) if drop.terms.repeat.is_some() => {
                let scope = TicketTerms { valid_from: 0, valid_until: u64::MAX, ..pass.terms.clone() };
                let scope = TicketTerms { drops: vec![drop.id], ..scope };
                *pass = Ticket::issue(claim.domain, &self.witness, scope).unwrap().use_for(claim.claimant);
            }
            _ => {}
        }
    }

    /// The answer of both, after requiring that they agree. The twin leaves a second claim on a drop that does not
    /// repeat to its caller.
    async fn verdict(&self, claim: &Claim, drop: &DropInfo) -> Option<Refusal> {
        let registry = &self.bed.registry;
        let reasons = registry.read(&checkClaimCall { request: claim.to_abi() }).await.unwrap();
        let contract = (!reasons[0].is_empty()).then(|| Refusal::decode(&reasons[0]).unwrap());
        let last = match drop.terms.repeat {
            Some(_) => registry.last_visit(drop.id, claim.claimant).await.unwrap(),
            None if registry.has_claimed(drop.id, claim.claimant).await.unwrap() => {
                assert!(contract.is_some());
                return contract;
            }
            None => None,
        };
        let twin = claim.check_visit(&claim.proofs[0], drop, last.as_ref(), self.now).err();
        assert_eq!(twin, contract, "at {}, after {last:?}: {claim:?}", self.now);
        contract
    }
}

#[tokio::test]
async fn the_sdk_gives_the_contracts_reason_for_every_claim() {
    let bed = Testbed::start().await;
    bed.anvil.request("anvil_setBlockTimestampInterval", json!([1])).await.unwrap();
    let mut walk = Walk { bed, witness: Wallet::random(), rng: StdRng::seed_from_u64(1), now: START };
    let (drops, claimants) = (walk.place_drops().await, [Wallet::random(), Wallet::random()]);
    let (mut codes, mut repeated) = (BTreeSet::new(), BTreeSet::new());
    let mut drop = drops[0];
    for _ in 0..STEPS {
        let pause = *[3, 3, 20, 70, 300].choose(&mut walk.rng).unwrap();
        walk.wait(pause).await;
        if walk.rng.gen_ratio(1, 4) {
            drop = *drops.choose(&mut walk.rng).unwrap();
        }
        let (registry, operator) = (walk.bed.registry.clone(), walk.bed.operator.clone());
        let info = registry.get_drop(drop).await.unwrap();
        let claimant = &claimants[usize::from(walk.rng.gen_ratio(1, 5))];
        let claim = walk.claim(claimant, &info);
        if let Some(refusal) = walk.verdict(&claim, &info).await {
            codes.insert(refusal.code());
        } else if registry.claim(&operator, &claim).await.is_ok() && info.terms.repeat.is_some() {
            let visit = registry.last_visit(drop, claimant.address()).await.unwrap().unwrap();
            assert_eq!(info.period_of(&visit), claim.period(&claim.proofs[0], &info));
            repeated.extend((visit.count > 1).then_some(drop));
        }
        if walk.rng.gen_ratio(1, 10) {
            registry.update_drop(&operator, drop, &info.terms).await.unwrap();
        }
    }
    assert_eq!(repeated.len(), 6, "each kind of repeating drop is visited again");
    let expected = "already_claimed attestation_in_future attestation_not_from_attestor attestation_required \
                    attestation_stale epoch_expired epoch_in_future other_circle policy_changed sold_out \
                    ticket_expired ticket_not_for_drop ticket_not_from_issuer ticket_not_valid_yet ticket_required";
    assert_eq!(Vec::from_iter(codes).join(" "), expected);
}
