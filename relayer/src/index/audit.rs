//! Checking the index against the registry's own counts, after logs were read in ranges.

use alloy::primitives::Address;
use geoclaim_client::node::Node;
use geoclaim_contracts::IDropRegistry::{DropState, dropCountCall, getDropsCall};

use crate::error::Result;
use crate::store::Reader;

/// How many of the newest drops an audit compares. Comparing all of a large registry would take too long.
const DROPS: u64 = 1000;
const DROPS_A_CALL: u64 = 100;

/// The registry's newest drops at one block.
pub(super) struct Sample(Vec<(u64, DropState)>);

impl Sample {
    pub(super) async fn read(node: &Node, registry: Address, block: u64) -> Result<Self> {
        let newest = node.read(registry, &dropCountCall {}, block.into()).await?;
        let mut drops = Vec::new();
        for first in (newest.saturating_sub(DROPS) + 1..=newest).step_by(DROPS_A_CALL as usize) {
            let call = getDropsCall { first, count: DROPS_A_CALL };
            drops.extend((first..).zip(node.read(registry, &call, block.into()).await?));
        }
        Ok(Self(drops))
    }

    /// Whether it has all of the registry's drops.
    pub(super) fn is_complete(&self) -> bool {
        self.0.first().is_none_or(|(id, _)| *id == 1)
    }

    /// Whether an index that ends at the sample's block has all of those drops, their changes and their claims.
    pub(super) async fn is_in(&self, db: &mut Reader) -> Result<bool> {
        let counts = |drop: &DropState| (drop.policyVersion, drop.claims, drop.issuedEpoch);
        for (id, drop) in &self.0 {
            if db.drop_state(*id).await?.as_ref().map(counts) != Some(counts(drop)) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
