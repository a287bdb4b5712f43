//! Finds out which call each of the forwarder's events is about. Nothing else says that a call succeeded.
//!
//! The event names a signer and a nonce, and a claimant can sign several requests under one nonce. Anyone who holds one
//! of them can send it.

use alloy::primitives::Bytes;

use super::calls::{count_end, why_reverted};
use super::context::Context;
use crate::error::{Error, Result};
use crate::index::View;
use crate::store::{Execution, Suspect};

const MOST_IN_A_ROUND: usize = 256;

/// Ends the calls that the index shows to have run. True if there were executions to look at.
///
/// A live call whose nonce went to another request is left to `calls`, whose simulation finds that.
pub(super) async fn match_with_calls(cx: &Context, view: &View) -> Result<bool> {
    let executions = cx.engine.store.read().await?.unmatched_executions(view.head.number, MOST_IN_A_ROUND).await?;
    for execution in &executions {
        let suspects = cx.engine.store.read().await?.suspects_of(execution).await?;
        let ran = match suspects.iter().find(|suspect| suspect.in_own_transaction) {
            Some(own) => Some(own),
            None => sent_by_another(&suspects, &input_of(cx, execution).await?),
        };
        let failure = match ran.filter(|_| !execution.success) {
            Some(ran) => Some(why_reverted(cx, &ran.call, execution.block.into()).await),
            None => None,
        };
        let mut db = cx.write(view).await?;
        if db.mark_matched(execution).await?
            && let Some(Suspect { call, .. }) = ran
            && db.end_call(call, failure.as_ref(), Some((execution.tx, execution.block))).await?
        {
            count_end(cx, call, failure.as_ref());
        }
        db.commit().await?;
    }
    Ok(!executions.is_empty())
}

/// The call that someone else's transaction ran, as far as its `input` shows. A sender could show one signature and
/// use another, so none counts if a second request under the nonce is public.
fn sent_by_another<'a>(suspects: &'a [Suspect], input: &[u8]) -> Option<&'a Suspect> {
    let is_shown = |signature: &[u8]| input.windows(signature.len().max(1)).any(|part| part == signature);
    let mut possible = suspects.iter().filter(|suspect| suspect.public || is_shown(&suspect.call.request.signature));
    possible.next().filter(|only| possible.next().is_none() && is_shown(&only.call.request.signature))
}

async fn input_of(cx: &Context, execution: &Execution) -> Result<Bytes> {
    let block = execution.block;
    let transactions = cx.engine.node.transactions_in(block).await?.ok_or(Error::NodeBehind { block })?;
    // If the node has another block at that height, the index is about to be rolled back.
    Ok(transactions.into_iter().find(|tx| tx.hash == execution.tx).ok_or(Error::ChainMoved)?.input)
}
