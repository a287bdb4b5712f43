//! The few calls that the relayer makes to a node. Replies are read loosely, so that rollups' extra fields pass.

mod transport;

use alloy::primitives::{Address, B256, Bloom, Bytes, U64, U128, U256};
use alloy::rpc::types::Log;
use alloy::sol_types::SolCall;
use geoclaim_client::Domain;
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};
use url::Url;

use crate::error::{Error, Result};
use transport::Transport;

/// A connection to the registry's chain.
pub(crate) struct Node {
    transport: Transport,
    registry: Address,
}

/// A block, by tag or number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum At {
    Latest,
    Pending,
    Number(u64),
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Header {
    #[serde(with = "alloy::serde::quantity")]
    pub(crate) number: u64,
    pub(crate) hash: B256,
    pub(crate) parent_hash: B256,
    #[serde(with = "alloy::serde::quantity")]
    pub(crate) timestamp: u64,
    #[serde(with = "alloy::serde::quantity")]
    pub(crate) gas_limit: u64,
    #[serde(with = "alloy::serde::quantity")]
    pub(crate) gas_used: u64,
    #[serde(default, with = "alloy::serde::quantity")]
    pub(crate) base_fee_per_gas: u128,
    #[serde(default)]
    pub(crate) logs_bloom: Bloom,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Receipt {
    pub(crate) transaction_hash: B256,
    /// Some nodes give a receipt before its block is sealed.
    pub(crate) block_hash: Option<B256>,
    pub(crate) block_number: Option<U64>,
    pub(crate) status: U64,
    #[serde(with = "alloy::serde::quantity")]
    pub(crate) gas_used: u64,
    #[serde(default, with = "alloy::serde::quantity")]
    pub(crate) effective_gas_price: u128,
    /// What an OP Stack rollup charges for data, on top of the gas.
    pub(crate) l1_fee: Option<U128>,
    pub(crate) logs: Vec<Log>,
}

/// What running a call came to.
pub(crate) enum Ran<T> {
    Returned(T),
    Reverted(Bytes),
}

impl<T> Ran<T> {
    fn of(reply: Result<T>) -> Result<Self> {
        match reply {
            Ok(value) => Ok(Self::Returned(value)),
            Err(Error::NodeRefused { revert: Some(data), .. }) => Ok(Self::Reverted(data)),
            Err(error) => Err(error),
        }
    }
}

impl At {
    fn json(self) -> Value {
        match self {
            Self::Latest => json!("latest"),
            Self::Pending => json!("pending"),
            Self::Number(number) => json!(U64::from(number)),
        }
    }
}

impl Node {
    /// Checks that the nodes are on the domain's chain, and that the registry is there.
    pub(crate) async fn connect(urls: &[Url], domain: Domain) -> Result<Self> {
        let node = Self { transport: Transport::connect(urls, domain.chain_id).await?, registry: domain.registry };
        if !node.has_code(domain.registry).await? {
            return Err(Error::NoRegistry { registry: domain.registry });
        }
        Ok(node)
    }

    pub(crate) fn registry(&self) -> Address {
        self.registry
    }

    /// Prefers the next node, if there is one.
    pub(crate) fn rotate(&self) {
        self.transport.rotate();
    }

    pub(crate) async fn has_code(&self, address: Address) -> Result<bool> {
        Ok(!self.transport.call::<Bytes>("eth_getCode", json!([address, "latest"])).await?.is_empty())
    }

    /// Whether this is Anvil making a block for each transaction and no others.
    pub(crate) async fn automines(&self) -> bool {
        self.transport.call("anvil_getAutomine", json!([])).await.unwrap_or(false)
    }

    pub(crate) async fn header(&self, at: At) -> Result<Header> {
        let header: Option<Header> = self.transport.call("eth_getBlockByNumber", json!([at.json(), false])).await?;
        header.ok_or(match at {
            At::Number(block) => Error::NodeBehind { block },
            At::Latest | At::Pending => Error::ChainMoved,
        })
    }

    /// The time that the node would give its next block, or `None` if it keeps no pending block.
    pub(crate) async fn pending_time(&self, head: &Header) -> Result<Option<u64>> {
        let block: Value = match self.transport.call("eth_getBlockByNumber", json!(["pending", false])).await {
            Err(Error::NodeRefused { .. }) => return Ok(None),
            block => block?,
        };
        let time = block["timestamp"].as_str().and_then(|time| time.parse::<U64>().ok());
        Ok(time.filter(|_| block["hash"] != json!(head.hash)).map(|time| time.to()))
    }

    /// The registry's logs. A node silently leaves out blocks that it does not have yet.
    pub(crate) async fn logs_in_range(&self, from: u64, to: u64) -> Result<Vec<Log>> {
        let filter = json!({"address": self.registry, "fromBlock": U64::from(from), "toBlock": U64::from(to)});
        self.transport.call("eth_getLogs", json!([filter])).await
    }

    /// The registry's logs in one block (EIP-234). A node that lacks the block must say so.
    pub(crate) async fn logs_in_block(&self, hash: B256) -> Result<Vec<Log>> {
        self.transport.call("eth_getLogs", json!([{"address": self.registry, "blockHash": hash}])).await
    }

    pub(crate) async fn nonce(&self, address: Address, at: At) -> Result<u64> {
        Ok(self.transport.call::<U64>("eth_getTransactionCount", json!([address, at.json()])).await?.to())
    }

    pub(crate) async fn balance(&self, address: Address) -> Result<U256> {
        self.transport.call("eth_getBalance", json!([address, "latest"])).await
    }

    /// The tip that the node suggests.
    pub(crate) async fn tip(&self, base_fee: u128) -> Result<u128> {
        match self.transport.call::<U128>("eth_maxPriorityFeePerGas", json!([])).await {
            Err(Error::NodeRefused { .. }) => {
                Ok(self.transport.call::<U128>("eth_gasPrice", json!([])).await?.to::<u128>().saturating_sub(base_fee))
            }
            tip => Ok(tip?.to()),
        }
    }

    pub(crate) async fn broadcast(&self, raw: &Bytes) -> Result<()> {
        self.transport.call::<IgnoredAny>("eth_sendRawTransaction", json!([raw])).await.map(drop)
    }

    /// Whether the node has the transaction, in its pool or in a block.
    pub(crate) async fn knows(&self, hash: B256) -> Result<bool> {
        Ok(self.transport.call::<Option<IgnoredAny>>("eth_getTransactionByHash", json!([hash])).await?.is_some())
    }

    pub(crate) async fn receipt(&self, hash: B256) -> Result<Option<Receipt>> {
        self.transport.call("eth_getTransactionReceipt", json!([hash])).await
    }

    /// Reads a contract that is not expected to revert.
    pub(crate) async fn read<C: SolCall>(&self, to: Address, call: &C) -> Result<C::Return> {
        self.read_at(to, call, At::Latest).await
    }

    pub(crate) async fn read_at<C: SolCall>(&self, to: Address, call: &C, at: At) -> Result<C::Return> {
        let request = json!({"to": to, "data": Bytes::from(call.abi_encode())});
        let data: Bytes = self.transport.call("eth_call", json!([request, at.json()])).await?;
        C::abi_decode_returns(&data).map_err(|_| Error::NoRegistry { registry: self.registry })
    }

    /// Runs a call to a stranger's contract, with at most `gas`.
    pub(crate) async fn call(&self, to: Address, data: Vec<u8>, gas: u64) -> Result<Ran<Bytes>> {
        let request = json!({"to": to, "data": Bytes::from(data), "gas": U64::from(gas)});
        Ran::of(self.transport.call("eth_call", json!([request, "latest"])).await)
    }

    /// Runs a call to the registry without sending it.
    pub(crate) async fn simulate<C: SolCall>(
        &self,
        from: Address,
        call: &C,
        gas: u64,
        at: At,
    ) -> Result<Ran<C::Return>> {
        Ok(match self.run::<Bytes>("eth_call", from, call.abi_encode(), gas, at).await? {
            // A node from before the deployment returns nothing.
            Ran::Returned(data) => Ran::Returned(C::abi_decode_returns(&data).map_err(|_| Error::ChainMoved)?),
            Ran::Reverted(data) => Ran::Reverted(data),
        })
    }

    /// The node's estimate for a call to the registry, up to `most`.
    pub(crate) async fn estimate(&self, from: Address, call: &impl SolCall, most: u64, at: At) -> Result<Ran<u64>> {
        Ok(match self.run::<U64>("eth_estimateGas", from, call.abi_encode(), most, at).await? {
            Ran::Returned(gas) => Ran::Returned(gas.to()),
            Ran::Reverted(data) => Ran::Reverted(data),
        })
    }

    async fn run<T: serde::de::DeserializeOwned>(
        &self,
        method: &'static str,
        from: Address,
        data: Vec<u8>,
        gas: u64,
        at: At,
    ) -> Result<Ran<T>> {
        let request = json!({"from": from, "to": self.registry, "data": Bytes::from(data), "gas": U64::from(gas)});
        let mut outcome = self.transport.call(method, json!([request, at.json()])).await;
        if at == At::Pending && matches!(outcome, Err(Error::NodeRefused { revert: None, .. })) {
            // Not every node keeps a pending block.
            outcome = self.transport.call(method, json!([request, "latest"])).await;
        }
        Ran::of(outcome)
    }
}
