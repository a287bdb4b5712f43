//! Finishes that the database has forgotten, because it was restored from a backup.
//!
//! Such a card finishes again. Its prize code is derived from the card, so it gets the same one. Its badge's id is a
//! hash of the stamps that it had then, so the chain is asked for each id that it could have been given.

use geoclaim_client::Finish;
use geoclaim_client::contracts::IRallyBadge::mintedCall;
use geoclaim_relayer::application::store::Writer;

use super::served::ServedRally;
use super::store::{Result, devices, finishes};

/// The chain is asked for the ids of a card's longest so many earlier sets of stamps.
const MAX_CANDIDATES: usize = 64;

alloy::sol! {
    function ownerOf(uint256 tokenId) external view returns (address);
}

/// Logs every device out, since one that was revoked after the backup would work again. Marks each prize that is not
/// redeemed as doubtful, since it may have been handed over after the backup.
pub(super) async fn after_restore(db: &mut Writer) -> Result<()> {
    tracing::warn!("the database was restored, so every staff device is logged out; run `geoclaim rally login`");
    devices::revoke_all(db).await?;
    finishes::doubt_unredeemed(db).await
}

/// The finish for which the card already has a badge, if it has one. `blocks` has the block of each of `finish`'s
/// stamps. A card finishes with all its confirmed stamps, so an earlier finish had those up to some block.
pub(super) async fn minted_finish(rally: &ServedRally, finish: &Finish, blocks: &[u64]) -> Result<Option<Finish>> {
    let mut last_blocks = blocks.to_vec();
    last_blocks.sort_unstable();
    last_blocks.dedup();
    let up_to = |last: &u64| {
        let (mut earlier, mut blocks) = (finish.clone(), blocks.iter());
        earlier.stamps.retain(|_| blocks.next().is_some_and(|block| block <= last));
        earlier
    };
    let candidates: Vec<_> = last_blocks.iter().rev().take(MAX_CANDIDATES).map(up_to).collect();

    let (node, badge, head) = (&rally.host.engine.node, rally.badge.address, rally.host.head().into());
    let tokens = candidates.iter().map(|candidate| candidate.token().into()).collect();
    let minted = node.read(badge, &mintedCall { tokenIds: tokens }, head).await?;
    let Some((mut earlier, _)) = candidates.into_iter().zip(minted).find(|(_, is_minted)| *is_minted) else {
        return Ok(None);
    };
    earlier.holder = node.read(badge, &ownerOfCall { tokenId: earlier.token().into() }, head).await?;
    Ok(Some(earlier))
}
