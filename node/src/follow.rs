//! Follows one call until it is mined, and raises its fees if new blocks leave it out.

use std::ops::Range;
use std::time::{Duration, Instant};

use alloy::eips::BlockNumberOrTag::Latest;
use alloy_primitives::{B256, Bytes, U64, keccak256};
use backon::{BackoffBuilder, ExponentialBuilder};

use crate::error::{Result, RunError};
use crate::{
    Account, Broadcast, Fees, Holder, NodeError, Notice, Profile, Receipt, Remedy, Run, SendFailure, SignedTransaction,
    Stuck, Transaction,
};

/// How many blocks back to search for the transaction that used a nonce, in case a lagging node called the nonce free.
pub(crate) const LAG_BLOCKS: u64 = 64;
pub(crate) const RECEIPT_TIMEOUT: Duration = Duration::from_secs(300);
const LONGEST_POLL: Duration = Duration::from_secs(2);
/// The pauses between polls for a receipt. They start short, since a development chain mines at once.
const POLLS: ExponentialBuilder = ExponentialBuilder::new()
    .with_min_delay(Duration::from_millis(20))
    .with_factor(1.5)
    .with_max_delay(LONGEST_POLL)
    .without_max_times();
/// A replacement's fee cap is at most this many times the cap that a new transaction would offer.
const MOST_OVER_MARKET: u128 = 4;
const MAX_ATTEMPTS: usize = 64;

/// A call with one nonce, and every transaction that was signed for it.
pub(crate) struct PendingCall {
    /// The newest attempt.
    pub(crate) tx: Transaction,
    pub(crate) raw: Bytes,
    /// The hashes of all attempts, with that of `tx` first. Refused attempts are included, since a gateway may have
    /// passed one on.
    pub(crate) hashes: Vec<B256>,
    /// When the newest attempt was sent, and the number of the head block at that time.
    sent: (Instant, u64),
    /// The replacements for the newest attempt that were signed and refused. They are offered again as they are,
    /// since a remote signer may give a new hash each time, which would use up `MAX_ATTEMPTS`.
    refused: Vec<(Fees, SignedTransaction)>,
    /// Whether the user has been told that the signer did not sign a replacement.
    signer_failed: bool,
}

impl PendingCall {
    pub(crate) fn new(tx: Transaction, raw: Bytes, head: u64) -> Self {
        Self {
            tx,
            hashes: vec![keccak256(&raw)],
            raw,
            sent: (Instant::now(), head),
            refused: Vec::new(),
            signer_failed: false,
        }
    }

    pub(crate) fn replace(&mut self, tx: Transaction, raw: Bytes, head: u64) {
        let mut newest = Self::new(tx, raw, head);
        let hash = newest.hashes[0];
        newest.hashes.extend(self.hashes.iter().filter(|other| **other != hash));
        *self = newest;
    }
}

impl Account {
    /// Broadcasts a transaction, and returns the node's error if it was surely refused. `None` if a node has it, or
    /// may.
    pub(crate) async fn refusal_of(&self, raw: &Bytes, nonce: u64) -> Option<NodeError> {
        match self.broadcast(raw).await {
            // A gateway that retries can deliver a transaction twice, and the node then refuses the copy. Nodes word
            // that refusal in many ways, so the nonce is checked too.
            Ok(Broadcast::Refused(failure, error @ NodeError::Refused { inconclusive: false, .. }))
                if failure != SendFailure::NonceUsed && !self.is_used(nonce).await =>
            {
                Some(error)
            }
            _ => None,
        }
    }

    /// The receipt, once its block is the node's latest or older. `None` once a block shows another transaction with
    /// this nonce.
    pub(crate) async fn follow(&self, run: &Run, pending: &mut PendingCall) -> Result<Option<Receipt>, RunError> {
        let (start, nonce) = (Instant::now(), pending.tx.nonce);
        let next_block = pending.sent.1.saturating_add(1);
        let (mut earlier, mut later) = (next_block.saturating_sub(LAG_BLOCKS + 1)..next_block, next_block..u64::MAX);
        for pause in POLLS.build().take_while(|_| start.elapsed() < RECEIPT_TIMEOUT) {
            if let Some((receipt, block)) = self.first_receipt(pending).await {
                // With Flashblocks a receipt comes up to a block early, and a read of `latest` would miss its effect.
                if self.node.header(Latest).await.is_ok_and(|head| head.number >= block) {
                    return Ok(Some(receipt));
                }
            } else {
                // A missing receipt alone may be a lagging node, and a new nonce would then send the call twice.
                let mut mined = self.mined_with(nonce, &mut later).await;
                if mined.is_none() && pause == LONGEST_POLL {
                    // A lagging node may have given a nonce that an earlier block had already used.
                    mined = self.mined_with(nonce, &mut earlier).await;
                    if let Err(error @ RunError::Journal { .. }) = self.resend(run, pending).await {
                        return Err(error);
                    }
                }
                if mined.is_some_and(|hash| !pending.hashes.contains(&hash)) {
                    return Ok(None);
                }
            }
            tokio::time::sleep(pause).await;
        }
        Err(RunError::Unconfirmed(pending.hashes[0]))
    }

    async fn first_receipt(&self, pending: &PendingCall) -> Option<(Receipt, u64)> {
        let all = pending.hashes.len() > 1 && self.is_used(pending.tx.nonce).await;
        for hash in pending.hashes.iter().take(if all { usize::MAX } else { 1 }) {
            if let Ok(Some(receipt @ Receipt { block_number: Some(block), .. })) = self.node.receipt(*hash).await {
                return Some((receipt, block.to()));
            }
        }
        None
    }

    /// Sends the call again if the node has lost it, with higher fees if that can help. Never outbids a transaction
    /// that another program sent with this key.
    async fn resend(&self, run: &Run, pending: &mut PendingCall) -> Result<(), RunError> {
        let (head, last) = (self.node.header(Latest).await?, pending.tx.clone());
        let mined = self.node.nonce(self.address(), Latest).await?;
        let stuck = Stuck {
            holder: self.holder(last.nonce, &pending.hashes).await?,
            waits: u32::from(pending.sent.0.elapsed() >= Profile::of(self.node.chain_id()).resend_after),
            passed_over: head.number > pending.sent.1 && mined == last.nonce,
            under_base_fee: last.fees.cap < head.base_fee_per_gas,
            obsolete: false,
        };
        if stuck.remedy() == Remedy::Replace && mined <= last.nonce {
            let market = self.market(&head).await?;
            let first = market.fees()?;
            // The lean fees are the fallback for when the balance or the node does not allow the usual fees' cost.
            for fees in [first, market.lean_fees()].map(|fees| fees.outbidding(last.fees)) {
                let tx = Transaction { fees, ..last.clone() };
                if fees.cap > first.cap.saturating_mul(MOST_OVER_MARKET) || pending.hashes.len() >= MAX_ATTEMPTS {
                    continue;
                }
                let earlier = pending.refused.iter().position(|(offered, _)| *offered == fees);
                let signed = match earlier {
                    Some(index) => pending.refused.swap_remove(index).1,
                    None => match self.sign(&tx).await {
                        Ok(signed) => signed,
                        // The last attempt may still be mined, so the wait goes on.
                        Err(error) => {
                            if !std::mem::replace(&mut pending.signer_failed, true) {
                                run.notify(Notice::NotReplaced(&error));
                            }
                            break;
                        }
                    },
                };
                if !pending.hashes.contains(&signed.hash) {
                    run.write_to_journal(&signed.raw)?;
                    pending.hashes.push(signed.hash);
                }
                if self.refusal_of(&signed.raw, tx.nonce).await.is_none() {
                    pending.replace(tx, signed.raw, head.number);
                    run.notify(Notice::Replaced(signed.hash));
                    return Ok(());
                }
                pending.refused.push((fees, signed));
            }
        }
        if stuck.holder != Holder::Us {
            // Sending the same signed bytes again is safe: they can be mined only once.
            self.broadcast(&pending.raw).await?;
        }
        Ok(())
    }

    /// The transaction that used `nonce` in one of `blocks`. `blocks.start` advances past each block that was searched
    /// in vain, so the next call goes on from there.
    ///
    /// Only a block's transactions prove that. `eth_getTransactionCount` does not, even at an earlier block: Anvil's
    /// count runs ahead while it mines.
    async fn mined_with(&self, nonce: u64, blocks: &mut Range<u64>) -> Option<B256> {
        if blocks.is_empty() || !self.is_used(nonce).await {
            return None;
        }
        while !blocks.is_empty() {
            let mut transactions = self.node.transactions_in(blocks.start).await.ok()??.into_iter();
            if let Some(tx) = transactions.find(|tx| tx.from == self.address() && tx.nonce == Some(U64::from(nonce))) {
                return Some(tx.hash);
            }
            blocks.start += 1;
        }
        None
    }

    pub(crate) async fn is_used(&self, nonce: u64) -> bool {
        self.node.nonce(self.address(), Latest).await.is_ok_and(|count| count > nonce)
    }
}
