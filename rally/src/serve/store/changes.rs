//! The stops that `rally up` is about to change.

use geoclaim_client::DropInfo;
use geoclaim_relayer::application::store::{Reader, Store, Writer};

use super::Result;

/// If `rally up` is killed before it has changed a stop, the stop takes stamps again after this long.
const LONGEST_MS: i64 = 300_000;

/// Whether `rally up` is about to replace this version of a drop.
pub(crate) async fn is_imminent(db: &mut Reader, drop: &DropInfo) -> Result<bool> {
    let sql = "SELECT until_ms FROM changing_stops WHERE drop_id = $1 AND policy_version = $2";
    match db.optional::<i64>(sql, &[&drop.id, &drop.policy_version]).await? {
        Some(until) => Ok(db.now_ms().await? < until),
        None => Ok(false),
    }
}

pub(crate) async fn begin(db: &mut Writer, drop: &DropInfo) -> Result<()> {
    let sql = "INSERT INTO changing_stops (drop_id, policy_version, until_ms) VALUES ($1, $2, $3)
         ON CONFLICT (drop_id) DO UPDATE SET policy_version = $2, until_ms = $3";
    let until = db.now_ms().await? + LONGEST_MS;
    db.execute(sql, &[&drop.id, &drop.policy_version, &until]).await.map(|_| ())
}

/// Ends every change within a few seconds, which relayers may need to index the last one.
pub(crate) async fn end_all(store: &Store) -> Result<()> {
    let mut db = store.write().await?;
    let soon = db.now_ms().await? + 5000;
    db.execute("UPDATE changing_stops SET until_ms = $1 WHERE until_ms > $1", &[&soon]).await?;
    db.commit().await
}
