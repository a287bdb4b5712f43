//! The feed's log, and how it is kept in line with the index.

use alloy::primitives::{Address, B256, keccak256};
use geoclaim_client::api::{FeedEvent, FeedEventKind};
use sqlx::AssertSqlSafe;

use super::chain::place;
use super::ledger::CLAIM_COLUMNS;
use super::{Reader, Writer};
use crate::error::Result;

/// The most claims that one write announces or checks, so that admission never waits long for its turn.
const STEP: u64 = 2000;

/// The last event of the feed, and the last finish, that a webhook's receiver has acknowledged.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Delivered {
    pub(crate) event: u64,
    pub(crate) finish: u64,
}

/// The next ranges of places with work in them: claims to announce, and announced claims to look for in the index.
pub(crate) struct FeedWork {
    announce: Option<(u64, u64)>,
    check: Option<(u64, u64)>,
}

impl FeedWork {
    pub(crate) fn is_empty(&self) -> bool {
        self.announce.is_none() && self.check.is_none()
    }
}

/// It has a hash of the event, so that a cursor from another history is recognised. A database that is rebuilt from the
/// chain gives the same ids, up to the first revocation.
fn event_id(number: u64, revoked: bool, place: u64, tx: B256) -> String {
    let hash = keccak256([&[u8::from(revoked)][..], &place.to_be_bytes(), tx.as_slice()].concat());
    format!("{number}-{}", alloy::hex::encode(&hash[..8]))
}

impl Reader {
    pub(crate) async fn feed_length(&mut self) -> Result<u64> {
        self.one("SELECT COALESCE(MAX(number), 0) FROM feed", &[]).await
    }

    pub(crate) async fn event_id(&mut self, number: u64) -> Result<Option<String>> {
        let row = self.optional("SELECT revoked, place, tx FROM feed WHERE number = $1", &[&number]).await?;
        Ok(row.map(|(revoked, place, tx)| event_id(number, revoked, place, tx)))
    }

    /// Up to `limit` events, from the one after the number `after`.
    pub(crate) async fn events(&mut self, after: u64, limit: usize) -> Result<Vec<FeedEvent>> {
        let sql = "SELECT number, revoked, noted_ms / 1000, place FROM feed WHERE number > $1 ORDER BY number LIMIT $2";
        let heads: Vec<(u64, bool, u64, u64)> = self.all(sql, &[&after, &limit]).await?;
        let sql = format!("SELECT {CLAIM_COLUMNS} FROM feed WHERE number > $1 ORDER BY number LIMIT $2");
        let rows = self.all(AssertSqlSafe(sql), &[&after, &heads.len()]).await?;
        let events = heads.into_iter().zip(self.recorded(rows).await?).map(|(head, mut claim)| {
            let (number, revoked, noted, place) = head;
            claim.confirmed = !revoked;
            let kind = if revoked { FeedEventKind::Revoked } else { FeedEventKind::Confirmed };
            FeedEvent::new(event_id(number, revoked, place, claim.tx), kind, noted, Some(claim))
        });
        Ok(events.collect())
    }

    pub(crate) async fn feed_work(&mut self, depth: u64) -> Result<FeedWork> {
        let sql = "SELECT announced_to, checked_to, unaudited_after FROM registry";
        let (announced, checked, unaudited_after): (u64, u64, Option<u64>) = self.one(sql, &[]).await?;
        let head = self.head_number().await?;
        let confirmed = place((head + 2).saturating_sub(depth));
        // A claim that is missing from an unaudited range may only have been left out by the node.
        let audited = place(unaudited_after.unwrap_or(head).min(head) + 1);
        let claims = "SELECT MAX(place) FROM
             (SELECT place FROM claims WHERE place >= $1 AND place < $2 ORDER BY place LIMIT $3) AS step";
        let standing = "SELECT MAX(place) FROM (SELECT place FROM feed
             WHERE standing = 1 AND place >= $1 AND place < $2 ORDER BY place LIMIT $3) AS step";
        let last_claim: Option<u64> = self.one(claims, &[&announced, &confirmed, &STEP]).await?;
        let last_standing: Option<u64> = self.one(standing, &[&checked, &audited, &STEP]).await?;
        Ok(FeedWork {
            announce: last_claim.map(|last| (announced, last + 1)),
            check: last_standing.map(|last| (checked, last + 1)),
        })
    }

    pub(crate) async fn delivered(&mut self, webhook: Address, badge: Address) -> Result<Delivered> {
        let sql = "SELECT event, CASE WHEN badge = $2 THEN finish ELSE 0 END FROM webhooks WHERE id = $1";
        let row = self.optional(sql, &[&webhook, &badge]).await?;
        Ok(row.map(|(event, finish)| Delivered { event, finish }).unwrap_or_default())
    }
}

impl Writer {
    /// Does one step of the feed's work.
    pub(crate) async fn advance_feed(&mut self, depth: u64) -> Result<()> {
        let FeedWork { announce, check } = self.feed_work(depth).await?;
        if let Some((from, to)) = check {
            self.revoke_missing(from, to).await?;
            self.execute("UPDATE registry SET checked_to = $1", &[&to]).await?;
        }
        let Some((from, to)) = announce else { return Ok(()) };
        let moved = "SELECT f.number FROM claims c JOIN feed f
             ON f.standing = 1 AND f.claimant = c.claimant AND f.drop_id = c.drop_id
             WHERE c.place >= $1 AND c.place < $2 AND (f.place <> c.place OR f.tx <> c.tx)";
        let moved = self.all(moved, &[&from, &to]).await?;
        self.revoke_events(moved).await?;
        let sql = format!(
            "INSERT INTO feed (number, revoked, standing, noted_ms, {CLAIM_COLUMNS})
             SELECT $3 + ROW_NUMBER() OVER (ORDER BY place), 0, 1, $4, {CLAIM_COLUMNS} FROM claims c
             WHERE place >= $1 AND place < $2 AND NOT EXISTS
             (SELECT 1 FROM feed f WHERE f.standing = 1 AND f.claimant = c.claimant AND f.drop_id = c.drop_id)"
        );
        let (length, now) = (self.feed_length().await?, self.now_ms().await?);
        self.execute(AssertSqlSafe(sql), &[&from, &to, &length, &now]).await?;
        self.execute("UPDATE registry SET announced_to = $1", &[&to]).await.map(drop)
    }

    /// Revokes the announced claims from the block `first` on that the index lacks. Call it after a reorg's rollback.
    pub(crate) async fn revoke_from(&mut self, first: u64) -> Result<()> {
        self.revoke_missing(place(first), u64::MAX).await
    }

    async fn revoke_missing(&mut self, from: u64, to: u64) -> Result<()> {
        let sql = "SELECT number FROM feed f WHERE standing = 1 AND place >= $1 AND place < $2 AND NOT EXISTS
             (SELECT 1 FROM claims c
              WHERE c.place = f.place AND c.tx = f.tx AND c.claimant = f.claimant AND c.drop_id = f.drop_id)";
        let missing = self.all(sql, &[&from, &to]).await?;
        self.revoke_events(missing).await
    }

    /// The newest goes first, as a reorg undoes them.
    async fn revoke_events(&mut self, mut numbers: Vec<u64>) -> Result<()> {
        numbers.sort_unstable();
        for number in numbers.into_iter().rev() {
            let sql = format!(
                "INSERT INTO feed (number, revoked, standing, noted_ms, {CLAIM_COLUMNS})
                 SELECT $2, 1, 0, $3, {CLAIM_COLUMNS} FROM feed WHERE number = $1"
            );
            let (next, now) = (self.feed_length().await? + 1, self.now_ms().await?);
            self.execute(AssertSqlSafe(sql), &[&number, &next, &now]).await?;
            self.execute("UPDATE feed SET standing = 0 WHERE number = $1", &[&number]).await?;
        }
        Ok(())
    }

    pub(crate) async fn set_delivered(&mut self, webhook: Address, badge: Address, last: Delivered) -> Result<()> {
        // A relayer that serves no rally keeps the place of one that does.
        let sql = "INSERT INTO webhooks (id, event, badge, finish) VALUES ($1, $2, $3, $4)
             ON CONFLICT (id) DO UPDATE SET event = $2, badge = CASE WHEN $4 > 0 THEN $3 ELSE webhooks.badge END,
             finish = CASE WHEN $4 > 0 THEN $4 ELSE webhooks.finish END";
        self.execute(sql, &[&webhook, &last.event, &badge, &last.finish]).await.map(drop)
    }
}
