//! How much one network has used of a stop's cap and budget, or of the room for backups. The same table notes
//! who has priority at an open stop.

use geoclaim_client::B256;
use geoclaim_relayer::application::store::{Reader, Writer};

use super::Result;

#[derive(Clone, Copy, Debug, Default, derive_more::From)]
pub(crate) struct Share {
    /// The number of the network's stamps, or of its backups.
    pub(crate) count: u64,
    /// The gas that its stamps were charged.
    pub(crate) gas: u64,
}

pub(crate) async fn of(db: &mut Reader, id: B256) -> Result<Share> {
    let row = db.optional::<(_, _)>("SELECT stamps, gas FROM client_shares WHERE id = $1", &[&id]).await?;
    Ok(row.map(Share::from).unwrap_or_default())
}

/// Counts one more stamp or backup, which costs `gas`.
pub(crate) async fn add(db: &mut Writer, id: B256, gas: u64) -> Result<()> {
    let sql = "INSERT INTO client_shares (id, stamps, gas) VALUES ($1, 1, $2)
         ON CONFLICT (id) DO UPDATE SET stamps = client_shares.stamps + 1, gas = client_shares.gas + $2";
    db.execute(sql, &[&id, &gas]).await.map(drop)
}
