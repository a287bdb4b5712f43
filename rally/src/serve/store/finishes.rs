//! Finishes, their prize codes and their badges.

use alloy::primitives::{Address, B256};
use geoclaim_client::{DropId, Finish};
use geoclaim_relayer::application::store::{Reader, Writer};

use super::Result;

const MAX_JOINED_CARDS: u64 = 64;

/// A row of `finishes`, with the state of its badge.
#[derive(Clone, Debug)]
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

/// When a prize code was redeemed, and at which desk.
#[derive(Clone, Debug, derive_more::From)]
pub(crate) struct Redemption {
    pub(crate) number: u64,
    pub(crate) stamps: u64,
    pub(crate) at: u64,
    pub(crate) desk: String,
    /// The id of the request that redeemed the code. A desk recognises its own repeated request by it, after a lost
    /// reply.
    pub(crate) attempt: B256,
    /// Whether the card may have had its prize in a time that the database has forgotten.
    pub(crate) doubtful: bool,
}

/// The name of the relayer's queue in which each finish of this badge has a job: its mint.
pub(crate) fn mint_queue(badge: Address) -> String {
    format!("badge {badge:#x}")
}

/// The number of the finish that a card made, or else of the one that it shares with a card that it was merged with.
pub(crate) async fn of_card(db: &mut Reader, badge: Address, salt: B256) -> Result<Option<u64>> {
    match db.optional("SELECT number FROM finishes WHERE badge = $1 AND card = $2", &[&badge, &salt]).await? {
        None => db.optional("SELECT number FROM joined_cards WHERE badge = $1 AND card = $2", &[&badge, &salt]).await,
        own => Ok(own),
    }
}

/// Has a card share a finish, unless it shares another already, or `MAX_JOINED_CARDS` share this one.
pub(crate) async fn join(db: &mut Writer, badge: Address, salt: B256, number: u64) -> Result<()> {
    let sql = "INSERT INTO joined_cards (badge, card, number) SELECT $1, $2, $3
         WHERE (SELECT COUNT(*) FROM joined_cards WHERE badge = $1 AND number = $3) < $4 ON CONFLICT DO NOTHING";
    db.execute(sql, &[&badge, &salt, &number, &MAX_JOINED_CARDS]).await.map(drop)
}

/// Whether a stamp already counts for a finish.
pub(crate) async fn is_used(db: &mut Reader, badge: Address, drop: DropId, claimant: Address) -> Result<bool> {
    let sql = "SELECT 1 FROM finish_stamps WHERE drop_id = $1 AND claimant = $2 AND badge = $3";
    db.exists(sql, &[&drop, &claimant, &badge]).await
}

pub(crate) async fn drops(db: &mut Reader, badge: Address, number: u64) -> Result<Vec<DropId>> {
    let sql = "SELECT drop_id FROM finish_stamps WHERE badge = $1 AND number = $2 ORDER BY drop_id";
    db.all(sql, &[&badge, &number]).await
}

/// Up to `limit` finishers, from the one after the number `after`.
pub(crate) async fn page(db: &mut Reader, badge: Address, after: u64, limit: usize) -> Result<Vec<Finisher>> {
    let sql = "SELECT number, token, holder, code, stamps, finished_ms / 1000, redeemed_ms / 1000
         FROM finishes WHERE badge = $1 AND number > $2 ORDER BY number LIMIT $3";
    let rows: Vec<(u64, _, _, _, _, _, _)> = db.all(sql, &[&badge, &after, &limit]).await?;
    let minted = db.done_jobs(&mint_queue(badge), after + 1, rows.last().map_or(0, |last| last.0)).await?;
    let finisher = |(number, token, holder, code, stamps, finished_at, redeemed_at)| {
        let block = minted.get(&number).copied();
        Finisher { number, token, holder, code, stamps, finished_at, block, redeemed_at }
    };
    Ok(rows.into_iter().map(finisher).collect())
}

pub(crate) async fn holder_and_token(db: &mut Reader, badge: Address, number: u64) -> Result<(Address, B256)> {
    db.one("SELECT holder, token FROM finishes WHERE badge = $1 AND number = $2", &[&badge, &number]).await
}

/// How many cards have finished.
pub(crate) async fn count(db: &mut Reader, badge: Address) -> Result<u64> {
    db.one("SELECT COALESCE(MAX(number), 0) FROM finishes WHERE badge = $1", &[&badge]).await
}

/// How many prize codes are redeemed.
pub(crate) async fn redeemed_count(db: &mut Reader, badge: Address) -> Result<u64> {
    db.one("SELECT COALESCE(MAX(redemption), 0) FROM finishes WHERE badge = $1", &[&badge]).await
}

/// Stores a finish and queues its mint. The caller has checked that no stamp counts for another finish. Returns the
/// finish's number, or `None` if the prize code is taken.
pub(crate) async fn add(db: &mut Writer, finish: &Finish, code: String, doubtful: bool) -> Result<Option<u64>> {
    let badge = finish.badge.address;
    let (number, now) = (count(db, badge).await? + 1, db.now_ms().await?);
    let sql = "INSERT INTO finishes
         (badge, number, token, card, holder, code, stamps, finished_ms, ordinal, after_event, doubtful)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8,
            (SELECT COALESCE(MAX(ordinal), 0) + 1 FROM finishes), $9, $10)
         ON CONFLICT (badge, code) DO NOTHING";
    let (token, card, stamps) = (finish.token(), finish.salt(), finish.stamps.len());
    let feed = db.feed_length().await?;
    if db
        .execute(sql, &[&badge, &number, &token, &card, &finish.holder, &code, &stamps, &now, &feed, &doubtful])
        .await?
        == 0
    {
        return Ok(None);
    }
    for stamp in &finish.stamps {
        let sql = "INSERT INTO finish_stamps (drop_id, claimant, badge, number) VALUES ($1, $2, $3, $4)";
        db.execute(sql, &[&stamp.drop, &stamp.claimant, &badge, &number]).await?;
    }
    db.add_job(&mint_queue(badge), number).await?;
    Ok(Some(number))
}

/// Marks every finish whose prize is not redeemed as doubtful.
pub(crate) async fn doubt_unredeemed(db: &mut Writer) -> Result<()> {
    db.execute("UPDATE finishes SET doubtful = 1 WHERE redemption IS NULL", &[]).await.map(drop)
}

/// Redeems a code unless that was done before. Gives its one redemption, or `None` if there is no such code.
pub(crate) async fn redeem(
    db: &mut Writer,
    badge: Address,
    code: String,
    desk: String,
    attempt: B256,
) -> Result<Option<Redemption>> {
    let (next, now) = (redeemed_count(db, badge).await? + 1, db.now_ms().await?);
    let sql = "UPDATE finishes SET redemption = $3, redeemed_ms = $4, redeemed_by = $5, redeem_attempt = $6
         WHERE badge = $1 AND code = $2 AND redemption + 0 IS NULL";
    db.execute(sql, &[&badge, &code, &next, &now, &desk, &attempt]).await?;
    let sql = "SELECT number, stamps, redeemed_ms / 1000, redeemed_by, redeem_attempt, doubtful FROM finishes
         WHERE badge = $1 AND code = $2";
    Ok(db.optional::<(_, _, _, _, _, _)>(sql, &[&badge, &code]).await?.map(Redemption::from))
}
