//! A relayer's settings, and its lists of drops and of the claims on chain.

use std::collections::BTreeMap;

use alloy_primitives::{Address, B256};
use geoclaim_prover::Circuit;
use serde::{Deserialize, Serialize};

use crate::{Cell, Domain, DropId, DropInfo, Offers, Visit};

/// The most cells in one request.
pub const MAX_CELLS: usize = 25;

/// `GET /v1/info`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Info {
    /// The chain and the registry.
    #[serde(flatten)]
    pub domain: Domain,
    /// The address that pays.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub relayer: Address,
    /// The creators whose drops it pays for.
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<crate::schema::Address>))]
    pub sponsors: Vec<Address>,
    /// The chain's clock, in Unix seconds. Prove by this, not by the device's.
    pub now: u64,
    /// The confirmations that a claim needs, its own block included.
    pub confirmations: u64,
    /// The id of each key that it serves.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::KeyIds))]
    pub keys: BTreeMap<Circuit, B256>,
    /// The id of the area circuit's key, if it serves one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Hash))]
    pub area_key: Option<B256>,
    /// What its registry can do beyond the first one.
    #[serde(default)]
    pub offers: Offers,
    /// A map cell's side, in microdegrees.
    pub cell_size: u32,
    /// Its limits.
    pub limits: Limits,
}

impl Info {
    /// An `Info` with no sponsors or keys yet.
    pub fn new(domain: Domain, relayer: Address, now: u64, limits: Limits) -> Self {
        let cell_size = Cell::SIZE_MICRO;
        let (sponsors, keys, area_key, offers) = Default::default();
        Self { domain, relayer, sponsors, now, confirmations: 1, keys, area_key, offers, cell_size, limits }
    }
}

/// A relayer's limits on one client.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Limits {
    /// The most drops in a claim.
    pub max_drops: usize,
    /// The largest claim, in bytes.
    pub max_body: usize,
    /// The most claims on a page.
    pub max_page: usize,
    /// The requests a second from one address.
    pub rate: u32,
}

/// `GET /v1/cells/{cells}`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct CellDrops {
    /// The chain's clock, in Unix seconds.
    pub now: u64,
    /// The sponsored drops that touch the cells and have not closed, in rising order. Some may be sold out, or not
    /// open yet.
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<crate::schema::DropJson>))]
    pub drops: Vec<DropInfo>,
    /// If there are more than 10,000: the `after` that gives the rest.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub next: Option<DropId>,
}

impl CellDrops {
    /// An answer from its parts.
    pub fn new(now: u64, drops: Vec<DropInfo>, next: Option<DropId>) -> Self {
        Self { now, drops, next }
    }
}

/// A claim on chain, whoever sent it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct RecordedClaim {
    /// The drop.
    pub drop: DropId,
    /// The drop's current name. Treat it as untrusted text.
    pub name: String,
    /// Who holds the claim.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub claimant: Address,
    /// The drop's policy version at the time.
    pub policy_version: u32,
    /// The proof's epoch.
    pub epoch: u64,
    /// C, in decimal, as in snarkjs's `public.json`.
    pub context_digest: String,
    /// The transaction.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Hash))]
    pub tx: B256,
    /// Its block.
    pub block: u64,
    /// The block's Unix time. Some nodes leave it out of old logs.
    pub time: Option<u64>,
    /// Whether it has as many confirmations as the relayer requires.
    pub confirmed: bool,
    /// If the drop repeats, the visit that this claim is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(nullable = false))]
    pub visit: Option<Visit>,
}

impl RecordedClaim {
    /// A claim with these fields, and the others empty.
    pub fn new(drop: DropId, claimant: Address, tx: B256, block: u64) -> Self {
        let (name, policy_version, epoch, context_digest, time, confirmed, visit) = Default::default();
        Self { drop, name, claimant, policy_version, epoch, context_digest, tx, block, time, confirmed, visit }
    }
}

/// `GET /v1/claims`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct ClaimPage {
    /// In the chain's order.
    pub claims: Vec<RecordedClaim>,
    /// If there are more: the `after` that gives the next page. JSON has it as a string, since it can pass 2^53.
    #[serde(with = "cursor")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<String>, required))]
    pub next: Option<u64>,
}

impl ClaimPage {
    /// A page from its parts.
    pub fn new(claims: Vec<RecordedClaim>, next: Option<u64>) -> Self {
        Self { claims, next }
    }
}

mod cursor {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub(super) fn serialize<S: Serializer>(cursor: &Option<u64>, serializer: S) -> Result<S::Ok, S::Error> {
        cursor.map(|cursor| cursor.to_string()).serialize(serializer)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
        Option::<String>::deserialize(deserializer)?.map(|text| text.parse().map_err(D::Error::custom)).transpose()
    }
}
