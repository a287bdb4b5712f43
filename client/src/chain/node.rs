//! A connection to one node, whose failures come back as sentences.

use std::{fmt, time::Duration};

use alloy::{
    eips::BlockNumberOrTag,
    providers::{Provider, RootProvider},
    rpc::{client::RpcClient, types::TransactionRequest},
    transports::{RpcError, TransportError, TransportErrorKind},
};
use alloy_primitives::{Address, B256, Bytes, U64, U256};
use url::Url;

use crate::{Error, Refusal, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(60);
/// The ids of Anvil and Hardhat, and of geth's `--dev`.
const DEVELOPMENT_CHAINS: [u64; 2] = [31_337, 1_337];
/// How much of a node's own message is passed on, in characters.
const MAX_MESSAGE: usize = 200;

/// Only the fields that every chain's transactions have: a rollup's blocks hold types that alloy cannot read.
#[derive(Debug, serde::Deserialize)]
pub(crate) struct MinedTransaction {
    pub(crate) hash: B256,
    pub(crate) from: Address,
    pub(crate) to: Option<Address>,
    pub(crate) nonce: Option<U64>,
    #[serde(default)]
    pub(crate) input: Bytes,
}

/// A node, reached over HTTP. Cheap to clone.
#[derive(Clone)]
pub struct Chain {
    provider: RootProvider,
    url: Url,
    id: u64,
}

impl Chain {
    /// Connects and reads the chain's id.
    pub async fn connect(url: &str) -> Result<Self> {
        let url = parse_rpc_url(url)?;
        let http = reqwest::Client::builder().connect_timeout(CONNECT_TIMEOUT).timeout(REQUEST_TIMEOUT).build();
        let http = http.map_err(|cause| Error::NoNode { url: redact_url(&url), cause: root_cause(&cause) })?;
        let provider = RootProvider::new(RpcClient::new_http_with_client(http, url.clone()));
        let mut chain = Self { provider, url, id: 0 };
        chain.id = chain.provider.get_chain_id().await.map_err(|error| match chain.explain(error) {
            Error::Node(cause) => Error::NoNode { url: redact_url(&chain.url), cause },
            other => other,
        })?;
        Ok(chain)
    }

    /// The chain's EIP-155 id.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Whether the id is that of a local development chain.
    pub fn is_development(&self) -> bool {
        DEVELOPMENT_CHAINS.contains(&self.id)
    }

    /// The alloy provider, for what this SDK does not cover.
    pub fn provider(&self) -> &RootProvider {
        &self.provider
    }

    /// The chain's clock, in Unix seconds.
    ///
    /// This is the pending block's time where the node has one: on a quiet chain the latest block can be hours old.
    pub async fn now(&self) -> Result<u64> {
        #[derive(Debug, serde::Deserialize)]
        struct Block {
            timestamp: U64,
        }

        let block = |tag| self.provider.raw_request::<_, Option<Block>>("eth_getBlockByNumber".into(), (tag, false));
        let block = match block(BlockNumberOrTag::Pending).await {
            Ok(Some(block)) => Some(block),
            _ => block(BlockNumberOrTag::Latest).await.map_err(|error| self.explain(error))?,
        };
        block.map(|block| block.timestamp.to()).ok_or_else(|| Error::Node("it has no latest block".into()))
    }

    /// An address's balance, in wei.
    pub async fn balance(&self, address: Address) -> Result<U256> {
        self.provider.get_balance(address).await.map_err(|error| self.explain(error))
    }

    /// What a unit of gas costs now, in wei.
    pub async fn gas_price(&self) -> Result<u128> {
        self.provider.get_gas_price().await.map_err(|error| self.explain(error))
    }

    pub(crate) async fn code(&self, address: Address) -> Result<Bytes> {
        self.provider.get_code_at(address).await.map_err(|error| self.explain(error))
    }

    /// `None` if the node does not have the block.
    pub(crate) async fn transactions_in(&self, block: u64) -> Result<Option<Vec<MinedTransaction>>> {
        #[derive(Debug, serde::Deserialize)]
        struct Block {
            transactions: Vec<MinedTransaction>,
        }

        let reply = self.provider.raw_request("eth_getBlockByNumber".into(), (U64::from(block), true)).await;
        let reply: Option<Block> = reply.map_err(|error| self.explain(error))?;
        Ok(reply.map(|block| block.transactions))
    }

    pub(crate) async fn call(&self, request: TransactionRequest, block: BlockNumberOrTag) -> Result<Bytes> {
        self.provider.call(request).block(block.into()).await.map_err(|error| self.explain(error))
    }

    pub(crate) fn explain(&self, error: TransportError) -> Error {
        let unreachable = |cause: &str| Error::NoNode { url: redact_url(&self.url), cause: self.scrub(cause) };
        match error {
            RpcError::ErrorResp(reply) => match reply.as_revert_data().and_then(|data| Refusal::decode(&data)) {
                Some(refusal) => Error::Refused(refusal),
                None if reply.message.contains("revert") => Error::Node("the contract reverted".into()),
                None => Error::Node(self.scrub(&reply.message)),
            },
            RpcError::Transport(TransportErrorKind::HttpError(http)) => unreachable(&format!("HTTP {}", http.status)),
            RpcError::Transport(other) => unreachable(&root_cause(&other)),
            RpcError::DeserError { .. } => Error::Node("its answer is not the JSON-RPC that was expected".into()),
            other => Error::Node(self.scrub(&other.to_string())),
        }
    }

    /// A node's message, short, on one line, and without the parts of the URL that may be an API key.
    fn scrub(&self, message: &str) -> String {
        let url = &self.url;
        let parts = url.path().split('/').chain(url.query().unwrap_or_default().split(['&', '=']));
        let secrets = parts.filter(|part| part.len() >= 8).chain(url.password());
        let message = secrets.fold(message.to_owned(), |message, secret| message.replace(secret, "…"));
        message.chars().filter(|letter| !letter.is_control()).take(MAX_MESSAGE).collect()
    }
}

impl fmt::Debug for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Chain({} at {})", self.id, redact_url(&self.url))
    }
}

/// Reads a node's URL. As in Foundry, one without a scheme is taken as `http://`.
pub fn parse_rpc_url(url: &str) -> Result<Url> {
    let url = url.trim();
    let parsed = if url.contains("://") { Url::parse(url) } else { Url::parse(&format!("http://{url}")) };
    parsed.ok().filter(|url| matches!(url.scheme(), "http" | "https")).ok_or_else(|| {
        Error::Invalid("the RPC URL is not an http or https URL; give one such as http://127.0.0.1:8545".into())
    })
}

/// A URL's scheme, host and port. The rest is where providers put API keys.
pub fn redact_url(url: &Url) -> String {
    url.origin().ascii_serialization()
}

fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error).to_string()
}
