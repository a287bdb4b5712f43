//! Checks a card's finish and records it. Each stamp counts for one finish only, and cards that were merged share one.

use alloy::primitives::{Address, B256, keccak256};
use axum::http::StatusCode;
use geoclaim_client::api::{FinishStatus, Stage};
use geoclaim_client::{DropId, Finish};
use geoclaim_relayer::Error;
use geoclaim_relayer::application::ApiError;
use geoclaim_relayer::application::store::{Reader, Writer, is_confirmed};

use super::recovery;
use super::served::ServedRally;
use super::store::{finishes, promises};

/// Crockford's base 32, which has no letters that look like digits. Ten of them are 50 bits.
const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const CODE_LENGTH: usize = 10;
const MAX_JOINED: usize = 16;

/// Why a finish was not recorded. `Display` gives the cause and the fix.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Unfinished {
    #[error("the finish is signed for another rally's badge; sign it for this one")]
    OtherBadge,
    #[error("the zero address cannot hold a badge; name another")]
    NoHolder,
    #[error("it is repeated or out of order; list stamps in rising order of drop")]
    NotRising(DropId),
    #[error("a finish names at most {MAX_JOINED} joined cards; leave some out")]
    TooManyJoined,
    #[error("these stamps and this secret do not give that token; post the finish from the device that made it")]
    OtherToken,
    #[error("it is not one of this rally's stops; leave it out")]
    NotAStop(DropId),
    #[error("the rally takes {needed} stamps, and this card has {found}; collect more")]
    TooFew { found: usize, needed: usize },
    #[error("its stamp is not signed by its claimant; sign it with the card's key for that stop")]
    Unsigned(DropId),
    #[error("its stamp is not confirmed on chain; wait until it is, or leave it out")]
    Unconfirmed(DropId),
    #[error("its stamp already counts for another finish; leave it out")]
    StampUsed(DropId),
    #[error(transparent)]
    Internal(#[from] Error),
}

impl From<Unfinished> for ApiError {
    fn from(unfinished: Unfinished) -> Self {
        use Unfinished::*;
        let (status, code, drop) = match unfinished {
            Internal(error) => return error.into(),
            OtherBadge => (StatusCode::UNPROCESSABLE_ENTITY, "other_badge", None),
            NoHolder => (StatusCode::UNPROCESSABLE_ENTITY, "no_holder", None),
            NotRising(drop) => (StatusCode::UNPROCESSABLE_ENTITY, "drops_not_rising", Some(drop)),
            TooManyJoined => (StatusCode::BAD_REQUEST, "malformed", None),
            OtherToken => (StatusCode::CONFLICT, "other_token", None),
            NotAStop(drop) => (StatusCode::UNPROCESSABLE_ENTITY, "not_a_stop", Some(drop)),
            TooFew { .. } => (StatusCode::UNPROCESSABLE_ENTITY, "too_few_stamps", None),
            Unsigned(drop) => (StatusCode::FORBIDDEN, "invalid_signature", Some(drop)),
            Unconfirmed(drop) => (StatusCode::FORBIDDEN, "no_confirmed_claim", Some(drop)),
            StampUsed(drop) => (StatusCode::CONFLICT, "stamp_used", Some(drop)),
        };
        Self::new(status, code, unfinished.to_string()).with_drop(drop)
    }
}

/// The checks that need neither the database nor much time.
pub(super) fn check_form(rally: &ServedRally, finish: &Finish) -> Result<(), Unfinished> {
    if finish.badge != rally.badge {
        return Err(Unfinished::OtherBadge);
    }
    if finish.holder.is_zero() {
        return Err(Unfinished::NoHolder);
    }
    if finish.joined.len() > MAX_JOINED {
        return Err(Unfinished::TooManyJoined);
    }
    match finish.stamps.windows(2).find(|pair| pair[0].drop >= pair[1].drop) {
        Some(pair) => Err(Unfinished::NotRising(pair[1].drop)),
        None => Ok(()),
    }
}

/// Fails unless the stamps are of stops that the rally has or had, and are enough.
fn check_stops(rally: &ServedRally, finish: &Finish) -> Result<(), Unfinished> {
    if let Some(stamp) = finish.stamps.iter().find(|stamp| !rally.counts_stamps_at(stamp.drop)) {
        return Err(Unfinished::NotAStop(stamp.drop));
    }
    let (found, needed) = (finish.stamps.len(), rally.finish);
    if found < needed { Err(Unfinished::TooFew { found, needed }) } else { Ok(()) }
}

/// Records a finish whose form and signatures are checked, or finds the one that its card made before. With a `token`,
/// it records none that would get another.
pub(super) async fn record(
    rally: &ServedRally,
    finish: &Finish,
    token: Option<B256>,
) -> Result<FinishStatus, Unfinished> {
    let engine = &rally.host.engine;
    let mut db = engine.store.read().await?;
    // This comes first, so that a card keeps its prize code whatever becomes of the stops.
    if let Some(number) = earlier(&mut db, finish).await? {
        let status = status(&mut db, finish.badge.address, number, engine.depth).await?;
        if !unjoined(&mut db, finish).await?.is_empty() {
            drop(db);
            let mut db = engine.store.write().await?;
            join(&mut db, finish, number).await?;
            db.commit().await?;
        }
        return Ok(status);
    }
    if token.is_some_and(|token| token != finish.token()) {
        return Err(Unfinished::OtherToken);
    }
    let (restore, mut broken_rule) = (db.last_restore().await?, check_stops(rally, finish).err());
    // After a restore, a finish that has its badge stands although the rally has changed since, or the database has
    // forgotten a stamp that never landed.
    if let Some(broken) = broken_rule.clone().filter(|_| restore.is_none() || finish.stamps.is_empty()) {
        return Err(broken);
    }
    let mut blocks = Vec::new();
    for stamp in &finish.stamps {
        let block = counts_from(rally, &mut db, stamp.drop, stamp.claimant).await?;
        match (block, restore) {
            (None, None) => return Err(Unfinished::Unconfirmed(stamp.drop)),
            (None, Some(_)) => broken_rule = Some(Unfinished::Unconfirmed(stamp.drop)),
            (Some(_), _) => {}
        }
        blocks.push(block.unwrap_or(0));
    }
    let enough = if broken_rule.is_some() { blocks.len() } else { rally.finish };
    let had_enough_by = |last: u64| blocks.iter().filter(|block| **block <= last).count() >= enough;
    let doubtful = restore.is_some_and(|restore| had_enough_by(restore.block));
    drop(db);
    let minted = if doubtful {
        recovery::minted_finish(rally, finish, &blocks).await?
    } else if had_enough_by(rally.first_block) && rally.host.why_not_ready().is_none() {
        // Nothing suggests a restore, so a node's failure does not hold the finish up.
        recovery::minted_finish(rally, finish, &blocks).await.unwrap_or(None)
    } else {
        None
    };
    if let Some(broken) = broken_rule.filter(|_| minted.is_none()) {
        return Err(broken);
    }
    // The feed catches up first, so that a webhook gets the stamps before the finish.
    rally.host.catch_up_feed().await?;

    let mut db = engine.store.write().await?;
    if let Some(number) = earlier(&mut db, finish).await? {
        return Ok(status(&mut db, finish.badge.address, number, engine.depth).await?);
    }
    let (recorded, mut clashes) = (minted.as_ref().unwrap_or(finish), 0);
    let number = loop {
        let code = prize_code(rally, finish, clashes);
        match finishes::add(&mut db, recorded, code, doubtful || minted.is_some()).await? {
            Some(number) => break number,
            None => clashes += 1,
        }
    };
    join(&mut db, finish, number).await?;
    let status = status(&mut db, finish.badge.address, number, engine.depth).await?;
    db.commit().await?;
    if minted.is_some() && !doubtful {
        rally.host.report_forgetting();
    }
    tracing::info!(number, stamps = finish.stamps.len(), "a card finished");
    Ok(status)
}

/// The block from which a stamp counts, if it does: its own once that is confirmed, or 0 for a promised stamp that
/// cannot land.
async fn counts_from(
    rally: &ServedRally,
    db: &mut Reader,
    drop: DropId,
    claimant: Address,
) -> Result<Option<u64>, Error> {
    let Some(block) = db.confirmed_block(drop, claimant, rally.host.engine.depth).await? else {
        return Ok(promises::is_off_chain(db, drop, claimant, rally.is_stalled()).await?.then_some(0));
    };
    if promises::has(db, drop, claimant).await? {
        return Ok(Some(block));
    }
    // Anyone can pay to put a stamp on chain. It does not count if its ticket had given a promised stamp, or if it used
    // the time after closing that is meant for accepted stamps. A restore may have forgotten that it was one of those.
    let closes = rally.stop(drop).and_then(|stop| stop.terms.closes_at);
    let is_late = closes.zip(db.claim_time(drop, claimant).await?).is_some_and(|(closes, time)| time >= closes)
        && !promises::was_accepted(db, drop, claimant).await?
        && db.last_restore().await?.is_none_or(|restore| restore.block < block);
    Ok((!is_late && !promises::took_others_ticket(db, claimant).await?).then_some(block))
}

/// What names each of the finish's cards in the database, its own first.
fn salts(finish: &Finish) -> impl Iterator<Item = B256> {
    [finish.salt()].into_iter().chain(finish.joined.iter().map(keccak256))
}

/// The number of an earlier finish of this card, or of one that it was merged with. Fails if there is none, and one of
/// the stamps counts for another card's.
async fn earlier(db: &mut Reader, finish: &Finish) -> Result<Option<u64>, Unfinished> {
    let (badge, mut used) = (finish.badge.address, None);
    for stamp in &finish.stamps {
        if finishes::is_used(db, badge, stamp.drop, stamp.claimant).await? {
            used = Some(stamp.drop);
            break;
        }
    }
    // The card's own finish is read last. A repeat of this request may commit between the two reads, and the stamps
    // that were found in use are then this card's own.
    for salt in salts(finish) {
        if let Some(number) = finishes::of_card(db, badge, salt).await? {
            return Ok(Some(number));
        }
    }
    used.map_or(Ok(None), |drop| Err(Unfinished::StampUsed(drop)))
}

/// Those of the finish's cards that neither made a finish nor share one.
async fn unjoined(db: &mut Reader, finish: &Finish) -> Result<Vec<B256>, Error> {
    let mut found = Vec::new();
    for salt in salts(finish) {
        found.extend(finishes::of_card(db, finish.badge.address, salt).await?.is_none().then_some(salt));
    }
    Ok(found)
}

/// Has each of those cards share the finish with this number.
async fn join(db: &mut Writer, finish: &Finish, number: u64) -> Result<(), Error> {
    for salt in unjoined(db, finish).await? {
        finishes::join(db, finish.badge.address, salt, number).await?;
    }
    Ok(())
}

async fn status(db: &mut Reader, badge: Address, number: u64, depth: u64) -> Result<FinishStatus, Error> {
    let finisher =
        finishes::page(db, badge, number - 1, 1).await?.pop().ok_or(Error::DamagedDatabase { what: "finish" })?;
    let (first, second) = finisher.code.split_at(finisher.code.len() / 2);
    let mut status = FinishStatus::new(format!("{first}-{second}"), finisher.token, finisher.holder);
    status.redeemed_at = finisher.redeemed_at;
    status.drops = finishes::drops(db, badge, number).await?;
    if let Some(block) = finisher.block {
        let confirmed = is_confirmed(block, db.head_number().await?, depth);
        status.badge = if confirmed { Stage::Confirmed } else { Stage::Included };
    }
    Ok(status)
}

/// A card's prize code, after `clashes` codes that other cards have. It is derived from the card and the rally's
/// secret, so that a card whose finish the database has forgotten gets the same code again.
fn prize_code(rally: &ServedRally, finish: &Finish, clashes: u32) -> String {
    let hash = rally.keys.hash(&format!("prize code {:#x} {} {clashes}", finish.badge.address, finish.secret));
    hash[..CODE_LENGTH].iter().map(|byte| char::from(ALPHABET[usize::from(*byte) % ALPHABET.len()])).collect()
}

/// A prize code as it is stored, from one that was scanned or typed.
pub(super) fn stored_code(text: &str) -> String {
    let read = |letter: char| match letter.to_ascii_uppercase() {
        'O' => '0',
        'I' | 'L' => '1',
        other => other,
    };
    text.chars().filter(char::is_ascii_alphanumeric).map(read).collect()
}
