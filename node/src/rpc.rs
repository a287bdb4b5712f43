//! Typed requests. Replies are read loosely, since rollups add fields and types that alloy's own structs refuse.
#![allow(missing_docs, reason = "fields and plain getters have the names of the JSON-RPC specification")]

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::SystemTime;

use alloy::eips::BlockNumberOrTag as Block;
use alloy::providers::RootProvider;
use alloy::rpc::types::{Filter, Log};
use alloy::transports::TransportError;
use alloy_primitives::{Address, B256, Bloom, Bytes, U64, U128, U256};
use alloy_sol_types::SolCall;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Value, json};
use url::Url;

use crate::Call;
use crate::error::{NodeError, Result};
use crate::transport::{Retries, Transport};

/// One or more nodes of one chain. Cheap to clone.
#[derive(Clone)]
pub struct Node {
    transport: Arc<Transport>,
    calls: Arc<AtomicU64>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Header {
    #[serde(with = "alloy::serde::quantity")]
    pub number: u64,
    pub hash: B256,
    pub parent_hash: B256,
    #[serde(with = "alloy::serde::quantity")]
    pub timestamp: u64,
    #[serde(with = "alloy::serde::quantity")]
    pub gas_limit: u64,
    #[serde(with = "alloy::serde::quantity")]
    pub gas_used: u64,
    #[serde(default, with = "alloy::serde::quantity")]
    pub base_fee_per_gas: u128,
    /// Zero if the node gives none.
    #[serde(default, deserialize_with = "bloom_or_zero")]
    pub logs_bloom: Bloom,
}

/// Flow's gateway gives `0x` for a block with no logs.
fn bloom_or_zero<'de, D: serde::Deserializer<'de>>(field: D) -> Result<Bloom, D::Error> {
    Ok(Option::<Bytes>::deserialize(field)?.and_then(|bytes| Bloom::try_from(&bytes[..]).ok()).unwrap_or_default())
}

impl Header {
    /// Whether this block is so much older than `now` that a simulation at it would run with a misleading timestamp.
    pub fn is_stale(&self, now: u64) -> bool {
        now.saturating_sub(self.timestamp) > 30
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Receipt {
    pub transaction_hash: B256,
    /// Some nodes give a receipt before its block is sealed.
    pub block_hash: Option<B256>,
    pub block_number: Option<U64>,
    pub status: U64,
    #[serde(with = "alloy::serde::quantity")]
    pub gas_used: u64,
    pub effective_gas_price: Option<U128>,
    /// What an OP Stack rollup charges for data, on top of the gas.
    pub l1_fee: Option<U128>,
    pub operator_fee_scalar: Option<U128>,
    pub operator_fee_constant: Option<U128>,
    pub da_footprint_gas_scalar: Option<U128>,
    pub contract_address: Option<Address>,
    pub logs: Vec<Log>,
}

#[derive(Debug, Deserialize)]
pub struct MinedTransaction {
    pub hash: B256,
    pub from: Address,
    pub to: Option<Address>,
    pub nonce: Option<U64>,
    #[serde(default)]
    pub input: Bytes,
}

/// The outcome of a call that may revert.
#[derive(Debug)]
pub enum CallResult<T> {
    Returned(T),
    Reverted(Bytes),
}

impl<T> CallResult<T> {
    /// Tells a revert from a failure of the node.
    pub fn of(reply: Result<T>) -> Result<Self> {
        match reply {
            Ok(value) => Ok(Self::Returned(value)),
            Err(NodeError::Refused { revert: Some(data), .. }) => Ok(Self::Reverted(data)),
            Err(error) => Err(error),
        }
    }
}

impl Node {
    /// Connects to `urls`, in order of preference. With a `chain_id`, it fails if one of them is on another chain.
    pub async fn connect(urls: &[Url], chain_id: Option<u64>, retries: Retries) -> Result<Self> {
        Ok(Self { transport: Arc::new(Transport::connect(urls, chain_id, retries).await?), calls: Arc::default() })
    }

    /// Like `connect`, but asks nothing yet. Each node's chain is checked before its first request.
    pub fn connect_later(urls: &[Url], chain_id: u64, retries: Retries) -> Result<Self> {
        Ok(Self { transport: Arc::new(Transport::connect_later(urls, chain_id, retries)?), calls: Arc::default() })
    }

    pub fn chain_id(&self) -> u64 {
        self.transport.chain_id
    }

    /// The URL in use. It may hold an API key.
    pub fn url(&self) -> &Url {
        &self.transport.current().url
    }

    /// How many requests this and its clones have made.
    pub fn calls(&self) -> u64 {
        self.calls.load(Relaxed)
    }

    /// A clone that uses the same nodes and counts its requests separately.
    #[must_use]
    pub fn counted_apart(&self) -> Self {
        Self { transport: self.transport.clone(), calls: Arc::default() }
    }

    /// The Unix time by the clock of the node's server, or by this machine's if its replies have no date.
    pub fn wall_clock(&self) -> u64 {
        local_time().saturating_add_signed(self.transport.current().clock_offset.load(Relaxed))
    }

    /// Prefers the next node, if there is one. This is for a node that answers but seems to be behind.
    pub fn rotate(&self) {
        self.transport.rotate();
    }

    /// An alloy provider on the node in use. `describe` converts a failed request into the error that the provider
    /// returns.
    pub fn provider(&self, describe: fn(NodeError) -> TransportError) -> RootProvider {
        self.transport.clone().provider(describe)
    }

    pub async fn request<T: DeserializeOwned>(&self, method: &'static str, params: Value) -> Result<T> {
        self.calls.fetch_add(1, Relaxed);
        self.transport.call(method, params).await
    }

    pub async fn code(&self, address: Address) -> Result<Bytes> {
        self.request("eth_getCode", json!([address, "latest"])).await
    }

    pub async fn header(&self, block: Block) -> Result<Header> {
        let header: Option<Header> = self.request("eth_getBlockByNumber", json!([block, false])).await?;
        header.ok_or(NodeError::Behind(block.as_number()))
    }

    /// The time of the block after `head`, or `None` if the node keeps no pending block. nitro and op-geth keep none,
    /// and answer with the latest.
    pub async fn pending_time(&self, head: &Header) -> Result<Option<u64>> {
        time_after(head, self.request("eth_getBlockByNumber", json!(["pending", false])).await)
    }

    /// Like `pending_time`, but returns `None` at once when rate limited, and does not retry.
    pub async fn try_pending_time(&self, head: &Header) -> Result<Option<u64>> {
        self.calls.fetch_add(1, Relaxed);
        time_after(head, self.transport.call_once("eth_getBlockByNumber", json!(["pending", false])).await)
    }

    /// The chain's clock: the pending block's time. Without a pending block it is the head's time, or the time of the
    /// node's server if the head is stale.
    pub async fn now(&self) -> Result<u64> {
        let head = self.header(Block::Latest).await?;
        let fallback = Some(self.wall_clock()).filter(|now| head.is_stale(*now)).unwrap_or(head.timestamp);
        Ok(self.pending_time(&head).await.ok().flatten().unwrap_or(fallback))
    }

    /// Whether the chain prices gas by EIP-1559. A header's base fee of zero does not tell: some chains have that.
    pub async fn has_base_fee(&self) -> Result<bool> {
        let block: Value = self.request("eth_getBlockByNumber", json!(["latest", false])).await?;
        Ok(block["baseFeePerGas"].is_string())
    }

    /// `None` if the node does not have the block.
    pub async fn transactions_in(&self, block: u64) -> Result<Option<Vec<MinedTransaction>>> {
        #[derive(Deserialize)]
        struct Body {
            transactions: Vec<MinedTransaction>,
        }

        let body: Option<Body> = self.request("eth_getBlockByNumber", json!([U64::from(block), true])).await?;
        Ok(body.map(|body| body.transactions))
    }

    /// For a range of blocks, a node silently leaves out those that it lacks. For a filter by block hash, it must
    /// return an error if it lacks the block (EIP-234).
    pub async fn logs(&self, filter: &Filter) -> Result<Vec<Log>> {
        self.request("eth_getLogs", json!([filter])).await
    }

    pub async fn nonce(&self, address: Address, block: Block) -> Result<u64> {
        Ok(self.request::<U64>("eth_getTransactionCount", json!([address, block])).await?.to())
    }

    pub async fn balance(&self, address: Address) -> Result<U256> {
        self.request("eth_getBalance", json!([address, "latest"])).await
    }

    pub async fn gas_price(&self) -> Result<u128> {
        Ok(self.request::<U128>("eth_gasPrice", json!([])).await?.to())
    }

    pub(crate) async fn priority_fee(&self, base_fee: u128) -> Result<u128> {
        match self.request::<U128>("eth_maxPriorityFeePerGas", json!([])).await {
            Err(NodeError::Refused { .. }) => Ok(self.gas_price().await?.saturating_sub(base_fee)),
            fee => Ok(fee?.to()),
        }
    }

    /// The index of the first of these transactions that the node has, in its pool or in a block.
    pub async fn first_known(&self, hashes: &[B256]) -> Result<Option<usize>> {
        for (index, hash) in hashes.iter().enumerate() {
            if self.request::<Option<IgnoredAny>>("eth_getTransactionByHash", json!([hash])).await?.is_some() {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    pub async fn receipt(&self, hash: B256) -> Result<Option<Receipt>> {
        self.request("eth_getTransactionReceipt", json!([hash])).await
    }

    /// Reads a contract that is not expected to revert.
    pub async fn read<C: SolCall>(&self, to: Address, call: &C, block: Block) -> Result<C::Return> {
        let data = self.call(None, &Call::to(to, call), block).await?;
        C::abi_decode_returns(&data).map_err(|_| NodeError::NoContract(to))
    }

    /// Runs a call of `C` without sending it.
    pub async fn simulate<C: SolCall>(&self, from: Address, call: &Call, at: Block) -> Result<CallResult<C::Return>> {
        // A node that has not yet reached the contract's deployment returns no data.
        let decode = |data: Bytes| C::abi_decode_returns(&data).map_err(|_| NodeError::Behind(None));
        CallResult::of(self.call(Some(from), call, at).await.and_then(decode))
    }

    pub async fn call(&self, from: Option<Address>, call: &Call, block: Block) -> Result<Bytes> {
        self.run("eth_call", from, call, block).await
    }

    pub async fn estimate_gas(&self, from: Address, call: &Call, block: Block) -> Result<u64> {
        Ok(self.run::<U64>("eth_estimateGas", Some(from), call, block).await?.to())
    }

    async fn run<T>(&self, method: &'static str, from: Option<Address>, call: &Call, block: Block) -> Result<T>
    where
        T: DeserializeOwned,
    {
        let mut request = json!({"from": from, "to": call.to, "data": call.input, "gas": call.gas.map(U64::from)});
        request.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, value| !value.is_null()));
        match self.request(method, json!([request, block])).await {
            // Not every node keeps a pending block.
            Err(NodeError::Refused { revert: None, .. }) if block.is_pending() => {
                self.request(method, json!([request, "latest"])).await
            }
            answer => answer,
        }
    }
}

/// This machine's clock, in Unix seconds.
pub fn local_time() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs())
}

fn time_after(head: &Header, pending: Result<Value>) -> Result<Option<u64>> {
    let block = match pending {
        Err(NodeError::Refused { .. } | NodeError::RateLimited { .. }) => return Ok(None),
        block => block?,
    };
    let field = |name: &str| Some(block[name].as_str()?.parse::<U64>().ok()?.to::<u64>());
    Ok(field("timestamp").filter(|time| *time > head.timestamp || field("number") > Some(head.number)))
}
