//! Signing, storing and broadcasting transactions, and seeing that the node keeps them.

use std::collections::BTreeMap;
use std::time::Instant;

use alloy::consensus::{SignableTransaction, TxEip1559, TxEnvelope};
use alloy::eips::{Decodable2718, Encodable2718};
use alloy::primitives::{B256, Bytes, U256, keccak256};
use alloy::signers::SignerSync;
use geoclaim_client::DropId;

use super::fees::Fees;
use super::plan::{self, Holder, Remedy, Stuck};
use super::{Sender, committed};
use crate::error::{Error, Result};
use crate::index::View;
use crate::metrics;
use crate::node::At;
use crate::store::{Attempt, Flight, NewBatch};

/// The limit of a transaction that only uses up a nonce. It uses 21,000, but some rollups add their data fee to that.
const EMPTY_GAS: u64 = 200_000;

/// The timers of a batch that waits for a block.
#[derive(Clone, Debug)]
pub(super) struct Sent {
    since: Instant,
    /// The head when its newest transaction was sent.
    block: u64,
    waits: u32,
    underpriced: bool,
    /// Why its fees cannot rise, though they must.
    pub(super) blocked: Option<Error>,
}

impl Sent {
    fn now(view: &View) -> Self {
        Self { since: Instant::now(), block: view.head.number, waits: 0, underpriced: false, blocked: None }
    }
}

impl Sender {
    pub(super) async fn next_nonce(&self, view: &View, flying: &[Flight]) -> Result<u64> {
        let floor = self.engine.store.read().await?.nonce_floor(self.address()).await?;
        let mined = self.mined_at(view).unwrap_or(0);
        // The pending count includes what the operator has sent with this key. It is read last, to be fresh.
        let pending = self.engine.node.nonce(self.address(), At::Pending).await?;
        let in_flight: Vec<_> = flying.iter().map(|flight| flight.nonce).collect();
        Ok(plan::next_nonce(pending.max(floor).max(mined), &in_flight))
    }

    /// A call to the registry; or, with no input, a payment of nothing to the relayer itself.
    pub(super) fn transaction(&self, nonce: u64, gas_limit: u64, fees: Fees, input: Bytes) -> TxEip1559 {
        TxEip1559 {
            chain_id: self.engine.domain.chain_id,
            nonce,
            gas_limit,
            max_fee_per_gas: fees.cap,
            max_priority_fee_per_gas: fees.tip,
            to: if input.is_empty() { self.address() } else { self.engine.domain.registry }.into(),
            input,
            ..TxEip1559::default()
        }
    }

    /// Stores and sends a new batch. `None` if another relayer took one of its claims first.
    pub(super) async fn launch(
        &mut self,
        view: &View,
        tx: TxEip1559,
        claims: &[B256],
        gas: u64,
        shares: &BTreeMap<DropId, u64>,
    ) -> Result<Option<Flight>> {
        let (relayer, nonce, limit) = (self.address(), tx.nonce, tx.gas_limit);
        let attempt = self.sign(tx)?;
        let mut db = self.write(view).await?;
        if !db.insert_batch(NewBatch { relayer, nonce, attempt: &attempt, claims, gas, shares }).await? {
            return Ok(None);
        }
        db.commit().await?;
        tracing::info!(tx = %attempt.hash, nonce, claims = claims.len(), gas_limit = limit, "sending a batch");
        metrics::count(
            &self.engine.metrics.transactions,
            "kind",
            if claims.is_empty() { "filler" } else { "batch" },
            1,
        );
        let (id, max_cost, live_claims) = (attempt.hash, attempt.max_cost, claims.len() as u64);
        let flight = Flight { id, relayer, nonce, max_cost, acknowledged: false, live_claims };
        self.broadcast(view, &flight, &attempt.raw).await?;
        Ok(Some(flight))
    }

    /// Looks after each batch that has waited too long, or that this process has not sent yet.
    pub(super) async fn push(&mut self, view: &View, flying: &[Flight]) -> Result<bool> {
        self.sent.retain(|id, _| flying.iter().any(|flight| flight.id == *id));
        self.refused.retain(|id, _| flying.iter().any(|flight| flight.id == *id));
        let mut acted = false;
        for flight in flying {
            let overdue = |sent: &Sent| sent.since.max(self.progress).elapsed() >= self.config.resend_after;
            if self.sent.get(&flight.id).is_none_or(overdue) {
                self.unstick(view, flight, flying).await?;
                acted = true;
            }
        }
        if acted {
            self.fill_gap(view, flying).await?;
        }
        Ok(acted)
    }

    async fn unstick(&mut self, view: &View, flight: &Flight, flying: &[Flight]) -> Result<()> {
        let raw = self.engine.store.read().await?.last_attempt(flight.id).await?;
        let Ok(TxEnvelope::Eip1559(signed)) = TxEnvelope::decode_2718_exact(&raw) else {
            return Err(Error::DamagedDatabase { what: "transaction" });
        };
        let last = signed.strip_signature();
        let mut sent = match self.sent.get(&flight.id) {
            Some(sent) => Sent { since: Instant::now(), waits: sent.waits + 1, blocked: None, ..sent.clone() },
            None => Sent::now(view),
        };
        let mut stuck = Stuck {
            holder: self.holder(flight).await?,
            waits: sent.waits,
            passed_over: sent.underpriced
                || (view.head.number > sent.block && self.blocker(view, flight.nonce, flying).is_none()),
            under_base_fee: last.max_fee_per_gas < view.head.base_fee_per_gas,
            pointless: flight.live_claims == 0 && !last.input.is_empty(),
        };
        if stuck.holder == Holder::Us {
            self.acknowledge(flight).await?;
        }
        let refused_for_long =
            self.refused.get(&flight.id).is_some_and(|since| since.elapsed() > self.config.resend_after);
        if refused_for_long && stuck.holder != Holder::Us && flight.live_claims > 0 {
            self.abandon(view, flight).await?;
            stuck.pointless = true;
        }
        let remedy = plan::remedy(stuck);
        if remedy == Remedy::Replace {
            let cost = |tx: &TxEip1559| tx.max_fee_per_gas.saturating_mul(tx.gas_limit.into());
            match self.replacement(view, &last, stuck, flight, flying).await? {
                Ok(tx) if cost(&last) <= plan::MAX_COST && cost(&tx) > plan::MAX_COST && !tx.input.is_empty() => {
                    self.abandon(view, flight).await?;
                    let fees = Fees { cap: tx.max_fee_per_gas, tip: tx.max_priority_fee_per_gas };
                    return self
                        .replace(view, flight, self.transaction(flight.nonce, EMPTY_GAS, fees, Bytes::new()))
                        .await;
                }
                Ok(tx) => return self.replace(view, flight, tx).await,
                Err(error) if stuck.under_base_fee || matches!(error, Error::NoFunds { .. }) => {
                    sent.blocked = Some(error)
                }
                // At the ceiling, and still good for a block with room.
                Err(_) => {}
            }
        }
        if remedy != Remedy::Wait && stuck.holder == Holder::Nobody && !stuck.under_base_fee {
            tracing::info!(nonce = flight.nonce, "the node lacks a transaction; sending it again");
            self.broadcast(view, flight, &raw).await?;
            sent.underpriced = self.sent.get(&flight.id).is_some_and(|sent| sent.underpriced);
        }
        self.sent.insert(flight.id, sent);
        Ok(())
    }

    fn blocker(&self, view: &View, nonce: u64, flying: &[Flight]) -> Option<u64> {
        plan::blocker(self.mined_at(view)?, nonce, &flying.iter().map(|flight| flight.nonce).collect::<Vec<_>>())
    }

    /// Frees the claims of a batch that a node will not take as it is, so that they can go in smaller ones.
    async fn abandon(&mut self, view: &View, flight: &Flight) -> Result<()> {
        tracing::warn!(nonce = flight.nonce, claims = flight.live_claims, "giving up a batch; its claims wait again");
        let mut db = self.write(view).await?;
        let claims = db.release(flight.id).await?;
        if let [alone] = claims[..] {
            db.postpone(alone, true).await?;
        } else if !claims.is_empty() {
            self.shrunk = Some((claims.len() / 2, Instant::now()));
        }
        db.commit().await
    }

    async fn holder(&self, flight: &Flight) -> Result<Holder> {
        let hashes = self.engine.store.read().await?.attempt_hashes(flight.id).await?;
        for (age, hash) in hashes.into_iter().enumerate() {
            if self.engine.node.knows(hash).await? {
                return Ok(if age == 0 { Holder::Us } else { Holder::Nobody });
            }
        }
        let taken = self.engine.node.nonce(self.address(), At::Pending).await? > flight.nonce;
        Ok(if taken { Holder::Stranger } else { Holder::Nobody })
    }

    /// `last` with higher fees, or why there can be none.
    async fn replacement(
        &self,
        view: &View,
        last: &TxEip1559,
        stuck: Stuck,
        flight: &Flight,
        flying: &[Flight],
    ) -> Result<Result<TxEip1559>> {
        let (market, ceiling) = (self.market(view).await?, self.config.max_fee);
        let old = Fees { cap: last.max_fee_per_gas, tip: last.max_priority_fee_per_gas };
        // With nothing to outbid, a cancellation needs no more than the market's fees.
        let plain = market.fees.filter(|_| stuck.pointless && stuck.holder == Holder::Nobody);
        let Some(fees) = market.fees.and_then(|market| old.bumped(market, ceiling)).or(plain) else {
            let fee = view.head.base_fee_per_gas.max(old.cap + old.cap / 8);
            return Ok(Err(Error::FeeCeiling { fee, ceiling }));
        };
        let (gas, input) =
            if stuck.pointless { (EMPTY_GAS, Bytes::new()) } else { (last.gas_limit, last.input.clone()) };
        let earlier = flying.iter().filter(|other| other.nonce < flight.nonce);
        let needed = committed(earlier).saturating_add(U256::from(fees.cap) * U256::from(gas));
        if market.balance < needed {
            return Ok(Err(self.no_funds(&market, needed)));
        }
        Ok(Ok(self.transaction(flight.nonce, gas, fees, input)))
    }

    async fn replace(&mut self, view: &View, flight: &Flight, tx: TxEip1559) -> Result<()> {
        let (kind, fee_cap) = (if tx.input.is_empty() { "cancellation" } else { "replacement" }, tx.max_fee_per_gas);
        let attempt = self.sign(tx)?;
        let mut db = self.write(view).await?;
        db.add_attempt(flight.id, &attempt).await?;
        db.commit().await?;
        tracing::info!(tx = %attempt.hash, nonce = flight.nonce, %fee_cap, "sending a {kind}");
        metrics::count(&self.engine.metrics.transactions, "kind", kind, 1);
        self.broadcast(view, flight, &attempt.raw).await
    }

    /// Batches wait for every nonce before theirs. One of the operator's that was evicted or reorged away is filled at
    /// once; one that blocks keep passing over is outbid in the end, and the operator's command then sends it again.
    async fn fill_gap(&mut self, view: &View, flying: &[Flight]) -> Result<()> {
        let mut flying = flying.to_vec();
        let last_to_wait = |waits, blocks| {
            let long = |sent: &Sent| sent.waits >= waits && view.head.number >= sent.block + blocks;
            flying.iter().filter(|flight| self.sent.get(&flight.id).is_some_and(long)).map(|flight| flight.nonce).max()
        };
        let (Some(last), impatient) = (last_to_wait(1, 0), last_to_wait(plan::WAITS_FOR_STRANGER, 1)) else {
            return Ok(());
        };
        // Only the very next nonce is the one that blocks pass over.
        let mut outbid = impatient
            .and_then(|nonce| self.blocker(view, nonce, &flying))
            .filter(|it| Some(*it) == self.mined_at(view));
        loop {
            let nonce = match outbid.take() {
                Some(nonce) => nonce,
                None => self.next_nonce(view, &flying).await?,
            };
            if nonce > last {
                return Ok(());
            }
            let market = self.offer(&self.market(view).await?, view)?;
            let fees = market.bumped(market, self.config.max_fee).unwrap_or(market);
            let tx = self.transaction(nonce, EMPTY_GAS, fees, Bytes::new());
            let Some(filler) = self.launch(view, tx, &[], EMPTY_GAS, &BTreeMap::new()).await? else { return Ok(()) };
            flying.push(filler);
        }
    }

    /// A batch counts as sent only if the node says that it has it. After an error it is tried again next round.
    async fn broadcast(&mut self, view: &View, flight: &Flight, raw: &Bytes) -> Result<()> {
        self.sent.remove(&flight.id);
        let mut sent = Sent::now(view);
        match self.engine.node.broadcast(raw).await {
            Ok(()) => self.acknowledge(flight).await?,
            // Nodes word "already known" in many ways, so the node is asked and not its message.
            Err(Error::NodeRefused { .. }) if self.engine.node.knows(keccak256(raw)).await? => {
                self.acknowledge(flight).await?;
            }
            Err(error) => {
                let Error::NodeRefused { message, .. } = &error else { return Err(error) };
                let says = |words: &[&str]| words.iter().any(|word| message.to_lowercase().contains(word));
                if says(&["insufficient funds", "insufficientfunds"]) {
                    return Err(self.no_funds(&self.market(view).await?, flight.max_cost));
                }
                sent.underpriced = says(&["underpriced", "base fee", "fee too low", "feetoolow"]);
                // If the nonce is taken, the next blocks show by whom.
                if !sent.underpriced && !says(&["nonce", "known", "already"]) {
                    self.refused.entry(flight.id).or_insert_with(Instant::now);
                    return Err(error);
                }
                tracing::debug!(%error, "the node did not take a transaction");
            }
        }
        self.refused.remove(&flight.id);
        self.sent.insert(flight.id, sent);
        Ok(())
    }

    async fn acknowledge(&self, flight: &Flight) -> Result<()> {
        if flight.acknowledged {
            return Ok(());
        }
        let mut db = self.engine.store.write().await?;
        db.acknowledge(flight.id).await?;
        db.commit().await
    }

    fn sign(&self, tx: TxEip1559) -> Result<Attempt> {
        let signature = self.signer.sign_hash_sync(&tx.signature_hash()).map_err(|e| Error::Signing(e.to_string()))?;
        let max_cost = U256::from(tx.max_fee_per_gas) * U256::from(tx.gas_limit);
        let raw = Bytes::from(TxEnvelope::from(tx.into_signed(signature)).encoded_2718());
        Ok(Attempt { hash: keccak256(&raw), raw, max_cost })
    }
}
