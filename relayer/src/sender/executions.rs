//! Finds out which call each of the forwarder's events is about. Nothing else says that a call succeeded.
//!
//! The event names a signer and a nonce, and a claimant can sign several requests under one nonce. Anyone who holds one
//! of them can send it.

use alloy::sol_types::SolInterface;
use geoclaim_client::node::{MinedTransaction, NodeError};
use geoclaim_contracts::IForwarder::IForwarderCalls;
use serde_json::json;

use super::calls::{count_end, why_reverted};
use super::context::Context;
use crate::error::Result;
use crate::index::View;
use crate::store::QueuedCall;

const MOST_IN_A_ROUND: usize = 256;
/// How long to wait for a node that lacks an execution's transaction.
const BLOCKS_TO_WAIT: u64 = 64;

/// Ends the calls that the index shows to have run. True if there were executions to look at.
///
/// A live call whose nonce went to another request is left to `calls`, whose simulation finds that.
pub(super) async fn match_with_calls(cx: &Context, view: &View) -> Result<bool> {
    let executions = cx.engine.store.read().await?.unmatched_executions(view.head.number, MOST_IN_A_ROUND).await?;
    for execution in &executions {
        let suspects = cx.engine.store.read().await?.suspects_of(execution).await?;
        let mut ran = suspects.iter().find(|(_, in_own_transaction)| *in_own_transaction).map(|(call, _)| call);
        if ran.is_none() && !suspects.is_empty() {
            match cx.engine.node.request("eth_getTransactionByHash", json!([execution.tx])).await {
                Ok(Some(tx)) => ran = suspects.iter().map(|(call, _)| call).find(|call| ran_in(call, &tx)),
                Ok(None) | Err(NodeError::Refused { .. }) if execution.block + BLOCKS_TO_WAIT < view.head.number => {}
                Ok(None) | Err(NodeError::Refused { .. }) => continue,
                Err(error) => return Err(error.into()),
            }
        }
        let failure = match ran.filter(|_| !execution.success) {
            Some(ran) => Some(why_reverted(cx, ran, execution.block.into()).await),
            None => None,
        };
        let mut db = cx.write(view).await?;
        if db.mark_matched(execution).await?
            && let Some(call) = ran
            && db.end_call(call, failure.as_ref(), Some((execution.tx, execution.block))).await?
        {
            count_end(cx, call, failure.as_ref());
        }
        db.commit().await?;
    }
    Ok(!executions.is_empty())
}

/// Whether `tx` cannot have succeeded without the forwarder running `call`. Its sender may be the claimant, who can
/// show one request and run another, from a contract or from an earlier request in a batch that skips invalid ones.
fn ran_in(call: &QueuedCall, tx: &MinedTransaction) -> bool {
    let request = call.request.to_abi(call.claimant);
    tx.to == Some(call.request.forwarder)
        && match IForwarderCalls::abi_decode(&tx.input) {
            Ok(IForwarderCalls::execute(one)) => one.request == request,
            Ok(IForwarderCalls::executeBatch(batch)) => {
                batch.requests.contains(&request) && (batch.refundReceiver.is_zero() || batch.requests.len() == 1)
            }
            _ => false,
        }
}
