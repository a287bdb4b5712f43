//! What a claim may not do beside the claims that are queued. A queued claim is never replaced.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use alloy::primitives::B256;
use geoclaim_client::{DropId, EpochRule};

use super::Rejection;
use super::rejection::MAX_QUEUED_VISITS;
use crate::error::Result;
use crate::store::{Failure, QueuedVisit, Reader, Submission, VisitOrder};

/// Where an accepted claim stands among its claimant's queued claims.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    /// It can share a transaction with any of them.
    Any,
    /// It must go before or after one of them, so the queue needs one more transaction.
    Separate,
}

/// Refuses a claim if its ticket is queued for another claimant, if on each of its drops the claimant has queued the
/// same period or sent a later one, or if its visits and the queued ones cannot all land.
///
/// With `limits_visits`, a claimant may queue only so many visits to one drop.
pub(super) async fn find_turn(
    db: &mut Reader,
    claim: &Submission,
    limits_visits: bool,
) -> Result<Result<Turn, Rejection>> {
    if let Some(ticket) = claim.ticket
        && db.ticket_is_queued(ticket, claim.claimant).await?
    {
        return Ok(Err(Rejection::TicketInUse));
    }
    let mut parts = Vec::new();
    for &(drop, _) in &claim.live {
        let order = claim.visits.get(&drop).copied().unwrap_or_default();
        parts.push(Part { drop, order, queued: db.queued_visits(drop, claim.claimant).await? });
    }
    let twins: Option<Vec<_>> = parts.iter().map(Part::twin).collect();
    if let Some(&twin) = twins.as_ref().and_then(|twins| twins.first()) {
        return Ok(Err(Rejection::AlreadyQueued(twin)));
    }
    let is_futile = parts.iter().all(|part| part.twin().is_some() || part.is_overtaken());
    for part in &parts {
        if let Some(last) = part.queued.last().filter(|_| part.clashes() || (is_futile && part.is_overtaken())) {
            let next = next_visit_after(db, part.drop, last.order).await?;
            let failure = Failure::too_soon(part.drop, claim.claimant, next);
            return Ok(Err(Rejection::TooSoon { drop: part.drop, failure }));
        }
        if limits_visits && claim.visits.contains_key(&part.drop) && part.queued.len() >= MAX_QUEUED_VISITS {
            return Ok(Err(Rejection::VisitsQueued));
        }
    }
    if could_wait_in_a_circle(&parts) {
        return Ok(Err(Rejection::VisitsQueued));
    }
    let has_neighbour = parts.iter().flat_map(Part::neighbours).any(|side| !side.is_empty());
    Ok(Ok(if has_neighbour { Turn::Separate } else { Turn::Any }))
}

/// One live drop of a claim, with its claimant's queued claims on that drop.
struct Part {
    drop: DropId,
    order: VisitOrder,
    queued: Vec<QueuedVisit>,
}

impl Part {
    /// A queued claim for the same period.
    fn twin(&self) -> Option<B256> {
        self.queued.iter().find(|other| other.order.period == self.order.period).map(|other| other.submission)
    }

    /// Whether a later visit is already in a batch.
    fn is_overtaken(&self) -> bool {
        self.queued.iter().any(|other| other.is_sent && other.order.period > self.order.period)
    }

    /// Whether a queued visit excludes this one, because their versions and epochs are not in their periods' order.
    fn clashes(&self) -> bool {
        self.queued.iter().any(|QueuedVisit { order: other, .. }| {
            let by_period = other.period.cmp(&self.order.period);
            by_period.is_ne() && by_period != other.version_and_epoch.cmp(&self.order.version_and_epoch)
        })
    }

    /// The queued claims that must go before this one, and those that must go after it.
    fn neighbours(&self) -> [BTreeSet<B256>; 2] {
        [Ordering::Less, Ordering::Greater].map(|side| {
            let on_side = self.queued.iter().filter(|other| other.order.period.cmp(&self.order.period) == side);
            on_side.map(|other| other.submission).collect()
        })
    }
}

/// Whether a claim could make queued claims wait for each other. It cannot if it goes before all of them or after all
/// of them, or between the same ones on every drop.
fn could_wait_in_a_circle(parts: &[Part]) -> bool {
    let places: BTreeSet<_> = parts.iter().filter(|part| !part.queued.is_empty()).map(Part::neighbours).collect();
    let has_any = |side: usize| places.iter().any(|neighbours| !neighbours[side].is_empty());
    has_any(0) && has_any(1) && places.len() > 1
}

/// The first Unix second that is in a later period and a later epoch than a queued visit.
async fn next_visit_after(db: &mut Reader, drop: DropId, last: VisitOrder) -> Result<u64> {
    let next_epoch = match db.drop_info(drop).await?.map(|drop| drop.terms.epochs) {
        Some(EpochRule::Timed { length, .. }) => (last.version_and_epoch.1 + 1).saturating_mul(length.into()),
        _ => 0,
    };
    Ok(last.period.max(next_epoch))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A part in period 20 and epoch 5. Each queued claim is its id, its period and its epoch.
    fn part(queued: &[(u8, u64, u64)]) -> Part {
        let order = |period, epoch| VisitOrder { period, version_and_epoch: (1, epoch) };
        let visit = |&(id, period, epoch)| QueuedVisit {
            submission: B256::with_last_byte(id),
            order: order(period, epoch),
            is_sent: false,
        };
        Part { drop: DropId(1), order: order(20, 5), queued: queued.iter().map(visit).collect() }
    }

    #[test]
    fn a_visit_clashes_unless_its_epoch_and_its_period_are_in_the_same_order() {
        assert!(!part(&[(1, 10, 4), (2, 20, 9), (3, 30, 6)]).clashes());
        for (period, epoch) in [(10, 5), (10, 6), (30, 5), (30, 4)] {
            assert!(part(&[(1, period, epoch)]).clashes(), "{period} {epoch}");
        }
    }

    #[test]
    fn a_claim_may_not_go_before_a_claim_on_one_drop_and_after_it_on_another() {
        let (earlier, later) = ((1, 10, 4), (2, 30, 6));
        assert!(could_wait_in_a_circle(&[part(&[earlier]), part(&[(1, 30, 6)])]));
        assert!(could_wait_in_a_circle(&[part(&[earlier]), part(&[later])]));
        assert!(!could_wait_in_a_circle(&[part(&[earlier, later]), part(&[]), part(&[earlier, later])]));
        assert!(!could_wait_in_a_circle(&[part(&[earlier]), part(&[(3, 10, 4)])]));
    }
}
