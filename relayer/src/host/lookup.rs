//! Finding claims by their drops and claimants, queued ones too.

use axum::body::Body;
use geoclaim_client::api::Stage;
use geoclaim_client::{Address, B256, DropId, schema};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::clients::Client;
use super::error::{ApiError, Result};
use super::shared::Host;
use crate::store::is_confirmed;

const MAX_QUERIES: usize = 500;

/// One claim to look for.
#[derive(Debug, Deserialize, ToSchema)]
pub struct Query {
    drop: DropId,
    #[schema(value_type = schema::Address)]
    claimant: Address,
}

/// A claim that is queued or on chain.
#[derive(Debug, Serialize, ToSchema)]
pub struct Found {
    /// `queued` until it is in a block, then `included` or `confirmed`.
    status: Stage,
    /// While it is queued, the claim to follow.
    #[schema(value_type = Option<schema::Hash>)]
    claim: Option<B256>,
    /// Its block's Unix time.
    time: Option<u64>,
}

/// Answers each [`Query`] in the JSON list `body`, in order. `noun` is what the errors call the claims.
pub async fn find(host: &Host, client: Client, body: Body, noun: &str) -> Result<Vec<Option<Found>>> {
    let asked: Vec<Query> = host.read_json(client, body, MAX_QUERIES * 128, &format!("a list of {noun}")).await?;
    if asked.len() > MAX_QUERIES {
        return Err(ApiError::malformed(format!("ask about at most {MAX_QUERIES} {noun} at a time")));
    }
    host.limiter.charge(client, asked.len() as u32 / 4)?;
    host.try_catch_up().await;
    let _permit = host.heavy_work.acquire().await;
    let mut db = host.engine.store.read().await?;
    let head = db.head_number().await?;
    let mut found = Vec::new();
    for Query { drop, claimant } in asked {
        // The queue is read before the index, so a claim that lands between the two reads is still found.
        let claim = db.queued_for(drop, claimant).await?;
        found.push(match db.claim_time(drop, claimant).await? {
            Some((block, time)) => {
                let confirmed = is_confirmed(block, head, host.engine.depth);
                Some(Found { status: if confirmed { Stage::Confirmed } else { Stage::Included }, claim, time })
            }
            None => claim.map(|_| Found { status: Stage::Queued, claim, time: None }),
        });
    }
    Ok(found)
}
