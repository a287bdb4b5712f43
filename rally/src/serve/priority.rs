//! A reserve at each open stop, for visitors who have been to a stop that takes a code.
//!
//! Anyone can stamp an open stop from anywhere, so a flood can spend its budget or a network's share. A visitor then
//! shows the relayer a stamp from a printed, kiosk or guide stop. Each such stamp admits one address at each open stop.

use axum::http::StatusCode;
use geoclaim_client::api::StopPresence;
use geoclaim_client::{Address, B256, DropId, Finish};
use geoclaim_relayer::application::ApiError;
use geoclaim_relayer::application::store::Reader;

use super::served::ServedRally;
use super::store::{Result, promises, shares};

/// Whether `claimant`'s stamp at `stop` may be paid from the reserve.
pub(super) async fn has(rally: &ServedRally, db: &mut Reader, stop: DropId, claimant: Address) -> Result<bool> {
    Ok(shares::of(db, admitted_id(rally, stop, claimant)).await?.count > 0)
}

/// Admits `signed.holder` at `stop`, by the one stamp in `signed`. The caller has checked that stamp's signature.
pub(super) async fn grant(rally: &ServedRally, stop: DropId, signed: &Finish) -> Result<(), ApiError> {
    let refusal = |reason| ApiError::new(StatusCode::FORBIDDEN, "no_priority", reason);
    let is_open = |drop| rally.stop(drop).map(|stop| stop.presence == StopPresence::Open);
    let stamp = match &signed.stamps[..] {
        [stamp] if is_open(stop) == Some(true) && is_open(stamp.drop) == Some(false) => stamp,
        _ => return Err(refusal("this takes an open stop, and one stamp from a stop that has a code; give those")),
    };
    let (engine, used_id) = (&rally.host.engine, rally.keys.hash(&format!("gave priority {stop} {}", stamp.claimant)));
    let mut db = engine.store.read().await?;
    let is_confirmed = db.confirmed_block(stamp.drop, stamp.claimant, engine.depth).await?.is_some();
    if !is_confirmed && !promises::has(&mut db, stamp.drop, stamp.claimant).await? {
        return Err(refusal("that stamp does not count yet; wait until it does"));
    }
    drop(db);
    let mut db = engine.store.write().await?;
    if !has(rally, &mut db, stop, signed.holder).await? {
        if shares::of(&mut db, used_id).await?.count > 0 {
            return Err(refusal("that stamp has already admitted another address at this stop; use another"));
        }
        shares::add(&mut db, used_id, 0).await?;
        shares::add(&mut db, admitted_id(rally, stop, signed.holder), 0).await?;
    }
    Ok(db.commit().await?)
}

fn admitted_id(rally: &ServedRally, stop: DropId, claimant: Address) -> B256 {
    rally.keys.hash(&format!("has priority {stop} {claimant}"))
}
