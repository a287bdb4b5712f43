//! Checks a card's finish and records it. Each stamp counts for one finish only.

use alloy::primitives::Address;
use axum::http::StatusCode;
use geoclaim_client::api::{FinishStatus, Stage};
use geoclaim_client::{DropId, Finish};
use geoclaim_relayer::Error;
use geoclaim_relayer::application::ApiError;
use geoclaim_relayer::application::store::{Reader, is_confirmed};
use rand::Rng;
use rand::rngs::OsRng;

use super::served::ServedRally;
use super::store::finishes;

/// Crockford's base 32, which has no letters that look like digits. Ten of them are 50 bits.
const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const CODE_LENGTH: usize = 10;

/// Why a finish was not recorded. `Display` gives the cause and the fix.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Unfinished {
    #[error("the finish is signed for another rally's badge; sign it for this one")]
    OtherBadge,
    #[error("the zero address cannot hold a badge; name another")]
    NoHolder,
    #[error("it is repeated or out of order; list stamps in rising order of drop")]
    NotRising(DropId),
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
    match finish.stamps.windows(2).find(|pair| pair[0].drop >= pair[1].drop) {
        Some(pair) => Err(Unfinished::NotRising(pair[1].drop)),
        None => Ok(()),
    }
}

/// Records a finish whose form and signatures are checked, or finds the one that its card made before.
pub(super) async fn record(rally: &ServedRally, finish: &Finish) -> Result<FinishStatus, Unfinished> {
    let engine = &rally.host.engine;
    let mut db = engine.store.read().await?;
    // This comes first, so that a card keeps its prize code whatever becomes of the stops.
    if let Some(status) = earlier(&mut db, finish, engine.depth).await? {
        return Ok(status);
    }
    if let Some(stamp) = finish.stamps.iter().find(|stamp| rally.stop(stamp.drop).is_none()) {
        return Err(Unfinished::NotAStop(stamp.drop));
    }
    if finish.stamps.len() < rally.finish {
        return Err(Unfinished::TooFew { found: finish.stamps.len(), needed: rally.finish });
    }
    for stamp in &finish.stamps {
        if !db.has_confirmed(stamp.drop, stamp.claimant, engine.depth).await? {
            return Err(Unfinished::Unconfirmed(stamp.drop));
        }
    }
    drop(db);
    // The feed catches up first, so that a webhook gets the stamps before the finish.
    rally.host.catch_up_feed().await?;

    let mut db = engine.store.write().await?;
    if let Some(status) = earlier(&mut db, finish, engine.depth).await? {
        return Ok(status);
    }
    let number = loop {
        if let Some(number) = finishes::add(&mut db, finish, new_code()).await? {
            break number;
        }
    };
    let status = status(&mut db, finish.badge.address, number, engine.depth).await?;
    db.commit().await?;
    tracing::info!(number, stamps = finish.stamps.len(), "a card finished");
    Ok(status)
}

/// The card's earlier finish. Fails if it has none, and one of the stamps counts for another card's.
async fn earlier(db: &mut Reader, finish: &Finish, depth: u64) -> Result<Option<FinishStatus>, Unfinished> {
    let (badge, mut used) = (finish.badge.address, None);
    for stamp in &finish.stamps {
        if finishes::is_used(db, badge, stamp.drop, stamp.claimant).await? {
            used = Some(stamp.drop);
            break;
        }
    }
    // The card's own finish is read last. A repeat of this request may commit between the two reads, and the stamps
    // that were found in use are then this card's own.
    match finishes::of_card(db, badge, finish.salt()).await? {
        Some(number) => Ok(Some(status(db, badge, number, depth).await?)),
        None => used.map_or(Ok(None), |drop| Err(Unfinished::StampUsed(drop))),
    }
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

fn new_code() -> String {
    (0..CODE_LENGTH).map(|_| char::from(ALPHABET[OsRng.gen_range(0..ALPHABET.len())])).collect()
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
