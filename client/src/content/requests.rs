//! What creators and claimants sign to move content, and the relayer's key for it.

use alloy_primitives::{Address, B256, Bytes, keccak256};
use alloy_sol_types::SolStruct;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{ContentId, REQUEST_SECONDS, Recipient};
use crate::versioned::Version;
use crate::{Domain, Wallet};

mod typed {
    alloy_sol_types::sol! {
        struct Seal { uint64 drop; uint32 policyVersion; bytes32 digest; uint64 size; uint64 expiry; }
        struct Unlock { address claimant; uint64 drop; bytes32 digest; bytes32 recipientHash; uint64 expiry; }
    }
}

/// The answer of `GET /v1/content`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct ContentInfo {
    /// The registry that the relayer serves.
    #[serde(flatten)]
    pub domain: Domain,
    /// The chain's clock, in Unix seconds.
    pub now: u64,
    /// The age recipient to which uploads are encrypted.
    #[cfg_attr(feature = "openapi", schema(value_type = String))]
    pub recipient: Recipient,
}

impl ContentInfo {
    /// What a relayer of `domain` answers at the chain's time `now`.
    pub fn new(domain: Domain, now: u64, recipient: Recipient) -> Self {
        Self { domain, now, recipient }
    }
}

/// A creator's signed permission to store one sealed file. Its JSON goes in the upload's `geoclaim-seal` header.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SealRequest {
    #[cfg_attr(feature = "openapi", schema(schema_with = crate::versioned::version_schema))]
    version: Version,
    /// What is uploaded.
    #[serde(flatten)]
    pub content: ContentId,
    /// The drop's policy version before the digest is recorded. Recording it invalidates the request.
    pub policy_version: u32,
    /// The sealed file's length in bytes.
    #[cfg_attr(feature = "openapi", schema(maximum = 104_923_136))]
    pub size: u64,
    /// The last Unix second at which the upload may start; at most 600 s ahead.
    pub expiry: u64,
    /// The creator's signature (ECDSA or ERC-1271) on the EIP-712 struct
    /// `Seal(uint64 drop,uint32 policyVersion,bytes32 digest,uint64 size,uint64 expiry)`.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Bytes))]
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
        let Self { content: ContentId { domain, drop, digest }, size, expiry, .. } = *self;
        typed::Seal { drop: drop.0, policyVersion: self.policy_version, digest, size, expiry }
            .eip712_signing_hash(&domain.eip712())
    }

    /// The same message as a wallet takes it in `eth_signTypedData_v4`.
    pub fn typed_data(&self) -> Value {
        let ContentId { domain, drop, digest } = self.content;
        domain.typed_data::<typed::Seal>(json!({
            "drop": drop.to_string(), "policyVersion": self.policy_version, "digest": digest,
            "size": self.size.to_string(), "expiry": self.expiry.to_string(),
        }))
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
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct UnlockRequest {
    #[cfg_attr(feature = "openapi", schema(schema_with = crate::versioned::version_schema))]
    version: Version,
    /// What is asked for.
    #[serde(flatten)]
    pub content: ContentId,
    /// Who holds the claim.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub claimant: Address,
    /// The age recipient to which the reply is encrypted. It starts with `age1pq1`.
    #[cfg_attr(feature = "openapi", schema(value_type = String))]
    pub recipient: Recipient,
    /// The last Unix second at which it is valid; at most 600 s ahead.
    pub expiry: u64,
    /// The claimant's signature (ECDSA or ERC-1271) on the EIP-712 struct
    /// `Unlock(address claimant,uint64 drop,bytes32 digest,bytes32 recipientHash,uint64 expiry)`, where
    /// `recipientHash` is the Keccak-256 of the recipient's text.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Bytes))]
    pub signature: Bytes,
}

impl UnlockRequest {
    /// An unsigned request, made at the chain's time `now`. Make a fresh [`Secret`](super::Secret) for each.
    pub fn new(content: ContentId, claimant: Address, recipient: Recipient, now: u64) -> Self {
        let expiry = now.saturating_add(REQUEST_SECONDS);
        Self { version: Version, content, claimant, recipient, expiry, signature: Bytes::new() }
    }

    /// The claimant signs this hash, because a wallet shows what it signs and the recipient has about 2,000 characters.
    fn recipient_hash(&self) -> B256 {
        keccak256(self.recipient.to_string())
    }

    /// The EIP-712 hash that the claimant signs.
    pub fn signing_hash(&self) -> B256 {
        let Self { content: ContentId { domain, drop, digest }, claimant, expiry, .. } = *self;
        typed::Unlock { claimant, drop: drop.0, digest, recipientHash: self.recipient_hash(), expiry }
            .eip712_signing_hash(&domain.eip712())
    }

    /// The same message as a wallet takes it in `eth_signTypedData_v4`.
    pub fn typed_data(&self) -> Value {
        let ContentId { domain, drop, digest } = self.content;
        domain.typed_data::<typed::Unlock>(json!({
            "claimant": self.claimant, "drop": drop.to_string(), "digest": digest,
            "recipientHash": self.recipient_hash(), "expiry": self.expiry.to_string(),
        }))
    }

    /// Signs it with `wallet`, which should be the claimant's or their contract wallet's owner's.
    #[must_use]
    pub fn signed(self, wallet: &Wallet) -> Self {
        Self { signature: wallet.sign_hash(&self.signing_hash()), ..self }
    }
}
