//! Picks up edits of a rally's files while it is served. An edit takes effect once it is valid and the chain agrees
//! with it. Until then the rally stays as it is, and the console says why.

use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, Instant};

use axum::extract::FromRef;

use super::served::ServedRally;
use super::store::Result;
use crate::disk::{Versions, versions};
use crate::{Rally, terms};

const CHECK_EVERY: Duration = Duration::from_secs(1);
/// A rally that could not be read is tried again this often, since the cause may lie in a file that is not known yet.
const RETRY_EVERY: Duration = Duration::from_secs(10);

/// The rally that is served now. A request keeps the one with which it began.
#[derive(Clone)]
pub(super) struct CurrentRally(Arc<RwLock<Arc<ServedRally>>>);

impl FromRef<CurrentRally> for Arc<ServedRally> {
    fn from_ref(current: &CurrentRally) -> Self {
        current.get()
    }
}

impl CurrentRally {
    pub(super) fn new(rally: ServedRally) -> Self {
        Self(Arc::new(RwLock::new(Arc::new(rally))))
    }

    pub(super) fn get(&self) -> Arc<ServedRally> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Looks at the files every second, for as long as the relayer runs.
    pub(super) async fn follow_edits(&self) {
        let (mut seen, mut read_at) = (self.get().versions.clone(), Instant::now());
        // What the files last held, while it is not in use. At first that is the running rally, which may have started
        // with stops that are not up.
        let mut edit = Some(Ok(Rally::clone(&self.get())));
        loop {
            let running = self.get();
            let trouble = match &edit {
                Some(Ok(rally)) => why_not_yet(rally, &running).await.unwrap_or_else(|error| Some(error.to_string())),
                Some(Err(mistake)) => Some(String::clone(mistake)),
                None => None,
            };
            if let Some(Ok(rally)) = edit.take_if(|_| trouble.is_none())
                && rally.versions != running.versions
            {
                tracing::info!(stops = rally.stops.len(), "the rally's files have changed, and are in use");
                *self.0.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(running.with(rally));
            }
            running.note_edit_trouble(trouble);

            tokio::time::sleep(CHECK_EVERY).await;
            let (before, retry) = (seen.clone(), matches!(edit, Some(Err(_))) && read_at.elapsed() >= RETRY_EVERY);
            let reading = tokio::task::spawn_blocking(move || reread(&running, &before, retry));
            if let Ok(Some((versions, read))) = reading.await {
                (seen, edit, read_at) = (versions, Some(read), Instant::now());
            }
        }
    }
}

/// Reads the rally again if one of its files has changed, or to `retry`. Also returns the versions to watch next.
fn reread(running: &Rally, seen: &Versions, retry: bool) -> Option<(Versions, Result<Rally, String>)> {
    let present = versions(seen.iter().map(|(path, _)| path.clone()));
    if present == *seen && !retry {
        return None;
    }
    let read = Rally::load(&running.path, running.domain).map(|rally| Rally {
        stamp_wait: running.stamp_wait,
        adds_to_total_budget: running.adds_to_total_budget,
        front_page: running.front_page,
        ..rally
    });
    let seen = read.as_ref().map_or(present, |rally| rally.versions.clone());
    Some((seen, read.map_err(|mistake| mistake.to_string())))
}

/// Why `edited` cannot take the place of the running rally yet, if it cannot.
async fn why_not_yet(edited: &Rally, running: &ServedRally) -> Result<Option<String>> {
    if (edited.badge, edited.creator) != (running.badge, running.creator) {
        return Ok(Some("they are of another rally; restart the relayer".into()));
    }
    let ids: Vec<_> = edited.stops.iter().map(|stop| stop.drop).collect();
    let drops = running.host.engine.store.read().await?.drop_infos(&ids).await?;
    let differing = edited.stops.iter().filter(|stop| {
        drops.get(&stop.drop).is_none_or(|drop| !terms::differences(&drop.terms, &stop.terms).is_empty())
    });
    let dropped = running.stops.iter().filter(|stop| !ids.contains(&stop.drop) && !edited.removed.contains(&stop.drop));
    let mut names = edited.not_up.iter().chain(differing.chain(dropped).map(|stop| &stop.terms.name));
    Ok(names.next().map(|name| format!("the change to “{name}” is not on chain yet; run `geoclaim rally up`")))
}
