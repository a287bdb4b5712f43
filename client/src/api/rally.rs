//! A relayer's rally, and its answer to a finish.

use alloy_primitives::{Address, B256};
use serde::{Deserialize, Serialize};

use super::Stage;
use crate::{Badge, Domain, DropId, DropInfo};

/// How a visitor shows that they are at a stop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, derive_more::Display)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[display(rename_all = "lowercase")]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum StopPresence {
    /// They do not. Anyone can stamp it from anywhere.
    #[default]
    Open,
    /// With a printed, single-use ticket.
    Printed,
    /// With a single-use ticket from a screen.
    Kiosk,
    /// With the position that a guide vouches for.
    Guide,
}

/// `GET /v1/rally`. Its texts are the organiser's: never use them as markup.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct RallyInfo {
    /// The chain and the registry.
    #[serde(flatten)]
    pub domain: Domain,
    /// The chain's clock, in Unix seconds.
    pub now: u64,
    /// Its title.
    pub title: String,
    /// The language of its texts, as a BCP 47 tag.
    pub language: Option<String>,
    /// Its logo's path, relative to the relayer's URL.
    pub logo: Option<String>,
    /// How many stamps finish it.
    pub finish: usize,
    /// What a finisher gets.
    pub badge: Badge,
    /// In the organiser's order.
    pub stops: Vec<StopInfo>,
    /// The stops that the rally had. They take no new stamps, and those that were earned there still count.
    /// Unless the client asked for areas, the stops that are areas are here too.
    #[serde(default)]
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<crate::schema::DropJson>))]
    pub removed: Vec<DropInfo>,
}

impl RallyInfo {
    /// With the other fields empty.
    #[doc(hidden)]
    pub fn new(domain: Domain, now: u64, badge: Badge) -> Self {
        let (title, language, logo, finish, stops, removed) = Default::default();
        Self { domain, now, title, language, logo, finish, badge, stops, removed }
    }
}

/// One stop of a rally.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct StopInfo {
    /// Its drop, with its name. `closes_at` and `max_fix_age` are the relayer's limits, which end before the chain's.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::DropJson))]
    pub drop: DropInfo,
    /// How a visitor shows that they are there.
    pub presence: StopPresence,
    /// What the organiser says of it, or nothing.
    pub description: String,
    /// Its picture's path, relative to the relayer's URL.
    pub picture: Option<String>,
    /// Whether the relayer takes no stamps for it at present.
    pub paused: bool,
}

impl StopInfo {
    /// With the other fields empty.
    #[doc(hidden)]
    pub fn new(drop: DropInfo, presence: StopPresence) -> Self {
        Self { drop, presence, description: String::new(), picture: None, paused: false }
    }
}

/// The answer to `POST /v1/rally/finish`. A card that finishes again gets its first finish.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct FinishStatus {
    /// The code for the prize desk.
    pub code: String,
    /// The Unix second at which a desk redeemed it.
    pub redeemed_at: Option<u64>,
    /// The badge's token id.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Hash))]
    pub token: B256,
    /// Who holds the badge.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub holder: Address,
    /// How far the badge is: `queued`, `included` or `confirmed`.
    pub badge: Stage,
    /// The drops of the stamps that it counts.
    pub drops: Vec<DropId>,
}

impl FinishStatus {
    /// With a queued badge, and the other fields empty.
    #[doc(hidden)]
    pub fn new(code: String, token: B256, holder: Address) -> Self {
        Self { code, redeemed_at: None, token, holder, badge: Stage::Queued, drops: Vec::new() }
    }
}
