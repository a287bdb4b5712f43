//! Minting badges, as jobs in the relayer's queue. A job has the same number as its finish.
//!
//! The contract skips a token that exists. So if two relayers send the same mint, the second has no effect.

use alloy::eips::BlockNumberOrTag::Latest;
use geoclaim_client::contracts::IRallyBadge::{mintCall, mintedCall};
use geoclaim_client::node::{Call, CallResult, NodeError};
use geoclaim_client::{Address, B256};
use geoclaim_relayer::application::{JobCall, JobError, JobQueue, JobRoom, JobTrouble};
use rand::seq::SliceRandom;

use super::served::ServedRally;
use super::store::{Result, finishes};
use crate::forecast::BADGE_GAS;

const MAX_BADGES: usize = 100;
/// The calldata that each badge adds to a mint.
const BYTES_PER_BADGE: usize = 64;
/// The rest of a mint's calldata.
const BYTES_PER_MINT: usize = 292;

pub(super) fn queue(rally: &ServedRally) -> JobQueue {
    let name = finishes::mint_queue(rally.badge.address);
    JobQueue { name, label: "mint", wait: rally.stamp_wait, most_in_call: MAX_BADGES }
}

/// For each of these finishes, whether its badge exists at `block`.
pub(super) async fn are_minted(rally: &ServedRally, numbers: &[u64], block: u64) -> Result<Vec<bool>, JobError> {
    let tokens = orders(rally, numbers).await?.into_iter().map(|(_, token)| token.into()).collect();
    match rally.host.engine.node.read(rally.badge.address, &mintedCall { tokenIds: tokens }, block.into()).await {
        Err(NodeError::NoContract(_)) => Err(JobError::Blocked("their contract is missing; run `rally up`")),
        minted => Ok(minted?),
    }
}

/// A mint of as many of these finishes' badges as fit in `room`, oldest first.
pub(super) async fn mint(rally: &ServedRally, numbers: &[u64], room: JobRoom) -> Result<Option<JobCall>, JobError> {
    let engine = &rally.host.engine;
    // Badges are capped, because someone who pays for their own stamps is not limited by any stop's budget, and could
    // finish any number of cards.
    let mut jobs: Vec<_> = numbers.iter().copied().filter(|number| *number <= rally.forecast.max_badges).collect();
    if jobs.is_empty() {
        return Err(JobError::Blocked("twice the expected visitors have finished; raise `visitors`"));
    }
    // A fifth is left for the transaction itself and for the margin.
    let by_gas = (room.gas / 5 * 4 / (BADGE_GAS + 2 * engine.prices.slot)).try_into().unwrap_or(MAX_BADGES);
    jobs.truncate(by_gas.min(room.bytes.saturating_sub(BYTES_PER_MINT) / BYTES_PER_BADGE).max(1));
    // The order on chain must not say who finished first.
    jobs.shuffle(&mut rand::thread_rng());
    let call = Call::to(rally.badge.address, &rally.badge.mint_call(&rally.keys.minter, &orders(rally, &jobs).await?));
    match engine.node.simulate::<mintCall>(rally.host.relayer, &call, Latest).await? {
        CallResult::Reverted(_) => Err(JobError::Blocked("their contract has another minter; run `rally up`")),
        // Some of these badges were minted in a block that is not indexed yet. The next round will see that.
        CallResult::Returned(count) if count < jobs.len() => Ok(None),
        CallResult::Returned(_) => Ok(Some(JobCall { call, jobs })),
    }
}

/// Keeps the reason why badges wait, for the console. Logs it only when the trouble begins.
pub(super) fn note_trouble(rally: &ServedRally, trouble: Option<JobTrouble>) {
    let cause = trouble.map(|trouble| match trouble {
        JobTrouble::Blocked(cause) => cause.into(),
        JobTrouble::Unsendable(error) => error.to_string(),
        JobTrouble::OverBudget => "today's total budget is spent; they go tomorrow, or once it is raised".into(),
        JobTrouble::KeepFailing => "their mints fail on chain; they are tried less and less often".into(),
    });
    let mut noted = rally.minting_trouble();
    if let Some(cause) = cause.as_ref().filter(|_| noted.is_none()) {
        tracing::warn!(cause, "badges cannot be minted, and wait");
    }
    *noted = cause;
}

/// The holder and the token of each finish, in the order given.
async fn orders(rally: &ServedRally, numbers: &[u64]) -> Result<Vec<(Address, B256)>> {
    let mut db = rally.host.engine.store.read().await?;
    let mut orders = Vec::new();
    for &number in numbers {
        orders.push(finishes::holder_and_token(&mut db, rally.badge.address, number).await?);
    }
    Ok(orders)
}
