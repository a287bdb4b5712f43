//! Cards' encrypted backups.

use alloy::primitives::{B256, Bytes};
use geoclaim_relayer::application::store::{Reader, Writer};

use super::Result;

pub(crate) async fn get(db: &mut Reader, id: B256) -> Result<Option<Bytes>> {
    db.optional("SELECT data FROM card_backups WHERE id = $1", &[&id]).await
}

pub(crate) async fn count(db: &mut Reader) -> Result<u64> {
    db.one("SELECT COALESCE(MAX(number), 0) FROM card_backups", &[]).await
}

pub(crate) async fn add(db: &mut Writer, id: B256, data: &Bytes) -> Result<()> {
    let number = count(db).await? + 1;
    db.execute("INSERT INTO card_backups (number, id, data) VALUES ($1, $2, $3)", &[&number, &id, data]).await?;
    Ok(())
}
