//! A key that signs, in this process or at a remote signer.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Duration;

use alloy::signers::SignerSync;
use alloy::signers::local::PrivateKeySigner;
use alloy_primitives::{Address, B256, Bytes};
use serde_json::Value;

use crate::node::{Key, RemoteSigner};
use crate::urls::parse_rpc_url;
use crate::{Error, Result};

/// A key that signs transactions and typed data: a [`Wallet`](crate::Wallet)'s, or one at a remote signer such as
/// Web3Signer. A `&Wallet` can be passed wherever a `&Signer` is asked for. Cheap to clone.
///
/// A remote signer's answer is used only if it is this address's signature on exactly what was asked for. Otherwise the
/// call fails with [`Error::Signer`].
///
/// ```no_run
/// use std::time::Duration;
/// use geoclaim_client::{Address, Registry, Signer, Terms};
///
/// # async fn example(registry: Registry, address: Address, terms: Terms) -> geoclaim_client::Result<()> {
/// let creator = Signer::remote("http://127.0.0.1:9000", address, Duration::from_secs(15))?;
/// registry.create_drop(&creator, &terms).await?;
/// # Ok(())
/// # }
/// ```
#[derive(Clone, derive_more::Debug)]
#[debug("Signer({})", key.address())]
pub struct Signer {
    key: Key,
}

// `Wallet` holds a `Signer`, and was released with these traits. No panic can leave a signer half changed.
impl UnwindSafe for Signer {}
impl RefUnwindSafe for Signer {}

impl Signer {
    /// The key of `address` at a signer that offers `eth_signTransaction`, and for typed data `eth_signTypedData` or
    /// `eth_signTypedData_v4`. This makes no request. Each signature may take up to `timeout`.
    pub fn remote(url: &str, address: Address, timeout: Duration) -> Result<Self> {
        let not_a_url = "the signer's URL is not an http or https URL; give one such as http://127.0.0.1:9000";
        let url = parse_rpc_url(url).map_err(|_| Error::Invalid(not_a_url.into()))?;
        Ok(Self { key: Key::Remote(Arc::new(RemoteSigner::new(&url, address, timeout)?)) })
    }

    pub(crate) fn local(key: PrivateKeySigner) -> Self {
        Self { key: Key::Local(Arc::new(key)) }
    }

    /// The key's address.
    pub fn address(&self) -> Address {
        self.key.address()
    }

    /// The node layer's key, for geoclaim's own crates.
    #[doc(hidden)]
    pub fn key(&self) -> &Key {
        &self.key
    }

    /// Signs EIP-712 data, in the form that the registry takes. Pass the `signing_hash` and the `typed_data` of the
    /// thing to be signed.
    pub async fn sign_typed_data(&self, hash: &B256, typed_data: &Value) -> Result<Bytes> {
        match &self.key {
            Key::Local(key) => {
                let signature = key.sign_hash_sync(hash).expect("ECDSA fails only for a short hash or a zero nonce");
                Ok(signature.as_bytes().into())
            }
            Key::Remote(signer) => Ok(signer.sign_typed_data(hash, typed_data).await?),
        }
    }
}
