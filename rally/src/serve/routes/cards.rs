//! The routes with which a card is restored on another device.

use std::sync::Arc;

use alloy::primitives::{B256, Bytes, keccak256};
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use geoclaim_client::api::Problem;
use geoclaim_client::schema;
use geoclaim_relayer::application::{ApiError, Client, lookup};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::serve::served::ServedRally;
use crate::serve::store::{backups, promises, shares};

const MAX_BACKUP_BYTES: usize = 1024;
/// The relayer has room for this many backups for each expected visitor.
const BACKUPS_PER_VISITOR: u64 = 4;
/// The relayer has room for this many more backups, whatever the attendance, so that a small rally does not run out.
const SPARE_BACKUPS: u64 = 100;

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only gives the relayer's type its released name in the OpenAPI document")]
struct StampQuery(#[schema(inline)] lookup::Query);

#[derive(Serialize, ToSchema)]
pub(super) struct FoundStamp(#[schema(inline)] lookup::Found);

/// Look up to 500 stamps up, queued ones too. Their addresses are secret until they land.
#[utoipa::path(post, path = "/v1/rally/stamps", operation_id = "findStamps", request_body = Vec<StampQuery>, responses(
    (status = 200, body = Vec<Option<FoundStamp>>, description = "Each stamp in order, or null."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 413, body = Problem, description = "body_too_large"),
))]
pub(super) async fn stamps(
    State(rally): State<Arc<ServedRally>>,
    Extension(client): Extension<Client>,
    body: Body,
) -> Result<Json<Vec<Option<FoundStamp>>>, ApiError> {
    let asked = lookup::read(&rally.host, client, body, "stamps").await?;
    // Promises are read first, so that a stamp which is accepted meanwhile is not taken for one that could not land.
    let claimants = asked.iter().map(|stamp| stamp.claimant).collect();
    let promised = promises::of(&mut rally.host.engine.store.read().await?, claimants).await?;
    let is_stalled = rally.is_stalled();
    let answer = |(stamp, found): (&lookup::Query, Option<lookup::Found>)| {
        let is_off_chain = found.as_ref().is_none_or(|found| is_stalled && found.is_queued());
        let counts = is_off_chain && promised.contains(&(stamp.drop, stamp.claimant));
        counts.then_some(lookup::Found::OFF_CHAIN).or(found).map(FoundStamp)
    };
    Ok(Json(asked.iter().zip(lookup::find(&rally.host, &asked).await?).map(answer).collect()))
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
pub(super) async fn backup(
    State(rally): State<Arc<ServedRally>>,
    Extension(client): Extension<Client>,
    body: Body,
) -> Result<Json<Backup>, ApiError> {
    let Backup { id, data } = rally.host.read_json(client, body, 4 * MAX_BACKUP_BYTES, "a backup").await?;
    let hash = keccak256(id);
    if let Some(data) = data {
        if data.len() > MAX_BACKUP_BYTES {
            return Err(ApiError::malformed(format!("a backup has at most {MAX_BACKUP_BYTES} bytes")));
        }
        let room = BACKUPS_PER_VISITOR * u64::from(rally.attendance.visitors) + SPARE_BACKUPS;
        // One network may use a tenth of the room. The venue's networks may use half of it, together.
        let (share, most) = rally.share_id("backups", client.0).map_or((B256::ZERO, room / 2), |id| (id, room / 10));
        let mut db = rally.host.engine.store.write().await?;
        if backups::get(&mut db, hash).await?.is_none() {
            if backups::count(&mut db).await? >= room || shares::of(&mut db, share).await?.count >= most {
                let reason = "the relayer has no room for another backup from this network; copy the card instead";
                return Err(ApiError::new(StatusCode::INSUFFICIENT_STORAGE, "too_many_backups", reason));
            }
            shares::add(&mut db, share, 0).await?;
            backups::add(&mut db, hash, &data).await?;
        }
        db.commit().await?;
    }
    let missing = || ApiError::new(StatusCode::NOT_FOUND, "no_backup", "this relayer has no such backup; try another");
    let data = backups::get(&mut rally.host.engine.store.read().await?, hash).await?.ok_or_else(missing)?;
    Ok(Json(Backup { id, data: Some(data) }))
}
