//! What creators and claimants sign to move content, and what a relayer says of itself.

use alloy_primitives::{Address, B256, Bytes, keccak256};
use alloy_sol_types::SolStruct;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{ContentId, REQUEST_SECONDS, Recipient};
use crate::{Domain, Wallet, versioned::Version};

mod typed {
    alloy_sol_types::sol! {
        struct Seal { uint64 drop; uint32 policyVersion; bytes32 digest; uint64 size; uint64 expiry; }
        struct Unlock { address claimant; uint64 drop; bytes32 digest; bytes32 recipientHash; uint64 expiry; }
    }
}

/// The answer of `GET /v1/content`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ContentInfo {
    /// The registry that the relayer serves.
    #[serde(flatten)]
    pub domain: Domain,
    /// The chain's clock, in Unix seconds.
    pub now: u64,
    /// The key to which uploads are encrypted.
    pub recipient: Recipient,
}

impl ContentInfo {
    /// What a relayer of `domain` answers at the chain's time `now`.
    pub fn new(domain: Domain, now: u64, recipient: Recipient) -> Self {
        Self { domain, now, recipient }
    }
}

/// A creator's leave to store one sealed file. Its JSON goes in the header [`SealRequest::HEADER`] of the upload.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SealRequest {
    version: Version,
    /// What is uploaded.
    #[serde(flatten)]
    pub content: ContentId,
    /// The drop's policy version before the digest is recorded. Recording it ends the request's life.
    pub policy_version: u32,
    /// The sealed file's length in bytes.
    pub size: u64,
    /// The last Unix second at which the upload may start.
    pub expiry: u64,
    /// The creator's signature: ECDSA or ERC-1271.
    pub signature: Bytes,
}

impl SealRequest {
    /// The HTTP header that carries it.
    pub const HEADER: &str = "geoclaim-seal";

    /// An unsigned request, made at the chain's time `now`.
    pub fn new(content: ContentId, policy_version: u32, size: u64, now: u64) -> Self {
        let expiry = now.saturating_add(REQUEST_SECONDS);
        Self { version: Version, content, policy_version, size, expiry, signature: Bytes::new() }
    }

    /// The EIP-712 hash that the creator signs.
    pub fn signing_hash(&self) -> B256 {
        let (ContentId { domain, drop, digest }, size, expiry) = (self.content, self.size, self.expiry);
        typed::Seal { drop: drop.0, policyVersion: self.policy_version, digest, size, expiry }
            .eip712_signing_hash(&domain.eip712())
    }

    /// Signs it with `wallet`.
    #[must_use]
    pub fn signed(self, wallet: &Wallet) -> Self {
        Self { signature: wallet.sign_hash(&self.signing_hash()), ..self }
    }
}

/// A claimant's request for a drop's content: the body of `POST /v1/content/unlock`.
///
/// The reply is encrypted to `recipient`, which the signature covers. So a copy of the request yields nothing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UnlockRequest {
    version: Version,
    /// What is asked for.
    #[serde(flatten)]
    pub content: ContentId,
    /// Who holds the claim.
    pub claimant: Address,
    /// The key to which the reply is encrypted.
    pub recipient: Recipient,
    /// The last Unix second at which it counts.
    pub expiry: u64,
    /// The claimant's signature: ECDSA or ERC-1271.
    pub signature: Bytes,
}

impl UnlockRequest {
    /// An unsigned request, made at the chain's time `now`. Make a fresh [`Secret`](super::Secret) for each.
    pub fn new(content: ContentId, claimant: Address, recipient: Recipient, now: u64) -> Self {
        let expiry = now.saturating_add(REQUEST_SECONDS);
        Self { version: Version, content, claimant, recipient, expiry, signature: Bytes::new() }
    }

    /// A wallet shows what it signs, and the recipient's own text would fill its screen.
    fn recipient_hash(&self) -> B256 {
        keccak256(self.recipient.to_string())
    }

    /// The EIP-712 hash that the claimant signs.
    pub fn signing_hash(&self) -> B256 {
        let (ContentId { domain, drop, digest }, claimant, expiry) = (self.content, self.claimant, self.expiry);
        typed::Unlock { claimant, drop: drop.0, digest, recipientHash: self.recipient_hash(), expiry }
            .eip712_signing_hash(&domain.eip712())
    }

    /// The same message as a wallet takes it in `eth_signTypedData_v4`.
    pub fn typed_data(&self) -> Value {
        let field = |kind: &str, name: &str| json!({ "name": name, "type": kind });
        let (ContentId { domain, drop, digest }, eip712) = (self.content, self.content.domain.eip712());
        json!({
            "types": {
                "EIP712Domain": [
                    field("string", "name"), field("string", "version"), field("uint256", "chainId"),
                    field("address", "verifyingContract"),
                ],
                "Unlock": [
                    field("address", "claimant"), field("uint64", "drop"), field("bytes32", "digest"),
                    field("bytes32", "recipientHash"), field("uint64", "expiry"),
                ],
            },
            "primaryType": "Unlock",
            "domain": {
                "name": eip712.name, "version": eip712.version, "chainId": domain.chain_id,
                "verifyingContract": domain.registry,
            },
            "message": {
                "claimant": self.claimant, "drop": drop.to_string(), "digest": digest,
                "recipientHash": self.recipient_hash(), "expiry": self.expiry.to_string(),
            },
        })
    }

    /// Signs it with `wallet`, which should be the claimant's or their contract wallet's owner's.
    #[must_use]
    pub fn signed(self, wallet: &Wallet) -> Self {
        Self { signature: wallet.sign_hash(&self.signing_hash()), ..self }
    }
}
