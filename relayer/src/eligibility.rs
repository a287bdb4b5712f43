//! Checks one drop of a claim against the index: at admission, and again before the sender pays.

use geoclaim_client::{Address, Admissible, Claim, DropId, DropInfo, DropProof, Presence, Refusal};
use geoclaim_contracts::IDropRegistry::{self as abi, IDropRegistryErrors as Abi};

use crate::error::Result;
use crate::store::{Failure, Reader};

pub(crate) enum Eligibility {
    /// It passes every check but those of its proof and the claimant's signature.
    Admissible(Box<Admissible>),
    /// The claimant holds the drop, or if it repeats has a visit in the claim's period.
    OnChain,
    /// A visit that can never land, because it does not come after the claimant's last one.
    TooSoon(Failure),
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
    if db.claim_in(part.drop, claim.claimant, period(claim, part, Some(drop))).await?.is_some() {
        return Ok(Eligibility::OnChain);
    }
    let last = if drop.terms.repeat.is_some() { db.last_visit(part.drop, claim.claimant).await? } else { None };
    let admissible = match claim.check_visit(part, drop, last.as_ref(), now) {
        Ok(admissible) => admissible,
        Err(refusal) => {
            let next = last.and_then(|last| drop.next_visit_at(&last));
            return Ok(match (refusal.error(), next) {
                (Abi::AlreadyClaimed(_), Some(next)) => {
                    Eligibility::TooSoon(Failure::too_soon(drop.id, claim.claimant, next))
                }
                _ => Eligibility::Refused(refusal),
            });
        }
    };
    if let Some(ticket) = single_use_ticket(claim, drop)
        && let Some(holder) = db.ticket_holder(ticket).await?.filter(|holder| *holder != claim.claimant)
    {
        return Ok(Eligibility::Refused(Abi::TicketAlreadySpent(abi::TicketAlreadySpent { holder }).into()));
    }
    Ok(Eligibility::Admissible(Box::new(admissible)))
}

/// The period by which the store knows `part`: 0 unless its drop repeats. If the claim lacks the evidence that dates a
/// visit, it is a period that no visit has.
pub(crate) fn period(claim: &Claim, part: &DropProof, drop: Option<&DropInfo>) -> u64 {
    drop.filter(|drop| drop.terms.repeat.is_some()).map_or(0, |drop| claim.period(part, drop).unwrap_or(u64::MAX))
}

/// If `drop` repeats and `claimant` has visited it, the failure that tells them when they can come back.
pub(crate) async fn too_soon(db: &mut Reader, drop: DropId, claimant: Address) -> Result<Option<Failure>> {
    let Some(last) = db.last_visit(drop, claimant).await? else { return Ok(None) };
    let next = db.drop_info(drop).await?.and_then(|drop| drop.next_visit_at(&last));
    Ok(next.map(|next| Failure::too_soon(drop, claimant, next)))
}

/// The ticket that claiming `drop` would spend. A pass is never spent, and all passes have the same key.
pub(crate) fn single_use_ticket(claim: &Claim, drop: &DropInfo) -> Option<Address> {
    let ticket = claim.ticket.as_ref().filter(|_| matches!(drop.terms.presence, Presence::Ticket { .. }))?;
    (!ticket.terms.reusable && !ticket.is_pass()).then_some(ticket.key)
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
