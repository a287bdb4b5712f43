//! The operator's area files. Each is checked against its root once, and then kept in memory with its map cells.
//!
//! Only a file in the folder causes any work, so the area drops of strangers cause none.

use std::collections::{HashMap, HashSet};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use axum::body::Bytes;
use geoclaim_client::{AreaCells, AreaFolder};
use geoclaim_prover::Scalar;

/// An area whose file matches its root.
pub(crate) struct ServedArea {
    pub(crate) file: Bytes,
    pub(crate) cells: AreaCells,
}

/// Why an area cannot be served. This is for the operator, since it has a path.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Unavailable(String);

type Outcome = Result<Arc<ServedArea>, Unavailable>;

/// A file's length, and when it was changed. A file that was refused is read again only once these differ.
type FileState = (u64, Option<SystemTime>);

pub(crate) struct Areas {
    folder: Option<AreaFolder>,
    files: Mutex<HashMap<Scalar, (FileState, Outcome)>>,
    /// The roots for which `get_for_listing` has found no usable file.
    missing: Mutex<HashSet<Scalar>>,
    /// Lets only one file be checked at a time. The largest takes about 90,000 hashes.
    checking: Arc<tokio::sync::Mutex<()>>,
}

impl Areas {
    pub(crate) fn new(folder: Option<AreaFolder>) -> Arc<Self> {
        Arc::new(Self { folder, files: Mutex::default(), missing: Mutex::default(), checking: Arc::default() })
    }

    /// The area with this root. Until it is found, each call looks in the folder again.
    pub(crate) async fn get(self: &Arc<Self>, root: Scalar) -> Outcome {
        match self.in_memory(root) {
            Some(area) => Ok(area),
            None => self.look_in_folder(root).await,
        }
    }

    /// The same, but it looks for a missing file only once until [`forget_missing`](Self::forget_missing). Give it only
    /// the roots of sponsored drops, since it remembers them.
    pub(crate) async fn get_for_listing(self: &Arc<Self>, root: Scalar) -> Option<Arc<ServedArea>> {
        if self.missing().contains(&root) {
            return self.in_memory(root);
        }
        let area = self.get(root).await.ok();
        if area.is_none() {
            self.missing().insert(root);
        }
        area
    }

    pub(crate) fn forget_missing(&self) {
        self.missing().clear();
    }

    /// The area as the folder has it now, even if an earlier file is still served from memory.
    pub(crate) async fn look_in_folder(self: &Arc<Self>, root: Scalar) -> Outcome {
        let folder = self.folder.clone().ok_or_else(|| Unavailable("the relayer has no folder of areas".into()))?;
        let path = folder.path(root);
        let state = match tokio::fs::metadata(&path).await {
            Ok(file) if file.is_file() => (file.len(), file.modified().ok()),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                return Err(Unavailable(format!("cannot read {} ({cause})", path.display())));
            }
            _ => return Err(Unavailable(format!("there is no file {}", path.display()))),
        };
        if let Some(outcome) = self.outcome_for(root, state) {
            return outcome;
        }
        let turn = self.checking.clone().lock_owned().await;
        let areas = self.clone();
        // The thread stores the outcome itself, so the work is not lost if the client that asked disconnects.
        let check = move || {
            let _turn = turn;
            areas.outcome_for(root, state).unwrap_or_else(|| areas.check(&folder, root, state))
        };
        tokio::task::spawn_blocking(check).await.unwrap_or_else(|_| Err(Unavailable("its check failed".into())))
    }

    fn check(&self, folder: &AreaFolder, root: Scalar, state: FileState) -> Outcome {
        // A change of permissions leaves the file's state as it is, so a failure to open it is not remembered.
        let path = folder.path(root);
        let unreadable = |cause| Unavailable(format!("cannot read {} ({cause})", path.display()));
        std::fs::File::open(&path).map_err(unreadable)?;
        let outcome = match folder.load(root) {
            Ok(Some(area)) => Ok(Arc::new(ServedArea { file: area.to_bytes().into(), cells: AreaCells::of(&area) })),
            Ok(None) => return Err(unreadable(io::ErrorKind::NotFound.into())),
            Err(error) => Err(Unavailable(error.to_string())),
        };
        self.files().insert(root, (state, outcome.clone()));
        outcome
    }

    fn in_memory(&self, root: Scalar) -> Option<Arc<ServedArea>> {
        self.files().get(&root).and_then(|(_, outcome)| outcome.clone().ok())
    }

    fn missing(&self) -> MutexGuard<'_, HashSet<Scalar>> {
        self.missing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn outcome_for(&self, root: Scalar, state: FileState) -> Option<Outcome> {
        self.files().get(&root).filter(|(checked, _)| *checked == state).map(|(_, outcome)| outcome.clone())
    }

    fn files(&self) -> MutexGuard<'_, HashMap<Scalar, (FileState, Outcome)>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_listing_looks_for_a_missing_file_once_in_each_round() {
        let (dir, area) = (tempfile::tempdir().unwrap(), geoclaim_testbed::area());
        let folder = AreaFolder::inside(dir.path());
        let areas = Areas::new(Some(folder.clone()));
        assert!(areas.get_for_listing(area.root()).await.is_none());
        folder.save(&area).unwrap();
        assert!(areas.get_for_listing(area.root()).await.is_none());
        areas.forget_missing();
        assert!(areas.get_for_listing(area.root()).await.is_some());
    }
}
