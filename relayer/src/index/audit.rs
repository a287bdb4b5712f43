//! Checking the index against the registry's own counts, after logs were read in ranges.

use geoclaim_contracts::IDropRegistry::{DropState, dropCountCall, getDropsCall};

use crate::error::Result;
use crate::node::{At, Node};
use crate::store::Reader;

/// The newest drops are compared; all of a large registry would take too long.
const DROPS: u64 = 1000;
const DROPS_A_CALL: u64 = 100;

/// The registry's newest drops at one block.
pub(super) struct Sample(Vec<(u64, DropState)>);

impl Sample {
    pub(super) async fn read(node: &Node, block: u64) -> Result<Self> {
        let (registry, at) = (node.registry(), At::Number(block));
        let newest = node.read_at(registry, &dropCountCall {}, at).await?;
        let mut drops = Vec::new();
        for first in (newest.saturating_sub(DROPS) + 1..=newest).step_by(DROPS_A_CALL as usize) {
            drops
                .extend((first..).zip(node.read_at(registry, &getDropsCall { first, count: DROPS_A_CALL }, at).await?));
        }
        Ok(Self(drops))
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
