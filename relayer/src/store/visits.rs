//! Claims on drops that repeat: those on chain, and the order of those in the queue.

use std::collections::BTreeSet;

use alloy::primitives::aliases::{U24, U40};
use alloy::primitives::{Address, B256};
use geoclaim_client::{DropId, Visit};
use geoclaim_contracts::IDropRegistryV2 as abi;
use sqlx::AssertSqlSafe;

use super::chain::place;
use super::{Reader, Writer};
use crate::error::Result;

/// An SQL condition on a row of `submissions`: one of its visits must wait, because the same claimant has an earlier
/// visit to that drop which has not ended, or a later one in a batch.
///
/// So a claimant has one visit to a drop under way at a time, and no relayer, retry or shuffle can change their order.
/// The whole claim waits, since the registry would record every drop that is in its calldata.
pub(super) const WAITS_FOR_ANOTHER_VISIT: &str = "EXISTS (SELECT 1 FROM targets t
     WHERE t.submission = submissions.id AND t.live + 0 = 1 AND t.period > 0 AND EXISTS (SELECT 1 FROM targets other
         WHERE other.live = 1 AND other.drop_id = t.drop_id AND other.claimant = t.claimant
         AND (other.period < t.period OR (other.period > t.period
             AND (SELECT batch FROM submissions s WHERE s.id = other.submission) IS NOT NULL))))";

/// What the registry orders one claimant's visits to a drop by. Both parts must rise from each visit to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct VisitOrder {
    /// The Unix second at which the visit's period ends.
    pub(crate) period: u64,
    pub(crate) version_and_epoch: (u32, u64),
}

/// A visit that was accepted, and has not ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct QueuedVisit {
    pub(crate) submission: B256,
    pub(crate) order: VisitOrder,
    /// Whether it is in a batch, so that no earlier visit can go before it.
    pub(crate) is_sent: bool,
}

/// A visit from its columns in `claims` or `feed`.
pub(super) fn visit(time: Option<u64>, seen_at: Option<u64>, policy_version: u32, epoch: u64, count: u32) -> Visit {
    let [claimed_at, seen_at] = [time, seen_at].map(|time| U40::saturating_from(time.unwrap_or(0)));
    let version = U24::saturating_from(policy_version);
    abi::Visit { claimedAt: claimed_at, seenAt: seen_at, policyVersion: version, epoch, count }.into()
}

impl Reader {
    /// What the registry's `lastVisit` gives, as far as the index has read.
    pub(crate) async fn last_visit(&mut self, drop: DropId, claimant: Address) -> Result<Option<Visit>> {
        let sql = "SELECT time, seen_at, policy_version, epoch, visit_number FROM claims
             WHERE claimant = $1 AND drop_id = $2 AND period > 0 ORDER BY period DESC LIMIT 1";
        let row = self.optional(sql, &[&claimant, &drop]).await?;
        Ok(row.map(|(time, seen_at, policy_version, epoch, count)| visit(time, seen_at, policy_version, epoch, count)))
    }

    /// The claimant's live targets on `drop`, oldest first. On a drop that does not repeat, their order is all zero.
    pub(crate) async fn queued_visits(&mut self, drop: DropId, claimant: Address) -> Result<Vec<QueuedVisit>> {
        let sql = "SELECT submission, period, policy_version, epoch,
             (SELECT batch FROM submissions s WHERE s.id = targets.submission) FROM targets
             WHERE live = 1 AND drop_id = $1 AND claimant = $2 ORDER BY period";
        let queued = |(submission, period, version, epoch, batch): (_, _, _, _, Option<B256>)| QueuedVisit {
            submission,
            order: VisitOrder { period, version_and_epoch: (version, epoch) },
            is_sent: batch.is_some(),
        };
        Ok(self.all(sql, &[&drop, &claimant]).await?.into_iter().map(queued).collect())
    }

    /// The queued visits that must end before `claims` can be sent, and those that they wait for in turn. Each is its
    /// claim's id and its drop. None is in `claims`.
    pub(crate) async fn visits_before(&mut self, claims: &[B256]) -> Result<Vec<(B256, DropId)>> {
        let mut known: BTreeSet<_> = claims.iter().copied().collect();
        let (mut waiting, mut before) = (claims.to_vec(), Vec::new());
        while !waiting.is_empty() {
            let ids: Vec<_> = waiting.iter().map(|id| format!("'{id}'")).collect();
            let sql = format!(
                "SELECT DISTINCT earlier.submission, earlier.drop_id FROM targets t JOIN targets earlier
                 ON earlier.live = 1 AND earlier.drop_id = t.drop_id AND earlier.claimant = t.claimant
                 WHERE t.submission IN ({}) AND t.live + 0 = 1 AND t.period > 0 AND earlier.period < t.period",
                ids.join(",")
            );
            let mut found: Vec<(B256, DropId)> = self.all(AssertSqlSafe(sql), &[]).await?;
            found.retain(|(id, _)| !known.contains(id));
            waiting = found.iter().map(|(id, _)| *id).filter(|id| known.insert(*id)).collect();
            before.extend(found);
        }
        Ok(before)
    }

    /// Whether a visit in a pending batch must follow one in another relayer's pending batch. That happens when a reorg
    /// takes both back. One relayer's own batches are kept in order by their nonces.
    pub(crate) async fn follows_another_relayers_batch(&mut self, batch: B256, relayer: Address) -> Result<bool> {
        let sql = "SELECT 1 FROM submissions s JOIN targets t ON t.submission = s.id
             WHERE s.live = 1 AND s.batch = $1 AND t.live + 0 = 1 AND t.period > 0 AND EXISTS
             (SELECT 1 FROM targets earlier JOIN submissions theirs ON theirs.id = earlier.submission
              JOIN batches b ON b.id = theirs.batch
              WHERE earlier.live = 1 AND earlier.drop_id = t.drop_id AND earlier.claimant = t.claimant
              AND earlier.period < t.period AND b.relayer <> $2) LIMIT 1";
        self.exists(sql, &[&batch, &relayer]).await
    }

    /// Whether the index has a repeat after the block `after`, and lacks the visit before it.
    pub(crate) async fn has_gap_in_visits(&mut self, after: u64) -> Result<bool> {
        let sql = "SELECT 1 FROM claims c WHERE place >= $1 AND visit_number > 1 AND visit_number - 1 <> COALESCE(
             (SELECT visit_number FROM claims earlier
              WHERE earlier.claimant = c.claimant AND earlier.drop_id = c.drop_id AND earlier.period < c.period
              ORDER BY earlier.period DESC LIMIT 1), 0) LIMIT 1";
        self.exists(sql, &[&place(after + 1)]).await
    }

    /// Whether an earlier release made the index, and so left out any areas and visits.
    pub(crate) async fn lacks_extras(&mut self) -> Result<bool> {
        self.one("SELECT lacks_extras FROM registry", &[]).await
    }
}

impl Writer {
    /// Records that the index has all areas and visits.
    pub(crate) async fn mark_extras_read(&mut self) -> Result<()> {
        self.execute("UPDATE registry SET lacks_extras = 0", &[]).await.map(drop)
    }

    /// Gives its period to each landed visit that an earlier release accepted. That release took only first visits.
    pub(crate) async fn date_first_visits(&mut self) -> Result<()> {
        let sql = "UPDATE targets SET period = COALESCE((SELECT MIN(c.period) FROM claims c
             WHERE c.claimant = targets.claimant AND c.drop_id = targets.drop_id), 0) WHERE period = 0";
        self.execute(sql, &[]).await?;
        self.end_claimed_targets().await
    }
}
