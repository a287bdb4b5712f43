//! The routes of kiosks, desks and guides. The relayer signs for these devices, so a revoked device has no key with
//! which to go on.

use std::time::{Duration, Instant};

use axum::Json;
use axum::body::Body;
use axum::http::StatusCode;
use geoclaim_client::prover::Scalar;
use geoclaim_client::{Address, B256, Bytes, SignedAttestation, Ticket};
use geoclaim_relayer::application::ApiError;
use serde::Deserialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::console::issue;
use super::session::Request;
use crate::serve::finishing::stored_code;
use crate::serve::stamps::stop_paused;
use crate::serve::store::devices::{self, Role};
use crate::serve::store::finishes::{self, Redemption};
use crate::serve::store::pauses;
use crate::terms::{CODE_SECONDS, GRACE_SECONDS};

/// A ticket's times and an attestation's time are public once they are used. Both are rounded to this many seconds, so
/// that they do not say when a stamp was made.
const TIME_STEP: u64 = 600;
/// A card's clock and the chain's last block may be this many seconds behind, and would refuse a time in their future.
const CLOCK_LAG: u64 = 60;
const MAX_CODES_AT_ONCE: usize = 100;
/// The most unexpired codes that one kiosk may have: enough for 100 visitors a minute.
const MAX_LIVE_CODES: usize = 3000;
const WATCH_FOR: Duration = Duration::from_secs(2);
const WATCH_EVERY: Duration = Duration::from_millis(100);

/// The time that a code which is made `now` carries.
fn code_time(now: u64) -> u64 {
    now.saturating_sub(CLOCK_LAG) / TIME_STEP * TIME_STEP
}

#[derive(Deserialize)]
struct Order {
    count: usize,
}

/// A stock of codes, so that a kiosk keeps working if it loses its network.
pub(super) async fn codes(request: Request, body: Body) -> Result<Json<Value>, ApiError> {
    let (kiosk, Order { count }) = request.read(Role::Kiosk, body).await?;
    let (stop, engine) = (request.stop_for(Role::Kiosk, kiosk.stop)?, &request.rally.host.engine);
    if !(1..=MAX_CODES_AT_ONCE).contains(&count) {
        return Err(ApiError::malformed(format!("a kiosk gets 1 to {MAX_CODES_AT_ONCE} codes at once")));
    }
    let now = engine.now();
    let issued = code_time(now);
    let valid_until = issued + u64::from(CODE_SECONDS);
    let tickets = issue(&request, stop.drop, issued..=valid_until + GRACE_SECONDS, count).await?;
    let id = |ticket: &Ticket| B256::new(Sha256::digest(ticket.to_string()).into());

    let mut db = engine.store.write().await?;
    if devices::kiosk_code_count(&mut db, kiosk.id, now).await? + count > MAX_LIVE_CODES {
        let reason = format!("this kiosk has had {MAX_LIVE_CODES} codes within half an hour; wait, or pair another");
        return Err(ApiError::new(StatusCode::TOO_MANY_REQUESTS, "too_many_codes", reason));
    }
    let rows: Vec<_> = tickets.iter().map(|ticket| (id(ticket), ticket.key())).collect();
    devices::add_kiosk_codes(&mut db, kiosk.id, &rows, valid_until, now).await?;
    db.commit().await?;
    let codes: Vec<_> = tickets.iter().map(|it| json!({ "id": id(it), "ticket": it.to_string() })).collect();
    Ok(Json(json!({ "codes": codes, "seconds": valid_until - now })))
}

#[derive(Deserialize)]
struct Watch {
    id: B256,
}

/// Waits up to `WATCH_FOR` for a code to be scanned. The scan may reach another relayer, so this polls the database.
pub(super) async fn watch(request: Request, body: Body) -> Result<Json<Value>, ApiError> {
    let (kiosk, Watch { id }) = request.read(Role::Kiosk, body).await?;
    let (stop, started) = (request.stop_for(Role::Kiosk, kiosk.stop)?, Instant::now());
    loop {
        let mut db = request.rally.host.engine.store.read().await?;
        // A code that is not in the database has expired. It counts as scanned, so that the kiosk shows the next.
        let scanned = devices::is_scanned(&mut db, kiosk.id, id).await?.unwrap_or(true);
        if scanned || started.elapsed() >= WATCH_FOR {
            return Ok(Json(json!({ "scanned": scanned, "paused": pauses::all(&mut db).await?.contains(&stop.drop) })));
        }
        drop(db);
        tokio::time::sleep(WATCH_EVERY).await;
    }
}

#[derive(Deserialize)]
struct Redeeming {
    code: String,
    /// Random, and the same when a request is repeated after a lost reply.
    attempt: B256,
}

/// Redeems a prize code. This is one database write, so if two desks try the same code, only one is told that it is
/// valid.
pub(super) async fn redeem(request: Request, body: Body) -> Result<Json<Value>, ApiError> {
    let (desk, Redeeming { code, attempt }) = request.read(Role::Desk, body).await?;
    let attempt = attempt ^ desk.id;
    let mut db = request.rally.host.engine.store.write().await?;
    let redemption =
        finishes::redeem(&mut db, request.rally.badge.address, stored_code(&code), desk.label, attempt).await?;
    let restore = db.last_restore().await?;
    db.commit().await?;
    let Redemption { number, stamps, at, desk, attempt: first, doubtful } = redemption.ok_or_else(|| {
        let reason = match restore {
            Some(_) => {
                "the relayer was restored from a backup, and has no such code; have the visitor open their \
                        card online, and try the code that it shows"
            }
            None => "no finisher of this rally has that code; check it",
        };
        ApiError::new(StatusCode::NOT_FOUND, "unknown_code", reason)
    })?;
    Ok(Json(json!({
        "valid": first == attempt, "number": number, "stamps": stamps, "redeemed_at": at, "desk": desk,
        "forgotten_until": doubtful.then(|| restore.map_or(at, |restore| restore.noticed_at)),
    })))
}

/// A guide's request for an attestation. It has no field for a position, only a commitment that hides the position.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Vouching {
    claimant: Address,
    commitment: Scalar,
}

/// Signs a guide's commitment to its position, for one visitor.
pub(super) async fn attest(request: Request, body: Body) -> Result<Json<SignedAttestation>, ApiError> {
    let (guide, Vouching { claimant, commitment }) = request.read(Role::Guide, body).await?;
    let (stop, engine) = (request.stop_for(Role::Guide, guide.stop)?, &request.rally.host.engine);
    let mut db = engine.store.read().await?;
    if pauses::all(&mut db).await?.contains(&stop.drop) {
        return Err(stop_paused(stop.drop).into());
    }
    // The attestor follows the name on chain, which differs from the file's while the stop is being renamed.
    let on_chain = db.drop_infos(&[stop.drop]).await?.remove(&stop.drop);
    let fix_time = code_time(engine.now());
    let unsigned = SignedAttestation { commitment, fix_time, signature: Bytes::new() };
    let attestor = request.rally.keys.attestor(&on_chain.as_ref().map_or(&stop.terms, |drop| &drop.terms).name);
    let signature = attestor.sign_hash(&unsigned.signing_hash(&engine.domain, claimant));
    Ok(Json(SignedAttestation { signature, ..unsigned }))
}

#[cfg(test)]
mod tests {
    use super::code_time;

    #[test]
    fn a_new_code_is_valid_by_a_clock_that_is_a_minute_behind() {
        assert_eq!([6000, 6059, 6060, 6659].map(code_time), [5400, 5400, 6000, 6000]);
    }
}
