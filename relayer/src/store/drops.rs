//! Drops in the index.

use std::collections::{BTreeSet, HashMap};

use alloy::primitives::aliases::U24;
use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolValue;
use geoclaim_client::{Cell, DropId, DropInfo};
use geoclaim_contracts::IDropRegistry::{DropState, IDropRegistryEvents as EventKind};
use geoclaim_contracts::IDropRegistryV2::Extras;
use geoclaim_prover::Scalar;
use sqlx::AssertSqlSafe;

use super::sql::{address_list, list};
use super::{Reader, Writer};
use crate::error::{Error, Result};

/// A drop in the registry's form.
#[derive(Clone)]
pub(crate) struct StoredDrop {
    pub(crate) state: DropState,
    /// `None` for a circle that does not repeat.
    pub(crate) extras: Option<Extras>,
}

impl StoredDrop {
    /// `None` if this version cannot read its terms.
    fn into_info(self, id: DropId) -> Option<DropInfo> {
        let mut info = DropInfo::from_abi(id, self.state).ok()?;
        if let Some(extras) = &self.extras {
            info.terms.set_extras(extras).ok()?;
        }
        Some(info)
    }

    /// The columns `state` and `extras`.
    fn encode(&self) -> (Bytes, Option<Bytes>) {
        (self.state.abi_encode().into(), self.extras.as_ref().map(|extras| extras.abi_encode().into()))
    }

    fn decode((state, extras, claims): (Bytes, Option<Bytes>, u32)) -> Result<Self> {
        let state = DropState { claims, ..DropState::abi_decode(&state).map_err(|_| DAMAGED)? };
        let extras = extras.map(|extras| Extras::abi_decode(&extras)).transpose().map_err(|_| DAMAGED)?;
        Ok(Self { state, extras })
    }
}

impl Reader {
    /// A drop whose terms this version cannot read counts as missing: anyone can create one.
    pub(crate) async fn drop_info(&mut self, id: DropId) -> Result<Option<DropInfo>> {
        Ok(self.stored_drop(id.0).await?.and_then(|drop| drop.into_info(id)))
    }

    /// Up to `limit` circles of `creators` that touch `cells`, in rising order from the one after `after`.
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
            "SELECT drop_id, claims, state, extras FROM drops WHERE drop_id IN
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

    /// The area drops of `creators` with their roots, in rising order from the one after `after`.
    pub(crate) async fn area_drops(
        &mut self,
        creators: &[Address],
        with_closed: bool,
        after: u64,
    ) -> Result<Vec<(DropId, Scalar)>> {
        let sql = format!(
            "SELECT drop_id, root FROM drop_areas WHERE creator IN ({}) AND drop_id > $1 AND closed <= $2
             ORDER BY drop_id",
            address_list(creators.iter().copied())
        );
        self.all(AssertSqlSafe(sql), &[&after, &with_closed]).await
    }

    /// Those of `drops` that the index has.
    pub async fn drop_infos(&mut self, drops: &[DropId]) -> Result<HashMap<DropId, DropInfo>> {
        let sql = format!("SELECT drop_id, claims, state, extras FROM drops WHERE drop_id IN ({})", list(drops));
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
        let name = |(drop, state, claims, _)| Ok((drop, StoredDrop::decode((state, None, claims))?.state.terms.name));
        let names = rows.into_iter().map(name);
        Ok((names.collect::<Result<_>>()?, head))
    }

    /// Whether `creator` has a drop that is not closed.
    pub(crate) async fn has_drop_of(&mut self, creator: Address) -> Result<bool> {
        let sql = "SELECT 1 FROM drop_cells WHERE creator = $1 AND closed = 0
             UNION ALL SELECT 1 FROM drop_areas WHERE creator = $1 AND closed = 0 LIMIT 1";
        self.exists(sql, &[&creator]).await
    }

    pub(crate) async fn stored_drop(&mut self, id: u64) -> Result<Option<StoredDrop>> {
        let row = self.optional("SELECT state, extras, claims FROM drops WHERE drop_id = $1", &[&id]).await?;
        row.map(StoredDrop::decode).transpose()
    }
}

impl Writer {
    /// Applies an event that concerns a drop's state, and ignores any other. `extras` are those of the `ExtrasSet` that
    /// followed it: after new terms, none means that the drop has none.
    pub(super) async fn change_drop(&mut self, block: u64, event: EventKind, extras: Option<Extras>) -> Result<()> {
        let (id, drop) = match event {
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
                (created.drop, Some(StoredDrop { state, extras }))
            }
            EventKind::DropUpdated(e) => {
                let updated = |old: StoredDrop| StoredDrop {
                    state: DropState { policyVersion: e.policyVersion, terms: e.terms, ..old.state },
                    extras,
                };
                (e.drop, self.stored_drop(e.drop).await?.map(updated))
            }
            EventKind::EpochIssued(e) => {
                let rotated = |old: StoredDrop| StoredDrop {
                    state: DropState { issuedEpoch: e.epoch, contextDigest: e.contextDigest, ..old.state },
                    ..old
                };
                (e.drop, self.stored_drop(e.drop).await?.map(rotated))
            }
            EventKind::DropClosed(e) => {
                let closed = |old: StoredDrop| StoredDrop {
                    state: DropState { policyVersion: e.policyVersion, closed: true, ..old.state },
                    ..old
                };
                (e.drop, self.stored_drop(e.drop).await?.map(closed))
            }
            _ => return Ok(()),
        };
        let Some(drop) = drop else {
            tracing::warn!(drop = id, "an event concerns a drop from before the first indexed block");
            return Ok(());
        };
        let (state, extras) = drop.encode();
        let sql = "INSERT INTO drop_versions (drop_id, block, state, extras) VALUES ($1, $2, $3, $4)
             ON CONFLICT (drop_id, block) DO UPDATE SET state = excluded.state, extras = excluded.extras";
        self.execute(sql, &[&id, &block, &state, &extras]).await?;
        self.set_drop(id, Some(drop)).await
    }

    /// Puts every drop back as block `fork` left it.
    pub(super) async fn restore_drops(&mut self, fork: u64) -> Result<()> {
        let sql = "DELETE FROM drop_versions WHERE block > $1 RETURNING drop_id";
        let changed: Vec<u64> = self.all(sql, &[&fork]).await?;
        for id in BTreeSet::from_iter(changed) {
            let sql = "SELECT state, extras FROM drop_versions WHERE drop_id = $1 ORDER BY block DESC LIMIT 1";
            let row = self.optional(sql, &[&id]).await?;
            let drop = row.map(|(state, extras)| StoredDrop::decode((state, extras, 0))).transpose()?;
            self.set_drop(id, drop).await?;
        }
        Ok(())
    }

    async fn set_drop(&mut self, id: u64, drop: Option<StoredDrop>) -> Result<()> {
        self.execute("DELETE FROM drop_cells WHERE drop_id = $1", &[&id]).await?;
        self.execute("DELETE FROM drop_areas WHERE drop_id = $1", &[&id]).await?;
        let Some(drop) = drop else {
            self.execute("DELETE FROM drops WHERE drop_id = $1", &[&id]).await?;
            return Ok(());
        };
        let (state, extras) = drop.encode();
        let sql = "INSERT INTO drops (drop_id, claims, state, extras) VALUES ($1, 0, $2, $3)
             ON CONFLICT (drop_id) DO UPDATE SET state = excluded.state, extras = excluded.extras";
        self.execute(sql, &[&id, &state, &extras]).await?;
        let Some(DropInfo { creator, closed, terms, .. }) = drop.into_info(DropId(id)) else { return Ok(()) };
        if let Some(root) = terms.area {
            let sql = "INSERT INTO drop_areas (drop_id, creator, root, closed) VALUES ($1, $2, $3, $4)";
            self.execute(sql, &[&id, &creator, &root, &closed]).await?;
            return Ok(());
        }
        for cell in Cell::touched_by(&terms.circle) {
            let sql = "INSERT INTO drop_cells (cell, creator, drop_id, closed) VALUES ($1, $2, $3, $4)";
            self.execute(sql, &[&cell.number(), &creator, &id, &closed]).await?;
        }
        Ok(())
    }
}

const DAMAGED: Error = Error::DamagedDatabase { what: "drop" };

fn read_drop((id, claims, state, extras): (DropId, u32, Bytes, Option<Bytes>)) -> Result<DropInfo> {
    StoredDrop::decode((state, extras, claims))?.into_info(id).ok_or(DAMAGED)
}
