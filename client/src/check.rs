//! The registry's checks of a claim, done off chain and in the same order.

use alloy_primitives::B256;
use alloy_primitives::aliases::{U24, U40};
use geoclaim_prover::{Circuit, Scalar, Statement};

use crate::refusal::refusal;
use crate::{Claim, DropInfo, DropProof, EpochRule, Presence, Refusal};

/// One drop of a claim that passes [`Claim::check`]. Its proof is not verified yet.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Admissible {
    /// What the proof must prove: built from the drop, as the registry builds it.
    pub statement: Statement,
    /// The circuit whose key must verify it.
    pub circuit: Circuit,
    /// The last Unix second at which the registry takes it.
    pub deadline: u64,
}

impl Claim {
    /// Checks one of this claim's proofs against its drop, when the chain's clock says `now`.
    ///
    /// Left to the caller: that the claim is [for this registry](crate::Domain::require), its
    /// [shape](Self::check_shape) and size, the claimant's signature, the proof itself, whether the claimant already
    /// holds this drop, and whether someone else has spent the ticket. The relayer crate checks them all.
    pub fn check(&self, part: &DropProof, drop: &DropInfo, now: u64) -> Result<Admissible, Refusal> {
        if part.drop != drop.id {
            return Err(refusal!(UnknownDrop { drop: part.drop.0 }));
        }
        self.check_target(drop, part.policy_version, part.circle_hash, part.epoch, now)
    }

    pub(crate) fn check_target(
        &self,
        drop: &DropInfo,
        policy_version: u32,
        circle_hash: B256,
        epoch: u64,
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
        if drop.sold_out() {
            return Err(refusal!(SoldOut { cap: drop.terms.cap.unwrap_or(0) }));
        }
        let (nonce_digest, present_until) = self.check_presence(drop, epoch, now)?;
        let context_digest = drop.id.context_digest(policy_version, epoch);
        Ok(Admissible {
            statement: Statement { circle: drop.terms.circle, context_digest, epoch, nonce_digest },
            circuit: drop.terms.presence.circuit(),
            deadline: self.expiry.min(open_until).min(fresh_until).min(present_until),
        })
    }

    /// Checks the claim's ticket or attestation. Returns the nonce digest (the public signal N), and the last second at
    /// which that evidence is valid.
    fn check_presence(&self, drop: &DropInfo, epoch: u64, now: u64) -> Result<(Scalar, u64), Refusal> {
        match drop.terms.presence {
            Presence::Open => Ok((self.domain.nonce_digest(self.claimant, epoch, B256::ZERO), u64::MAX)),
            Presence::Ticket { issuer } => {
                let ticket = self.ticket.as_ref().ok_or_else(|| refusal!(TicketRequired { issuer }))?;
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
