//! Counts of the claims that were refused or lost lately, which all relayers on a database share.

use geoclaim_client::DropId;

use super::{PERIOD_SECONDS, Reader, Writer};
use crate::error::Result;

/// The counts cover the present period and this many before it, which make an hour.
const EARLIER_PERIODS: u64 = 6;

/// The claims that ended in one way at one drop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Incident {
    /// Whether they were accepted and then did not land. Otherwise they were refused at once.
    pub lost: bool,
    /// The code that their claimants were given.
    pub code: String,
    /// `None` if no known drop is to blame.
    pub drop: Option<DropId>,
    /// How many there were.
    pub claims: u64,
}

impl Reader {
    /// The incidents of about the last hour.
    pub async fn recent_incidents(&mut self) -> Result<Vec<Incident>> {
        let sql = "SELECT lost, code, drop_id, CAST(SUM(claims) AS BIGINT) FROM incidents WHERE period >= $1
             GROUP BY lost, code, drop_id ORDER BY lost DESC, code, drop_id";
        let first = self.period().await?.saturating_sub(EARLIER_PERIODS);
        let rows: Vec<(bool, String, DropId, u64)> = self.all(sql, &[&first]).await?;
        let incident = |(lost, code, drop, claims)| Incident {
            lost,
            code,
            drop: Some(drop).filter(|it: &DropId| it.0 > 0),
            claims,
        };
        Ok(rows.into_iter().map(incident).collect())
    }

    async fn period(&mut self) -> Result<u64> {
        Ok(self.now_ms().await?.unsigned_abs() / 1000 / PERIOD_SECONDS)
    }
}

impl Writer {
    /// Adds to the present period's counts, and deletes those that are too old to be shown.
    pub(crate) async fn count_incident(&mut self, incident: &Incident) -> Result<()> {
        let Incident { lost, code, drop, claims } = incident;
        let period = self.period().await?;
        self.execute("DELETE FROM incidents WHERE period < $1", &[&period.saturating_sub(EARLIER_PERIODS)]).await?;
        // A refused claim can name any drop, and must not get a row for one that does not exist.
        let sql = "INSERT INTO incidents (period, lost, code, drop_id, claims)
             VALUES ($1, $2, $3, COALESCE((SELECT drop_id FROM drops WHERE drop_id = $4), 0), $5)
             ON CONFLICT (period, lost, code, drop_id) DO UPDATE SET claims = incidents.claims + excluded.claims";
        self.execute(sql, &[&period, lost, code, &drop.unwrap_or(DropId(0)), claims]).await?;
        Ok(())
    }

    /// Counts one drop of an accepted claim that did not land.
    pub(crate) async fn count_loss(&mut self, drop: DropId, code: String) -> Result<()> {
        self.count_incident(&Incident { lost: true, code, drop: Some(drop), claims: 1 }).await
    }
}
