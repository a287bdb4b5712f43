//! Checking the index against the registry's own counts, after logs were read in ranges.

use alloy::primitives::Address;
use geoclaim_client::Offers;
use geoclaim_client::node::Node;
use geoclaim_contracts::IDropRegistry::{dropCountCall, getDropsCall};
use geoclaim_contracts::IDropRegistryV2::getDropsWithCall;

use crate::error::Result;
use crate::store::{Reader, StoredDrop};

/// How many of the newest drops an audit compares. Comparing all of a large registry would take too long.
const DROPS: u64 = 1000;
const DROPS_A_CALL: u64 = 100;

/// The registry's newest drops at one block.
pub(super) struct Sample {
    drops: Vec<(u64, StoredDrop)>,
    /// Whether the registry was asked for the drops' extras.
    has_extras: bool,
}

impl Sample {
    pub(super) async fn read(node: &Node, registry: Address, offers: Offers, block: u64) -> Result<Self> {
        let newest = node.read(registry, &dropCountCall {}, block.into()).await?;
        let mut drops = Vec::new();
        for first in (newest.saturating_sub(DROPS) + 1..=newest).step_by(DROPS_A_CALL as usize) {
            let count = DROPS_A_CALL;
            let (states, extras) = if offers.is_first_registry() {
                (node.read(registry, &getDropsCall { first, count }, block.into()).await?, Vec::new())
            } else {
                let page = node.read(registry, &getDropsWithCall { first, count }, block.into()).await?;
                (page.states, page.extras)
            };
            let mut extras = extras.into_iter().map(|it| (it.period != 0 || !it.area.is_zero()).then_some(it));
            let page = states.into_iter().map(|state| StoredDrop { state, extras: extras.next().flatten() });
            drops.extend((first..).zip(page));
        }
        Ok(Self { drops, has_extras: !offers.is_first_registry() })
    }

    /// Whether every log of the registry changes one of its counts. That needs all drops, and none that repeats: a
    /// repeat visit changes no count.
    pub(super) fn is_complete(&self) -> bool {
        let repeats = |drop: &StoredDrop| drop.extras.as_ref().is_some_and(|extras| extras.period != 0);
        self.drops.first().is_none_or(|(id, _)| *id == 1) && !self.drops.iter().any(|(_, drop)| repeats(drop))
    }

    /// Whether an index that ends at the sample's block has all of those drops, their changes and their claimants.
    pub(super) async fn is_in(&self, db: &mut Reader) -> Result<bool> {
        let summary = |StoredDrop { state, extras }: &StoredDrop| {
            (state.policyVersion, state.claims, state.issuedEpoch, extras.clone().filter(|_| self.has_extras))
        };
        for (id, drop) in &self.drops {
            if db.stored_drop(*id).await?.as_ref().map(summary) != Some(summary(drop)) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
