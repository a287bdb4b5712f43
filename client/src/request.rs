//! Building a claim on the claimant's device.

use std::collections::BTreeMap;

use alloy_primitives::{Address, Bytes};
use geoclaim_prover::{Area, AreaStatement, Circuit, Keys, Position, Proof, Scalar};

use crate::claim::check_drop_count;
use crate::versioned::Version;
use crate::{Attestation, Claim, Domain, DropId, DropInfo, DropProof, Error, Pass, Presence, Result, Ticket, Visit};

/// Proves a statement from a position, and from its blind if the statement is attested.
type AreaProver<'a> = &'a mut dyn FnMut(&AreaStatement, Position, Option<Scalar>) -> Result<Proof>;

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
    pass: Option<Pass>,
    attestation: Option<Attestation>,
    areas: Vec<Area>,
    last_visits: BTreeMap<DropId, Visit>,
    valid_for: u64,
}

impl ClaimRequest {
    /// The usual seconds for which the claimant's signature is valid.
    pub const DEFAULT_VALID_FOR: u64 = 3600;

    /// A claim for `claimant`, who is at `position`.
    pub fn new(domain: Domain, claimant: Address, position: Position) -> Self {
        let (ticket, pass, attestation, areas, last_visits) = Default::default();
        Self {
            domain,
            claimant,
            position,
            ticket,
            pass,
            attestation,
            areas,
            last_visits,
            valid_for: Self::DEFAULT_VALID_FOR,
        }
    }

    /// Uses `ticket` for the ticket drops.
    pub fn ticket(self, ticket: Ticket) -> Self {
        Self { ticket: Some(ticket), ..self }
    }

    /// Uses `pass` for its drop. A claim has room for one pass or one ticket, and the pass comes first.
    pub fn pass(self, pass: Pass) -> Self {
        Self { pass: Some(pass), ..self }
    }

    /// Adds an area, for the drops that have its root.
    pub fn area(mut self, area: Area) -> Self {
        self.areas.push(area);
        self
    }

    /// Gives the claimant's last visit to a drop that repeats. Without it the claim is checked as a first visit, which
    /// is never too soon, but can be sold out.
    pub fn last_visit(mut self, drop: DropId, visit: Visit) -> Self {
        self.last_visits.insert(drop, visit);
        self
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
    /// Fails, naming the drop, if the position is outside it or the registry would refuse the claim.
    pub fn prove(&self, keys: &Keys, drops: &[DropInfo], now: u64) -> Result<Claim> {
        self.prove_with(keys, drops, now, &mut |statement, position, blind| {
            let area = self.areas.iter().find(|area| area.root() == statement.root);
            let area = area.ok_or(Error::MissingArea(statement.root))?;
            let key = keys.area()?;
            let proof = match blind {
                Some(blind) => key.prove_attested(statement, area, position, blind)?,
                None => key.prove(statement, area, position)?,
            };
            // For the same reason as a circle's proof, in `prove_one`.
            key.verifying_key().verify(&statement.signals(), &proof)?;
            Ok(proof)
        })
    }

    /// The same, with `in_area` to prove for area drops, so that a program which calls only this links no area circuit.
    #[doc(hidden)]
    pub fn prove_with(&self, keys: &Keys, drops: &[DropInfo], now: u64, in_area: AreaProver<'_>) -> Result<Claim> {
        let mut drops: Vec<_> = drops.iter().collect();
        drops.sort_by_key(|drop| drop.id);
        drops.dedup_by_key(|drop| drop.id);
        check_drop_count(drops.len())?;

        let mut claim = self.without_proofs(&drops, now)?;
        for drop in drops {
            let part = self.prove_one(&claim, keys, drop, now, in_area);
            claim.proofs.push(part.map_err(|cause| Error::OnDrop { drop: drop.id, cause: Box::new(cause) })?);
        }
        Ok(claim)
    }

    /// The claim with no proofs yet. Evidence that no drop needs is left out: it would cost gas, and reveal
    /// where else the claimant has been.
    fn without_proofs(&self, drops: &[&DropInfo], now: u64) -> Result<Claim> {
        let modes = || drops.iter().map(|drop| drop.terms.presence);
        let has_issuer = modes().any(|it| matches!(it, Presence::Ticket { .. }));
        let pass = self.pass.as_ref().filter(|_| has_issuer);
        let ticket = self.ticket.as_ref().filter(|_| has_issuer && pass.is_none());
        let attestation =
            self.attestation.as_ref().filter(|_| modes().any(|it| matches!(it, Presence::Attested { .. })));
        if let Some(ticket) = ticket {
            self.domain.require("ticket", ticket.domain())?;
        }
        if let Some(attestation) = attestation {
            self.domain.require("attestation", attestation.domain())?;
        }
        let claim = Claim {
            version: Version,
            domain: self.domain,
            claimant: self.claimant,
            expiry: now.saturating_add(self.valid_for),
            proofs: Vec::new(),
            signature: Bytes::new(),
            ticket: ticket.map(|ticket| ticket.use_for(self.claimant)),
            attestation: attestation.map(Attestation::public_part),
            call: None,
        };
        match pass {
            Some(pass) => claim.with_pass(pass),
            None => Ok(claim),
        }
    }

    fn prove_one(
        &self,
        claim: &Claim,
        keys: &Keys,
        drop: &DropInfo,
        now: u64,
        in_area: AreaProver<'_>,
    ) -> Result<DropProof> {
        let (epoch, circle_hash, last) = (drop.epoch_at(now), drop.terms.circle_hash(), self.last_visits.get(&drop.id));
        let target = claim.check_target(drop, drop.policy_version, circle_hash, epoch, last, now)?;
        let fix = self.attestation.as_ref().filter(|_| target.circuit == Circuit::Attested);
        let (position, blind) = (fix.map_or(self.position, Attestation::position), fix.map(Attestation::blind));
        let proof = if let Some(statement) = &target.area {
            in_area(statement, position, blind)?
        } else {
            let key = keys.get(target.circuit)?;
            let proof = match blind {
                Some(blind) => key.prove_attested(&target.statement, position, blind)?,
                None => key.prove(&target.statement, position)?,
            };
            // The key may have come from a relayer. A proof that verifies is determined by its two random points, so
            // a malicious key cannot leak the position through it.
            key.verifying_key().verify(&target.signals(), &proof)?;
            proof
        };
        Ok(DropProof { drop: drop.id, policy_version: drop.policy_version, epoch, circle_hash, proof })
    }
}
