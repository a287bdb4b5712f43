//! A secp256k1 key held in memory.

use std::str::FromStr;

use alloy_primitives::{Address, B256, Bytes, Signature};
use k256::ecdsa::SigningKey;

use crate::{Error, Result};

/// A private key and its address. `Debug` shows the address alone.
///
/// For a key at a remote signer, use `Signer`. To sign anywhere else, such as in a browser's wallet, use the
/// `signing_hash` of the thing to be signed.
#[derive(Clone, derive_more::Debug)]
#[debug("Wallet({address})")]
pub struct Wallet {
    key: SigningKey,
    address: Address,
    #[cfg(feature = "chain")]
    as_signer: crate::Signer,
}

impl PartialEq for Wallet {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Wallet {}

/// Lets a `&Wallet` be passed to every function that takes a `&Signer`.
#[cfg(feature = "chain")]
impl std::ops::Deref for Wallet {
    type Target = crate::Signer;

    fn deref(&self) -> &Self::Target {
        &self.as_signer
    }
}

#[cfg(feature = "chain")]
impl From<Wallet> for crate::Signer {
    fn from(wallet: Wallet) -> Self {
        wallet.as_signer
    }
}

/// Reads a private key, as [`Wallet`] does.
#[cfg(feature = "chain")]
impl FromStr for crate::Signer {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.parse::<Wallet>().map(Self::from)
    }
}

impl Wallet {
    /// A fresh key from the operating system's randomness.
    pub fn random() -> Self {
        Self::from_key(SigningKey::random(&mut rand::rngs::OsRng))
    }

    /// Fails if `secret` is zero or past the curve's order.
    pub fn from_secret(secret: &B256) -> Result<Self> {
        SigningKey::from_slice(secret.as_slice()).map(Self::from_key).map_err(|_| not_a_key())
    }

    fn from_key(key: SigningKey) -> Self {
        Self {
            address: Address::from_private_key(&key),
            #[cfg(feature = "chain")]
            as_signer: crate::Signer::local(key.clone().into()),
            key,
        }
    }

    /// The private key.
    pub fn secret(&self) -> B256 {
        B256::from_slice(&self.key.to_bytes())
    }

    /// The key's address.
    pub fn address(&self) -> Address {
        self.address
    }

    /// A 65-byte signature with a low `s`, as the registry takes it.
    pub fn sign_hash(&self, hash: &B256) -> Bytes {
        let signed = self.key.sign_prehash_recoverable(hash.as_slice());
        Signature::from(signed.expect("ECDSA fails only for a short hash or a zero nonce")).as_bytes().into()
    }

    /// The same key, for signing transactions with alloy.
    #[cfg(feature = "chain")]
    pub fn signer(&self) -> alloy::signers::local::PrivateKeySigner {
        alloy::signers::local::PrivateKeySigner::from_signing_key(self.key.clone())
    }
}

impl FromStr for Wallet {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_secret(&text.trim().parse().map_err(|_| not_a_key())?)
    }
}

fn not_a_key() -> Error {
    Error::Invalid("the private key is not a secp256k1 key; give its 64 hexadecimal digits, with or without 0x".into())
}

/// Who signed `hash`, by the registry's rules: 65 bytes, a low `s`, and a `v` of 27 or 28.
pub fn recover_signer(hash: &B256, signature: &[u8]) -> Option<Address> {
    let bytes: &[u8; 65] = signature.try_into().ok()?;
    let signature = Signature::from_raw_array(bytes).ok()?;
    // alloy accepts a high `s` and other values of `v`. The registry does not, so a relayer would pay for a claim that
    // is skipped.
    if !matches!(bytes[64], 27 | 28) || signature.normalize_s().is_some() {
        return None;
    }
    signature.recover_address_from_prehash(hash).ok()
}
