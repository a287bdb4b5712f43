//! Keeps two processes from sending with one key.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alloy::primitives::Address;
use tokio::sync::watch;
use tokio_util::task::AbortOnDropHandle;

use crate::error::{Error, Result};
use crate::store::{Reader, Store};

/// How long a lease lasts without renewal, and so the longest that a restart after a crash waits.
pub(super) const TERM: Duration = Duration::from_secs(4);
const RENEW_EVERY: Duration = Duration::from_millis(800);

/// This process's lease on a key. A task keeps trying to take or renew the lease until this value is dropped.
pub(super) struct Lease {
    owner: Arc<Owner>,
    worked: watch::Sender<Instant>,
    renewal: AbortOnDropHandle<()>,
}

struct Owner {
    store: Store,
    relayer: Address,
    holder: String,
}

impl Lease {
    pub(super) async fn start(store: Store, relayer: Address) -> Result<Self> {
        let owner = Arc::new(Owner { store, relayer, holder: format!("{:032x}", rand::random::<u128>()) });
        owner.renew(Duration::ZERO).await?;
        let (worked, last_worked) = watch::channel(Instant::now());
        let renewing = owner.clone();
        let renewal = tokio::spawn(async move {
            loop {
                tokio::time::sleep(RENEW_EVERY).await;
                let idle = last_worked.borrow().elapsed();
                // The sender gets the same error from the database, and reports it.
                let _ = renewing.renew(idle).await;
            }
        });
        Ok(Self { owner, worked, renewal: AbortOnDropHandle::new(renewal) })
    }

    /// Fails unless the key is ours. Inside a write, that holds until the commit.
    pub(super) async fn check(&self, db: &mut Reader) -> Result<()> {
        let Owner { relayer, holder, .. } = &*self.owner;
        if db.holds_lease(*relayer, holder).await? { Ok(()) } else { Err(Error::KeyInUse { relayer: *relayer }) }
    }

    /// Records that this relayer is working, so that other relayers do not take over its claims.
    pub(super) fn note_work(&self) {
        self.worked.send_replace(Instant::now());
    }

    /// If this fails, the lease runs out by itself.
    pub(super) async fn release(self) -> Result<()> {
        self.renewal.abort();
        let _ = self.renewal.await;
        let mut db = self.owner.store.write().await?;
        db.release_lease(self.owner.relayer, &self.owner.holder).await?;
        db.commit().await
    }
}

impl Owner {
    async fn renew(&self, idle: Duration) -> Result<()> {
        let mut db = self.store.write().await?;
        db.renew_lease(self.relayer, &self.holder, TERM, idle).await?;
        db.commit().await
    }
}
