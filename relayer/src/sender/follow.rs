//! Finding out what became of the batches in flight: this relayer's, and those of any that has stopped working.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use alloy::primitives::{Address, B256};
use alloy::sol_types::SolEventInterface;
use geoclaim_client::Refusal;

use super::{Sender, lease};
use crate::error::{Error, Result};
use crate::index::View;
use crate::node::{At, Receipt};
use crate::risk;
use crate::standing::may_pass_later;
use crate::store::{EventKind, Failure, Flight, Landing};

/// How long to look for a receipt once the nonce is used, before concluding that another transaction used it.
const STRANGER_PATIENCE: Duration = Duration::from_secs(3);
/// The same, if the transaction is known to be ours and only its cost is missing.
const RECEIPT_PATIENCE: Duration = Duration::from_secs(60);
/// How far back the index is searched for a transaction without a receipt.
const LOOK_BACK_BLOCKS: u64 = 256;
/// A count may be a lagging node's, so it is read again even if no block comes.
const RECOUNT_AFTER: Duration = Duration::from_secs(1);

/// How many transactions from a key are mined.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mined {
    head: B256,
    generation: i64,
    pub(super) count: u64,
    read: Instant,
}

impl Mined {
    pub(super) fn is_of(&self, view: &View) -> bool {
        (self.head, self.generation) == (view.head.hash, view.generation)
    }
}

impl Sender {
    /// Returns this relayer's batches whose nonces are still unused, and whether any batch ended.
    pub(super) async fn follow(&mut self, view: &View) -> Result<(Vec<Flight>, bool)> {
        let mut db = self.engine.store.read().await?;
        let flights = db.flights().await?;
        let working = db.working_relayers(self.config.resend_after.max(lease::TERM)).await?;
        drop(db);
        self.passed.retain(|id, _| flights.iter().any(|flight| flight.id == *id));

        let (mut flying, mut changed) = (Vec::new(), false);
        for flight in flights {
            let ours = flight.relayer == self.address();
            if !ours && working.contains(&flight.relayer) {
                continue;
            }
            // The index may know better than a lagging node's count.
            if flight.nonce < self.mined_count(flight.relayer, view).await?
                || (ours && flight.live_claims == 0 && self.in_index(&flight, view).await?.is_some())
            {
                changed |= self.settle(view, &flight).await?;
            } else if ours {
                self.passed.remove(&flight.id);
                flying.push(flight);
            } else if flight.live_claims > 0 {
                // Should its transaction be mined after all, the registry skips whichever copy comes second.
                tracing::warn!(relayer = %flight.relayer, claims = flight.live_claims, "taking claims over");
                let mut db = self.write(view).await?;
                db.release(flight.id).await?;
                db.commit().await?;
                changed = true;
            }
        }
        Ok((flying, changed))
    }

    /// Asked at the indexed head, so that whatever used a nonce has its events in the index.
    async fn mined_count(&mut self, relayer: Address, view: &View) -> Result<u64> {
        let known = self.mined.get(&relayer).copied();
        if let Some(known) = known.filter(|known| known.is_of(view) && known.read.elapsed() < RECOUNT_AFTER) {
            return Ok(known.count);
        }
        // Short of a reorg a count cannot fall, whatever a lagging node says.
        let floor = known.filter(|known| known.generation == view.generation).map_or(0, |known| known.count);
        let count = self.engine.node.nonce(relayer, At::Number(view.head.number)).await?.max(floor);
        if relayer == self.address() && known.is_some_and(|before| count > before.count) {
            self.progress = Instant::now();
        }
        self.mined
            .insert(relayer, Mined { head: view.head.hash, generation: view.generation, count, read: Instant::now() });
        Ok(count)
    }

    /// Ends a batch whose nonce is used. False if it is too soon to tell how.
    async fn settle(&mut self, view: &View, flight: &Flight) -> Result<bool> {
        let hashes = self.engine.store.read().await?.attempt_hashes(flight.id).await?;
        for hash in &hashes {
            if let Some(receipt) = self.engine.node.receipt(*hash).await?
                && let Some(block) = self.block_of(&receipt, view).await?
            {
                return self.book(view, flight, &receipt, block).await.map(|()| true);
            }
        }
        let waited = self.passed.entry(flight.id).or_insert_with(Instant::now).elapsed();
        if waited < STRANGER_PATIENCE {
            return Ok(false);
        }
        let indexed = self.in_index(flight, view).await?;
        if waited < RECEIPT_PATIENCE && (indexed.is_some() || self.knows_any(&hashes).await?) {
            return Ok(false);
        }
        // Either way it is safe to send the live claims again: the index lacks them, and this nonce is gone.
        let landing = match indexed {
            Some((tx, block)) => Landing { block, tx: Some(tx), gas_used: None, gas_charged: None },
            None => {
                tracing::info!(nonce = flight.nonce, claims = flight.live_claims, "another transaction took a nonce");
                Landing { block: view.head.number, tx: None, gas_used: None, gas_charged: Some(0) }
            }
        };
        let mut db = self.write(view).await?;
        db.land(flight.id, landing).await?;
        db.commit().await.map(|()| true)
    }

    async fn in_index(&self, flight: &Flight, view: &View) -> Result<Option<(B256, u64)>> {
        let since = view.head.number.saturating_sub(LOOK_BACK_BLOCKS);
        self.engine.store.read().await?.attempt_in_index(flight.id, since).await
    }

    async fn knows_any(&self, hashes: &[B256]) -> Result<bool> {
        for hash in hashes {
            if self.engine.node.knows(*hash).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The receipt's block, if that is one of the index's. A node may still serve a receipt from before a reorg.
    async fn block_of(&self, receipt: &Receipt, view: &View) -> Result<Option<u64>> {
        let Some(block) = receipt.block_number.map(|block| block.to()).filter(|block| *block <= view.head.number)
        else {
            return Ok(None);
        };
        let checkpoint = self.engine.store.read().await?.checkpoint_up_to(block).await?;
        let hash = match checkpoint.filter(|checkpoint| checkpoint.number == block) {
            Some(checkpoint) => checkpoint.hash,
            None => self.engine.node.header(At::Number(block)).await?.hash,
        };
        Ok((receipt.block_hash == Some(hash)).then_some(block))
    }

    /// Charges a mined batch to the budgets, and ends the drops that it skipped.
    async fn book(&self, view: &View, flight: &Flight, receipt: &Receipt, block: u64) -> Result<()> {
        let ours = receipt.logs.iter().filter(|log| log.address() == self.engine.domain.registry);
        let events: Vec<_> =
            ours.filter_map(|log| EventKind::decode_log(&log.inner).ok()).map(|log| log.data).collect();
        let claimed = events.iter().filter(|event| matches!(event, EventKind::Claimed(_))).count();
        let tx = receipt.transaction_hash;

        let mut db = self.write(view).await?;
        if db.claims_of_tx(tx, block).await? < claimed
            && let Some(before) = db.checkpoint_up_to(block.saturating_sub(1)).await?
        {
            tracing::warn!(block, "the node left out logs that a receipt has; reading them again");
            db.roll_back(before.number).await?;
            db.commit().await?;
            return Err(Error::ChainMoved);
        }
        let mut late = HashSet::new();
        for target in db.targets_in_flight(Some(flight.id)).await? {
            let skipped = events.iter().find_map(|event| match event {
                EventKind::ClaimSkipped(skip) if (skip.drop, skip.claimant) == (target.drop.0, target.claimant) => {
                    Refusal::decode(&skip.reason)
                }
                _ => None,
            });
            if let Some(refusal) = skipped.filter(|refusal| !may_pass_later(refusal)) {
                let failure = Failure::from(&refusal);
                // One late block expires a whole crowd's claims, so expiries count once for a drop and a batch.
                if risk::is_self_inflicted(&failure)
                    && db.is_risky(target.submission).await?
                    && (!failure.is_expiry() || late.insert(target.drop))
                {
                    db.add_waste(target.drop).await?;
                }
                self.fail(&mut db, target, &failure).await?;
            }
        }
        let gas = whole_cost(receipt.gas_used, receipt.effective_gas_price, receipt.l1_fee.map_or(0, |fee| fee.to()));
        let landing = Landing { block, tx: Some(tx), gas_used: Some(receipt.gas_used), gas_charged: Some(gas) };
        db.land(flight.id, landing).await?;
        db.commit().await?;

        self.engine.metrics.gas.inc_by(gas);
        self.engine.metrics.landed.inc_by(claimed as u64);
        if receipt.status.is_zero() {
            tracing::warn!(%tx, block, gas, "a batch reverted; its claims wait again");
        } else {
            tracing::info!(%tx, block, gas, claimed, "a batch was mined");
        }
        Ok(())
    }
}

/// A transaction's cost in gas, with a rollup's L1 data fee turned into the gas that the same wei would have bought.
fn whole_cost(gas_used: u64, gas_price: u128, l1_fee: u128) -> u64 {
    gas_used.saturating_add(l1_fee.div_ceil(gas_price.max(1)).try_into().unwrap_or(u64::MAX)).min(1 << 50)
}
