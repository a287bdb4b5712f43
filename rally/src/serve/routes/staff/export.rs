//! The console's CSV files. Neither ties two stamps together, or holds a prize code.

use std::io;

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures::{Stream, StreamExt, stream};
use geoclaim_client::api::RecordedClaim;
use geoclaim_client::text::cell;
use geoclaim_client::utc;
use geoclaim_relayer::application::ApiError;
use geoclaim_relayer::{ClaimFilter, Error, Include};

use super::session::Request;
use crate::serve::store::devices::Role;
use crate::serve::store::finishes::{self, Finisher};

const PAGE: usize = 1000;

type Rows = Vec<Vec<String>>;

/// The stamps in the chain's order, with only what anyone can read on chain.
pub(super) async fn stamps(request: Request) -> Result<Response, ApiError> {
    request.require(Role::Console).await?;
    let pages = stream::try_unfold((request, Some(None)), async |(request, cursor)| {
        let Some(after) = cursor else { return Ok(None) };
        let engine = &request.rally.host.engine;
        let filter = ClaimFilter::default().including(Include::All);
        let page = engine.store.read().await?.claims(filter, after, PAGE, engine.depth).await?;
        let row = |RecordedClaim { drop, name, time, claimant, tx, confirmed, .. }| {
            let time = time.map(utc).unwrap_or_default();
            vec![cell(&name), drop.to_string(), time, claimant.to_string(), tx.to_string(), confirmed.to_string()]
        };
        let rows =
            page.claims.into_iter().filter(|claim| request.rally.counts_stamps_at(claim.drop)).map(row).collect();
        Ok(Some((rows, (request, page.next.map(Some)))))
    });
    Ok(csv("stop drop time address tx confirmed", pages))
}

pub(super) async fn finishers(request: Request) -> Result<Response, ApiError> {
    request.require(Role::Console).await?;
    let pages = stream::try_unfold((request, 0), async |(request, after)| {
        let mut db = request.rally.host.engine.store.read().await?;
        let page = finishes::page(&mut db, request.rally.badge.address, after, PAGE).await?;
        let Some(last) = page.last().map(|finisher| finisher.number) else { return Ok(None) };
        let row = |Finisher { number, finished_at, stamps, holder, token, block, redeemed_at, .. }| {
            let token = token.to_string();
            let (minted, redeemed) = (block.is_some().to_string(), redeemed_at.map(utc).unwrap_or_default());
            vec![number.to_string(), utc(finished_at), stamps.to_string(), holder.to_string(), token, minted, redeemed]
        };
        Ok(Some((page.into_iter().map(row).collect(), (request, last))))
    });
    Ok(csv("finisher finished stamps holder token minted redeemed", pages))
}

/// A CSV response, streamed a page at a time. The byte-order mark makes Excel read it as UTF-8.
fn csv(header: &str, pages: impl Stream<Item = Result<Rows, Error>> + Send + 'static) -> Response {
    let head = format!("\u{feff}{}\n", header.replace(' ', ",")).into_bytes();
    let encode = |rows: Result<Rows, Error>| -> io::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        rows.map_err(io::Error::other)?.iter().try_for_each(|row| writer.write_record(row))?;
        writer.into_inner().map_err(|error| error.into_error())
    };
    let body = Body::from_stream(stream::iter([Ok(head)]).chain(pages.map(encode)));
    ([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], body).into_response()
}
