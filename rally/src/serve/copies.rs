//! The public copies of a rally's pictures. They are made one at a time, to bound the memory and the cores that this
//! takes from stamps, and the last used are kept in memory.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::body::Bytes;
use lru::LruCache;

use crate::Picture;

/// Room for some hundreds of photographs.
const MAX_KEPT_BYTES: usize = 128 << 20;

/// A copy's media type and bytes. `None` if no copy could be made, for a reason that was logged.
type Made = Option<(&'static str, Bytes)>;

pub(super) struct Copies {
    /// By their pictures' names.
    kept: Mutex<LruCache<String, Made>>,
    making: Arc<tokio::sync::Mutex<()>>,
}

impl Copies {
    pub(super) fn new() -> Arc<Self> {
        Arc::new(Self { kept: Mutex::new(LruCache::unbounded()), making: Arc::default() })
    }

    pub(super) async fn get(self: &Arc<Self>, picture: &Picture) -> Made {
        let kept = || self.kept().get(&picture.name).cloned();
        if let Some(made) = kept() {
            return made;
        }
        let turn = self.making.clone().lock_owned().await;
        if let Some(made) = kept() {
            return made;
        }
        // The turn goes with the work, which continues if the client leaves.
        let (copies, picture) = (self.clone(), picture.clone());
        let make = move || {
            let copy = picture.public_copy().inspect_err(|cause| tracing::warn!(%cause, "a picture is not served"));
            let made = copy.ok().map(|copy| (copy.media_type, copy.bytes.into()));
            copies.keep(picture.name, made.clone());
            drop(turn);
            made
        };
        tokio::task::spawn_blocking(make).await.ok()?
    }

    /// Makes copies in the background, until half of the room is taken, so that the first visitors do not wait. It also
    /// tries again those that had failed.
    pub(super) fn prepare(self: &Arc<Self>, pictures: Vec<Picture>) {
        let mut kept = self.kept();
        for picture in &pictures {
            if kept.peek(&picture.name).is_some_and(Option::is_none) {
                kept.pop(&picture.name);
            }
        }
        let copies = Arc::downgrade(self);
        tokio::spawn(async move {
            for picture in pictures {
                let Some(copies) = copies.upgrade().filter(|it| size(&it.kept()) < MAX_KEPT_BYTES / 2) else { return };
                copies.get(&picture).await;
            }
        });
    }

    fn keep(&self, name: String, made: Made) {
        let mut kept = self.kept();
        kept.put(name, made);
        while size(&kept) > MAX_KEPT_BYTES {
            kept.pop_lru();
        }
    }

    fn kept(&self) -> MutexGuard<'_, LruCache<String, Made>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn size(kept: &LruCache<String, Made>) -> usize {
    kept.iter().filter_map(|(_, made)| made.as_ref()).map(|(_, bytes)| bytes.len()).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_copy_that_was_used_longest_ago_makes_room() {
        let (copies, third) = (Copies::new(), Bytes::from(vec![0; MAX_KEPT_BYTES / 3]));
        for name in ["a", "b", "c", "a", "d"] {
            copies.keep(name.into(), Some(("image/png", third.clone())));
        }
        assert_eq!(copies.kept().iter().map(|(name, _)| name.as_str()).collect::<String>(), "dac");
    }
}
