//! A rally's stops: pauses, each client's share, and the console's figures. No query here grows with the visitors.

use std::collections::{HashMap, HashSet};

use alloy::primitives::B256;
use geoclaim_client::DropId;
use sqlx::AssertSqlSafe;

use super::sql::list;
use super::{Reader, Writer};
use crate::error::Result;

/// The length of a period of `claim_counts`.
pub(crate) const PERIOD_SECONDS: u64 = 600;

impl Reader {
    pub(crate) async fn paused_stops(&mut self) -> Result<HashSet<DropId>> {
        Ok(self.all("SELECT drop_id FROM paused_stops", &[]).await?.into_iter().collect())
    }

    /// The stamps and the gas that a client has had of a stop.
    pub(crate) async fn client_share(&mut self, id: B256) -> Result<(u64, u64)> {
        Ok(self.optional("SELECT stamps, gas FROM client_shares WHERE id = $1", &[&id]).await?.unwrap_or_default())
    }

    /// The gas charged for one drop, on all days.
    pub(crate) async fn spent_on(&mut self, drop: DropId) -> Result<u64> {
        self.one("SELECT CAST(COALESCE(SUM(gas), 0) AS BIGINT) FROM spending WHERE drop_id = $1", &[&drop]).await
    }

    /// The same, for each of `drops` that has been charged.
    pub(crate) async fn spent_on_each(&mut self, drops: &[DropId]) -> Result<HashMap<DropId, u64>> {
        let sql = format!(
            "SELECT drop_id, CAST(SUM(gas) AS BIGINT) FROM spending WHERE drop_id IN ({}) GROUP BY drop_id",
            list(drops)
        );
        Ok(self.all(AssertSqlSafe(sql), &[]).await?.into_iter().collect())
    }

    /// All the gas charged and the gwei paid, from the day of a Unix time on.
    pub(crate) async fn spent_since(&mut self, time: u64) -> Result<(u64, u64)> {
        let sql = "SELECT CAST(COALESCE(SUM(gas), 0) AS BIGINT), CAST(COALESCE(SUM(paid_gwei), 0) AS BIGINT)
             FROM spending WHERE drop_id = 0 AND day >= $1";
        self.one(sql, &[&(time / 86_400)]).await
    }

    /// The claims on `drops` in each period that has any, over the last day in which the registry had a claim.
    pub(crate) async fn timeline(&mut self, drops: &[DropId]) -> Result<Vec<(u64, u64)>> {
        let sql = format!(
            "SELECT period * 600, CAST(SUM(claims) AS BIGINT) FROM claim_counts
             WHERE period > (SELECT MAX(period) FROM claim_counts) - 144 AND period > 0 AND drop_id + 0 IN ({})
             GROUP BY period HAVING SUM(claims) > 0 ORDER BY period",
            list(drops)
        );
        self.all(AssertSqlSafe(sql), &[]).await
    }

    /// The milliseconds for which the oldest claim that has not ended has waited.
    pub(crate) async fn longest_wait_ms(&mut self) -> Result<u64> {
        let now = self.now_ms().await?;
        self.one("SELECT $1 - COALESCE(MIN(received_ms), $1) FROM submissions WHERE live = 1", &[&now]).await
    }
}

impl Writer {
    pub(crate) async fn set_paused(&mut self, stop: DropId, paused: bool) -> Result<()> {
        let sql = match paused {
            true => "INSERT INTO paused_stops (drop_id) VALUES ($1) ON CONFLICT DO NOTHING",
            false => "DELETE FROM paused_stops WHERE drop_id = $1",
        };
        self.execute(sql, &[&stop]).await.map(drop)
    }

    pub(crate) async fn add_to_client_share(&mut self, id: B256, gas: u64) -> Result<()> {
        let sql = "INSERT INTO client_shares (id, stamps, gas) VALUES ($1, 1, $2)
             ON CONFLICT (id) DO UPDATE SET stamps = client_shares.stamps + 1, gas = client_shares.gas + $2";
        self.execute(sql, &[&id, &gas]).await.map(drop)
    }
}
