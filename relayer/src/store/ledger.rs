//! Reading the claims that are on chain.

use std::collections::{BTreeSet, HashMap};

use alloy::primitives::{Address, B256};
use geoclaim_client::DropId;
use geoclaim_client::api::{ClaimPage, RecordedClaim};
use sqlx::AssertSqlSafe;

use super::Reader;
use super::chain::place;
use super::sql::{Param, address_list, list};
use crate::error::Result;

/// Which claims to list. The default is all of them.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ClaimFilter {
    /// Only those on this drop.
    pub drop: Option<DropId>,
    /// Only this claimant's.
    pub claimant: Option<Address>,
}

impl ClaimFilter {
    /// The claims that match both, where given.
    pub fn new(drop: Option<DropId>, claimant: Option<Address>) -> Self {
        Self { drop, claimant }
    }
}

/// The columns of a [`Row`], in `claims` and in `feed`.
pub(super) const CLAIM_COLUMNS: &str =
    "place, drop_id, claimant, policy_version, epoch, context_digest, tx, block, time";

type Row = (u64, DropId, Address, u32, u64, String, B256, u64, Option<u64>);

impl Reader {
    /// Up to `limit` claims in the chain's order, from the one after the cursor `after`; and the next cursor, if there
    /// are more. Each filter has an index that starts at the cursor, so no page costs more than the first.
    pub async fn claims(
        &mut self,
        filter: ClaimFilter,
        after: Option<u64>,
        limit: usize,
        depth: u64,
    ) -> Result<ClaimPage> {
        let condition = match (filter.drop, filter.claimant) {
            (None, None) => "",
            (Some(_), None) => "AND drop_id = $3",
            (None, Some(_)) => "AND claimant = $3",
            (Some(_), Some(_)) => "AND drop_id = $3 AND claimant = $4",
        };
        let sql = format!("SELECT {CLAIM_COLUMNS} FROM claims WHERE place >= $1 {condition} ORDER BY place LIMIT $2");
        let (from, count) = (after.map_or(0, |after| after.saturating_add(1)), limit + 1);
        let mut params: Vec<&dyn Param> = vec![&from, &count];
        params.extend(filter.drop.iter().map(|drop| drop as &dyn Param));
        params.extend(filter.claimant.iter().map(|claimant| claimant as &dyn Param));
        let mut rows: Vec<Row> = self.all(AssertSqlSafe(sql), &params).await?;
        let more = rows.len() > limit;
        rows.truncate(limit);
        let next = rows.last().filter(|_| more).map(|row| row.0);
        Ok(ClaimPage::new(self.recorded(rows, depth).await?, next))
    }

    /// Adds the drops' names, and whether each claim is `depth` blocks deep.
    pub(super) async fn recorded(&mut self, rows: Vec<Row>, depth: u64) -> Result<Vec<RecordedClaim>> {
        if rows.is_empty() {
            return Ok(Vec::new());
        }
        let drops: BTreeSet<_> = rows.iter().map(|row| row.1).collect();
        let (names, head) = self.names_and_head(&Vec::from_iter(drops)).await?;
        let mut claims = Vec::with_capacity(rows.len());
        for (_, drop, claimant, policy_version, epoch, context_digest, tx, block, time) in rows {
            let mut claim = RecordedClaim::new(drop, claimant, tx, block);
            claim.name = names.get(&drop).cloned().unwrap_or_default();
            claim.policy_version = policy_version;
            claim.epoch = epoch;
            claim.context_digest = context_digest;
            claim.time = time;
            claim.confirmed = is_confirmed(block, head, depth);
            claims.push(claim);
        }
        Ok(claims)
    }

    /// The transaction and block that hold a claim.
    pub async fn claim(&mut self, drop: DropId, claimant: Address) -> Result<Option<(B256, u64)>> {
        self.optional("SELECT tx, block FROM claims WHERE claimant = $1 AND drop_id = $2", &[&claimant, &drop]).await
    }

    /// The time of the block that holds a claim, if the index has it.
    pub async fn claim_time(&mut self, drop: DropId, claimant: Address) -> Result<Option<u64>> {
        let sql = "SELECT time FROM claims WHERE claimant = $1 AND drop_id = $2 AND time IS NOT NULL";
        self.optional(sql, &[&claimant, &drop]).await
    }

    /// The block and its time for each claim that one of `claimants` has on one of `drops`.
    pub(crate) async fn claims_among(
        &mut self,
        drops: &[DropId],
        claimants: &[Address],
    ) -> Result<HashMap<(DropId, Address), (u64, Option<u64>)>> {
        // The `+ 0` keeps the database from looking every pair of the two lists up.
        let sql = format!(
            "SELECT drop_id, claimant, block, time FROM claims WHERE claimant IN ({}) AND drop_id + 0 IN ({})",
            address_list(claimants.iter().copied()),
            list(drops),
        );
        let rows: Vec<(_, _, _, _)> = self.all(AssertSqlSafe(sql), &[]).await?;
        Ok(rows.into_iter().map(|(drop, claimant, block, time)| ((drop, claimant), (block, time))).collect())
    }

    /// Whether `claimant` holds `drop` at least `depth` blocks deep.
    pub(crate) async fn has_confirmed(&mut self, drop: DropId, claimant: Address, depth: u64) -> Result<bool> {
        Ok(self.confirmed_block(drop, claimant, depth).await?.is_some())
    }

    /// The block that holds a claim, if it is at least `depth` blocks deep.
    pub async fn confirmed_block(&mut self, drop: DropId, claimant: Address, depth: u64) -> Result<Option<u64>> {
        let head = self.head_number().await?;
        Ok(self.claim(drop, claimant).await?.map(|(_, block)| block).filter(|block| is_confirmed(*block, head, depth)))
    }

    /// How many claims `tx` recorded in `block`.
    pub(crate) async fn claims_of_tx(&mut self, tx: B256, block: u64) -> Result<usize> {
        let sql = "SELECT COUNT(*) FROM claims WHERE place >= $1 AND place < $2 AND tx = $3";
        self.one(sql, &[&place(block), &place(block + 1), &tx]).await
    }

    /// Who spent a single-use ticket on chain.
    pub(crate) async fn ticket_holder(&mut self, ticket: Address) -> Result<Option<Address>> {
        self.optional("SELECT claimant FROM spent_tickets WHERE ticket = $1", &[&ticket]).await
    }

    /// The single-use tickets that `claimant` has spent on chain.
    pub async fn tickets_spent_by(&mut self, claimant: Address) -> Result<Vec<Address>> {
        self.all("SELECT ticket FROM spent_tickets WHERE claimant = $1", &[&claimant]).await
    }

    /// The number of the index's last block.
    pub async fn head_number(&mut self) -> Result<u64> {
        Ok(self.checkpoint_up_to(u64::MAX).await?.map_or(0, |head| head.number))
    }
}

/// A block counts as its own first confirmation.
pub fn is_confirmed(block: u64, head: u64, depth: u64) -> bool {
    head + 1 >= block.saturating_add(depth)
}
