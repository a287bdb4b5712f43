//! Area files, the area drops in map cells, and warnings about those that nobody can claim.

use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use geoclaim_client::api::Problem;
use geoclaim_client::{Cell, DropId, schema};
use geoclaim_prover::{AnyCircuit, Scalar};

use super::operations::CACHE_FOR_GOOD;
use super::state::{Shared, State};
use crate::host::{ApiError, Client, Result, Segment, segment};

/// For the rate limit, a download counts as one extra request per this many bytes.
const BYTES_PER_REQUEST: usize = 256 << 10;
/// A request for cells counts as one extra request per this many area drops that it examines.
const DROPS_PER_REQUEST: usize = 1000;
const LOOK_EVERY: Duration = Duration::from_secs(10);

/// An area's file. Check it against the drop's root. The answer may be cached for good.
#[utoipa::path(get, path = "/v1/areas/{root}", operation_id = "getArea", params(
    ("root" = String, Path, pattern = "^[0-9]+$", description = "A drop's `area`."),
), responses(
    (status = 200, body = schema::Binary, content_type = "application/octet-stream", description = "The file."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 404, body = Problem, description = "unknown_area"),
))]
pub(super) async fn file(state: Shared, Extension(client): Extension<Client>, root: Segment) -> Result<Response> {
    let root: Scalar = segment(root, "this is not an area's root; give a drop's area, in decimal")?;
    let area = state.areas.get(root).await.map_err(|_| {
        let reason = "this relayer has no file for that area; ask the drop's creator to give it to the relayer";
        ApiError::new(StatusCode::NOT_FOUND, "unknown_area", reason)
    })?;
    state.limiter.charge(client, (area.file.len() / BYTES_PER_REQUEST) as u32)?;
    Ok(([(header::CACHE_CONTROL, CACHE_FOR_GOOD)], area.file.clone()).into_response())
}

/// The sponsored area drops that touch `cells`, in rising order from the one after `after`. A drop whose file is
/// missing touches none.
pub(super) async fn in_cells(
    state: &State,
    client: Client,
    cells: &[Cell],
    with_closed: bool,
    after: u64,
) -> Result<Vec<DropId>> {
    let sponsored = {
        let _permit = state.heavy_work.acquire().await;
        state.engine.store.read().await?.area_drops(&state.sponsors, with_closed, after).await?
    };
    state.limiter.count_done(client, (sponsored.len() / DROPS_PER_REQUEST) as u32);
    let mut touching = Vec::new();
    for (drop, root) in sponsored {
        if state
            .areas
            .get_for_listing(root)
            .await
            .is_some_and(|area| cells.iter().any(|cell| area.cells.contains(*cell)))
        {
            touching.push(drop);
        }
    }
    Ok(touching)
}

/// Reads the files of sponsored area drops before a client needs them, and warns of each drop that cannot be claimed.
pub(crate) async fn watch(state: Arc<State>) {
    let looking = async {
        loop {
            state.areas.forget_missing();
            // The sender reports a database that fails.
            let _ = look(&state).await;
            tokio::time::sleep(LOOK_EVERY).await;
        }
    };
    state.stop.run_until_cancelled(looking).await;
}

async fn look(state: &State) -> crate::error::Result<()> {
    let sponsored = state.engine.store.read().await?.area_drops(&state.sponsors, false, 0).await?;
    let has_key = state.keys.iter().any(|key| key.circuit == AnyCircuit::Area);
    let alarms = &state.engine.alarms;
    for (drop, root) in sponsored {
        if !has_key && alarms.is_due("no_area_key", drop) {
            tracing::warn!(drop = drop.0, "claims on an area drop are refused; add the area key to the keys folder");
        }
        if let Err(cause) = state.areas.look_in_folder(root).await
            && alarms.is_due("no_area_file", drop)
        {
            tracing::warn!(drop = drop.0, %cause, "an area drop has no usable file; copy it from the drop's creator");
        }
    }
    Ok(())
}
