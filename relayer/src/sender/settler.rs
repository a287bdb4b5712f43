//! Finds out what became of pending transactions: this relayer's, and those of any that has stopped working.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use alloy::primitives::{Address, B256};
use alloy::sol_types::SolEventInterface;
use geoclaim_client::Refusal;
use geoclaim_client::node::{Receipt, Transaction};
use geoclaim_contracts::IDropRegistry::IDropRegistryErrors as Abi;

use super::context::{Backlog, Context};
use super::lease;
use crate::eligibility::{may_pass_later, too_soon};
use crate::error::{Error, Result};
use crate::index::View;
use crate::risk;
use crate::store::{EventKind, Execution, Failure, PendingTransaction, Settlement};

/// How long to look for a receipt once the nonce is used, before concluding that an external transaction used it.
const EXTERNAL_TIMEOUT: Duration = Duration::from_secs(3);
/// How long to look for a receipt if the transaction is known to be ours, and only its cost is missing.
const RECEIPT_TIMEOUT: Duration = Duration::from_secs(60);
/// How far back the index is searched for a transaction without a receipt.
const LOOK_BACK_BLOCKS: u64 = 256;
/// The count of mined transactions may come from a lagging node, so it is read again after this long even with no new
/// block.
const RECOUNT_AFTER: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Settler {
    /// When each transaction's nonce was seen to be used, while its receipt is missing.
    nonce_used: HashMap<B256, Instant>,
    mined: HashMap<Address, Mined>,
    last_mined: Option<Instant>,
}

/// How many transactions from a key are mined.
#[derive(Clone, Copy, Debug)]
struct Mined {
    head: B256,
    generation: i64,
    count: u64,
    read: Instant,
}

impl Mined {
    fn is_at(&self, view: &View) -> bool {
        (self.head, self.generation) == (view.head.hash, view.generation)
    }
}

impl Settler {
    /// Settles the transactions whose nonces are used. Returns this relayer's transactions that are still pending, and
    /// whether anything changed.
    pub(super) async fn settle(&mut self, cx: &Context, view: &View) -> Result<(Backlog, bool)> {
        let mut db = cx.engine.store.read().await?;
        let unsettled = db.pending_transactions().await?;
        let working = db.working_relayers(cx.config.resend_after.max(lease::TERM)).await?;
        drop(db);
        self.nonce_used.retain(|id, _| unsettled.iter().any(|tx| tx.id == *id));

        let mut pending = Vec::new();
        let mut changed = false;
        for tx in unsettled {
            let ours = tx.relayer == cx.account.address();
            if !ours && working.contains(&tx.relayer) {
                continue;
            }
            // The index can show a transaction as mined before a lagging node's count does.
            if tx.nonce < self.mined_count(cx, view, tx.relayer).await?
                || (ours && tx.live_items == 0 && in_index(cx, view, &tx).await?.is_some())
            {
                changed |= self.settle_one(cx, view, &tx).await?;
            } else if ours {
                self.nonce_used.remove(&tx.id);
                pending.push(tx);
            } else if tx.live_items > 0 {
                // If the stopped relayer's transaction is mined after all, the registry skips whichever copy of a claim
                // comes second.
                tracing::warn!(relayer = %tx.relayer, claims = tx.live_items, "taking claims over");
                let mut db = cx.write(view).await?;
                db.release(tx.id).await?;
                db.commit().await?;
                changed = true;
            }
        }
        let mined = self.mined.get(&cx.account.address()).filter(|mined| mined.is_at(view)).map(|mined| mined.count);
        Ok((Backlog { pending, mined, last_mined: self.last_mined }, changed))
    }

    /// How many of `relayer`'s transactions are mined. The node is asked at the indexed head, so that the events of
    /// every counted transaction are already in the index.
    async fn mined_count(&mut self, cx: &Context, view: &View, relayer: Address) -> Result<u64> {
        let known = self.mined.get(&relayer).copied();
        if let Some(known) = known.filter(|known| known.is_at(view) && known.read.elapsed() < RECOUNT_AFTER) {
            return Ok(known.count);
        }
        // Without a reorg a count cannot fall, whatever a lagging node says.
        let floor = known.filter(|known| known.generation == view.generation).map_or(0, |known| known.count);
        let count = cx.engine.node.nonce(relayer, view.head.number.into()).await?.max(floor);
        if relayer == cx.account.address() && known.is_some_and(|before| count > before.count) {
            self.last_mined = Some(Instant::now());
        }
        let mined = Mined { head: view.head.hash, generation: view.generation, count, read: Instant::now() };
        self.mined.insert(relayer, mined);
        Ok(count)
    }

    /// Ends a transaction whose nonce is used. False if it is too soon to tell which transaction used the nonce.
    #[tracing::instrument(name = "batch", skip_all, fields(nonce = tx.nonce))]
    async fn settle_one(&mut self, cx: &Context, view: &View, tx: &PendingTransaction) -> Result<bool> {
        let hashes = cx.engine.store.read().await?.attempt_hashes(tx.id).await?;
        for hash in &hashes {
            if let Some(receipt) = cx.engine.node.receipt(*hash).await?
                && let Some(block) = indexed_block(cx, view, &receipt).await?
            {
                return record_receipt(cx, view, tx.id, &receipt, block).await.map(|()| true);
            }
        }
        let waited = self.nonce_used.entry(tx.id).or_insert_with(Instant::now).elapsed();
        if waited < EXTERNAL_TIMEOUT {
            return Ok(false);
        }
        let indexed = in_index(cx, view, tx).await?;
        if waited < RECEIPT_TIMEOUT && (indexed.is_some() || cx.engine.node.first_known(&hashes).await?.is_some()) {
            return Ok(false);
        }
        // Whoever used the nonce, the claims that are still live can safely be sent again: the index lacks them, and no
        // attempt with this nonce can be mined any more.
        let settlement = match indexed {
            Some((hash, block)) => Settlement { block, tx: Some(hash), gas_used: None, gas_charged: None },
            None => {
                tracing::info!(nonce = tx.nonce, claims = tx.live_items, "another transaction took a nonce");
                // A transaction of jobs or a call may have been mined without a claim to show for it, so stays charged.
                let last = Transaction::decode(&cx.engine.store.read().await?.last_attempt(tx.id).await?);
                let gas_charged = last.is_none_or(|last| !tx.carries_other_work(&last)).then_some(0);
                Settlement { block: view.head.number, tx: None, gas_used: None, gas_charged }
            }
        };
        let mut db = cx.write(view).await?;
        db.settle(tx.id, settlement).await?;
        db.commit().await.map(|()| true)
    }
}

async fn in_index(cx: &Context, view: &View, tx: &PendingTransaction) -> Result<Option<(B256, u64)>> {
    let since = view.head.number.saturating_sub(LOOK_BACK_BLOCKS);
    cx.engine.store.read().await?.attempt_in_index(tx.id, since).await
}

/// The receipt's block, if that is one of the index's. A node may still serve a receipt from before a reorg.
async fn indexed_block(cx: &Context, view: &View, receipt: &Receipt) -> Result<Option<u64>> {
    let Some(block) = receipt.block_number.map(|block| block.to()).filter(|block| *block <= view.head.number) else {
        return Ok(None);
    };
    let checkpoint = cx.engine.store.read().await?.checkpoint_up_to(block).await?;
    let hash = match checkpoint.filter(|checkpoint| checkpoint.number == block) {
        Some(checkpoint) => checkpoint.hash,
        None => cx.engine.node.header(block.into()).await?.hash,
    };
    Ok((receipt.block_hash == Some(hash)).then_some(block))
}

/// Charges a mined transaction to the budgets, and ends the drops that it skipped.
async fn record_receipt(cx: &Context, view: &View, batch: B256, receipt: &Receipt, block: u64) -> Result<()> {
    let ours = receipt.logs.iter().filter(|log| log.address() == cx.engine.domain.registry);
    let events: Vec<_> = ours.filter_map(|log| EventKind::decode_log(&log.inner).ok()).map(|log| log.data).collect();
    let claimed = events.iter().filter(|event| matches!(event, EventKind::Claimed(_))).count();
    let tx = receipt.transaction_hash;

    let mut db = cx.write(view).await?;
    if db.claims_of_tx(tx, block).await? < claimed
        && let Some(before) = db.checkpoint_up_to(block.saturating_sub(1)).await?
    {
        tracing::warn!(block, "the node left out logs that a receipt has; reading them again");
        db.rollback(before.number).await?;
        db.commit().await?;
        return Err(Error::ChainMoved);
    }
    // The index has no audit for a forwarder's logs, so the receipt makes up for any that a node left out.
    let forwarders = db.forwarders().await?;
    db.add_executions(&Execution::all_in(&receipt.logs, &forwarders)).await?;
    let mut late = HashSet::new();
    for target in db.pending_targets(Some(batch)).await? {
        let skipped = events.iter().find_map(|event| match event {
            EventKind::ClaimSkipped(skip) if (skip.drop, skip.claimant) == (target.drop.0, target.claimant) => {
                Refusal::decode(&skip.reason)
            }
            _ => None,
        });
        if let Some(refusal) = skipped.filter(|refusal| !may_pass_later(refusal)) {
            // One late block can expire many claims at once, so a batch's expired claims count as one skip for each
            // drop.
            if risk::is_claimants_fault(&refusal)
                && db.is_risky(target.submission).await?
                && (!refusal.is_expiry() || late.insert(target.drop))
            {
                db.count_paid_skip(target.drop).await?;
            }
            let overtaken = match refusal.error() {
                Abi::AlreadyClaimed(_) => too_soon(&mut db, target.drop, target.claimant).await?,
                _ => None,
            };
            cx.fail(&mut db, target, &overtaken.unwrap_or_else(|| Failure::from(&refusal))).await?;
        }
    }
    let gas = whole_cost(receipt);
    db.settle(batch, Settlement { block, tx: Some(tx), gas_used: Some(receipt.gas_used), gas_charged: Some(gas) })
        .await?;
    let wei = u128::from(gas).saturating_mul(receipt.effective_gas_price.unwrap_or_default().to());
    db.record_payment(batch, wei.div_ceil(1_000_000_000).min(1 << 50) as u64).await?;
    db.count_receipt(receipt.gas_used, gas).await?;
    cx.engine.read_surcharge(&mut db).await?;
    db.commit().await?;

    cx.engine.metrics.gas.inc_by(gas);
    cx.engine.metrics.landed.inc_by(claimed as u64);
    if receipt.status.is_zero() {
        tracing::warn!(%tx, block, gas, "a transaction reverted; any claims in it wait again");
    } else {
        tracing::info!(%tx, block, gas, claimed, "a batch was mined");
    }
    Ok(())
}

/// A transaction's cost in gas, with a rollup's fees turned into the gas that the same wei would have bought.
fn whole_cost(receipt: &Receipt) -> u64 {
    let price = receipt.effective_gas_price.unwrap_or_default().to::<u128>();
    receipt
        .gas_used
        .saturating_add(receipt.extra_fees().div_ceil(price.max(1)).try_into().unwrap_or(u64::MAX))
        .min(1 << 50)
}
