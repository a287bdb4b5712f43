//! Checks one drop of a claim against the index: at admission, and again before the sender pays.

use geoclaim_client::{Admissible, Claim, DropInfo, DropProof, Presence, Refusal};
use geoclaim_contracts::IDropRegistry::{self as abi, IDropRegistryErrors as Abi};

use crate::error::Result;
use crate::store::Reader;

pub(crate) enum Eligibility {
    /// It passes every check but those of its proof and the claimant's signature.
    Admissible(Box<Admissible>),
    OnChain,
    Refused(Refusal),
}

/// `drop` is the index's record of `part`'s drop, and `now` the chain's clock.
pub(crate) async fn eligibility(
    db: &mut Reader,
    claim: &Claim,
    part: &DropProof,
    drop: Option<&DropInfo>,
    now: u64,
) -> Result<Eligibility> {
    let Some(drop) = drop else {
        return Ok(Eligibility::Refused(Abi::UnknownDrop(abi::UnknownDrop { drop: part.drop.0 }).into()));
    };
    if db.claim(part.drop, claim.claimant).await?.is_some() {
        return Ok(Eligibility::OnChain);
    }
    let admissible = match claim.check(part, drop, now) {
        Ok(admissible) => admissible,
        Err(refusal) => return Ok(Eligibility::Refused(refusal)),
    };
    if let Some(ticket) = single_use_ticket(claim, drop)
        && let Some(holder) = db.ticket_holder(ticket).await?.filter(|holder| *holder != claim.claimant)
    {
        return Ok(Eligibility::Refused(Abi::TicketAlreadySpent(abi::TicketAlreadySpent { holder }).into()));
    }
    Ok(Eligibility::Admissible(Box::new(admissible)))
}

/// The ticket that claiming `drop` would spend.
pub(crate) fn single_use_ticket(claim: &Claim, drop: &DropInfo) -> Option<geoclaim_client::Address> {
    let ticket = claim.ticket.as_ref().filter(|_| matches!(drop.terms.presence, Presence::Ticket { .. }))?;
    (!ticket.terms.reusable).then_some(ticket.key)
}

/// Whether the same claim may pass later: it is early, or a reorg removed the state that it was made for.
pub(crate) fn may_pass_later(refusal: &Refusal) -> bool {
    match refusal.error() {
        Abi::PolicyChanged(versions) => versions.policyVersion > versions.current,
        Abi::UnknownDrop(_) => true,
        _ => refusal.is_early(),
    }
}

/// Whether the claim was made by a clock that is ahead of the one that checked it.
pub(crate) fn is_clock_skew(refusal: &Refusal) -> bool {
    refusal.is_early() && !matches!(refusal.error(), Abi::NotOpenYet(_))
}

/// Whether the drop has since sold out, closed, changed or left the epoch. The claim's other drops can still land.
pub(crate) fn lost_a_race(refusal: &Refusal) -> bool {
    match refusal.error() {
        Abi::PolicyChanged(versions) => versions.policyVersion < versions.current,
        Abi::SoldOut(_) | Abi::DropIsClosed(_) | Abi::PastClosingTime(_) | Abi::EpochExpired(_) => true,
        _ => false,
    }
}
