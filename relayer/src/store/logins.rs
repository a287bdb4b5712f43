//! How many drops each logged-in user has claimed today.
//!
//! A count is written in the transaction that stores its claim. If each user had a row, the order of the rows, or
//! PostgreSQL's `xmin`, would tie that user to the claimant's address. So a row holds many users, sorted by hash.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use alloy::primitives::B256;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::Writer;
use crate::error::{Error, Result};

const DAY_MS: i64 = 86_400_000;
/// A row with more users than this is split evenly. So a row has at least half as many, or all of the day's users.
const MAX_USERS_IN_ROW: usize = 64;
const DAMAGED: Error = Error::DamagedDatabase { what: "count of a login's claims" };

/// The drops that each user has claimed, by the user's hash.
type Counts = BTreeMap<u64, u64>;

/// Today's counts, within one write transaction. Changes stay in memory until [`store`](Self::store).
pub(crate) struct LoginCounts {
    now_ms: i64,
    mac: Hmac<Sha256>,
    /// The rows that have been read, by their `first_hash`.
    rows: BTreeMap<u64, Row>,
}

struct Row {
    counts: Counts,
    changed: bool,
}

/// One user's count for today.
pub(crate) struct LoginCount<'a> {
    row: &'a mut Row,
    hash: u64,
}

impl LoginCount<'_> {
    pub(crate) fn drops(&self) -> u64 {
        self.row.counts.get(&self.hash).copied().unwrap_or(0)
    }

    pub(crate) fn add(self, drops: u64) {
        self.row.counts.insert(self.hash, self.drops().saturating_add(drops));
        self.row.changed = true;
    }
}

impl LoginCounts {
    /// The counts of the UTC day of `now_ms`. The first relayer to ask for a day makes its key.
    pub(crate) async fn open(db: &mut Writer, now_ms: i64) -> Result<Self> {
        let day = now_ms / DAY_MS;
        let key = match db.optional("SELECT hash_key FROM login_days WHERE day = $1", &[&day]).await? {
            Some(key) => key,
            None => {
                let key = B256::new(rand::random());
                db.execute("INSERT INTO login_days (day, hash_key) VALUES ($1, $2)", &[&day, &key]).await?;
                key
            }
        };
        let mac = Hmac::new_from_slice(key.as_slice()).map_err(|_| DAMAGED)?;
        Ok(Self { now_ms, mac, rows: BTreeMap::new() })
    }

    /// How long it is until the counts start again from zero, rounded up.
    pub(crate) fn seconds_left(&self) -> u32 {
        (DAY_MS - self.now_ms.rem_euclid(DAY_MS)).unsigned_abs().div_ceil(1000) as u32
    }

    /// The count of the user whose token has this `sub`.
    pub(crate) async fn of(&mut self, db: &mut Writer, subject: &str) -> Result<LoginCount<'_>> {
        let digest = self.mac.clone().chain_update(subject).finalize().into_bytes();
        // 63 bits fit a BIGINT. Among a million users, two share a count about once in 18 million days.
        let hash = u64::from_be_bytes(std::array::from_fn(|index| digest[index])) >> 1;
        let sql = "SELECT first_hash, counts FROM login_counts WHERE day = $1 AND first_hash <= $2
             ORDER BY first_hash DESC LIMIT 1";
        let stored: Option<(u64, String)> = db.optional(sql, &[&(self.now_ms / DAY_MS), &hash]).await?;
        let (first_hash, json) = stored.unwrap_or_else(|| (0, "{}".into()));
        let row = match self.rows.entry(first_hash) {
            Entry::Occupied(read) => read.into_mut(),
            Entry::Vacant(unread) => {
                unread.insert(Row { counts: serde_json::from_str(&json).map_err(|_| DAMAGED)?, changed: false })
            }
        };
        Ok(LoginCount { row, hash })
    }

    /// Writes the rows that have changed.
    pub(crate) async fn store(self, db: &mut Writer) -> Result<()> {
        let sql = "INSERT INTO login_counts (day, first_hash, counts) VALUES ($1, $2, $3)
             ON CONFLICT (day, first_hash) DO UPDATE SET counts = $3";
        let day = self.now_ms / DAY_MS;
        let mut rows = Vec::new();
        for (first_hash, row) in self.rows {
            if row.changed {
                split(first_hash, row.counts, &mut rows);
            }
        }
        for (first_hash, counts) in rows {
            let json = serde_json::to_string(&counts).map_err(|_| DAMAGED)?;
            db.execute(sql, &[&day, &first_hash, &json]).await?;
        }
        Ok(())
    }
}

/// Halves a row until no part has too many users, and adds each part to `rows` with its first hash.
fn split(first_hash: u64, mut counts: Counts, rows: &mut Vec<(u64, Counts)>) {
    match counts.keys().nth(counts.len() / 2) {
        Some(&middle) if counts.len() > MAX_USERS_IN_ROW => {
            let upper = counts.split_off(&middle);
            split(first_hash, counts, rows);
            split(middle, upper, rows);
        }
        _ => rows.push((first_hash, counts)),
    }
}

impl Writer {
    /// Deletes the counts of the days before today, and their keys.
    pub(crate) async fn forget_past_logins(&mut self) -> Result<()> {
        let today = self.today().await?;
        for sql in ["DELETE FROM login_counts WHERE day < $1", "DELETE FROM login_days WHERE day < $1"] {
            self.execute(sql, &[&today]).await?;
        }
        Ok(())
    }
}
