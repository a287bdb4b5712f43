//! Cards' encrypted backups.

use alloy::primitives::{B256, Bytes};

use super::{Reader, Writer};
use crate::error::Result;

impl Reader {
    pub(crate) async fn backup(&mut self, id: B256) -> Result<Option<Bytes>> {
        self.optional("SELECT data FROM card_backups WHERE id = $1", &[&id]).await
    }

    pub(crate) async fn backup_count(&mut self) -> Result<u64> {
        self.one("SELECT COALESCE(MAX(number), 0) FROM card_backups", &[]).await
    }
}

impl Writer {
    pub(crate) async fn add_backup(&mut self, id: B256, data: &Bytes) -> Result<()> {
        let number = self.backup_count().await? + 1;
        self.execute("INSERT INTO card_backups (number, id, data) VALUES ($1, $2, $3)", &[&number, &id, data]).await?;
        Ok(())
    }
}
