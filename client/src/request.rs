//! Building a claim on the claimant's device.

use alloy_primitives::{Address, Bytes};
use geoclaim_prover::{Circuit, Keys, Position};

use crate::claim::check_drop_count;
use crate::versioned::Version;
use crate::{Attestation, Claim, Domain, DropInfo, DropProof, Error, Presence, Result, Ticket};

/// A claimant's inputs to a claim. [`ClaimRequest::prove`] turns them into a [`Claim`], without the position.
///
/// ```
/// use geoclaim_client::prover::{Circle, EarthModel, Keys, Position};
/// use geoclaim_client::{Address, ClaimRequest, Domain, DropId, DropInfo, Terms, Wallet};
///
/// // In an application, the domain, the drop, the keys and the time come from a node or a relayer.
/// let domain = Domain { chain_id: 1, registry: Address::ZERO };
/// let circle = Circle::new(Position::from_degrees(35.6595, 139.7005)?, 50.0, EarthModel::Wgs84)?;
/// let drop = DropInfo::created(DropId(1), Address::ZERO, Terms::new(circle));
///
/// let claimant = Wallet::random();
/// let request = ClaimRequest::new(domain, claimant.address(), Position::from_degrees(35.6597, 139.7006)?);
/// let claim = request.prove(&Keys::generate()?, &[drop], 1_800_000_000)?.signed(&claimant);
/// assert!(claim.signed_by_claimant());
/// # Ok::<(), geoclaim_client::Error>(())
/// ```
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
    /// The usual seconds for which the claimant's signature is valid.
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

    /// Makes the signature valid for this many seconds. A proof may expire sooner, with its epoch.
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
            let part = self.prove_one(&claim, keys, drop, now);
            claim.proofs.push(part.map_err(|cause| Error::OnDrop { drop: drop.id, cause: Box::new(cause) })?);
        }
        Ok(claim)
    }

    /// The claim with no proofs yet. A ticket or an attestation that no drop needs is left out: it would cost gas, and
    /// reveal where else the claimant has been.
    fn without_proofs(&self, drops: &[&DropInfo], now: u64) -> Result<Claim> {
        let modes = || drops.iter().map(|drop| drop.terms.presence);
        let ticket = self.ticket.as_ref().filter(|_| modes().any(|it| matches!(it, Presence::Ticket { .. })));
        let attestation =
            self.attestation.as_ref().filter(|_| modes().any(|it| matches!(it, Presence::Attested { .. })));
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
        // The key may have come from a relayer. A proof that verifies is determined by its two random points, so a
        // malicious key cannot leak the position through it.
        key.verifying_key().verify(&target.statement.signals(), &proof)?;
        Ok(DropProof { drop: drop.id, policy_version: drop.policy_version, epoch, circle_hash, proof })
    }
}
