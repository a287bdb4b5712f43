//! Sending one call and waiting for its receipt, for callers that have no queue.

use std::time::{Duration, Instant};

use alloy::eips::BlockNumberOrTag::{Latest, Pending};
use alloy_primitives::{Address, U256};
use alloy_sol_types::SolCall;

use crate::error::{Result, RunError};
use crate::follow::{PendingCall, RECEIPT_TIMEOUT};
use crate::{
    Account, Call, Fees, Holder, MAX_TRANSACTION_COST, MAX_TRANSACTION_GAS, Market, NodeError, Notice, Profile,
    Receipt, Run, SendFailure, Transaction,
};

const NONCE_ATTEMPTS: usize = 20;
const POLL: Duration = Duration::from_millis(250);
/// How many reads at a block number may fail before the wait for earlier transactions gives up.
const MAX_MISSES: usize = 4;

/// Which nonce a call takes, and whether its fees may be raised when a node refuses it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sending {
    /// `None` takes the next free one.
    pub nonce: Option<u64>,
    /// Whether the caller can split the call. If so, a refusal is returned without trying higher fees, which cost more.
    pub divisible: bool,
}

impl Account {
    /// Sends `call` once, at the next free nonce. Fails before any gas is spent if it would revert.
    ///
    /// A contract that an earlier run of the command created is not created again.
    pub async fn send(&self, run: &Run, call: &Call) -> Result<Receipt, RunError> {
        if let Some(receipt) = run.earlier(Some(call)).filter(|_| call.to.is_none()) {
            run.notify(Notice::AlreadyMined(receipt.transaction_hash));
            return Ok(receipt.clone());
        }
        for _ in 0..NONCE_ATTEMPTS {
            if let Some(receipt) = self.send_at(run, call, Sending::default()).await? {
                return Ok(receipt);
            }
            tokio::time::sleep(POLL / 2).await;
        }
        Err(RunError::NonceTaken(self.address()))
    }

    /// Sends calls that do not depend on each other, so that they can share a block, and waits for all of them. A call
    /// that would revert, or that the node does not take behind the others, is left for `send`, and gets `None`.
    pub async fn send_together(&self, run: &Run, calls: &[Call]) -> Result<Vec<Option<Receipt>>, RunError> {
        let mut estimates = Vec::new();
        for call in calls {
            if self.node.call(Some(self.address()), call, Pending).await.is_err() {
                break;
            }
            estimates.push(self.node.estimate_gas(self.address(), call, Pending).await?);
        }
        let head = self.node.header(Latest).await?;
        let (market, first_nonce) = (self.market(&head).await?, self.next_nonce(0, &[]).await?);
        let (mut sent, mut reserved) = (Vec::new(), U256::ZERO);
        for ((call, estimate), nonce) in calls.iter().zip(estimates).zip(first_nonce..) {
            let gas_limit = estimate.saturating_add(estimate / 5);
            let tx = Transaction { nonce, call: call.clone(), gas_limit, fees: first_offer(&market, gas_limit)? };
            reserved = reserved.saturating_add(tx.max_cost());
            if market.require(reserved).is_err() {
                break;
            }
            let signed = self.sign(&tx).await?;
            run.write_to_journal(&signed.raw)?;
            if self.refusal_of(&signed.raw, nonce).await.is_some() {
                run.forget_last(1);
                break;
            }
            run.notify(Notice::Sending(signed.hash));
            sent.push(PendingCall::new(tx, signed.raw, head.number));
        }
        let mut receipts = vec![None; calls.len()];
        for (receipt, pending) in receipts.iter_mut().zip(&mut sent) {
            *receipt = self.follow(run, pending).await?;
        }
        Ok(receipts)
    }

    /// Sends `call` and waits for its receipt. `None` if another program's transaction holds or takes the nonce.
    ///
    /// If the node refuses the transaction, whatever its message, the call is tried again with the same nonce: first at
    /// the lowest cost that can work, then with rising priority fees.
    pub async fn send_at(&self, run: &Run, call: &Call, sending: Sending) -> Result<Option<Receipt>, RunError> {
        // EthereumJS returns a gas estimate even for a call that reverts, so `eth_call` checks for a revert first.
        if call.to.is_some()
            && let Err(error @ NodeError::Refused { revert: Some(_), .. }) =
                self.node.call(Some(self.address()), call, Pending).await
        {
            return Err(error.into());
        }
        let estimate = self.node.estimate_gas(self.address(), call, Pending).await?;
        let head = self.node.header(Latest).await?;
        let mut market = self.market(&head).await?;
        // The margin covers state that changes between the estimate and the block.
        let with_margin = |part: u64| {
            estimate.saturating_add(estimate / part).min(MAX_TRANSACTION_GAS).min(head.gas_limit).max(estimate)
        };
        let fees = first_offer(&market, with_margin(5))?;
        let nonce = match sending.nonce {
            Some(nonce) if self.is_used(nonce).await => return Ok(None),
            Some(nonce) => nonce,
            None => self.next_nonce(0, &[]).await?,
        };
        let first = Transaction { nonce, call: call.clone(), gas_limit: with_margin(5), fees };
        let signed = self.sign(&first).await?;
        let first_hash = signed.hash;
        run.write_to_journal(&signed.raw)?;
        run.notify(Notice::Sending(first_hash));

        let mut pending = PendingCall::new(first.clone(), signed.raw, head.number);
        let (mut priority, mut refusals) = (fees.priority, 0);
        while let Some(error) = self.refusal_of(&pending.raw, nonce).await {
            let failure = error.send_failure();
            refusals += 1;
            if failure == Some(SendFailure::NonceInPool) && refusals == 1 {
                run.forget_last(1);
                return Ok(None);
            }
            // The nonce's holder may be an earlier attempt of this call, at another node behind the same URL. So the
            // call is followed, and not sent with a new nonce.
            if failure == Some(SendFailure::NonceInPool)
                || (failure != Some(SendFailure::Blocked) && self.holder(nonce, &[]).await? == Holder::External)
            {
                break;
            }
            if refusals == 1 && failure != Some(SendFailure::Blocked) {
                // A delegated account may have only one transaction pending, and pending ones hold part of the balance.
                self.wait_for_nonce(run, nonce, 0).await?;
            }
            // Attempts alternate between the cheapest fees and raised ones, and the pause comes before a cheapest one.
            // So if an outage caused the refusals, the first attempt after it is usually a cheap one.
            let cheapest = refusals % 2 == 1;
            if cheapest {
                tokio::time::sleep(POLL).await;
                market = self.market(&self.node.header(Latest).await?).await?;
            }
            let lean = Transaction { gas_limit: with_margin(50), fees: market.lean_fees(), ..first.clone() };
            let may_raise = !sending.divisible
                && matches!(failure, Some(SendFailure::Underpriced | SendFailure::Other))
                && lean.max_cost() <= U256::from(MAX_TRANSACTION_COST);
            let ceiling = Profile::of(self.node.chain_id()).max_fee;
            let tx = match market.raised_priority(priority).filter(|raised| may_raise && *raised <= ceiling) {
                raised if cheapest && (refusals == 1 || raised.is_some()) => lean,
                Some(raised) => {
                    priority = raised;
                    Transaction { fees: market.with_priority_floor(raised).lean_fees(), ..lean }
                }
                None => {
                    // The first attempt stays in the journal, so that a later run looks for its receipt. If a gateway
                    // blocked the request, no node has seen it, and that attempt is removed too.
                    run.forget_last(refusals - usize::from(failure != Some(SendFailure::Blocked)));
                    return Err(refused(error, lean.max_cost()));
                }
            };
            let raw = self.sign(&tx).await?.raw;
            run.write_to_journal(&raw)?;
            pending.replace(tx, raw, head.number);
        }
        if pending.hashes[0] != first_hash {
            run.notify(Notice::Replaced(pending.hashes[0]));
        }
        self.follow(run, &mut pending).await
    }

    /// Waits until the key's pending transactions, and all below the nonce `floor`, are in a block.
    ///
    /// Returns the next nonce, that block's number, and the result of `call` at that block. The read names the block
    /// because one URL may lead to several nodes, some of which lag.
    pub async fn read_settled<C>(
        &self,
        run: &Run,
        floor: u64,
        to: Address,
        call: &C,
    ) -> Result<(u64, u64, C::Return), RunError>
    where
        C: SolCall,
    {
        let mut misses = 0;
        loop {
            let goal = self.node.nonce(self.address(), Pending).await?;
            let (nonce, block) = self.wait_for_nonce(run, goal, floor).await?;
            match self.node.read(to, call, block.into()).await {
                // The node that answered may not have that block yet.
                Err(NodeError::Refused { revert: None, .. }) if misses < MAX_MISSES => misses += 1,
                result => return Ok((nonce, block, result?)),
            }
        }
    }

    /// The count of mined transactions once it reaches `goal`, and the block at which it was read.
    async fn wait_for_nonce(&self, run: &Run, mut goal: u64, floor: u64) -> Result<(u64, u64), RunError> {
        let (start, address) = (Instant::now(), self.address());
        let (mut reported, mut misses) = (false, 0);
        loop {
            goal = goal.max(floor);
            let block = self.node.header(Latest).await?.number;
            match self.node.nonce(address, block.into()).await {
                Ok(mined) if mined >= goal => return Ok((mined, block)),
                Ok(_) if start.elapsed() > RECEIPT_TIMEOUT => return Err(RunError::EarlierPending(address)),
                Ok(mined) if !std::mem::replace(&mut reported, true) => run.notify(Notice::Waiting(goal - mined)),
                Ok(_) => {}
                Err(_) if misses < MAX_MISSES => misses += 1,
                Err(error) => return Err(error.into()),
            }
            tokio::time::sleep(POLL.max(start.elapsed() / 10).min(POLL * 8)).await;
            // The goal falls if the node evicts a transaction. It never rises, or a busy relayer that shares the key
            // could keep this waiting for ever.
            goal = goal.min(self.node.nonce(address, Pending).await?);
        }
    }
}

/// The market's offer, with a lower cap if that keeps it within the balance and geth's cap on a transaction's cost.
fn first_offer(market: &Market, gas_limit: u64) -> Result<Fees, RunError> {
    let (fees, lean) = (market.fees()?, market.lean_fees());
    market.require(lean.max_cost(gas_limit)).map_err(|_| market.no_funds(fees.max_cost(gas_limit)))?;
    let most = market.balance.min(U256::from(MAX_TRANSACTION_COST)) / U256::from(gas_limit.max(1));
    Ok(Fees { cap: fees.cap.min(most.saturating_to()).max(lean.cap), ..fees })
}

fn refused(error: NodeError, cost: U256) -> RunError {
    match error {
        NodeError::Refused { message, .. } if cost > U256::from(MAX_TRANSACTION_COST) => {
            RunError::CostCap { cost, message }
        }
        error => error.into(),
    }
}
