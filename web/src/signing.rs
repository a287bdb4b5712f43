//! Signatures, from the device's key or from a browser's wallet.

use geoclaim_client::{Address, B256, Bytes, Result, Wallet, normalize_signature, recover_signer};
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Signer {
    /// The device's private key.
    Secret(String),
    /// What a wallet made of the typed data.
    Signature(Bytes),
}

impl Signer {
    /// `claimant`'s signature on `hash`, as the registry takes it.
    pub(crate) fn sign(self, hash: &B256, claimant: Address) -> Result<Bytes> {
        let signature = match self {
            Self::Secret(secret) => return Ok(secret.parse::<Wallet>()?.sign_hash(hash)),
            Self::Signature(signature) => signature,
        };
        // Some wallets end with 0 or 1, where the registry takes only 27 or 28. A contract wallet's signature has a
        // format of its own, so one is changed only if that makes it the claimant's.
        if let [head @ .., parity @ (0 | 1)] = &signature[..] {
            let normalised = [head, &[parity + 27]].concat();
            if recover_signer(hash, &normalised) == Some(claimant) {
                return Ok(normalised.into());
            }
        }
        Ok(signature)
    }
}

/// `signature` as 65 bytes, if the private key of `signer` made it. A contract wallet's signature counts only for a
/// claim: a call, a pass, a ticket and an attestation each need a key's.
pub(crate) fn key_signature(hash: &B256, signer: Address, signature: &Bytes) -> Option<Bytes> {
    Some(normalize_signature(signer, hash, signature)).filter(|it| recover_signer(hash, it) == Some(signer))
}
