//! The stops that the console has paused.

use std::collections::HashSet;

use geoclaim_client::DropId;
use geoclaim_relayer::application::store::{Reader, Writer};

use super::Result;

pub(crate) async fn all(db: &mut Reader) -> Result<HashSet<DropId>> {
    Ok(db.all("SELECT drop_id FROM paused_stops", &[]).await?.into_iter().collect())
}

pub(crate) async fn set(db: &mut Writer, stop: DropId, paused: bool) -> Result<()> {
    let sql = match paused {
        true => "INSERT INTO paused_stops (drop_id) VALUES ($1) ON CONFLICT DO NOTHING",
        false => "DELETE FROM paused_stops WHERE drop_id = $1",
    };
    db.execute(sql, &[&stop]).await.map(drop)
}
