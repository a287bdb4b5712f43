//! Finishing a rally: what a card signs, and the badge that it gets.

use std::collections::BTreeMap;

use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use alloy_sol_types::{Eip712Domain, SolStruct, SolValue, eip712_domain};
use geoclaim_contracts::IRallyBadge as abi;
use serde::{Deserialize, Serialize};

use crate::versioned::Version;
use crate::{DropId, Wallet, recover_signer};

mod typed {
    alloy_sol_types::sol! {
        struct Finish { address holder; bytes32 salt; uint64 drop; }
        struct Mint { address[] holders; uint256[] tokenIds; }
    }
}

/// A rally's badge contract.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Badge {
    /// The chain's EIP-155 id.
    pub chain_id: u64,
    /// The contract's address.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub address: Address,
}

impl Badge {
    /// The call that mints each token to its holder, signed by `minter`.
    #[doc(hidden)]
    pub fn mint_call(&self, minter: &Wallet, badges: &[(Address, B256)]) -> abi::mintCall {
        let (holders, tokens) = badges.iter().map(|&(holder, token)| (holder, U256::from_be_bytes(token.0))).unzip();
        let order = typed::Mint { holders, tokenIds: tokens };
        let signature = minter.sign_hash(&order.eip712_signing_hash(&self.eip712()));
        abi::mintCall { holders: order.holders, tokenIds: order.tokenIds, signature }
    }

    fn eip712(&self) -> Eip712Domain {
        eip712_domain! { name: "geoclaim badge", version: "1", chain_id: self.chain_id, verifying_contract: self.address, }
    }
}

/// The body of `POST /v1/rally/finish`. It links a card's stamps and earns its prize code, so show it only to the
/// rally's relayer. Someone who doubts the badge gets its `opening`.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize, derive_more::Debug)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[debug("Finish({holder})")]
pub struct Finish {
    #[cfg_attr(feature = "openapi", schema(schema_with = crate::versioned::version_schema))]
    version: Version,
    /// The rally's badge.
    pub badge: Badge,
    /// Who is to hold it.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub holder: Address,
    /// Fetches the prize code. A card has one for each badge, and its hash is the badge's salt.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Hash))]
    pub secret: B256,
    /// In rising order of drop.
    pub stamps: Vec<SignedStamp>,
    /// The `secret` of each other card that was merged into this one, up to 16. All of them share one finish.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<crate::schema::Hash>))]
    pub joined: Vec<B256>,
}

/// A stamp that is signed over to a badge's holder.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct SignedStamp {
    /// The stop's drop.
    pub drop: DropId,
    /// Who holds the claim on it.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub claimant: Address,
    /// Their ECDSA signature on the EIP-712 struct `Finish(address holder,bytes32 salt,uint64 drop)`, in the domain
    /// "geoclaim badge", version 1, of the badge's contract.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Bytes))]
    pub signature: Bytes,
}

impl Finish {
    /// Signs each drop with its claimant's key. [`Card::finish`](crate::Card::finish) does so for one card.
    pub fn signed(
        badge: Badge,
        holder: Address,
        secret: B256,
        keys: impl IntoIterator<Item = (DropId, Wallet)>,
    ) -> Self {
        let mut finish = Self { version: Version, badge, holder, secret, stamps: Vec::new(), joined: Vec::new() };
        for (drop, key) in BTreeMap::from_iter(keys) {
            let signature = key.sign_hash(&finish.signing_hash(drop));
            finish.stamps.push(SignedStamp { drop, claimant: key.address(), signature });
        }
        finish
    }

    /// The first stamp that its claimant did not sign.
    pub fn unsigned_stamp(&self) -> Option<DropId> {
        let signed =
            |it: &&SignedStamp| recover_signer(&self.signing_hash(it.drop), &it.signature) == Some(it.claimant);
        self.stamps.iter().find(|stamp| !signed(stamp)).map(|stamp| stamp.drop)
    }

    /// The salt in the token's id, which keeps anyone from testing a guess of the stamps against the id.
    pub fn salt(&self) -> B256 {
        keccak256(self.secret)
    }

    /// The badge's token id: a salted hash of the stamps.
    pub fn token(&self) -> B256 {
        keccak256((self.salt(), self.abi_stamps()).abi_encode_params())
    }

    /// The read-only call with which anyone can have the badge's contract confirm that these stamps back the token. The
    /// call does not contain the secret that fetches the prize code.
    pub fn opening(&self) -> abi::isBackedByCall {
        let signatures = self.stamps.iter().map(|stamp| stamp.signature.clone()).collect();
        abi::isBackedByCall { tokenId: self.token().into(), salt: self.salt(), stamps: self.abi_stamps(), signatures }
    }

    fn abi_stamps(&self) -> Vec<abi::Stamp> {
        self.stamps.iter().map(|stamp| abi::Stamp { drop: stamp.drop.0, claimant: stamp.claimant }).collect()
    }

    fn signing_hash(&self, drop: DropId) -> B256 {
        typed::Finish { holder: self.holder, salt: self.salt(), drop: drop.0 }.eip712_signing_hash(&self.badge.eip712())
    }
}
