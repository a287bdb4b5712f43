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
/// This many queries count as one request in a client's rate.
const QUERIES_A_REQUEST: usize = 100;

/// One claim to look for.
#[derive(Debug, Deserialize, ToSchema)]
pub struct Query {
    /// Its drop.
    pub drop: DropId,
    /// Its claimant.
    #[schema(value_type = schema::Address)]
    pub claimant: Address,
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
    /// Set if it cannot be put on chain, for now or for good, and the relayer counts it all the same.
    #[serde(skip_serializing_if = "Option::is_none")]
    off_chain: Option<bool>,
}

impl Found {
    /// A claim that is not on chain, and that an application counts as confirmed.
    pub const OFF_CHAIN: Self = Self { status: Stage::Confirmed, claim: None, time: None, off_chain: Some(true) };

    /// Whether it is in no block yet.
    pub fn is_queued(&self) -> bool {
        self.status == Stage::Queued
    }
}

/// Reads the JSON list `body`, and charges the client for it. `noun` is what the errors call the claims.
pub async fn read(host: &Host, client: Client, body: Body, noun: &str) -> Result<Vec<Query>> {
    let asked: Vec<Query> = host.read_json(client, body, MAX_QUERIES * 128, &format!("a list of {noun}")).await?;
    if asked.len() > MAX_QUERIES {
        return Err(ApiError::malformed(format!("ask about at most {MAX_QUERIES} {noun} at a time")));
    }
    host.limiter.charge(client, (asked.len() / QUERIES_A_REQUEST) as u32)?;
    Ok(asked)
}

/// Answers each query, in order.
pub async fn find(host: &Host, asked: &[Query]) -> Result<Vec<Option<Found>>> {
    host.try_catch_up().await;
    let _permit = host.heavy_work.acquire().await;
    let (drops, claimants): (Vec<_>, Vec<_>) = asked.iter().map(|query| (query.drop, query.claimant)).unzip();
    let mut db = host.engine.store.read().await?;
    // The queue is read before the index, so a claim that lands between the two reads is still found.
    let queued = db.queued_of(&claimants).await?;
    let (landed, head) = (db.claims_among(&drops, &claimants).await?, db.head_number().await?);
    let answer = |pair| {
        let claim = queued.get(&pair).copied();
        let (status, time) = match landed.get(&pair) {
            Some(&(block, time)) if is_confirmed(block, head, host.engine.depth) => (Stage::Confirmed, time),
            Some(&(_, time)) => (Stage::Included, time),
            None => claim.map(|_| (Stage::Queued, None))?,
        };
        Some(Found { status, claim, time, off_chain: None })
    };
    Ok(drops.into_iter().zip(claimants).map(answer).collect())
}
