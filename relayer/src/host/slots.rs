//! Limits concurrent transfers or checks, in all and for each client.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use axum::http::StatusCode;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::clients::Client;
use super::error::{ApiError, Result};

/// How long a request waits for a slot. It is not refused at once, because claimants at one venue share an address, and
/// a small transfer frees its slot within milliseconds.
const WAIT_TIMEOUT: Duration = Duration::from_secs(10);

/// A semaphore with a total limit and a limit for each client.
pub struct Slots {
    all: Arc<Semaphore>,
    per_client: usize,
    clients: Mutex<HashMap<Client, Weak<Semaphore>>>,
}

/// Held for as long as a transfer or a check lasts.
pub(crate) type Slot = [OwnedSemaphorePermit; 2];

impl Slots {
    /// `all` slots, of which one client takes at most `per_client`.
    pub fn new(all: usize, per_client: usize) -> Self {
        Self { all: Arc::new(Semaphore::new(all)), per_client, clients: Mutex::default() }
    }

    /// Waits for a slot, and fails with `busy` after ten seconds.
    pub async fn take(&self, client: Client) -> Result<Slot> {
        tokio::time::timeout(WAIT_TIMEOUT, self.wait(client)).await.map_err(|_| {
            let reason = "the relayer is busy with other requests like this one; try again shortly";
            ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "busy", reason)
        })
    }

    /// Waits for a slot, with no timeout. The limit on connections bounds how many requests can wait.
    pub(crate) async fn wait(&self, client: Client) -> Slot {
        let acquire = async |slots: Arc<Semaphore>| slots.acquire_owned().await.expect("no semaphore is closed");
        [acquire(self.share_of(client)).await, acquire(self.all.clone()).await]
    }

    /// A slot, if one is free now.
    pub(crate) fn try_take(&self, client: Client) -> Option<Slot> {
        Some([self.share_of(client).try_acquire_owned().ok()?, self.all.clone().try_acquire_owned().ok()?])
    }

    fn share_of(&self, client: Client) -> Arc<Semaphore> {
        let mut clients = self.clients.lock().unwrap_or_else(PoisonError::into_inner);
        clients.retain(|_, share| share.strong_count() > 0);
        let share =
            clients.get(&client).and_then(Weak::upgrade).unwrap_or_else(|| Arc::new(Semaphore::new(self.per_client)));
        clients.insert(client, Arc::downgrade(&share));
        share
    }
}
