//! Drops, by number and by map cell. Nothing here takes a position.

use axum::extract::Query;
use axum::extract::rejection::QueryRejection;
use axum::{Extension, Json};
use geoclaim_client::api::{CellDrops, MAX_CELLS, Problem};
use geoclaim_client::schema::DropJson;
use geoclaim_client::{Cell, DropInfo};
use serde::Deserialize;

use super::areas;
use super::include::All;
use super::state::Shared;
use crate::host::{ApiError, Client, Result, Segment, segment};

/// The most drops in one answer: about 5 MB before compression.
const MAX_DROPS: usize = 10_000;
/// The most closed drops among them. A place gathers ever more of those, and a page asks every half minute.
const MAX_CLOSED: usize = 100;

/// One drop, sponsored or not.
#[utoipa::path(get, path = "/v1/drops/{drop}", operation_id = "getDrop", responses(
    (status = 200, body = DropJson, description = "The drop."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 404, body = Problem, description = "unknown_drop"),
), params(("drop" = u64, Path, minimum = 1, example = 1)))]
pub(super) async fn one(state: Shared, drop: Segment) -> Result<Json<DropInfo>> {
    state.drop_info(segment(drop, "this is not a drop; give its number, from 1")?).await.map(Json)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Listing {
    after: Option<u64>,
    #[serde(default)]
    closed: bool,
    include: Option<All>,
}

/// The sponsored drops that touch some map cells and have not closed, with all that is needed to prove for them.
#[utoipa::path(get, path = "/v1/cells/{cells}", operation_id = "dropsInCells", params(
    ("cells" = String, Path, example = "502-1278", description = "Up to 25 cells, with commas between them. A cell is \
        ROW-COLUMN, where ROW = floor((lat + 90) * 4) and COLUMN = floor((lon + 180) * 4) mod 1440."),
    ("after" = Option<u64>, Query, description = "The last answer's `next`."),
    ("closed" = Option<bool>, Query, description = "With true, the 100 closed drops with the highest numbers too."),
    ("include" = inline(Option<All>), Query, nullable = false, description = "With all, area drops too."),
), responses(
    (status = 200, body = CellDrops, description = "Up to 10,000 drops."),
    (status = 400, body = Problem, description = "malformed"),
))]
pub(super) async fn in_cells(
    state: Shared,
    Extension(client): Extension<Client>,
    cells: Segment,
    listing: Result<Query<Listing>, QueryRejection>,
) -> Result<Json<CellDrops>> {
    let cells: String = segment(cells, "this is not a cell; write ROW-COLUMN")?;
    let cells: Result<Vec<Cell>, _> = cells.split(',').map(str::parse).collect();
    let cells = cells.map_err(|error| ApiError::malformed(error.to_string()))?;
    if cells.len() > MAX_CELLS {
        return Err(ApiError::malformed(format!("a request names at most {MAX_CELLS} cells; make several")));
    }
    let hint = "the query is not understood; give only after=DROP, closed=true and include=all";
    let Query(Listing { after, closed, include }) = listing.map_err(|_| ApiError::malformed(hint))?;
    state.try_catch_up().await;

    let after = after.unwrap_or(0);
    let mut on_areas =
        if include.is_some() { areas::in_cells(&state, client, &cells, closed, after).await? } else { vec![] };
    on_areas.truncate(MAX_DROPS + 1);

    let _permit = state.heavy_work.acquire().await;
    let mut db = state.engine.store.read().await?;
    let mut drops = db.drops_in_cells(&cells, &state.sponsors, closed, after, MAX_DROPS + 1).await?;
    if !on_areas.is_empty() {
        drops.extend(db.drop_infos(&on_areas).await?.into_values());
        drops.sort_by_key(|drop| drop.id);
        // A drop that became a circle between the two reads is in both.
        drops.dedup_by_key(|drop| drop.id);
    }
    state.limiter.charge(client, (drops.len() / 200) as u32)?;
    let next = drops.get(MAX_DROPS).map(|_| drops[MAX_DROPS - 1].id);
    drops.truncate(MAX_DROPS);
    let now = state.engine.index.now();
    drops.retain(|drop| !state.application.drop_policy(drop.id).unlisted);
    let has_closed = |drop: &DropInfo| drop.closed || drop.terms.closes_at.is_some_and(|closes| now >= closes);
    let room = if closed { MAX_CLOSED } else { 0 };
    let newest_left_out = drops.iter().rev().filter(|drop| has_closed(drop)).nth(room).map(|drop| drop.id);
    drops.retain(|drop| !has_closed(drop) || Some(drop.id) > newest_left_out);
    Ok(Json(CellDrops::new(now, drops, next)))
}
