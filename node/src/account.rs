//! Prices, signs and broadcasts the transactions of one key.

use alloy::eips::BlockNumberOrTag::Pending;
use alloy_primitives::{Address, B256, Bytes, keccak256};
use serde::de::IgnoredAny;
use serde_json::json;

use crate::error::{NodeError, Result, SendFailure};
use crate::{Header, Holder, Key, Market, Node, SignedTransaction, SignerError, Transaction, nonces};

/// A key on a chain. Other programs may be sending with it too.
pub struct Account {
    pub(crate) node: Node,
    key: Key,
    max_fee: u128,
}

/// A node's answer to a transaction.
#[derive(Debug)]
pub enum Broadcast {
    /// The node has it.
    Accepted,
    /// The node refused it, and does not have it.
    Refused(SendFailure, NodeError),
}

impl Account {
    /// An account that never offers more than `max_fee` wei for one gas.
    pub fn new(node: Node, key: Key, max_fee: u128) -> Self {
        Self { node, key, max_fee }
    }

    /// The key's address.
    pub fn address(&self) -> Address {
        self.key.address()
    }

    /// Whether the address has delegated to a contract (EIP-7702). geth then pools one of its transactions at a time.
    pub async fn is_delegated(&self) -> Result<bool> {
        Ok(self.node.code(self.address()).await?.starts_with(&[0xef, 0x01, 0x00]))
    }

    /// The fees for the block after `head`, and the balance.
    pub async fn market(&self, head: &Header) -> Result<Market> {
        let (address, base_fee) = (self.address(), head.base_fee_per_gas);
        let (priority_fee, balance) = tokio::try_join!(self.node.priority_fee(base_fee), self.node.balance(address))?;
        Ok(Market { base_fee, priority_fee, ceiling: self.max_fee, address, balance })
    }

    /// The lowest nonce from `floor` on that neither the node's pool nor the caller's `pending` transactions use.
    pub async fn next_nonce(&self, floor: u64, pending: &[u64]) -> Result<u64> {
        Ok(nonces::next_nonce(self.node.nonce(self.address(), Pending).await?.max(floor), pending))
    }

    /// Signs for this chain. A remote signer may give another signature, and so another hash, each time.
    pub async fn sign(&self, tx: &Transaction) -> Result<SignedTransaction, SignerError> {
        tx.sign(&self.key, self.node.chain_id()).await
    }

    /// Hands a signed transaction to the node. After an error, the node may or may not have it.
    pub async fn broadcast(&self, raw: &Bytes) -> Result<Broadcast> {
        let Err(error) = self.node.request::<IgnoredAny>("eth_sendRawTransaction", json!([raw])).await else {
            return Ok(Broadcast::Accepted);
        };
        let Some(failure) = error.send_failure() else { return Err(error) };
        if failure == SendFailure::Blocked {
            return Ok(Broadcast::Refused(failure, error));
        }
        // Nodes word "already known" in many ways, so the node is asked, whatever its message says.
        Ok(match self.node.first_known(&[keccak256(raw)]).await? {
            Some(_) => Broadcast::Accepted,
            None => Broadcast::Refused(failure, error),
        })
    }

    /// Which transaction holds `nonce` in the node's pool. `attempts` are the hashes signed for the nonce, newest
    /// first.
    pub async fn holder(&self, nonce: u64, attempts: &[B256]) -> Result<Holder> {
        Ok(match self.node.first_known(attempts).await? {
            Some(0) => Holder::Us,
            Some(_) => Holder::Earlier,
            None if self.node.nonce(self.address(), Pending).await? > nonce => Holder::External,
            None => Holder::Nobody,
        })
    }
}
