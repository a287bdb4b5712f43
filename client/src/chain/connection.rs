//! A connection to a chain.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use alloy::providers::RootProvider;
use alloy::rpc::types::Log;
use alloy::transports::TransportErrorKind;
use alloy_primitives::{Address, B256, U256};
use serde::Serialize;
use url::Url;

use crate::node::{self, Account, Node, NodeError, Notice, Retries, Run, is_development_chain};
use crate::urls::{parse_rpc_url, redact_url};
use crate::{Error, Result, Signer};

const RETRIES: Retries = Retries { timeout: Duration::from_secs(60), rate_limit: Duration::from_secs(300), reads: 3 };

/// A node, reached over HTTP or a WebSocket. Cheap to clone.
#[derive(Clone, derive_more::Debug)]
#[debug("Chain({} at {})", node.chain_id(), redact_url(node.url()))]
pub struct Chain {
    pub(super) node: Node,
    pub(super) run: Arc<Run>,
    provider: RootProvider,
}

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
    pub(super) contract: Option<Address>,
    #[serde(skip)]
    pub(super) logs: Vec<Log>,
}

impl Receipt {
    /// Fails if the transaction reverted.
    pub(super) fn of(mined: node::Receipt) -> Result<Self> {
        let tx = mined.transaction_hash;
        if mined.status.is_zero() {
            return Err(Error::Reverted(tx));
        }
        let block = mined.block_number.unwrap_or_default().to();
        Ok(Self { tx, block, gas: mined.gas_used, contract: mined.contract_address, logs: mined.logs })
    }
}

impl Chain {
    /// Connects and reads the chain's id.
    pub async fn connect(url: &str) -> Result<Self> {
        Ok(Self::connect_any(&[parse_rpc_url(url)?]).await?.0)
    }

    /// Connects to the first of `urls` that answers, and returns that URL too. The other URLs on the same chain are its
    /// fallbacks.
    pub async fn connect_any(urls: &[Url]) -> Result<(Self, Url)> {
        let node = Node::connect(urls, None, RETRIES).await.map_err(|error| match error {
            NodeError::Refused { url, message, .. } => Error::NoNode { url, cause: message },
            other => other.into(),
        })?;
        let url = node.url().clone();
        Ok((
            Self {
                provider: node.provider(|error| TransportErrorKind::custom(Error::from(error))),
                run: Arc::default(),
                node,
            },
            url,
        ))
    }

    /// The chain's EIP-155 id.
    pub fn id(&self) -> u64 {
        self.node.chain_id()
    }

    /// Whether the id is that of a local development chain.
    pub fn is_development(&self) -> bool {
        is_development_chain(self.id())
    }

    /// An alloy provider, for what this SDK does not cover.
    pub fn provider(&self) -> &RootProvider {
        &self.provider
    }

    /// The chain's clock, in Unix seconds.
    ///
    /// This is the pending block's time where the node has one: on a quiet chain the latest block can be hours old.
    pub async fn now(&self) -> Result<u64> {
        Ok(self.node.now().await?)
    }

    /// An address's balance, in wei.
    pub async fn balance(&self, address: Address) -> Result<U256> {
        Ok(self.node.balance(address).await?)
    }

    /// What a unit of gas costs now, in wei.
    pub async fn gas_price(&self) -> Result<u128> {
        Ok(self.node.gas_price().await?)
    }

    /// A transaction's receipt, or `None` if it is in no block. Fails with [`Error::Reverted`] if it reverted.
    pub async fn receipt(&self, tx: B256) -> Result<Option<Receipt>> {
        self.node.receipt(tx).await?.filter(|receipt| receipt.block_number.is_some()).map(Receipt::of).transpose()
    }

    /// The node layer, for geoclaim's own crates.
    #[doc(hidden)]
    pub fn node(&self) -> &Node {
        &self.node
    }

    /// Starts a command's run, in which this connection keeps `sender`'s transactions in a journal in `folder`.
    ///
    /// First it finishes what earlier runs left pending. Runs with an equal `command` never send the same call twice.
    #[doc(hidden)]
    pub async fn start_run(
        &mut self,
        sender: &Signer,
        folder: &Path,
        command: Option<&str>,
        listener: fn(Notice<'_>),
    ) -> Result<Arc<Run>> {
        self.run = Arc::new(self.account(sender).start_run(folder, command, listener).await?);
        Ok(self.run.clone())
    }

    /// Sends any call once, and waits for its receipt.
    #[doc(hidden)]
    pub async fn send(&self, wallet: &Signer, call: &node::Call) -> Result<Receipt> {
        Receipt::of(self.account(wallet).send(&self.run, call).await?)
    }

    /// Sends calls that do not depend on each other, so that they can share a block. A call that gets `None` was not
    /// made, and `send` can make it or say why it cannot be made.
    #[doc(hidden)]
    pub async fn send_together(&self, wallet: &Signer, calls: &[node::Call]) -> Result<Vec<Option<Receipt>>> {
        let receipts = self.account(wallet).send_together(&self.run, calls).await?;
        Ok(receipts.into_iter().map(|receipt| Receipt::of(receipt?).ok()).collect())
    }

    pub(super) fn account(&self, wallet: &Signer) -> Account {
        Account::new(self.node.clone(), wallet.key().clone(), u128::MAX)
    }
}
