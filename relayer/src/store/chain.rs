//! Writing the chain's events into the index, and rolling them back.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use alloy::primitives::B256;
use geoclaim_client::{DropId, DropInfo, Visit};
use geoclaim_contracts::IDropRegistry::{Claimed, IDropRegistryEvents};
use geoclaim_contracts::IDropRegistryV2::IDropRegistryV2Events;

use super::{Reader, Writer};
use crate::error::Result;

/// Within this many blocks of the head, every known block hash is kept. Of older blocks, one in a thousand is.
const DENSE_BLOCKS: u64 = 10_000;

/// A block that the index has read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Checkpoint {
    pub(crate) number: u64,
    pub(crate) hash: B256,
}

/// How far the index reaches, and how often it has been rolled back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cursor {
    pub(crate) last: Option<Checkpoint>,
    pub(crate) generation: i64,
}

pub(crate) type EventKind = IDropRegistryEvents;

/// An event of the second registry, which says more about the event directly before it.
pub(crate) type Sequel = IDropRegistryV2Events;

/// One of the registry's events, and where it happened.
pub(crate) struct Event {
    pub(crate) block: u64,
    pub(crate) log_index: u64,
    pub(crate) time: Option<u64>,
    pub(crate) tx: B256,
    pub(crate) kind: EventKind,
    pub(crate) sequel: Option<Sequel>,
}

impl Event {
    fn place(&self) -> u64 {
        place(self.block) + self.log_index
    }
}

impl Reader {
    pub(crate) async fn cursor(&mut self) -> Result<Cursor> {
        let generation = self.one("SELECT generation FROM registry", &[]).await?;
        Ok(Cursor { last: self.checkpoint_up_to(u64::MAX).await?, generation })
    }

    /// The block after which logs that were read in ranges still need an audit. `None` if none do.
    pub(crate) async fn unaudited_after(&mut self) -> Result<Option<u64>> {
        self.one("SELECT unaudited_after FROM registry", &[]).await
    }

    /// The highest checkpoint at or below `number`.
    pub(crate) async fn checkpoint_up_to(&mut self, number: u64) -> Result<Option<Checkpoint>> {
        let sql = "SELECT number, hash FROM blocks WHERE number <= $1 ORDER BY number DESC LIMIT 1";
        Ok(self.optional(sql, &[&number]).await?.map(|(number, hash)| Checkpoint { number, hash }))
    }
}

impl Writer {
    /// Adds the blocks after the cursor. `events` are in the chain's order.
    pub(crate) async fn extend(&mut self, checkpoints: &[Checkpoint], events: Vec<Event>) -> Result<()> {
        for checkpoint in checkpoints {
            let sql = "INSERT INTO blocks (number, hash) VALUES ($1, $2) ON CONFLICT DO NOTHING";
            self.execute(sql, &[&checkpoint.number, &checkpoint.hash]).await?;
        }
        let mut first_claim = None;
        // The drops that were claimed, as they stand at the event in hand.
        let mut drops = HashMap::new();
        for event in events {
            match &event.kind {
                EventKind::Claimed(claimed) => {
                    first_claim.get_or_insert(event.place());
                    let drop = match drops.entry(claimed.drop) {
                        Entry::Occupied(known) => known.into_mut(),
                        Entry::Vacant(unknown) => unknown.insert(self.drop_info(DropId(claimed.drop)).await?),
                    };
                    self.insert_claim(&event, claimed, drop.as_ref()).await?;
                }
                EventKind::TicketSpent(spent) => {
                    let sql = "INSERT INTO spent_tickets (ticket, claimant, block) VALUES ($1, $2, $3)
                         ON CONFLICT DO NOTHING";
                    self.execute(sql, &[&spent.ticket, &spent.claimant, &event.block]).await?;
                }
                _ => {
                    drops.clear();
                    let extras = if let Some(Sequel::ExtrasSet(set)) = event.sequel { Some(set.extras) } else { None };
                    self.change_drop(event.block, event.kind, extras).await?;
                }
            }
        }
        if let Some(first) = first_claim {
            self.count_claims(first, 1).await?;
            self.end_claimed_targets().await?;
        }
        Ok(())
    }

    async fn insert_claim(&mut self, event: &Event, claimed: &Claimed, info: Option<&DropInfo>) -> Result<()> {
        let visit = match &event.sequel {
            Some(Sequel::Visited(visited)) => Some(Visit::from(visited.visit.clone())),
            _ => None,
        };
        let number = visit.map_or(1, |visit| visit.count);
        // If the index lacks the drop, the period is unknown. The count keeps the visits apart and in order.
        let period = visit.map_or(0, |visit| info.and_then(|drop| drop.period_of(&visit)).unwrap_or(number.into()));
        let time = visit.map(|visit| visit.claimed_at).or(event.time);
        let seen_at = visit.and_then(|visit| visit.seen_at);
        let on_area = info.is_some_and(|drop| drop.terms.area.is_some());
        let Claimed { drop, claimant, policyVersion, epoch, contextDigest: digest } = claimed;
        let (place, version) = (event.place(), policyVersion.to::<u32>());
        let Event { tx, block, .. } = event;
        let sql =
            "INSERT INTO claims (place, drop_id, claimant, policy_version, epoch, context_digest, tx, block, time,
             period, visit_number, seen_at, on_area)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13) ON CONFLICT DO NOTHING";
        self.execute(
            sql,
            &[&place, drop, claimant, &version, epoch, digest, tx, block, &time, &period, &number, &seen_at, &on_area],
        )
        .await?;
        Ok(())
    }

    pub(crate) async fn set_unaudited_after(&mut self, block: Option<u64>) -> Result<()> {
        self.execute("UPDATE registry SET unaudited_after = $1", &[&block]).await.map(drop)
    }

    /// Forgets everything after block `fork`, and queues the claims again that had ended after it.
    pub(crate) async fn rollback(&mut self, fork: u64) -> Result<()> {
        self.count_claims(place(fork + 1), -1).await?;
        self.execute("DELETE FROM claims WHERE place >= $1", &[&place(fork + 1)]).await?;
        for statement in [
            "UPDATE registry SET announced_to = $1 WHERE announced_to > $1",
            "UPDATE registry SET checked_to = $1 WHERE checked_to > $1",
        ] {
            self.execute(statement, &[&place(fork + 1)]).await?;
        }
        self.restore_drops(fork).await?;
        for statement in [
            "DELETE FROM blocks WHERE number > $1",
            "UPDATE registry SET unaudited_after = $1 WHERE unaudited_after > $1",
            "DELETE FROM spent_tickets WHERE block > $1",
            "DELETE FROM executions WHERE block > $1",
            "UPDATE jobs SET block = NULL WHERE block > $1",
            "UPDATE calls SET live = 1, strikes = 0, ended_block = NULL, tx = NULL, code = NULL, reason = NULL,
             revert_data = NULL WHERE ended_block > $1 AND request IS NOT NULL",
            "UPDATE batches SET block = NULL, tx = NULL WHERE block > $1 AND tx IS NOT NULL",
            "UPDATE targets SET live = 1, ended_block = NULL, code = NULL, reason = NULL
             WHERE live = 0 AND ended_block > $1",
        ] {
            self.execute(statement, &[&fork]).await?;
        }
        self.revive_submissions().await?;
        self.end_claimed_targets().await?;
        self.next_generation().await
    }

    /// Empties the index, and leaves the queue and the feed as they are.
    pub(crate) async fn clear_index(&mut self) -> Result<()> {
        let clear = "DELETE FROM blocks; DELETE FROM claims; DELETE FROM spent_tickets; DELETE FROM drops;
                     DELETE FROM drop_versions; DELETE FROM drop_cells; DELETE FROM drop_areas;
                     DELETE FROM claim_counts; DELETE FROM executions;
                     UPDATE jobs SET block = NULL;
                     UPDATE registry SET announced_to = 0, checked_to = 0;
                     UPDATE registry SET unaudited_after = 0 WHERE unaudited_after > 0";
        sqlx::raw_sql(clear).execute(self.sql()).await?;
        self.next_generation().await
    }

    /// After a rebuild of the index, queues again each target or call that had ended as on chain but is missing from
    /// the new index.
    pub(crate) async fn revive_unclaimed_targets(&mut self) -> Result<()> {
        let sql = "UPDATE targets SET live = 1, ended_block = NULL WHERE live = 0 AND code IS NULL AND NOT EXISTS
             (SELECT 1 FROM claims c
              WHERE c.claimant = targets.claimant AND c.drop_id = targets.drop_id AND c.period = targets.period)";
        self.execute(sql, &[]).await?;
        let sql = "UPDATE calls SET live = 1, ended_block = NULL, tx = NULL
             WHERE live = 0 AND code IS NULL AND request IS NOT NULL AND NOT EXISTS (SELECT 1 FROM executions e
              WHERE e.forwarder = calls.forwarder AND e.signer = calls.claimant AND e.nonce = calls.nonce)";
        self.execute(sql, &[]).await?;
        self.revive_submissions().await
    }

    /// For a chain that shares no block with the index, such as a restarted Anvil. Work that had ended must not be
    /// replayed on it; claims that had not ended wait again.
    pub(crate) async fn reset(&mut self) -> Result<()> {
        let reset = "DELETE FROM attempts; DELETE FROM batches; DELETE FROM restores;
                     UPDATE submissions SET batch = NULL; UPDATE calls SET batch = NULL;
                     UPDATE calls SET ended_block = NULL, tx = NULL, code = 'chain_reset', revert_data = NULL,
                     reason = 'the chain was reset to before the registry was deployed' WHERE live = 0;
                     UPDATE targets SET ended_block = NULL, code = 'chain_reset',
                     reason = 'the chain was reset to before the registry was deployed; claim again' WHERE live = 0";
        sqlx::raw_sql(reset).execute(self.sql()).await?;
        self.clear_index().await
    }

    /// Deletes what only a reorg of more than a day could need.
    pub(crate) async fn prune(&mut self, head: u64, head_time: u64) -> Result<()> {
        let sql =
            "DELETE FROM blocks WHERE number < $1 AND number % 1000 <> 0 AND number > (SELECT MIN(number) FROM blocks)";
        self.execute(sql, &[&head.saturating_sub(DENSE_BLOCKS)]).await?;
        for statement in [
            "DELETE FROM bodies WHERE deadline < $1",
            "UPDATE calls SET request = NULL WHERE request IS NOT NULL AND deadline < $1 AND live + 0 = 0",
        ] {
            self.execute(statement, &[&head_time.saturating_sub(86_400)]).await?;
        }
        let old = self.today().await? - 2;
        for statement in [
            // The attempts that are deleted next must not later be taken for forgotten ones.
            "UPDATE registry SET accounted_block = (SELECT MAX(block) FROM batches WHERE day < $1)
             WHERE accounted_block < (SELECT MAX(block) FROM batches WHERE day < $1)",
            "DELETE FROM attempts WHERE batch IN (SELECT id FROM batches WHERE day < $1 AND block IS NOT NULL)",
            "DELETE FROM batches WHERE day < $1 AND block IS NOT NULL",
        ] {
            self.execute(statement, &[&old]).await?;
        }
        Ok(())
    }

    /// Adds the claims from `first` on to their drops' counts, or with a `sign` of -1 takes them off. A drop's
    /// own count is of claimants, and the timeline's is of all claims.
    async fn count_claims(&mut self, first: u64, sign: i64) -> Result<()> {
        // `+ 0` keeps the planner on the short range of places, and off the index of all claims by drop.
        let sql = "SELECT drop_id + 0, COALESCE(time, 0) / 600, COUNT(*) * $2,
             COUNT(CASE WHEN visit_number = 1 THEN 1 END) * $2 FROM claims WHERE place >= $1 GROUP BY 1, 2";
        let counts: Vec<(i64, i64, i64, i64)> = self.all(sql, &[&first, &sign]).await?;
        for (drop, period, count, claimants) in counts {
            self.execute("UPDATE drops SET claims = claims + $1 WHERE drop_id = $2", &[&claimants, &drop]).await?;
            let sql = "INSERT INTO claim_counts (period, drop_id, claims) VALUES ($1, $2, $3)
                 ON CONFLICT (period, drop_id) DO UPDATE SET claims = claim_counts.claims + excluded.claims";
            self.execute(sql, &[&period, &drop, &count]).await?;
        }
        Ok(())
    }

    async fn next_generation(&mut self) -> Result<()> {
        self.execute("UPDATE registry SET generation = generation + 1", &[]).await.map(drop)
    }
}

/// The place of a block's first log. A place orders all logs in one number: the block times 2²⁴, plus the log's index.
pub(super) fn place(block: u64) -> u64 {
    block.saturating_mul(1 << 24)
}
