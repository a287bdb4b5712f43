//! The registry's checks of a claim, done off chain and in the same order.

use alloy_primitives::B256;
use alloy_primitives::aliases::{U24, U40};
use geoclaim_prover::{AreaStatement, Circuit, Scalar, Statement};

use crate::refusal::refusal;
use crate::{Claim, DropInfo, DropProof, EpochRule, Presence, Refusal, Visit};

/// One drop of a claim that passes [`Claim::check`]. Its proof is not verified yet.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Admissible {
    /// What the proof must prove, if the drop is a circle: built from the drop, as the registry builds it.
    pub statement: Statement,
    /// The circuit whose key must verify that.
    pub circuit: Circuit,
    /// What the proof must prove in place of `statement`, under the area circuit's key, if the drop is an area.
    pub area: Option<AreaStatement>,
    /// The last Unix second at which the registry takes it.
    pub deadline: u64,
}

impl Admissible {
    /// The public signals that the proof must prove, under the key of the drop's [circuit](crate::Terms::circuit).
    pub fn signals(&self) -> [Scalar; 8] {
        self.area.map_or_else(|| self.statement.signals(), |area| area.signals())
    }
}

impl Claim {
    /// Checks one of this claim's proofs against its drop, when the chain's clock says `now`.
    ///
    /// Left to the caller: that the claim is [for this registry](crate::Domain::require), and that the registry
    /// [can read it](crate::Offers::require_claim); its [shape](Self::check_shape) and size, the claimant's signature,
    /// the proof itself, whether the claimant already holds this drop, and whether someone else has spent the ticket.
    /// The relayer crate checks them all.
    pub fn check(&self, part: &DropProof, drop: &DropInfo, now: u64) -> Result<Admissible, Refusal> {
        self.check_visit(part, drop, None, now)
    }

    /// The same on a drop that repeats, given the claimant's `last` visit to it, if they have one.
    pub fn check_visit(
        &self,
        part: &DropProof,
        drop: &DropInfo,
        last: Option<&Visit>,
        now: u64,
    ) -> Result<Admissible, Refusal> {
        if part.drop != drop.id {
            return Err(refusal!(UnknownDrop { drop: part.drop.0 }));
        }
        self.check_target(drop, part.policy_version, part.circle_hash, part.epoch, last, now)
    }

    /// On a drop that repeats, the period that `part` would count for, named by
    /// [its end](crate::Repeat::end_of_period). `None` if the claim lacks the drop's evidence. No signature is checked.
    pub fn period(&self, part: &DropProof, drop: &DropInfo) -> Option<u64> {
        drop.period_at(part.epoch, self.seen_at(drop)?)
    }

    fn seen_at(&self, drop: &DropInfo) -> Option<u64> {
        match drop.terms.presence {
            Presence::Open => Some(0),
            Presence::Ticket { .. } => self.ticket.as_ref().filter(|it| it.is_pass()).map(|it| it.terms.valid_from),
            Presence::Attested { .. } => self.attestation.as_ref().map(|attestation| attestation.fix_time),
        }
    }

    pub(crate) fn check_target(
        &self,
        drop: &DropInfo,
        policy_version: u32,
        circle_hash: B256,
        epoch: u64,
        last: Option<&Visit>,
        now: u64,
    ) -> Result<Admissible, Refusal> {
        if now > self.expiry {
            return Err(refusal!(SignatureExpired { expiry: self.expiry }));
        }
        let open_until = check_open(drop, now)?;
        if policy_version != drop.policy_version {
            let [stated, current] = [policy_version, drop.policy_version].map(U24::saturating_from);
            return Err(refusal!(PolicyChanged { policyVersion: stated, current }));
        }
        if circle_hash != drop.terms.circle_hash() {
            return Err(refusal!(OtherCircle { drop: drop.id.0 }));
        }
        let fresh_until = check_epoch(drop, epoch, now)?;
        let last = last.filter(|last| last.count != 0 && drop.terms.repeat.is_some());
        let too_soon = || refusal!(AlreadyClaimed { drop: drop.id.0, claimant: self.claimant });
        if last.is_some_and(|last| (policy_version, epoch) <= (last.policy_version, last.epoch)) {
            return Err(too_soon());
        }
        if last.is_none() && drop.sold_out() {
            return Err(refusal!(SoldOut { cap: drop.terms.cap.unwrap_or(0) }));
        }
        let (nonce_digest, present_until) = self.check_presence(drop, epoch, now)?;
        if last.is_some_and(|last| self.seen_at(drop).and_then(|it| drop.period_at(epoch, it)) <= drop.period_of(last))
        {
            return Err(too_soon());
        }
        let context_digest = drop.id.context_digest(policy_version, epoch);
        let circuit = drop.terms.presence.circuit();
        let in_area = if circuit == Circuit::Attested { AreaStatement::attested } else { AreaStatement::new };
        Ok(Admissible {
            statement: Statement { circle: drop.terms.circle, context_digest, epoch, nonce_digest },
            circuit,
            area: drop.terms.area.map(|root| in_area(root, context_digest, epoch, nonce_digest)),
            deadline: self.expiry.min(open_until).min(fresh_until).min(present_until),
        })
    }

    /// Checks the claim's ticket, pass or attestation. Returns the nonce digest (the public signal N), and the last
    /// second at which that evidence is valid.
    fn check_presence(&self, drop: &DropInfo, epoch: u64, now: u64) -> Result<(Scalar, u64), Refusal> {
        match drop.terms.presence {
            Presence::Open => Ok((self.domain.nonce_digest(self.claimant, epoch, B256::ZERO), u64::MAX)),
            Presence::Ticket { issuer } => {
                let ticket = self.ticket.as_ref().ok_or_else(|| refusal!(TicketRequired { issuer }))?;
                if drop.terms.repeat.is_some() && !ticket.is_pass() {
                    return Err(refusal!(TicketNotForDrop { drop: drop.id.0 }));
                }
                ticket.check(&self.domain, issuer, self.claimant, drop.id, now)?;
                Ok((self.domain.nonce_digest(self.claimant, epoch, ticket.key.into_word()), ticket.terms.valid_until))
            }
            Presence::Attested { attestor, max_fix_age } => {
                let signed = self.attestation.as_ref().ok_or_else(|| refusal!(AttestationRequired { attestor }))?;
                signed.check(&self.domain, attestor, self.claimant, max_fix_age, now)?;
                Ok((signed.commitment, signed.fix_time.saturating_add(max_fix_age.into())))
            }
        }
    }
}

fn check_open(drop: &DropInfo, now: u64) -> Result<u64, Refusal> {
    match (drop.terms.opens_at, drop.terms.closes_at) {
        _ if drop.closed => Err(refusal!(DropIsClosed { drop: drop.id.0 })),
        (Some(opens), _) if now < opens => Err(refusal!(NotOpenYet { opensAt: U40::saturating_from(opens) })),
        (_, Some(closes)) if now >= closes => Err(refusal!(PastClosingTime { closesAt: U40::saturating_from(closes) })),
        (_, closes) => Ok(closes.map_or(u64::MAX, |closes| closes - 1)),
    }
}

fn check_epoch(drop: &DropInfo, epoch: u64, now: u64) -> Result<u64, Refusal> {
    let current = drop.epoch_at(now);
    let (oldest, last_second) = match drop.terms.epochs {
        EpochRule::Issued => (current, u64::MAX),
        EpochRule::Timed { length, grace } => {
            let end = epoch.saturating_add(u64::from(grace) + 1).saturating_mul(length.into());
            (current.saturating_sub(grace.into()), end.saturating_sub(1))
        }
    };
    if epoch > current {
        Err(refusal!(EpochInFuture { epoch, current }))
    } else if epoch < oldest {
        Err(refusal!(EpochExpired { epoch, oldest }))
    } else {
        Ok(last_second)
    }
}
