//! What a claimant needs to sign a call.

use std::time::Duration;

use axum::Json;
use axum::http::StatusCode;
use geoclaim_client::api::{NextCall, Problem};
use geoclaim_client::{Address, schema};

use super::state::Shared;
use crate::admission::CallRefusal;
use crate::host::{ApiError, Result, Segment, segment};

const NODE_TIMEOUT: Duration = Duration::from_secs(2);

/// The forwarder, the claimant's nonce there, and the limits of a call.
#[utoipa::path(get, path = "/v1/calls/{claimant}", operation_id = "nextCall", responses(
    (status = 200, body = NextCall, description = "What to sign the claimant's next call with."),
    (status = 400, body = Problem, description = "malformed"),
    (status = 404, body = Problem, description = "no_calls"),
), params(("claimant" = schema::Address, Path)))]
pub(super) async fn next(state: Shared, claimant: Segment) -> Result<Json<NextCall>> {
    let claimant: Address = segment(claimant, "this is not an address; give 0x and 40 hexadecimal digits")?;
    let no_calls = || ApiError::new(StatusCode::NOT_FOUND, "no_calls", CallRefusal::NoCalls.to_string());
    let rules = state.admission.calls.as_ref().ok_or_else(no_calls)?;
    let mut next = NextCall::default();
    next.nonce = state.engine.store.read().await?.next_call_nonce(rules.forwarder, claimant).await?;
    // The index alone is right unless the claimant used the forwarder before the relayer did. So if the node is down,
    // or clients have asked it too often, the index answers.
    if state.nonce_reads.check().is_ok()
        && let Ok(Ok(nonce)) =
            tokio::time::timeout(NODE_TIMEOUT, state.admission.nonce_on_chain(rules.forwarder, claimant)).await
    {
        next.nonce = next.nonce.max(nonce);
    }
    (next.forwarder, next.contracts) = (rules.forwarder, rules.contracts.clone().unwrap_or_default());
    (next.max_gas, next.now) = (rules.max_gas, state.engine.now());
    Ok(Json(next))
}
