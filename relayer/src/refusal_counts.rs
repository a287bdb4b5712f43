//! Counts refused claims in memory, and stores the counts now and then. A write for each refusal would let anyone take
//! the database's write lock at will.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use geoclaim_client::DropId;

use crate::error::Result;
use crate::store::{Incident, Store};

/// Past this many counts in memory, a refusal is counted under its code alone.
const MAX_COUNTS: usize = 64;

type Counts = HashMap<(String, Option<DropId>), u64>;

/// The refusals that are not stored yet, by code and drop.
#[derive(Default)]
pub(crate) struct RefusalCounts(Mutex<Counts>);

impl RefusalCounts {
    pub(crate) fn add(&self, code: &str, drop: Option<DropId>, claims: u64) {
        let mut counts = self.counts();
        let drop = drop.filter(|_| counts.len() < MAX_COUNTS || counts.contains_key(&(code.into(), drop)));
        *counts.entry((code.into(), drop)).or_default() += claims;
    }

    /// Moves the counts to the database. If that fails, they stay for the next try.
    pub(crate) async fn store(&self, store: &Store) -> Result<()> {
        let counts = std::mem::take(&mut *self.counts());
        if counts.is_empty() {
            return Ok(());
        }
        let write = async {
            let mut db = store.write().await?;
            for ((code, drop), &claims) in &counts {
                db.count_incident(&Incident { lost: false, code: code.clone(), drop: *drop, claims }).await?;
            }
            db.commit().await
        };
        write.await.inspect_err(|_| counts.iter().for_each(|((code, drop), claims)| self.add(code, *drop, *claims)))
    }

    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refusals_that_name_any_number_of_drops_are_all_counted_in_bounded_room() {
        let refusals = RefusalCounts::default();
        (0..2000).for_each(|number| refusals.add("unknown_drop", Some(DropId(number % 1000)), 1));
        let counts = refusals.counts();
        assert_eq!((counts.len(), counts.values().sum::<u64>()), (MAX_COUNTS + 1, 2000));
        assert_eq!(counts[&("unknown_drop".into(), Some(DropId(0)))], 2);
    }
}
