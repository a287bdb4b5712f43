//! Building a claim on the claimant's device.

use alloy_primitives::{Address, Bytes};
use geoclaim_prover::{Circuit, Keys, Position};

use crate::{
    Attestation, Claim, Domain, DropInfo, DropProof, Error, Result, Ticket, claim::check_drop_count, versioned::Version,
};

/// What a claimant brings to a claim. [`ClaimRequest::prove`] turns it into a [`Claim`], without the position.
#[derive(Clone, Debug)]
#[must_use]
pub struct ClaimRequest {
    domain: Domain,
    claimant: Address,
    position: Position,
    ticket: Option<Ticket>,
    attestation: Option<Attestation>,
    valid_for: u64,
}

impl ClaimRequest {
    /// The usual seconds for which the claimant's signature counts.
    pub const DEFAULT_VALID_FOR: u64 = 3600;

    /// A claim for `claimant`, who is at `position`.
    pub fn new(domain: Domain, claimant: Address, position: Position) -> Self {
        Self { domain, claimant, position, ticket: None, attestation: None, valid_for: Self::DEFAULT_VALID_FOR }
    }

    /// Uses `ticket` for the ticket drops.
    pub fn ticket(self, ticket: Ticket) -> Self {
        Self { ticket: Some(ticket), ..self }
    }

    /// Uses `attestation`, and the position in it, for the attested drops.
    pub fn attestation(self, attestation: Attestation) -> Self {
        Self { attestation: Some(attestation), ..self }
    }

    /// Lets the signature count for this many seconds. A proof may expire sooner, with its epoch.
    pub fn valid_for(self, seconds: u64) -> Self {
        Self { valid_for: seconds, ..self }
    }

    /// Proves for each of `drops` at the chain's time `now`, and returns the claim unsigned.
    ///
    /// Fails, naming the drop, if the position is outside its circle or the registry would refuse the claim.
    pub fn prove(&self, keys: &Keys, drops: &[DropInfo], now: u64) -> Result<Claim> {
        let mut drops: Vec<_> = drops.iter().collect();
        drops.sort_by_key(|drop| drop.id);
        drops.dedup_by_key(|drop| drop.id);
        check_drop_count(drops.len())?;

        let mut claim = self.without_proofs(&drops, now)?;
        for drop in drops {
            let part = self.prove_one(&claim, keys, drop, now).map_err(|cause| Error::on_drop(drop.id, cause))?;
            claim.proofs.push(part);
        }
        Ok(claim)
    }

    /// Evidence that no drop asks for stays out: it would cost gas and say where else the claimant has been.
    fn without_proofs(&self, drops: &[&DropInfo], now: u64) -> Result<Claim> {
        let needs = |mode| drops.iter().any(|drop| drop.terms.presence.name() == mode);
        let ticket = self.ticket.as_ref().filter(|_| needs("ticket"));
        let attestation = self.attestation.as_ref().filter(|_| needs("attested"));
        if let Some(ticket) = ticket {
            self.domain.require("ticket", ticket.domain())?;
        }
        if let Some(attestation) = attestation {
            self.domain.require("attestation", attestation.domain())?;
        }
        Ok(Claim {
            version: Version,
            domain: self.domain,
            claimant: self.claimant,
            expiry: now.saturating_add(self.valid_for),
            proofs: Vec::new(),
            signature: Bytes::new(),
            ticket: ticket.map(|ticket| ticket.use_for(self.claimant)),
            attestation: attestation.map(Attestation::public_part),
        })
    }

    fn prove_one(&self, claim: &Claim, keys: &Keys, drop: &DropInfo, now: u64) -> Result<DropProof> {
        let (epoch, circle_hash) = (drop.epoch_at(now), drop.terms.circle_hash());
        let target = claim.check_target(drop, drop.policy_version, circle_hash, epoch, now)?;
        let key = keys.get(target.circuit)?;
        let proof = match (&self.attestation, target.circuit) {
            (Some(fix), Circuit::Attested) => key.prove_attested(&target.statement, fix.position(), fix.blind())?,
            _ => key.prove(&target.statement, self.position)?,
        };
        // The key may have come from a relayer. A proof that verifies is fixed by its two random points, so a
        // doctored key has no room left in it to carry the position out.
        key.verifying_key().verify(&target.statement.signals(), &proof)?;
        Ok(DropProof { drop: drop.id, policy_version: drop.policy_version, epoch, circle_hash, proof })
    }
}
