//! Drops, by number and by map cell. Nothing here takes a position.

use std::sync::Arc;

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{self, Path, Query};
use axum::{Extension, Json};
use geoclaim_client::api::{CellDrops, MAX_CELLS};
use geoclaim_client::{Cell, DropInfo};
use serde::Deserialize;

use super::{Client, Rejection, State, segment};

/// The most drops in one answer: about 5 MB before compression.
const MAX_DROPS: usize = 10_000;

pub(super) async fn one(
    extract::State(state): extract::State<Arc<State>>,
    drop: Result<Path<String>, PathRejection>,
) -> Result<Json<DropInfo>, Rejection> {
    state.drop_info(segment(drop, "this is not a drop; give its number, from 1")?).await.map(Json)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Paging {
    after: Option<u64>,
}

pub(super) async fn in_cells(
    extract::State(state): extract::State<Arc<State>>,
    Extension(client): Extension<Client>,
    cells: Result<Path<String>, PathRejection>,
    paging: Result<Query<Paging>, QueryRejection>,
) -> Result<Json<CellDrops>, Rejection> {
    let cells: String = segment(cells, "this is not a cell; write ROW-COLUMN")?;
    let cells: Result<Vec<Cell>, _> = cells.split(',').map(str::parse).collect();
    let cells = cells.map_err(|error| Rejection::malformed(error.to_string()))?;
    if cells.len() > MAX_CELLS {
        return Err(Rejection::malformed(format!("a request names at most {MAX_CELLS} cells; make several")));
    }
    let paging = paging.map_err(|_| Rejection::malformed("the query is not understood; give only after=DROP"))?;
    state.freshen().await;

    let _turn = state.heavy_work.acquire().await;
    let (creators, after) = (&state.config.sponsor, paging.after.unwrap_or(0));
    let mut drops = state.engine.store.read().await?.drops_in_cells(&cells, creators, after, MAX_DROPS + 1).await?;
    state.limiter.charge(client, (drops.len() / 200) as u32)?;
    let next = drops.get(MAX_DROPS).map(|_| drops[MAX_DROPS - 1].id);
    drops.truncate(MAX_DROPS);
    let now = state.engine.index.now();
    drops.retain(|drop| drop.terms.closes_at.is_none_or(|closes| now < closes));
    Ok(Json(CellDrops::new(now, drops, next)))
}
