//! The routes with which a card is restored on another device.

use alloy::primitives::{Address, B256, Bytes, keccak256};
use axum::body::Body;
use axum::http::StatusCode;
use axum::{Extension, Json};
use geoclaim_client::api::{Problem, Stage};
use geoclaim_client::{DropId, schema};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::body::read_json;
use super::clients::Client;
use super::error::{ApiError, Result};
use super::state::Shared;
use crate::store::is_confirmed;

const MAX_STAMPS: usize = 500;
const MAX_BACKUP_BYTES: usize = 1024;
/// How many backups there may be for each expected visitor, and beside them. A network gets a tenth, and the
/// venue's together a half.
const BACKUPS: (u64, u64) = (4, 100);

#[derive(Deserialize, ToSchema)]
pub(super) struct StampQuery {
    drop: DropId,
    #[schema(value_type = schema::Address)]
    claimant: Address,
}

#[derive(Serialize, ToSchema)]
pub(super) struct FoundStamp {
    /// `queued` until it is in a block, then `included` or `confirmed`.
    status: Stage,
    /// While it is queued, the claim to follow.
    #[schema(value_type = Option<schema::Hash>)]
    claim: Option<B256>,
    /// Its block's Unix time.
    time: Option<u64>,
}

/// Look up to 500 stamps up, queued ones too. Their addresses are secret until they land.
#[utoipa::path(post, path = "/v1/rally/stamps", operation_id = "findStamps", request_body = Vec<StampQuery>, responses(
    (status = 200, body = Vec<Option<FoundStamp>>, description = "Each stamp in order, or null."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 413, body = Problem, description = "body_too_large"),
))]
pub(super) async fn stamps(
    state: Shared,
    Extension(client): Extension<Client>,
    body: Body,
) -> Result<Json<Vec<Option<FoundStamp>>>> {
    let asked: Vec<StampQuery> = read_json(&state, client, body, MAX_STAMPS * 128, "a list of stamps").await?;
    if asked.len() > MAX_STAMPS {
        return Err(ApiError::malformed(format!("ask about at most {MAX_STAMPS} stamps at a time")));
    }
    state.limiter.charge(client, asked.len() as u32 / 4)?;
    state.try_catch_up().await;
    let _permit = state.heavy_work.acquire().await;
    let mut db = state.engine.store.read().await?;
    let (head, mut found) = (db.head_number().await?, Vec::new());
    for StampQuery { drop, claimant } in asked {
        // In this order, a stamp that lands between the two is still found.
        let claim = db.queued_for(drop, claimant).await?;
        found.push(match db.claim_time(drop, claimant).await? {
            Some((block, time)) => {
                let confirmed = is_confirmed(block, head, state.engine.depth);
                Some(FoundStamp { status: if confirmed { Stage::Confirmed } else { Stage::Included }, claim, time })
            }
            None => claim.map(|_| FoundStamp { status: Stage::Queued, claim, time: None }),
        });
    }
    Ok(Json(found))
}

#[derive(Deserialize, Serialize, ToSchema)]
pub(super) struct Backup {
    /// A secret name, by which it is fetched.
    #[schema(value_type = schema::Hash)]
    id: B256,
    /// Up to 1,024 bytes of ciphertext. Leave it out to fetch.
    #[schema(value_type = Option<schema::Bytes>)]
    data: Option<Bytes>,
}

/// Store a card's encrypted backup, or fetch one. A backup is never replaced.
#[utoipa::path(post, path = "/v1/rally/backups", operation_id = "cardBackup", request_body = Backup, responses(
    (status = 200, body = Backup, description = "What is stored under that name."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 404, body = Problem, description = "no_rally or no_backup"),
    (status = 507, body = Problem, description = "too_many_backups"),
))]
pub(super) async fn backup(state: Shared, Extension(client): Extension<Client>, body: Body) -> Result<Json<Backup>> {
    let rally = state.served_rally()?;
    let Backup { id, data } = read_json(&state, client, body, 4 * MAX_BACKUP_BYTES, "a backup").await?;
    let hash = keccak256(id);
    if let Some(data) = data {
        if data.len() > MAX_BACKUP_BYTES {
            return Err(ApiError::malformed(format!("a backup has at most {MAX_BACKUP_BYTES} bytes")));
        }
        let room = BACKUPS.0 * u64::from(rally.attendance.visitors) + BACKUPS.1;
        let (share, mut db) = (rally.share_of("backups", client.0), state.engine.store.write().await?);
        if db.backup(hash).await?.is_none() {
            let (share, most) = share.map_or((B256::ZERO, room / 2), |share| (share, room / 10));
            if db.backup_count().await? >= room || db.client_share(share).await?.0 >= most {
                let reason = "the relayer has no room for another backup from this network; copy the card instead";
                return Err(ApiError::new(StatusCode::INSUFFICIENT_STORAGE, "too_many_backups", reason));
            }
            db.add_to_client_share(share, 0).await?;
            db.add_backup(hash, &data).await?;
        }
        db.commit().await?;
    }
    let missing = || ApiError::new(StatusCode::NOT_FOUND, "no_backup", "this relayer has no such backup; try another");
    let data = state.engine.store.read().await?.backup(hash).await?.ok_or_else(missing)?;
    Ok(Json(Backup { id, data: Some(data) }))
}
