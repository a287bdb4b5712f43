//! The query parameter `include`, by which a client says that it knows areas and repeat visits.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::store::Include;

/// Areas and repeat visits too.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum All {
    All,
}

/// Areas and repeat visits too: all visits, or only one claimant's latest to each drop.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum AllOrLatest {
    All,
    Latest,
}

impl From<AllOrLatest> for Include {
    fn from(asked: AllOrLatest) -> Self {
        match asked {
            AllOrLatest::All => Self::All,
            AllOrLatest::Latest => Self::Latest,
        }
    }
}
