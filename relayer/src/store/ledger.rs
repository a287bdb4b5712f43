//! Reading the claims that are on chain.

use std::collections::{BTreeSet, HashMap};

use alloy::primitives::{Address, B256};
use geoclaim_client::DropId;
use geoclaim_client::api::{ClaimPage, RecordedClaim};
use sqlx::AssertSqlSafe;

use super::Reader;
use super::chain::place;
use super::sql::{Param, address_list, list};
use super::visits::visit;
use crate::error::Result;

/// Which claims to list. The default is every first claim on a circle.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ClaimFilter {
    /// Only those on this drop.
    pub drop: Option<DropId>,
    /// Only this claimant's.
    pub claimant: Option<Address>,
    /// Whether repeat visits and claims on areas are among them.
    pub include: Include,
}

impl ClaimFilter {
    /// The claims that match both, where given.
    pub fn new(drop: Option<DropId>, claimant: Option<Address>) -> Self {
        Self { drop, claimant, include: Include::default() }
    }

    /// The same filter, for these kinds of claim.
    #[must_use]
    pub fn including(self, include: Include) -> Self {
        Self { include, ..self }
    }

    /// The SQL for it. The drop is `$3`, and the claimant is the parameter after that.
    fn condition(self) -> String {
        let whose = match (self.drop, self.claimant) {
            (None, None) => "",
            (Some(_), None) => "AND drop_id = $3",
            (None, Some(_)) => "AND claimant = $3",
            // The `+ 0` keeps the database from reading all of the drop's claims.
            (Some(_), Some(_)) if self.include == Include::All => "AND drop_id + 0 = $3 AND claimant = $4",
            (Some(_), Some(_)) => {
                let end = if self.include == Include::Latest { "MAX" } else { "MIN" };
                return format!(
                    "AND drop_id = $3 AND claimant = $4
                     AND period = (SELECT {end}(period) FROM claims WHERE claimant = $4 AND drop_id = $3)"
                );
            }
        };
        match self.include {
            Include::FirstOnCircles if self.drop.is_some() => format!("{whose} AND visit_number = 1"),
            Include::FirstOnCircles => format!("{whose} AND {FIRST_ON_CIRCLE}"),
            Include::All => whose.into(),
            Include::Latest => format!(
                "{whose} AND NOT EXISTS (SELECT 1 FROM claims later
                 WHERE later.claimant = claims.claimant AND later.drop_id = claims.drop_id
                 AND later.period > claims.period)"
            ),
        }
    }
}

/// Which kinds of claim a list has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Include {
    /// No repeat visit, and no claim that was made on an area unless the list is of that one drop.
    #[default]
    FirstOnCircles,
    /// Every claim.
    All,
    /// Each claimant's latest claim on each drop, circle or area. Without a claimant, a page may read every repeat.
    Latest,
}

/// An SQL condition on a row of `claims` or `feed`. Each has an index of these rows alone.
pub(super) const FIRST_ON_CIRCLE: &str = "visit_number = 1 AND on_area = 0";

/// The columns of a [`Row`], in `claims` and in `feed`.
pub(super) const CLAIM_COLUMNS: &str =
    "place, drop_id, claimant, policy_version, epoch, context_digest, tx, block, time, period, visit_number, seen_at";

type Row = (u64, DropId, Address, u32, u64, String, B256, u64, Option<u64>, u64, u32, Option<u64>);

impl Reader {
    /// Up to `limit` claims in the chain's order, from the one after the cursor `after`; and the next cursor, if there
    /// are more. Each filter has an index that starts at the cursor, so no page costs more than the first. Only
    /// [`Include::Latest`] steps over the visits that it leaves out.
    pub async fn claims(
        &mut self,
        filter: ClaimFilter,
        after: Option<u64>,
        limit: usize,
        depth: u64,
    ) -> Result<ClaimPage> {
        let condition = filter.condition();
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
        for (_, drop, claimant, policy_version, epoch, context_digest, tx, block, time, period, count, seen_at) in rows
        {
            let mut claim = RecordedClaim::new(drop, claimant, tx, block);
            claim.name = names.get(&drop).cloned().unwrap_or_default();
            claim.policy_version = policy_version;
            claim.epoch = epoch;
            claim.context_digest = context_digest;
            claim.time = time;
            claim.confirmed = is_confirmed(block, head, depth);
            claim.visit = (period > 0).then(|| visit(time, seen_at, policy_version, epoch, count));
            claims.push(claim);
        }
        Ok(claims)
    }

    /// Whether [`Include::All`] would list a claim that [`Include::FirstOnCircles`] does not.
    pub(crate) async fn leaves_out_any(&mut self, filter: ClaimFilter) -> Result<bool> {
        let whose = filter.including(Include::All).condition();
        let listed = if filter.drop.is_some() { "visit_number = 1" } else { FIRST_ON_CIRCLE };
        let sql = format!("SELECT place FROM claims WHERE place >= $1 {whose} AND NOT ({listed}) LIMIT $2");
        let mut params: Vec<&dyn Param> = vec![&0_u64, &1_usize];
        params.extend(filter.drop.iter().map(|drop| drop as &dyn Param));
        params.extend(filter.claimant.iter().map(|claimant| claimant as &dyn Param));
        Ok(!self.all::<u64>(AssertSqlSafe(sql), &params).await?.is_empty())
    }

    /// The transaction and block that hold a claimant's first claim on a drop.
    pub async fn claim(&mut self, drop: DropId, claimant: Address) -> Result<Option<(B256, u64)>> {
        let sql = "SELECT tx, block FROM claims WHERE claimant = $1 AND drop_id = $2 ORDER BY period LIMIT 1";
        self.optional(sql, &[&claimant, &drop]).await
    }

    /// The same for their claim in one period, which is 0 on a drop that does not repeat.
    pub(crate) async fn claim_in(
        &mut self,
        drop: DropId,
        claimant: Address,
        period: u64,
    ) -> Result<Option<(B256, u64)>> {
        let sql = "SELECT tx, block FROM claims WHERE claimant = $1 AND drop_id = $2 AND period = $3";
        self.optional(sql, &[&claimant, &drop, &period]).await
    }

    /// The time of the block that holds a first claim, if the index has it.
    pub async fn claim_time(&mut self, drop: DropId, claimant: Address) -> Result<Option<u64>> {
        let sql = "SELECT time FROM claims WHERE claimant = $1 AND drop_id = $2 ORDER BY period LIMIT 1";
        Ok(self.optional::<Option<u64>>(sql, &[&claimant, &drop]).await?.flatten())
    }

    /// The block and its time for each first claim that one of `claimants` has on one of `drops`.
    pub(crate) async fn claims_among(
        &mut self,
        drops: &[DropId],
        claimants: &[Address],
    ) -> Result<HashMap<(DropId, Address), (u64, Option<u64>)>> {
        // The `+ 0` keeps the database from looking every pair of the two lists up.
        let sql = format!(
            "SELECT drop_id, claimant, block, time FROM claims
             WHERE claimant IN ({}) AND drop_id + 0 IN ({}) AND visit_number + 0 = 1",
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
