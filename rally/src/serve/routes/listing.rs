//! `GET /v1/rally`. Every card asks for it, and a large rally's answer is costly, so one is made at most once a second.

use std::collections::HashSet;
use std::io::Read;
use std::sync::Arc;

use axum::Extension;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use flate2::Compression;
use flate2::bufread::GzEncoder;
use geoclaim_client::api::{Problem, RallyInfo, StopInfo, StopPresence};
use geoclaim_client::{DropId, DropInfo, Presence};
use geoclaim_relayer::Error;
use geoclaim_relayer::application::store::Reader;
use geoclaim_relayer::application::{ApiError, Client, accepts_gzip, blocking};
use serde::Deserialize;
use utoipa::IntoParams;

use crate::serve::served::{Listing, ServedRally};
use crate::serve::store::{Result, pauses};
use crate::{Picture, terms};

/// Each this many bytes of the answer count as one more request in a client's rate.
const BYTES_A_REQUEST: usize = 32 << 10;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Asked {
    /// With `all`, the stops that are areas are in `stops`. Without it they are in `removed`: a client that knows only
    /// circles then offers no stamp there, and still counts those that a card has.
    #[param(value_type = Option<String>, pattern = "^all$")]
    include: Option<Include>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Include {
    All,
}

/// The rally that it serves, with all that is needed to stamp its stops.
#[utoipa::path(get, path = "/v1/rally", operation_id = "getRally", params(Asked), responses(
    (status = 200, body = RallyInfo, description = "The rally."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 404, body = Problem, description = "no_rally"),
))]
pub(super) async fn info(
    State(rally): State<Arc<ServedRally>>,
    Extension(client): Extension<Client>,
    asked: Result<Query<Asked>, QueryRejection>,
    headers: HeaderMap,
) -> Result<Response, ApiError> {
    let asked = asked.map_err(|_| ApiError::malformed("the query is not understood; give only include=all"))?;
    let with_areas = asked.include.is_some();
    rally.host.try_catch_up().await;
    let mut last = if with_areas { &rally.listing_with_areas } else { &rally.listing }.lock().await;
    let mut db = rally.host.engine.store.read().await?;
    let state = (rally.host.engine.now(), db.head_number().await?, pauses::all(&mut db).await?);
    let listing = match last.take().filter(|listing| listing.state == state) {
        Some(listing) => listing,
        None => {
            let info = read(&rally, &mut db, state.0, &state.2, with_areas).await?;
            blocking(move || encode(&info, state).map_err(|_| Error::Stopped.into())).await?
        }
    };
    let Listing { json, gzip, .. } = last.insert(listing);
    let takes_gzip = accepts_gzip(&headers);
    let body = if takes_gzip { gzip.clone() } else { json.clone() };
    rally.host.limiter.charge(client, (body.len() / BYTES_A_REQUEST) as u32)?;
    let headers = [(header::CONTENT_TYPE, "application/json"), (header::VARY, "accept-encoding")];
    Ok((headers, takes_gzip.then_some([(header::CONTENT_ENCODING, "gzip")]), body).into_response())
}

async fn read(
    rally: &ServedRally,
    db: &mut Reader,
    now: u64,
    paused: &HashSet<DropId>,
    with_areas: bool,
) -> Result<RallyInfo> {
    let mut drops = db.drop_infos(&rally.counted_drops()).await?;
    let mut info = RallyInfo::new(rally.host.engine.domain, now, rally.badge);
    info.title.clone_from(&rally.title);
    info.language.clone_from(&rally.language);
    info.logo = rally.logo.as_ref().map(Picture::path);
    info.finish = rally.finish;
    for stop in &rally.stops {
        if !with_areas && drops.get(&stop.drop).is_some_and(|drop| drop.terms.area.is_some()) {
            continue;
        }
        let Some(mut drop) = drops.remove(&stop.drop) else { continue };
        drop.terms = terms::for_visitors(drop.terms, &stop.terms);
        // The file may ask for a code that the chain does not, until the next `rally up`.
        let presence = if drop.terms.presence == Presence::Open { StopPresence::Open } else { stop.presence };
        let mut shown = StopInfo::new(drop, presence);
        shown.description.clone_from(&stop.description);
        shown.picture = stop.picture.as_ref().map(Picture::path);
        shown.paused = paused.contains(&stop.drop);
        info.stops.push(shown);
    }
    info.removed = drops.into_values().collect();
    info.removed.sort_by_key(|drop: &DropInfo| drop.id);
    Ok(info)
}

fn encode(info: &RallyInfo, state: (u64, u64, HashSet<DropId>)) -> std::io::Result<Listing> {
    let (json, mut gzip) = (serde_json::to_vec(info)?, Vec::new());
    GzEncoder::new(&json[..], Compression::default()).read_to_end(&mut gzip)?;
    Ok(Listing { state, json: json.into(), gzip: gzip.into() })
}
