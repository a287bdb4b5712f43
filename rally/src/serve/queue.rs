//! The relayer's queue, as `rally up` deals with it. A change to a drop voids the stamps that wait for it, so they are
//! landed first.

use std::time::Duration;

use geoclaim_client::{DropId, DropInfo, Signer};
use geoclaim_relayer::application::store::Store;
use geoclaim_relayer::{Config, Database, land_queued};

use super::store::{MIGRATIONS, Result, changes};
use crate::Error;

/// `rally up` stops waiting for queued stamps after this long in which none has advanced.
const PATIENCE: Duration = Duration::from_secs(90);

/// A relayer's database, opened by `rally up`.
#[derive(derive_more::Debug)]
#[debug("Queue({})", config.database)]
pub struct Queue {
    config: Config,
    store: Store,
    /// How many queued stamps it has seen land.
    pub landed: usize,
    /// How many could not be landed. They count for their visitors all the same.
    pub left: usize,
}

impl Queue {
    /// Opens the database of the relayer that `config` describes. `None` if this release has not served from it:
    /// opening would then migrate it, perhaps under a running relayer of an earlier release.
    pub async fn open(config: Config) -> Result<Option<Self>> {
        let is_missing = matches!(&config.database, Database::Sqlite(path) if !path.exists());
        if is_missing || !MIGRATIONS.have_run(&config.database).await? {
            return Ok(None);
        }
        let store = Store::open(&config.database, config.domain).await?;
        Ok(Some(Self { config, store, landed: 0, left: 0 }))
    }

    /// Has the relayers take no stamp at `drops` until those have changed, and lands the stamps that wait. Fails if
    /// some cannot be landed and would be lost, which is so only at a stop with a cap.
    pub(crate) async fn empty(&mut self, drops: &[&DropInfo], payer: &Signer) -> crate::Result<()> {
        let mut db = self.store.write().await?;
        for drop in drops {
            changes::begin(&mut db, drop).await?;
        }
        let ids: Vec<DropId> = drops.iter().map(|drop| drop.id).collect();
        let queued = db.queued_on(&ids).await?;
        db.commit().await?;
        if queued.is_empty() {
            return Ok(());
        }
        let cause = match land_queued(&self.config, payer, &queued, PATIENCE).await {
            Ok(landed) => {
                self.landed += landed;
                return Ok(());
            }
            Err(cause) => cause,
        };
        let left = self.store.read().await?.queued_on(&ids).await?;
        let would_lose = |drop: &&&DropInfo| drop.terms.cap.is_some() && left.iter().any(|(_, id)| *id == drop.id);
        if let Some(drop) = drops.iter().find(would_lose) {
            return Err(Error::StampsQueued { name: drop.terms.name.clone(), cause: cause.into() });
        }
        self.left += left.len();
        Ok(())
    }

    /// Lets every stop take stamps again, and closes the database.
    pub async fn close(&self) {
        // If this fails, the stops that were not changed take stamps again after a few minutes.
        let _ = changes::end_all(&self.store).await;
        self.store.close().await;
    }
}
