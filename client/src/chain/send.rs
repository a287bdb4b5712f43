//! Sending one transaction and waiting for it, with a key that a running relayer may be using too.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use alloy::{
    eips::Encodable2718,
    network::{EthereumWallet, NetworkTransactionBuilder, TransactionBuilder},
    providers::Provider,
    rpc::types::{Log, TransactionRequest},
    transports::RpcError,
};
use alloy_primitives::{Address, B256, U64, U256, keccak256};
use serde::{Deserialize, Serialize};

use crate::{Chain, Error, Result, Wallet};

/// EIP-7825's cap on one transaction.
const MAX_GAS: u64 = 1 << 24;
const NONCE_ATTEMPTS: usize = 20;
/// How far back the taker of a stale nonce is looked for.
const LAG_BLOCKS: u64 = 64;
const WAIT: Duration = Duration::from_secs(300);
const FIRST_POLL: Duration = Duration::from_millis(20);
const LONGEST_POLL: Duration = Duration::from_secs(2);

/// A transaction that succeeded.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Receipt {
    /// Its hash.
    pub tx: B256,
    /// The block that holds it.
    pub block: u64,
    /// The gas that it used.
    pub gas: u64,
    #[serde(skip)]
    pub(crate) contract: Option<Address>,
    #[serde(skip)]
    pub(crate) logs: Vec<Log>,
}

/// Only the fields that every chain's receipts have.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct RawReceipt {
    block_number: Option<U64>,
    gas_used: U64,
    status: U64,
    contract_address: Option<Address>,
    logs: Vec<Log>,
}

impl Chain {
    /// The gas that `request` would use. Fails with the registry's reason if it would revert.
    pub(crate) async fn estimate(&self, from: Address, request: TransactionRequest) -> Result<u64> {
        self.provider().estimate_gas(request.with_from(from)).await.map_err(|error| self.explain(error))
    }

    /// Fails unless `address` can pay for `gas` at today's fee cap.
    pub(crate) async fn require_funds(&self, address: Address, gas: u64) -> Result<(u128, u128)> {
        let fees = self.provider().estimate_eip1559_fees().await.map_err(|error| self.explain(error))?;
        let needed = U256::from(gas) * U256::from(fees.max_fee_per_gas);
        let balance = self.balance(address).await?;
        if balance < needed {
            return Err(Error::NoFunds { address, balance, needed });
        }
        Ok((fees.max_fee_per_gas, fees.max_priority_fee_per_gas))
    }

    pub(crate) async fn send(&self, wallet: &Wallet, request: TransactionRequest) -> Result<Receipt> {
        for _ in 0..NONCE_ATTEMPTS {
            if let Some(receipt) = self.send_once(wallet, request.clone(), None).await? {
                return Ok(receipt);
            }
            tokio::time::sleep(FIRST_POLL * 5).await;
        }
        Err(Error::Node(format!("other transactions from {} kept taking this one's nonce", wallet.address())))
    }

    /// Sends at `nonce`, or else at the wallet's next. `None` if another transaction holds or takes that nonce.
    pub(crate) async fn send_once(
        &self,
        wallet: &Wallet,
        request: TransactionRequest,
        nonce: Option<u64>,
    ) -> Result<Option<Receipt>> {
        let from = wallet.address();
        let estimate = self.estimate(from, request.clone()).await?;
        // The margin covers state that changes between the estimate and the block.
        let gas = (estimate + estimate / 5).min(MAX_GAS).max(estimate);
        let (fee_cap, tip) = self.require_funds(from, gas).await?;
        let since = self.provider().get_block_number().await.map_err(|error| self.explain(error))?;
        let nonce = match nonce {
            Some(nonce) if self.provider().get_transaction_count(from).await.is_ok_and(|used| used > nonce) => {
                return Ok(None);
            }
            Some(nonce) => nonce,
            None => self.provider().get_transaction_count(from).pending().await.map_err(|error| self.explain(error))?,
        };
        let filled = (request.with_from(from).with_chain_id(self.id()).with_nonce(nonce))
            .with_gas_limit(gas)
            .with_max_fee_per_gas(fee_cap)
            .with_max_priority_fee_per_gas(tip);
        let signer = EthereumWallet::from(wallet.signer());
        let signed = filled.build(&signer).await.map_err(|cause| Error::Node(cause.to_string()))?;
        let raw = signed.encoded_2718();
        if !self.broadcast(&raw).await? {
            return Ok(None);
        }
        self.wait(&raw, from, nonce, since).await
    }

    /// False if another transaction holds the nonce in the pool; true if only waiting will tell.
    async fn broadcast(&self, raw: &[u8]) -> Result<bool> {
        match self.provider().send_raw_transaction(raw).await {
            Ok(_) => Ok(true),
            Err(RpcError::ErrorResp(reply)) => {
                let message = reply.message.to_lowercase();
                // A proxy that retries may have delivered it once already, and so made its own nonce too low.
                if ["already known", "already imported", "nonce too low"].iter().any(|words| message.contains(words)) {
                    Ok(true)
                } else if message.contains("replacement") {
                    Ok(false)
                } else {
                    Err(self.explain(RpcError::ErrorResp(reply)))
                }
            }
            // The reply was lost, but perhaps not the transaction.
            Err(_) => Ok(true),
        }
    }

    /// The receipt, or `None` once a block shows another transaction with this nonce.
    async fn wait(&self, raw: &[u8], from: Address, nonce: u64, since: u64) -> Result<Option<Receipt>> {
        let (hash, start, mut pause) = (keccak256(raw), Instant::now(), FIRST_POLL);
        let (mut earlier, mut later) = (since.saturating_sub(LAG_BLOCKS)..since + 1, since + 1..u64::MAX);
        while start.elapsed() < WAIT {
            match self.receipt(hash).await {
                Ok(Some(receipt)) => return Ok(Some(receipt)),
                Err(reverted @ Error::Reverted(_)) => return Err(reverted),
                _ => {}
            }
            // A missing receipt alone may be a lagging node, and a new nonce would then do the thing twice.
            let mut taker = self.nonce_taker(from, nonce, &mut later).await;
            if taker.is_none() && pause == LONGEST_POLL {
                // The nonce may have been stale. Or the transaction never arrived; the same bytes cannot land twice.
                taker = self.nonce_taker(from, nonce, &mut earlier).await;
                let _ = self.broadcast(raw).await;
            }
            if taker.is_some_and(|taker| taker != hash) {
                return Ok(None);
            }
            tokio::time::sleep(pause).await;
            pause = (pause * 3 / 2).min(LONGEST_POLL);
        }
        Err(Error::Unconfirmed(hash))
    }

    /// A transaction's receipt, or `None` if it is in no block. Fails with [`Error::Reverted`] if it reverted.
    pub async fn receipt(&self, tx: B256) -> Result<Option<Receipt>> {
        let reply = self.provider().raw_request("eth_getTransactionReceipt".into(), (tx,)).await;
        let reply: Option<RawReceipt> = reply.map_err(|error| self.explain(error))?;
        let Some(RawReceipt { block_number: Some(block), gas_used, status, contract_address, logs }) = reply else {
            return Ok(None);
        };
        if status.is_zero() {
            return Err(Error::Reverted(tx));
        }
        Ok(Some(Receipt { tx, block: block.to(), gas: gas_used.to(), contract: contract_address, logs }))
    }

    /// The transaction that used `nonce` in one of `blocks`, which is left at the first block that could not be read.
    ///
    /// Only a block is proof. A count is not, even one asked for at an earlier block: Anvil's runs ahead while it mines.
    async fn nonce_taker(&self, from: Address, nonce: u64, blocks: &mut Range<u64>) -> Option<B256> {
        if blocks.is_empty() || self.provider().get_transaction_count(from).await.ok()? <= nonce {
            return None;
        }
        while !blocks.is_empty() {
            let mut transactions = self.transactions_in(blocks.start).await.ok()??.into_iter();
            if let Some(taker) = transactions.find(|tx| tx.from == from && tx.nonce == Some(U64::from(nonce))) {
                return Some(taker.hash);
            }
            blocks.start += 1;
        }
        None
    }
}
