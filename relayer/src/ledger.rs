//! Read-only access to the claims on chain.

use geoclaim_client::api::ClaimPage;
use geoclaim_prover::Keys;

use crate::config::Config;
use crate::engine::Engine;
use crate::error::Result;
use crate::retry::Retry;
use crate::store::ClaimFilter;

/// A registry's claims, read from its events into the database. It needs no key, and works beside a running relayer.
#[derive(derive_more::Debug)]
#[debug("Ledger({:?})", engine.domain)]
pub struct Ledger {
    engine: Engine,
}

impl Ledger {
    /// Opens the database and catches up with the chain.
    pub async fn open(config: &Config) -> Result<Self> {
        Ok(Self { engine: Engine::start(config, &Keys::default(), Retry::briefly()).await? })
    }

    /// Forgets all drops and claims, and reads them again. The queue is kept.
    ///
    /// If this is interrupted, whoever opens the database next finishes the reading.
    pub async fn rebuild(&self) -> Result<()> {
        let Engine { store, index, .. } = &self.engine;
        let mut db = store.write().await?;
        db.clear_index().await?;
        db.commit().await?;
        let mut retry = Retry::briefly();
        while let Err(error) = index.refresh().await {
            retry.after(error).await?;
        }
        let mut db = store.write().await?;
        db.revive_unclaimed_targets().await?;
        db.commit().await
    }

    /// Up to `limit` claims in the chain's order. `after` is the last page's `next`.
    pub async fn claims(&self, filter: ClaimFilter, after: Option<u64>, limit: u32) -> Result<ClaimPage> {
        self.engine.wake().await;
        self.engine.store.read().await?.claims(filter, after, limit as usize, self.engine.depth).await
    }

    /// Whether the default list of `filter`'s drop and claimant leaves out a repeat visit or a claim on an area.
    #[doc(hidden)]
    pub async fn leaves_out_any(&self, filter: ClaimFilter) -> Result<bool> {
        self.engine.store.read().await?.leaves_out_any(filter).await
    }

    /// Closes the database, which leaves SQLite's as one file.
    pub async fn close(self) {
        self.engine.store.close().await;
    }
}
