//! The feed's log, and how it is kept in line with the index.

use alloy::primitives::{Address, B256, keccak256};
use geoclaim_client::DropId;
use geoclaim_client::api::{FeedEvent, FeedEventKind};
use sqlx::AssertSqlSafe;

use super::chain::place;
use super::ledger::{CLAIM_COLUMNS, FIRST_ON_CIRCLE};
use super::sql::list;
use super::{Reader, Writer};
use crate::error::Result;

/// The most claims that one write announces or checks, so that admission never waits long for its turn.
const STEP: u64 = 2000;

/// The last event of the feed, and the last of the application's, that a webhook's receiver has acknowledged.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Delivered {
    pub(crate) event: u64,
    pub(crate) application_event: u64,
}

/// The feed's next work, as ranges of places (see `place`).
pub(crate) struct FeedWork {
    /// The confirmed claims to add to the feed.
    announce: Option<(u64, u64)>,
    /// The announced claims to look for in the index, and to revoke if they are missing.
    check: Option<(u64, u64)>,
}

impl FeedWork {
    pub(crate) fn is_empty(&self) -> bool {
        self.announce.is_none() && self.check.is_none()
    }
}

/// The number and the id of the feed's last event: zero and empty before the first.
#[derive(Default, derive_more::From)]
struct FeedHead {
    number: u64,
    id: String,
}

impl FeedHead {
    /// Moves on to the next event. Each id is a hash that covers the id before it, so a cursor from another history is
    /// recognised. A database that is rebuilt from the chain gives the same ids, up to the first revocation.
    fn advance(&mut self, revoked: bool, place: u64, tx: B256) {
        let hash = keccak256([self.id.as_bytes(), &[u8::from(revoked)], &place.to_be_bytes(), tx.as_slice()].concat());
        self.number += 1;
        self.id = format!("{}-{}", self.number, alloy::hex::encode(&hash[..8]));
    }
}

impl Reader {
    /// How many events the feed has.
    pub async fn feed_length(&mut self) -> Result<u64> {
        self.one("SELECT COALESCE(MAX(number), 0) FROM feed", &[]).await
    }

    async fn feed_head(&mut self) -> Result<FeedHead> {
        let row = self.optional::<(_, _)>("SELECT number, id FROM feed ORDER BY number DESC LIMIT 1", &[]).await?;
        Ok(row.map(FeedHead::from).unwrap_or_default())
    }

    pub(crate) async fn event_id(&mut self, number: u64) -> Result<Option<String>> {
        self.optional("SELECT id FROM feed WHERE number = $1", &[&number]).await
    }

    /// Up to `limit` events with their numbers, from the one after the number `after`. Without `with_all`, those about
    /// repeats and claims on areas are left out, unless they are on one of the drops in `also`. A revocation copies its
    /// confirmation's row, so the two go together.
    pub(crate) async fn events(
        &mut self,
        after: u64,
        limit: usize,
        with_all: bool,
        also: &[DropId],
    ) -> Result<Vec<(u64, FeedEvent)>> {
        let kinds =
            if with_all { String::new() } else { format!("AND ({FIRST_ON_CIRCLE} OR drop_id IN ({}))", list(also)) };
        let select = |columns: &str| {
            AssertSqlSafe(format!("SELECT {columns} FROM feed WHERE number > $1 {kinds} ORDER BY number LIMIT $2"))
        };
        let heads: Vec<(u64, String, bool, u64)> =
            self.all(select("number, id, revoked, noted_ms / 1000"), &[&after, &limit]).await?;
        let rows = self.all(select(CLAIM_COLUMNS), &[&after, &heads.len()]).await?;
        let claims = self.recorded(rows, 1).await?;
        let events = heads.into_iter().zip(claims).map(|((number, id, revoked, noted), mut claim)| {
            claim.confirmed = !revoked;
            let kind = if revoked { FeedEventKind::Revoked } else { FeedEventKind::Confirmed };
            (number, FeedEvent::new(id, kind, noted, Some(claim)))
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

    /// The webhooks whose last request was not acknowledged.
    pub(crate) async fn failing_webhooks(&mut self) -> Result<Vec<Address>> {
        self.all("SELECT id FROM webhooks WHERE failing = 1", &[]).await
    }

    pub(crate) async fn delivered(&mut self, webhook: Address) -> Result<Delivered> {
        let row = self.optional("SELECT event, application_event FROM webhooks WHERE id = $1", &[&webhook]).await?;
        Ok(row.map(|(event, application_event)| Delivered { event, application_event }).unwrap_or_default())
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
        let moved = "SELECT f.number, f.place, f.tx FROM claims c JOIN feed f
             ON f.standing = 1 AND f.claimant = c.claimant AND f.drop_id = c.drop_id AND f.visit_number = c.visit_number
             WHERE c.place >= $1 AND c.place < $2 AND (f.place <> c.place OR f.tx <> c.tx)";
        let moved = self.all(moved, &[&from, &to]).await?;
        self.revoke_events(moved).await?;
        self.announce(from, to).await?;
        self.execute("UPDATE registry SET announced_to = $1", &[&to]).await.map(drop)
    }

    /// Announces the claims in a range of places, except those that the feed has announced and not revoked.
    async fn announce(&mut self, from: u64, to: u64) -> Result<()> {
        let sql = "SELECT place, tx FROM claims c WHERE place >= $1 AND place < $2 AND NOT EXISTS
             (SELECT 1 FROM feed f WHERE f.standing = 1
              AND f.claimant = c.claimant AND f.drop_id = c.drop_id AND f.visit_number = c.visit_number)
             ORDER BY place";
        let claims: Vec<(u64, B256)> = self.all(sql, &[&from, &to]).await?;
        if claims.is_empty() {
            return Ok(());
        }
        let (mut head, now) = (self.feed_head().await?, self.now_ms().await?);
        // The values are only digits and hexadecimal, so they are safe to write into the SQL. One statement for each
        // row would make a long history slow to copy.
        let values = claims.into_iter().map(|(place, tx)| {
            head.advance(false, place, tx);
            format!("({place}, {}, '{}')", head.number, head.id)
        });
        let sql = format!(
            "WITH added (claim, number, id) AS (VALUES {})
             INSERT INTO feed (number, id, revoked, standing, noted_ms, on_area, {CLAIM_COLUMNS})
             SELECT added.number, added.id, 0, 1, {now}, on_area, {CLAIM_COLUMNS}
             FROM added JOIN claims ON place = added.claim",
            values.collect::<Vec<_>>().join(", ")
        );
        // It is used once, so it is kept out of the cache of prepared statements.
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(self.sql()).await?;
        Ok(())
    }

    /// Revokes the announced claims from the block `first` on that the index lacks. Call it after a reorg's rollback.
    pub(crate) async fn revoke_from(&mut self, first: u64) -> Result<()> {
        self.revoke_missing(place(first), u64::MAX).await
    }

    async fn revoke_missing(&mut self, from: u64, to: u64) -> Result<()> {
        let sql =
            "SELECT number, place, tx FROM feed f WHERE standing = 1 AND place >= $1 AND place < $2 AND NOT EXISTS
             (SELECT 1 FROM claims c WHERE c.place = f.place AND c.tx = f.tx
              AND c.claimant = f.claimant AND c.drop_id = f.drop_id AND c.visit_number = f.visit_number)";
        let missing = self.all(sql, &[&from, &to]).await?;
        self.revoke_events(missing).await
    }

    /// Revokes `events`, each given as its number, place and transaction. The newest is revoked first, as in a reorg.
    async fn revoke_events(&mut self, mut events: Vec<(u64, u64, B256)>) -> Result<()> {
        events.sort_unstable();
        for (number, place, tx) in events.into_iter().rev() {
            let sql = format!(
                "INSERT INTO feed (number, id, revoked, standing, noted_ms, on_area, {CLAIM_COLUMNS})
                 SELECT $2, $3, 1, 0, $4, on_area, {CLAIM_COLUMNS} FROM feed WHERE number = $1"
            );
            let (mut head, now) = (self.feed_head().await?, self.now_ms().await?);
            head.advance(true, place, tx);
            self.execute(AssertSqlSafe(sql), &[&number, &head.number, &head.id, &now]).await?;
            self.execute("UPDATE feed SET standing = 0 WHERE number = $1", &[&number]).await?;
        }
        Ok(())
    }

    pub(crate) async fn set_delivered(&mut self, webhook: Address, last: Delivered) -> Result<()> {
        let sql = "INSERT INTO webhooks (id, event, application_event) VALUES ($1, $2, $3)
             ON CONFLICT (id) DO UPDATE SET event = $2, application_event = $3, failing = 0";
        self.execute(sql, &[&webhook, &last.event, &last.application_event]).await.map(drop)
    }

    /// Records that a webhook did not acknowledge a request. `set_delivered` undoes this.
    pub(crate) async fn set_failing(&mut self, webhook: Address) -> Result<()> {
        let sql = "INSERT INTO webhooks (id, event, application_event, failing) VALUES ($1, 0, 0, 1)
             ON CONFLICT (id) DO UPDATE SET failing = 1";
        self.execute(sql, &[&webhook]).await.map(drop)
    }
}
