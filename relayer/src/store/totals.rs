//! Totals of spending, claims and waiting. No query here grows with the number of claims.

use std::collections::HashMap;

use geoclaim_client::DropId;
use sqlx::AssertSqlSafe;

use super::Reader;
use super::sql::list;
use crate::error::Result;

/// The length of the periods by which claims are counted.
pub const PERIOD_SECONDS: u64 = 600;

impl Reader {
    /// The gas charged for one drop, on all days.
    pub(crate) async fn spent_on(&mut self, drop: DropId) -> Result<u64> {
        self.one("SELECT CAST(COALESCE(SUM(gas), 0) AS BIGINT) FROM spending WHERE drop_id = $1", &[&drop]).await
    }

    /// The gas charged on all days, for each of `drops` that has been charged.
    pub async fn spent_on_each(&mut self, drops: &[DropId]) -> Result<HashMap<DropId, u64>> {
        let sql = format!(
            "SELECT drop_id, CAST(SUM(gas) AS BIGINT) FROM spending WHERE drop_id IN ({}) GROUP BY drop_id",
            list(drops)
        );
        Ok(self.all(AssertSqlSafe(sql), &[]).await?.into_iter().collect())
    }

    /// Each drop that was charged today, with its gas today and on all days.
    pub(crate) async fn drops_charged_today(&mut self) -> Result<Vec<(DropId, u64, u64)>> {
        let sql = "SELECT drop_id, gas, (SELECT CAST(SUM(gas) AS BIGINT) FROM spending a WHERE a.drop_id = s.drop_id)
             FROM spending s WHERE day = $1 AND drop_id > 0";
        let today = self.today().await?;
        self.all(sql, &[&today]).await
    }

    /// All the gas charged and the gwei paid, from the day of a Unix time on.
    pub async fn spent_since(&mut self, time: u64) -> Result<(u64, u64)> {
        let sql = "SELECT CAST(COALESCE(SUM(gas), 0) AS BIGINT), CAST(COALESCE(SUM(paid_gwei), 0) AS BIGINT)
             FROM spending WHERE drop_id = 0 AND day >= $1";
        self.one(sql, &[&(time / 86_400)]).await
    }

    /// The claims on `drops` in each period that has any, over the last day in which the registry had a claim.
    pub async fn timeline(&mut self, drops: &[DropId]) -> Result<Vec<(u64, u64)>> {
        let sql = format!(
            "SELECT period * 600, CAST(SUM(claims) AS BIGINT) FROM claim_counts
             WHERE period > (SELECT MAX(period) FROM claim_counts) - 144 AND period > 0 AND drop_id + 0 IN ({})
             GROUP BY period HAVING SUM(claims) > 0 ORDER BY period",
            list(drops)
        );
        self.all(AssertSqlSafe(sql), &[]).await
    }

    /// The milliseconds for which the oldest claim that has not ended has waited.
    pub async fn longest_wait_ms(&mut self) -> Result<u64> {
        let now = self.now_ms().await?;
        self.one("SELECT $1 - COALESCE(MIN(received_ms), $1) FROM submissions WHERE live = 1", &[&now]).await
    }
}
