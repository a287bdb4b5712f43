//! Where a rally's relayer listens, for a command that prints a link to it.

use alloy::primitives::Address;
use geoclaim_relayer::application::store::{Reader, Writer};

use super::Result;

pub(crate) async fn last(db: &mut Reader, rally: Address) -> Result<Option<String>> {
    db.optional("SELECT url FROM own_urls WHERE rally = $1", &[&rally]).await
}

pub(crate) async fn set(db: &mut Writer, rally: Address, url: String) -> Result<()> {
    let sql = "INSERT INTO own_urls (rally, url) VALUES ($1, $2) ON CONFLICT (rally) DO UPDATE SET url = excluded.url";
    db.execute(sql, &[&rally, &url]).await.map(drop)
}
