//! A claim's status. It is never stored: it follows from the index and the queue, so a reorg cannot leave it wrong.

use alloy::primitives::{Address, B256};
use geoclaim_client::DropId;
use geoclaim_client::api::{ClaimStatus, DropStatus, Stage};

use super::ledger::is_confirmed;
use super::{FailureCode, Reader};
use crate::error::Result;

type Text = Option<String>;
type Row = (Address, bool, DropId, Text, Text, Option<B256>, Option<u64>, Option<B256>, Option<u64>, Option<u64>, u64);

/// An accepted claim that is in a block.
#[derive(Clone, Copy, Debug, derive_more::From)]
pub(crate) struct Landed {
    pub(crate) id: B256,
    pub(crate) tx: B256,
    pub(crate) block: u64,
    /// The nonce of the batch that it was last put in, if it was in one.
    pub(crate) nonce: Option<u64>,
}

impl Reader {
    /// The accepted claims that landed after the block `after` and up to `last`, in the chain's order.
    pub(crate) async fn landed_between(&mut self, after: u64, last: u64) -> Result<Vec<Landed>> {
        // A target ends at or after its claim's block. The bound on `ended_block` only lets the query use an index.
        let sql = "SELECT t.submission, c.tx, c.block, b.nonce FROM targets t
             JOIN claims c ON c.claimant = t.claimant AND c.drop_id = t.drop_id AND c.period = t.period
             JOIN submissions s ON s.id = t.submission LEFT JOIN batches b ON b.id = s.batch
             WHERE t.live = 0 AND t.ended_block > $1 AND t.code IS NULL AND c.block > $1 AND c.block <= $2
             GROUP BY t.submission, c.tx, c.block, b.nonce ORDER BY MIN(c.place)";
        Ok(self.all::<(_, _, _, _)>(sql, &[&after, &last]).await?.into_iter().map(Landed::from).collect())
    }

    pub(crate) async fn status(&mut self, id: B256, depth: u64) -> Result<Option<ClaimStatus>> {
        // One statement, so that it reads one snapshot.
        let sql = "SELECT s.claimant, (SELECT COUNT(*) FROM calls WHERE submission = $1),
                t.drop_id, t.code, t.reason, c.tx, c.block,
                (SELECT hash FROM attempts a WHERE a.batch = b.id AND b.acknowledged = 1 ORDER BY attempt DESC LIMIT 1),
                (SELECT MAX(number) FROM blocks), c.time, t.deadline
             FROM submissions s JOIN targets t ON t.submission = s.id
             LEFT JOIN claims c ON c.claimant = t.claimant AND c.drop_id = t.drop_id AND c.period = t.period
             LEFT JOIN batches b ON b.id = s.batch
             WHERE s.id = $1 ORDER BY t.drop_id";
        let rows: Vec<Row> = self.all(sql, &[&id]).await?;
        let Some(&(claimant, has_call, ..)) = rows.first() else { return Ok(None) };
        let mut drops = Vec::new();
        for (_, _, drop, code, reason, mined_tx, block, sent_tx, head, mined_at, deadline) in rows {
            let mut status = DropStatus::new(drop, Stage::Queued);
            // A claim can expire by the clock while a block that included it in time is not yet indexed.
            let in_time = mined_at.is_some_and(|time| time <= deadline);
            let expired = code.as_deref().and_then(FailureCode::parse).is_some_and(|code| code.is_expired_status());
            if code.is_some() && reason.is_some() && !(expired && in_time) {
                status.status = if expired { Stage::Expired } else { Stage::Refused };
                (status.code, status.reason) = (code, reason);
            } else if let Some((tx, block)) = mined_tx.zip(block) {
                let confirmed = is_confirmed(block, head.unwrap_or(0), depth);
                status.status = if confirmed { Stage::Confirmed } else { Stage::Included };
                (status.tx, status.block) = (Some(tx), Some(block));
            } else {
                status.status = if sent_tx.is_some() { Stage::Sent } else { Stage::Queued };
                (status.tx, status.deadline) = (sent_tx, Some(deadline));
            }
            drops.push(status);
        }
        let mut status = ClaimStatus::new(id, claimant, drops);
        if has_call {
            status.call = self.call_status(id, depth).await?;
        }
        Ok(Some(status))
    }
}
