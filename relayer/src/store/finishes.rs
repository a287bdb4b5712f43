//! Finishes, their prize codes and their badges.

use std::time::Duration;

use alloy::primitives::{Address, B256};
use geoclaim_client::{DropId, Finish};

use super::{Reader, Writer};
use crate::error::Result;

/// A row of `finishes`.
#[derive(Clone, Debug, derive_more::From)]
pub(crate) struct Finisher {
    pub(crate) number: u64,
    pub(crate) token: B256,
    pub(crate) holder: Address,
    pub(crate) code: String,
    pub(crate) stamps: u64,
    pub(crate) finished_at: u64,
    /// An indexed block at which its badge exists.
    pub(crate) block: Option<u64>,
    pub(crate) redeemed_at: Option<u64>,
}

/// A badge that is not known to be minted, is in no pending transaction, and is not postponed.
#[derive(Clone, Copy, Debug, derive_more::From)]
pub(crate) struct Unminted {
    pub(crate) number: u64,
    pub(crate) token: B256,
    pub(crate) holder: Address,
    pub(crate) waited_ms: u64,
    /// Whether it was in a transaction that has ended.
    pub(crate) was_sent: bool,
    pub(crate) strikes: u32,
}

/// When a prize code was redeemed, and at which desk.
#[derive(Clone, Debug, derive_more::From)]
pub(crate) struct Redemption {
    pub(crate) number: u64,
    pub(crate) stamps: u64,
    pub(crate) at: u64,
    pub(crate) desk: String,
    /// The desk's name for that request, by which it recognises a repeat after a lost reply.
    pub(crate) attempt: B256,
}

impl Reader {
    /// The number of a card's finish.
    pub(crate) async fn finish_of(&mut self, badge: Address, salt: B256) -> Result<Option<u64>> {
        self.optional("SELECT number FROM finishes WHERE badge = $1 AND card = $2", &[&badge, &salt]).await
    }

    /// Whether a stamp counts for a finish.
    pub(crate) async fn is_used(&mut self, badge: Address, drop: DropId, claimant: Address) -> Result<bool> {
        let sql = "SELECT 1 FROM finish_stamps WHERE drop_id = $1 AND claimant = $2 AND badge = $3";
        self.exists(sql, &[&drop, &claimant, &badge]).await
    }

    pub(crate) async fn drops_of_finish(&mut self, badge: Address, number: u64) -> Result<Vec<DropId>> {
        let sql = "SELECT drop_id FROM finish_stamps WHERE badge = $1 AND number = $2 ORDER BY drop_id";
        self.all(sql, &[&badge, &number]).await
    }

    /// Up to `limit` finishers, from the one after the number `after`.
    pub(crate) async fn finishers(&mut self, badge: Address, after: u64, limit: usize) -> Result<Vec<Finisher>> {
        let sql = "SELECT number, token, holder, code, stamps, finished_ms / 1000, block, redeemed_ms / 1000
             FROM finishes WHERE badge = $1 AND number > $2 ORDER BY number LIMIT $3";
        let rows: Vec<(_, _, _, _, _, _, _, _)> = self.all(sql, &[&badge, &after, &limit]).await?;
        Ok(rows.into_iter().map(Finisher::from).collect())
    }

    /// How many have finished, how many have redeemed their code, and how many badges are not minted.
    pub(crate) async fn finish_counts(&mut self, badge: Address) -> Result<(u64, u64, u64)> {
        let sql = "SELECT COALESCE((SELECT MAX(number) FROM finishes WHERE badge = $1), 0),
                COALESCE((SELECT MAX(redemption) FROM finishes WHERE badge = $1), 0),
                (SELECT COUNT(*) FROM finishes WHERE block IS NULL AND badge = $1)";
        self.one(sql, &[&badge]).await
    }

    /// The oldest first.
    pub(crate) async fn unminted(&mut self, badge: Address, limit: usize) -> Result<Vec<Unminted>> {
        let sql = "SELECT number, token, holder, abs($2 - finished_ms),
                CAST(CASE WHEN batch IS NULL THEN 0 ELSE 1 END AS BIGINT), strikes
             FROM finishes f WHERE block IS NULL AND badge = $1 AND not_before_ms <= $2
             AND NOT EXISTS (SELECT 1 FROM batches b WHERE b.id = f.batch AND b.block IS NULL) ORDER BY number LIMIT $3";
        let now = self.now_ms().await?;
        let rows: Vec<(_, _, _, _, _, _)> = self.all(sql, &[&badge, &now, &limit]).await?;
        Ok(rows.into_iter().map(Unminted::from).collect())
    }
}

impl Writer {
    /// Stores a finish none of whose stamps counts for another, and gives its number. `None` if the code is taken.
    pub(crate) async fn add_finish(&mut self, finish: &Finish, code: String) -> Result<Option<u64>> {
        let badge = finish.badge.address;
        let (number, now) = (self.finish_counts(badge).await?.0 + 1, self.now_ms().await?);
        let sql = "INSERT INTO finishes
             (badge, number, token, card, holder, code, stamps, finished_ms, ordinal, after_event)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8,
                (SELECT COALESCE(MAX(ordinal), 0) + 1 FROM finishes), (SELECT COALESCE(MAX(number), 0) FROM feed))
             ON CONFLICT (badge, code) DO NOTHING";
        let (token, card, stamps) = (finish.token(), finish.salt(), finish.stamps.len());
        if self.execute(sql, &[&badge, &number, &token, &card, &finish.holder, &code, &stamps, &now]).await? == 0 {
            return Ok(None);
        }
        for stamp in &finish.stamps {
            let sql = "INSERT INTO finish_stamps (drop_id, claimant, badge, number) VALUES ($1, $2, $3, $4)";
            self.execute(sql, &[&stamp.drop, &stamp.claimant, &badge, &number]).await?;
        }
        Ok(Some(number))
    }

    pub(crate) async fn mark_minted(&mut self, badge: Address, number: u64, block: u64) -> Result<()> {
        let sql = "UPDATE finishes SET block = $3 WHERE badge = $1 AND number = $2 AND block + 0 IS NULL";
        self.execute(sql, &[&badge, &number, &block]).await.map(drop)
    }

    /// Takes a badge out of its ended mint, with a strike.
    pub(crate) async fn postpone_badge(&mut self, badge: Address, number: u64, wait: Duration) -> Result<()> {
        let until = self.now_ms().await? + wait.as_millis() as i64;
        let sql = "UPDATE finishes SET batch = NULL, strikes = strikes + 1, not_before_ms = $3
             WHERE badge = $1 AND number = $2
             AND NOT EXISTS (SELECT 1 FROM batches b WHERE b.id = finishes.batch AND b.block IS NULL)";
        self.execute(sql, &[&badge, &number, &until]).await.map(drop)
    }

    pub(crate) async fn postpone_badges_of(&mut self, batch: B256, wait: Duration) -> Result<()> {
        let until = self.now_ms().await? + wait.as_millis() as i64;
        self.execute("UPDATE finishes SET not_before_ms = $2 WHERE batch = $1", &[&batch, &until]).await.map(drop)
    }

    /// Redeems a code unless that was done before. Gives its one redemption, or `None` if there is no such code.
    pub(crate) async fn redeem(
        &mut self,
        badge: Address,
        code: String,
        desk: String,
        attempt: B256,
    ) -> Result<Option<Redemption>> {
        let (next, now) = (self.finish_counts(badge).await?.1 + 1, self.now_ms().await?);
        let sql = "UPDATE finishes SET redemption = $3, redeemed_ms = $4, redeemed_by = $5, redeem_attempt = $6
             WHERE badge = $1 AND code = $2 AND redemption + 0 IS NULL";
        self.execute(sql, &[&badge, &code, &next, &now, &desk, &attempt]).await?;
        let sql = "SELECT number, stamps, redeemed_ms / 1000, redeemed_by, redeem_attempt FROM finishes
             WHERE badge = $1 AND code = $2";
        Ok(self.optional::<(_, _, _, _, _)>(sql, &[&badge, &code]).await?.map(Redemption::from))
    }
}
