//! Reading a request's body, within limits of size, time and memory.

use std::time::Duration;

use axum::body::Body;
use axum::http::StatusCode;
use futures::StreamExt;
use serde::de::DeserializeOwned;
use tokio::sync::SemaphorePermit;

use super::clients::Client;
use super::error::{ApiError, Result};
use super::shared::Host;
use super::slots::Slot;

/// Enough for a claim on one drop, with a ticket.
const SMALL_BYTES: usize = 4096;

/// How many further requests a body counts as.
pub(crate) fn weight(body: &[u8]) -> u32 {
    (body.len() / 2048) as u32
}

pub(crate) fn busy() -> ApiError {
    let reason = "the relayer is at its limit of claims that it checks at once; try again shortly";
    ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "busy", reason)
}

/// A body, with its share of the memory limit and, if it is large, its client's slot. Dropping them frees both.
type Read<'a> = (Vec<u8>, (SemaphorePermit<'a>, Option<Slot>));

impl Host {
    /// Reads a body of at most `limit` bytes. Each chunk counts against the memory limit for all bodies as it arrives.
    /// A large body must also wait for one of its client's slots.
    pub(crate) async fn read_body(&self, client: Client, body: Body, limit: usize) -> Result<Read<'_>> {
        let timeout = self.config.client_timeout;
        let too_large = || {
            let reason =
                format!("the body is over the limit of {limit} bytes; send less, such as a claim on fewer drops");
            ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", reason)
        };
        let too_slow = || {
            let reason = format!("the body did not arrive within {} s; send it again", timeout.as_secs());
            ApiError::new(StatusCode::REQUEST_TIMEOUT, "too_slow", reason)
        };
        let read = async {
            let mut chunks = body.into_data_stream();
            let (mut bytes, mut turn) = (Vec::new(), None);
            let mut buffered = self.body_bytes.try_acquire_many(0).map_err(|_| busy())?;
            while let Some(chunk) = chunks.next().await {
                let chunk = chunk.map_err(|_| too_slow())?;
                let length = bytes.len() + chunk.len();
                if length > limit {
                    // A client that is cut off while it sends sees a reset and no answer, so a little more is read.
                    let rest = chunks.take_while(|chunk| std::future::ready(chunk.is_ok())).take(1024).count();
                    let _ = tokio::time::timeout(Duration::from_millis(500), rest).await;
                    return Err(too_large());
                }
                if length > SMALL_BYTES && turn.is_none() {
                    turn = Some(self.large_bodies.wait(client).await);
                }
                buffered.merge(self.body_bytes.try_acquire_many(chunk.len() as u32).map_err(|_| busy())?);
                bytes.extend_from_slice(&chunk);
            }
            Ok((bytes, (buffered, turn)))
        };
        tokio::time::timeout(timeout, read).await.map_err(|_| too_slow())?
    }

    /// Reads a JSON body of at most `limit` bytes. `what` names it in the error.
    pub async fn read_json<T: DeserializeOwned>(
        &self,
        client: Client,
        body: Body,
        limit: usize,
        what: &str,
    ) -> Result<T> {
        let (bytes, _buffered) = self.read_body(client, body, limit).await?;
        self.limiter.charge(client, weight(&bytes))?;
        // The parser's message may quote the body, so it is cut short.
        let malformed = |cause: serde_json::Error| format!("the body is not {what} ({:.200})", cause.to_string());
        serde_json::from_slice(&bytes).map_err(|cause| ApiError::malformed(malformed(cause)))
    }
}
