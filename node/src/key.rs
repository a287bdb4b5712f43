//! Where a key is held.

use std::sync::Arc;

use alloy::consensus::{SignableTransaction, TxEip1559};
use alloy::signers::SignerSync;
use alloy::signers::local::PrivateKeySigner;
use alloy_primitives::{Address, Signature};

use crate::{RemoteSigner, SignerError};

/// A key that signs transactions. Cheap to clone.
#[derive(Clone)]
pub enum Key {
    /// In this process's memory.
    Local(Arc<PrivateKeySigner>),
    /// At a remote signer.
    Remote(Arc<RemoteSigner>),
}

impl Key {
    /// The key's address.
    pub fn address(&self) -> Address {
        match self {
            Self::Local(key) => key.address(),
            Self::Remote(signer) => signer.address,
        }
    }

    pub(crate) async fn sign(&self, tx: &TxEip1559) -> Result<Signature, SignerError> {
        match self {
            Self::Local(key) => {
                Ok(key.sign_hash_sync(&tx.signature_hash()).expect("ECDSA fails only for a short hash or a zero nonce"))
            }
            Self::Remote(signer) => signer.sign_transaction(tx).await,
        }
    }
}
