//! The ordered feed of confirmed claims.

use serde::{Deserialize, Serialize};

use super::RecordedClaim;

/// One entry of the feed. It is also the body of a webhook.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct FeedEvent {
    /// Its name, and the cursor that resumes after it.
    pub id: String,
    /// What happened.
    #[serde(rename = "type")]
    pub kind: FeedEventKind,
    /// When the relayer noted it, in RFC 3339.
    pub timestamp: String,
    /// The claim. A restart has none.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub data: Option<RecordedClaim>,
}

impl FeedEvent {
    /// An event that was noted at the Unix second `noted`.
    pub fn new(id: String, kind: FeedEventKind, noted: u64, data: Option<RecordedClaim>) -> Self {
        Self { id, kind, timestamp: crate::utc(noted), data }
    }
}

/// What an event says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub enum FeedEventKind {
    /// The claim has as many confirmations as the relayer requires.
    #[serde(rename = "claim.confirmed")]
    Confirmed,
    /// A reorg took back a claim that was confirmed. If it lands again, it is confirmed again.
    #[serde(rename = "claim.revoked")]
    Revoked,
    /// The cursor is not of this database's history. The whole feed follows, and replaces what was read before.
    #[serde(rename = "feed.restarted")]
    Restarted,
}

/// `GET /v1/feed`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct FeedPage {
    /// In order. There are none once the reader has caught up.
    pub events: Vec<FeedEvent>,
    /// The `after` of the next request. An empty page has one too.
    pub cursor: String,
}

impl FeedPage {
    /// A page from its parts.
    pub fn new(events: Vec<FeedEvent>, cursor: String) -> Self {
        Self { events, cursor }
    }
}
