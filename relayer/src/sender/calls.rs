//! Sends the call of each confirmed claim through the forwarder, in a transaction of its own.
//!
//! Whoever holds a request can make it fail and use up its nonce. So no node sees one before its claim is confirmed.

use std::time::Duration;

use alloy::eips::BlockNumberOrTag::{self, Pending};
use alloy::primitives::{B256, Bytes};
use alloy::sol_types::SolInterface;
use geoclaim_client::api::Stage;
use geoclaim_client::node::{Call, CallResult, Profile, Transaction};
use geoclaim_contracts::IForwarder::{IForwarderErrors, executeCall, noncesCall};

use super::broadcaster::{Broadcaster, Next, Outgoing, next_nonce};
use super::context::{Backlog, Context};
use super::offer::Offer;
use super::plan::{self, STRIKES_TO_GIVE_UP};
use super::refusals::Refusals;
use crate::error::{Error, Result};
use crate::index::View;
use crate::store::{CallFailure, IdleCall, Mined, Payload, QueuedCall};
use crate::{gas, metrics};

const MOST_IN_A_ROUND: usize = 64;
const RETRY_AFTER: Duration = Duration::from_secs(1);

/// Ends the calls that cannot succeed, and sends those that are due. With `only`, just the calls of those claims. True
/// if the status of one may have changed.
pub(super) async fn run(
    cx: &Context,
    view: &View,
    backlog: &mut Backlog,
    broadcaster: &mut Broadcaster,
    only: Option<&[B256]>,
) -> Result<bool> {
    let confirmed = (view.head.number + 1).saturating_sub(cx.engine.depth);
    let idle = cx.engine.store.read().await?.idle_calls(confirmed, MOST_IN_A_ROUND, only).await?;
    let mut changed = false;
    let mut due = Vec::new();
    for call in &idle {
        if let Some(batch) = call.batch {
            after_transaction(cx, view, call, batch).await?;
            changed = true;
            continue;
        }
        let claim = cx.engine.store.read().await?.status(call.call.claim, cx.engine.depth).await?;
        match claim.map(|claim| claim.status) {
            Some(Stage::Confirmed) => due.push(call),
            Some(stage) if !stage.is_final() => {}
            _ => changed |= fail(cx, view, call, CallFailure::claim_failed(), None).await?,
        }
    }
    let sending = async {
        for call in due {
            if !(broadcaster.refusals.has_room(cx, backlog)? && broadcaster.other_refusals.has_room(cx, backlog)?) {
                break;
            }
            let sent = match next(cx, view, backlog, &broadcaster.other_refusals, call).await {
                Ok(Next::Send(outgoing)) => broadcaster.submit(cx, view, backlog, *outgoing).await,
                Ok(Next::Wait) => break,
                other => other.map(drop),
            };
            // The fault may be this call's, or the node's or the signer's. So it gets no strike, and others go first.
            if let Err(Error::NodeRefused { .. } | Error::Signer { .. }) = sent {
                postpone(cx, view, call, false).await?;
            }
            sent?;
            changed = true;
        }
        Ok(())
    };
    match sending.await {
        // Only a call's transaction failed. Claims may still land, so the relayer stays healthy.
        Err(error @ Error::NodeRefused { .. }) => cx.engine.alarms.refused_call(&error),
        Err(error) if cx.signing.refuses_only_that(&cx.account, &error).await => cx.engine.alarms.refused_call(&error),
        other => other?,
    }
    Ok(changed)
}

/// Deals with a call whose transaction has ended with no event from the forwarder. If that was mined, `execute`
/// reverted, and the claim has had its one mined call.
async fn after_transaction(cx: &Context, view: &View, idle: &IdleCall, batch: B256) -> Result<()> {
    let mined = cx.engine.store.read().await?.mined_attempt(batch).await?;
    let Some((_, tx, block)) = mined.filter(|(raw, ..)| Transaction::decode(raw).is_none_or(|tx| !tx.is_no_op()))
    else {
        return strike(cx, view, idle, CallFailure::gave_up()).await;
    };
    let failure = match obstacle(cx, &idle.call, block.into()).await {
        Ok(Some(failure)) => failure,
        // The node may no longer have that block's state.
        Ok(None) | Err(Error::NodeRefused { .. }) => CallFailure::reverted(None, idle.call.request.gas),
        Err(error) => return Err(error),
    };
    fail(cx, view, idle, failure, Some((tx, block))).await.map(drop)
}

/// Simulates a call whose claim is confirmed, and makes its transaction.
async fn next(cx: &Context, view: &View, backlog: &Backlog, refusals: &Refusals, idle: &IdleCall) -> Result<Next> {
    let (call, head) = (&idle.call, view.head.number.into());
    // As for a batch, the pending block has the present time, but is costly while transactions of ours are in the pool.
    let block = if backlog.pending.is_empty() { Pending } else { head };
    if let Some(failure) = obstacle(cx, call, block).await? {
        // The pending block may be that of a node which lacks the claim. The indexed head has it.
        if block == head || obstacle(cx, call, head).await?.is_some() {
            cx.require_head(view).await?;
            fail(cx, view, idle, failure, None).await?;
        } else {
            strike(cx, view, idle, failure).await?;
        }
        return Ok(Next::Retry);
    }
    let forwarding = forwarding(cx, call);
    let mut gas_limit = forwarding.gas.unwrap_or_default();
    if Profile::of(cx.engine.domain.chain_id).needs_estimates {
        // Such a chain takes its fee for data out of the gas limit. The forwarder still holds the contract to its gas.
        let unlimited = Call { gas: None, ..forwarding.clone() };
        let estimate = cx.engine.node.estimate_gas(cx.account.address(), &unlimited, block).await?;
        gas_limit = gas_limit.max(estimate.saturating_add(estimate / 8));
    }
    if gas_limit > plan::most_gas(view.head.gas_limit) {
        return fail(cx, view, idle, CallFailure::gave_up(), None).await.map(|_| Next::Retry);
    }
    let offer = Offer::now(cx, view, backlog, refusals).await?;
    if gas_limit > offer.affordable {
        return offer.unaffordable(gas_limit, backlog);
    }
    Ok(Next::Send(Box::new(Outgoing {
        tx: Transaction { nonce: next_nonce(cx, backlog).await?, call: forwarding, gas_limit, fees: offer.fees },
        label: "call",
        payload: Payload::Call(Box::new(call.clone())),
        charge: (gas_limit as f64 * offer.factors.surcharge) as u64,
    })))
}

fn forwarding(cx: &Context, call: &QueuedCall) -> Call {
    gas::forwarding(call.claimant, &call.request, &cx.engine.prices)
}

/// Why the forwarder would not run the call to its end at `block`, if it would not.
async fn obstacle(cx: &Context, call: &QueuedCall, block: BlockNumberOrTag) -> Result<Option<CallFailure>> {
    let (node, QueuedCall { claimant, request, .. }) = (&cx.engine.node, call);
    let CallResult::Reverted(data) =
        node.simulate::<executeCall>(cx.account.address(), &forwarding(cx, call), block).await?
    else {
        return Ok(None);
    };
    Ok(Some(match IForwarderErrors::abi_decode(&data) {
        Ok(IForwarderErrors::ERC2771ForwarderExpiredRequest(_)) => CallFailure::expired(),
        Ok(IForwarderErrors::ERC2771UntrustfulTarget(_)) => CallFailure::untrusted(request.to, request.forwarder),
        // Admission has checked the signature, so it is the nonce that differs.
        Ok(IForwarderErrors::ERC2771ForwarderInvalidSigner(_)) => {
            let nonce = node.read(request.forwarder, &noncesCall { owner: *claimant }, block).await?;
            if nonce > request.nonce { CallFailure::nonce_used() } else { CallFailure::nonce_ahead() }
        }
        Err(_) => why_reverted(cx, call, block).await,
    }))
}

/// The forwarder hides why a contract reverted, so this calls the contract as the forwarder would.
pub(super) async fn why_reverted(cx: &Context, call: &QueuedCall, block: BlockNumberOrTag) -> CallFailure {
    let QueuedCall { claimant, request, .. } = call;
    let input = Bytes::from([&request.data[..], claimant.as_slice()].concat());
    let direct = Call { to: Some(request.to), gas: Some(gas::of_transaction(&input, request.gas)), input };
    match CallResult::of(cx.engine.node.call(Some(request.forwarder), &direct, block).await) {
        Ok(CallResult::Reverted(data)) => CallFailure::reverted(Some(&data), request.gas),
        Ok(CallResult::Returned(_)) | Err(_) => CallFailure::reverted(None, request.gas),
    }
}

/// Counts a failed attempt, which ends the call with `failure` if it is the last.
async fn strike(cx: &Context, view: &View, idle: &IdleCall, failure: CallFailure) -> Result<()> {
    if idle.strikes + 1 >= STRIKES_TO_GIVE_UP {
        return fail(cx, view, idle, failure, None).await.map(drop);
    }
    postpone(cx, view, idle, true).await
}

async fn postpone(cx: &Context, view: &View, idle: &IdleCall, strike: bool) -> Result<()> {
    let mut db = cx.write(view).await?;
    db.postpone_call(idle, strike, if strike { RETRY_AFTER } else { cx.config.resend_after }).await?;
    db.commit().await
}

/// False if another relayer has dealt with the call first.
async fn fail(cx: &Context, view: &View, idle: &IdleCall, failure: CallFailure, mined: Option<Mined>) -> Result<bool> {
    let mut db = cx.write(view).await?;
    let ended = db.fail_call(idle, &failure, mined).await?;
    db.commit().await?;
    if ended {
        count_end(cx, &idle.call, Some(&failure));
    }
    Ok(ended)
}

pub(super) fn count_end(cx: &Context, call: &QueuedCall, failure: Option<&CallFailure>) {
    let outcome = failure.map_or("succeeded", |failure| failure.code);
    tracing::info!(claim = %call.claim, outcome, "a call ended");
    metrics::count(&cx.engine.metrics.calls, "outcome", outcome, 1);
}
