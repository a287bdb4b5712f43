//! Runs a batch on the node before it is paid for.

use alloy::eips::BlockNumberOrTag::{self, Latest, Pending};
use alloy::primitives::U256;
use geoclaim_client::Refusal;
use geoclaim_client::node::{Call, CallResult, NodeError};
use geoclaim_contracts::IDropRegistry::{IDropRegistryErrors as Abi, checkClaimCall, claimBatchCall};

use super::context::Context;
use super::plan;
use super::selection::Selection;
use crate::error::Result;
use crate::index::View;
use crate::store::Failure;

/// Takes claims out of `batch` until its call succeeds. Returns its gas limit.
///
/// With `estimate`, the node's estimate is asked for even if the call succeeds with the relayer's own figure.
pub(super) async fn simulate(
    cx: &Context,
    view: &View,
    mut block: BlockNumberOrTag,
    affordable: u64,
    estimate: bool,
    batch: &mut Selection,
) -> Result<u64> {
    let (node, from) = (&cx.engine.node, cx.account.address());
    let most = plan::most_gas(view.head.gas_limit);
    while !batch.claims.is_empty() {
        let gas = plan::gas_limit(batch.loads()).min(most);
        let call = batch.call(cx).with_gas(gas);
        let expected: usize = batch.loads().map(|load| load.live.len()).sum();
        let revert = match node.simulate::<claimBatchCall>(from, &call, block).await? {
            CallResult::Returned(recorded) if block == Latest && recorded.is_zero() => {
                block = Pending;
                continue;
            }
            CallResult::Returned(recorded) => {
                if block == Pending && recorded < U256::from(expected) {
                    exclude_skipped(cx, most, batch).await?;
                }
                if !estimate || batch.claims.is_empty() {
                    return Ok(gas);
                }
                let gas = match node.estimate_gas(from, &batch.call(cx).with_gas(most), block).await {
                    Err(NodeError::Refused { .. }) => gas,
                    estimate => with_margin(estimate?).clamp(gas, most),
                };
                if gas <= affordable || batch.claims.len() == 1 {
                    return Ok(gas);
                }
                batch.claims.truncate(batch.claims.len() / 2);
                continue;
            }
            CallResult::Reverted(data) => Refusal::decode(&data),
        };
        let invalid = revert.filter(|refusal| !matches!(refusal.error(), Abi::InsufficientGas(_)));
        if invalid.is_none()
            && let CallResult::Returned(estimate) =
                CallResult::of(node.estimate_gas(from, &call.with_gas(most), block).await)?
        {
            let gas = with_margin(estimate).clamp(gas, most);
            if gas <= affordable || batch.claims.len() == 1 {
                return Ok(gas);
            }
        }
        // The half that is cut off stays in the queue, for the next batch.
        if let [alone] = &batch.claims.split_off(batch.claims.len() / 2)[..]
            && batch.claims.is_empty()
        {
            match &invalid {
                Some(refusal) => batch.fail(alone.targets(), &Failure::from(refusal)),
                None => batch.postponed.push((alone.id, true)),
            }
        }
    }
    Ok(0)
}

/// Takes out the claims of which the registry would skip every drop. The node may be behind, or see a competing
/// transaction that is never mined. So a claim is only postponed, unless its signature is invalid, which the index
/// cannot check.
async fn exclude_skipped(cx: &Context, gas: u64, batch: &mut Selection) -> Result<()> {
    for selected in std::mem::take(&mut batch.claims) {
        let call = Call::to(cx.engine.domain.registry, &checkClaimCall { request: selected.claim.to_abi() });
        let call = call.with_gas(gas);
        let reasons = match cx.engine.node.simulate::<checkClaimCall>(cx.account.address(), &call, Pending).await? {
            CallResult::Returned(reasons) if reasons.iter().all(|reason| !reason.is_empty()) => reasons,
            _ => {
                batch.claims.push(selected);
                continue;
            }
        };
        let refusals: Vec<_> = reasons.iter().filter_map(|reason| Refusal::decode(reason)).collect();
        batch.early_at_node |= refusals.iter().any(Refusal::is_early);
        match refusals.iter().find(|refusal| matches!(refusal.error(), Abi::InvalidSignature(_))) {
            Some(refusal) => batch.fail(selected.targets(), &Failure::from(refusal)),
            None => batch.postponed.push((selected.id, false)),
        }
    }
    Ok(())
}

fn with_margin(estimate: u64) -> u64 {
    estimate.saturating_add(estimate / 8)
}
