//! Drops in the index.

use std::collections::{BTreeSet, HashMap};

use alloy::primitives::aliases::U24;
use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolValue;
use geoclaim_client::{Cell, DropId, DropInfo, Terms};
use geoclaim_contracts::IDropRegistry::{DropState, IDropRegistryEvents as EventKind};
use sqlx::AssertSqlSafe;

use super::sql::list;
use super::{Reader, Writer};
use crate::error::{Error, Result};

impl Reader {
    /// A drop whose terms this version cannot read counts as missing: anyone can create one.
    pub(crate) async fn drop_info(&mut self, id: DropId) -> Result<Option<DropInfo>> {
        Ok(self.drop_state(id.0).await?.and_then(|state| DropInfo::from_abi(id, state).ok()))
    }

    /// Up to `limit` drops of `creators` that touch `cells`, in rising order from the one after `after`.
    pub(crate) async fn drops_in_cells(
        &mut self,
        cells: &[Cell],
        creators: &[Address],
        with_closed: bool,
        after: u64,
        limit: usize,
    ) -> Result<Vec<DropInfo>> {
        if cells.is_empty() || creators.is_empty() {
            return Ok(Vec::new());
        }
        // Both lists are written from typed values, so they hold only digits and hex.
        let cells: Vec<_> = cells.iter().map(|cell| cell.number().to_string()).collect();
        let creators: Vec<_> = creators.iter().map(|creator| format!("'{creator:#x}'")).collect();
        let sql = format!(
            "SELECT drop_id, claims, state FROM drops WHERE drop_id IN
             (SELECT drop_id FROM drop_cells WHERE cell IN ({}) AND creator IN ({}) AND drop_id > $1 AND closed <= $3)
             ORDER BY drop_id LIMIT $2",
            cells.join(","),
            creators.join(","),
        );
        self.all(AssertSqlSafe(sql), &[&after, &limit, &u64::from(with_closed)])
            .await?
            .into_iter()
            .map(read_drop)
            .collect()
    }

    /// Those of `drops` that the index has.
    pub async fn drop_infos(&mut self, drops: &[DropId]) -> Result<HashMap<DropId, DropInfo>> {
        let sql = format!("SELECT drop_id, claims, state FROM drops WHERE drop_id IN ({})", list(drops));
        let rows = self.all(AssertSqlSafe(sql), &[]).await?;
        rows.into_iter().map(|row| read_drop(row).map(|drop| (drop.id, drop))).collect()
    }

    /// The names of `drops` and the head's number, in one query. A page of claims needs both.
    pub(super) async fn names_and_head(&mut self, drops: &[DropId]) -> Result<(HashMap<DropId, String>, u64)> {
        let sql = format!(
            "SELECT drop_id, state, claims, (SELECT COALESCE(MAX(number), 0) FROM blocks) FROM drops
             WHERE drop_id IN ({})",
            list(drops)
        );
        let rows: Vec<(_, _, _, u64)> = self.all(AssertSqlSafe(sql), &[]).await?;
        let head = match rows.first() {
            Some(row) => row.3,
            None => self.head_number().await?,
        };
        let names = rows.into_iter().map(|(drop, state, claims, _)| Ok((drop, decode((state, claims))?.terms.name)));
        Ok((names.collect::<Result<_>>()?, head))
    }

    /// Whether `creator` has a drop that is not closed.
    pub(crate) async fn has_drop_of(&mut self, creator: Address) -> Result<bool> {
        self.exists("SELECT 1 FROM drop_cells WHERE creator = $1 AND closed = 0 LIMIT 1", &[&creator]).await
    }

    pub(crate) async fn drop_state(&mut self, id: u64) -> Result<Option<DropState>> {
        self.optional("SELECT state, claims FROM drops WHERE drop_id = $1", &[&id]).await?.map(decode).transpose()
    }
}

impl Writer {
    /// Applies an event that concerns a drop's state, and ignores any other.
    pub(super) async fn change_drop(&mut self, block: u64, event: EventKind) -> Result<()> {
        let (id, state) = match event {
            EventKind::DropCreated(created) => {
                let state = DropState {
                    creator: created.creator,
                    policyVersion: U24::from(1),
                    claims: 0,
                    closed: false,
                    issuedEpoch: 0,
                    contextDigest: U256::ZERO,
                    terms: created.terms,
                };
                (created.drop, Some(state))
            }
            EventKind::DropUpdated(e) => {
                let old = self.drop_state(e.drop).await?;
                (e.drop, old.map(|old| DropState { policyVersion: e.policyVersion, terms: e.terms, ..old }))
            }
            EventKind::EpochIssued(e) => {
                let old = self.drop_state(e.drop).await?;
                (e.drop, old.map(|old| DropState { issuedEpoch: e.epoch, contextDigest: e.contextDigest, ..old }))
            }
            EventKind::DropClosed(e) => {
                let old = self.drop_state(e.drop).await?;
                (e.drop, old.map(|old| DropState { policyVersion: e.policyVersion, closed: true, ..old }))
            }
            _ => return Ok(()),
        };
        let Some(state) = state else {
            tracing::warn!(drop = id, "an event concerns a drop from before the first indexed block");
            return Ok(());
        };
        let sql = "INSERT INTO drop_versions (drop_id, block, state) VALUES ($1, $2, $3)
             ON CONFLICT (drop_id, block) DO UPDATE SET state = excluded.state";
        self.execute(sql, &[&id, &block, &Bytes::from(state.abi_encode())]).await?;
        self.set_drop(id, Some(state)).await
    }

    /// Puts every drop back as block `fork` left it.
    pub(super) async fn restore_drops(&mut self, fork: u64) -> Result<()> {
        let sql = "DELETE FROM drop_versions WHERE block > $1 RETURNING drop_id";
        let changed: Vec<u64> = self.all(sql, &[&fork]).await?;
        for id in BTreeSet::from_iter(changed) {
            let sql = "SELECT state FROM drop_versions WHERE drop_id = $1 ORDER BY block DESC LIMIT 1";
            let state = self.optional(sql, &[&id]).await?.map(|state| decode((state, 0))).transpose()?;
            self.set_drop(id, state).await?;
        }
        Ok(())
    }

    async fn set_drop(&mut self, id: u64, state: Option<DropState>) -> Result<()> {
        self.execute("DELETE FROM drop_cells WHERE drop_id = $1", &[&id]).await?;
        let Some(state) = state else {
            self.execute("DELETE FROM drops WHERE drop_id = $1", &[&id]).await?;
            return Ok(());
        };
        let sql = "INSERT INTO drops (drop_id, claims, state) VALUES ($1, 0, $2)
             ON CONFLICT (drop_id) DO UPDATE SET state = excluded.state";
        self.execute(sql, &[&id, &Bytes::from(state.abi_encode())]).await?;
        for cell in Terms::from_abi(state.terms).map(|terms| Cell::touched_by(&terms.circle)).unwrap_or_default() {
            let sql = "INSERT INTO drop_cells (cell, creator, drop_id, closed) VALUES ($1, $2, $3, $4)";
            self.execute(sql, &[&cell.number(), &state.creator, &id, &u64::from(state.closed)]).await?;
        }
        Ok(())
    }
}

const DAMAGED: Error = Error::DamagedDatabase { what: "drop" };

fn read_drop((id, claims, state): (DropId, u32, Bytes)) -> Result<DropInfo> {
    DropInfo::from_abi(id, decode((state, claims))?).map_err(|_| DAMAGED)
}

fn decode((state, claims): (Bytes, u32)) -> Result<DropState> {
    Ok(DropState { claims, ..DropState::abi_decode(&state).map_err(|_| DAMAGED)? })
}
