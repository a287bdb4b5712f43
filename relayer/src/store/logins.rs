//! How many drops each logged-in user has claimed today.
//!
//! A count is written in the transaction that stores its claim. If each user had a row, the order of the rows, or
//! PostgreSQL's `xmin`, would tie that user to the claimant's address. So a row holds many users, sorted by hash.

use std::array;
use std::collections::{BTreeMap, HashMap};

use alloy::primitives::B256;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use sqlx::AssertSqlSafe;

use super::Writer;
use super::sql::Param;
use crate::error::{Error, Result};

const DAY_MS: i64 = 86_400_000;
/// A row with more users than this is split evenly. So a row has at least half as many, or all of the day's users.
const MAX_USERS_IN_ROW: usize = 64;
/// How many rows one statement reads or writes. A statement for each claim would slow admission. Unused places are
/// null, so that the statement's text is always the same, and it is prepared once.
const ROWS_AT_ONCE: usize = 16;
const DAMAGED: Error = Error::DamagedDatabase { what: "count of a login's claims" };

/// The drops that each user has claimed, by the user's hash.
type Counts = BTreeMap<u64, u64>;

/// Some users' counts for today, within one write transaction. Changes stay in memory until [`store`](Self::store).
pub(crate) struct LoginCounts {
    now_ms: i64,
    /// Each user's hash, by their `sub`.
    hashes: HashMap<String, u64>,
    /// The rows of those hashes, by their `first_hash`.
    rows: BTreeMap<u64, Row>,
}

#[derive(Default)]
struct Row {
    counts: Counts,
    changed: bool,
}

impl LoginCounts {
    /// Reads the counts of the users whose `sub` is in `subjects`, for the UTC day of `now_ms`.
    pub(crate) async fn read(db: &mut Writer, now_ms: i64, subjects: &[&str]) -> Result<Self> {
        let mut read = Self { now_ms, hashes: HashMap::new(), rows: BTreeMap::new() };
        if subjects.is_empty() {
            return Ok(read);
        }
        let day = now_ms / DAY_MS;
        let mac = Hmac::<Sha256>::new_from_slice(db.login_key(day).await?.as_slice()).map_err(|_| DAMAGED)?;
        for &subject in subjects {
            let digest = mac.clone().chain_update(subject).finalize().into_bytes();
            // 63 bits fit a BIGINT. Among a million users, two share a count about once in 18 million days.
            read.hashes.insert(subject.into(), u64::from_be_bytes(array::from_fn(|index| digest[index])) >> 1);
        }
        let sql = format!(
            "SELECT first_hash, counts FROM login_counts WHERE day = $1 AND first_hash IN
             (SELECT (SELECT MAX(first_hash) FROM login_counts WHERE day = $1 AND first_hash <= wanted.column1)
              FROM {} AS wanted)",
            placeholders(1)
        );
        for hashes in Vec::from_iter(read.hashes.values().copied()).chunks(ROWS_AT_ONCE) {
            let hashes: [Option<u64>; ROWS_AT_ONCE] = array::from_fn(|index| hashes.get(index).copied());
            let mut params: Vec<&dyn Param> = vec![&day];
            params.extend(hashes.iter().map(|hash| hash as &dyn Param));
            for (first_hash, json) in db.all::<(u64, String)>(AssertSqlSafe(sql.as_str()), &params).await? {
                let counts = serde_json::from_str(&json).map_err(|_| DAMAGED)?;
                read.rows.insert(first_hash, Row { counts, changed: false });
            }
        }
        if read.rows.is_empty() {
            read.rows.insert(0, Row::default());
        }
        Ok(read)
    }

    /// How long it is until the counts start again from zero, rounded up.
    pub(crate) fn seconds_left(&self) -> u32 {
        (DAY_MS - self.now_ms.rem_euclid(DAY_MS)).unsigned_abs().div_ceil(1000) as u32
    }

    /// The drops that a user has claimed today. `subject` must be one of those that were read.
    pub(crate) fn drops(&mut self, subject: &str) -> Result<u64> {
        let (hash, row) = self.find(subject)?;
        Ok(row.counts.get(&hash).copied().unwrap_or(0))
    }

    /// Adds to a user's count.
    pub(crate) fn add(&mut self, subject: &str, drops: u64) -> Result<()> {
        let (hash, row) = self.find(subject)?;
        *row.counts.entry(hash).or_default() += drops;
        row.changed = true;
        Ok(())
    }

    fn find(&mut self, subject: &str) -> Result<(u64, &mut Row)> {
        let hash = *self.hashes.get(subject).ok_or(DAMAGED)?;
        Ok((hash, self.rows.range_mut(..=hash).next_back().ok_or(DAMAGED)?.1))
    }

    /// Writes the rows that have changed.
    pub(crate) async fn store(self, db: &mut Writer) -> Result<()> {
        let day = self.now_ms / DAY_MS;
        let mut changed = Vec::new();
        for (first_hash, row) in self.rows.into_iter().filter(|(_, row)| row.changed) {
            split(first_hash, row.counts, &mut changed);
        }
        for rows in changed.chunks(ROWS_AT_ONCE) {
            let mut values: [(Option<u64>, Option<String>); ROWS_AT_ONCE] = Default::default();
            for (value, (first_hash, counts)) in values.iter_mut().zip(rows) {
                *value = (Some(*first_hash), Some(serde_json::to_string(counts).map_err(|_| DAMAGED)?));
            }
            let mut params: Vec<&dyn Param> = vec![&day];
            params.extend(values.iter().flat_map(|(first_hash, json)| [first_hash as &dyn Param, json]));
            let sql = format!(
                "INSERT INTO login_counts (day, first_hash, counts)
                 SELECT $1, column1, column2 FROM {} AS changed WHERE column1 IS NOT NULL
                 ON CONFLICT (day, first_hash) DO UPDATE SET counts = excluded.counts",
                placeholders(2)
            );
            db.execute(AssertSqlSafe(sql), &params).await?;
        }
        Ok(())
    }
}

/// A table of [`ROWS_AT_ONCE`] rows of parameters from `$2` on, such as `(VALUES ($2, $3), ($4, $5), …)`.
fn placeholders(columns: usize) -> String {
    let names: Vec<_> = (0..ROWS_AT_ONCE * columns).map(|index| format!("${}", index + 2)).collect();
    let rows: Vec<_> = names.chunks(columns).map(|row| row.join(", ")).collect();
    format!("(VALUES ({}))", rows.join("), ("))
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
    /// The key under which `day`'s logins are hashed. The first relayer to ask for it makes it.
    async fn login_key(&mut self, day: i64) -> Result<B256> {
        if let Some(key) = self.optional("SELECT hash_key FROM login_days WHERE day = $1", &[&day]).await? {
            return Ok(key);
        }
        let key = B256::new(rand::random());
        self.execute("INSERT INTO login_days (day, hash_key) VALUES ($1, $2)", &[&day, &key]).await?;
        Ok(key)
    }

    /// Deletes the counts of the days before today, and their keys.
    pub(crate) async fn forget_past_logins(&mut self) -> Result<()> {
        let today = self.today().await?;
        for sql in ["DELETE FROM login_counts WHERE day < $1", "DELETE FROM login_days WHERE day < $1"] {
            self.execute(sql, &[&today]).await?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use geoclaim_client::{Address, Domain};
    use geoclaim_testbed::faults::Postgres;

    use super::*;
    use crate::store::{Database, Store};

    async fn add(db: &mut Writer, now_ms: i64, users: &[&str], drops: u64) {
        let mut counts = LoginCounts::read(db, now_ms, users).await.unwrap();
        users.iter().for_each(|user| counts.add(user, drops).unwrap());
        counts.store(db).await.unwrap();
    }

    async fn drops(db: &mut Writer, now_ms: i64, users: &[&str]) -> Vec<u64> {
        let mut counts = LoginCounts::read(db, now_ms, users).await.unwrap();
        users.iter().map(|user| counts.drops(user).unwrap()).collect()
    }

    #[tokio::test]
    async fn users_share_rows_and_keep_their_own_counts_until_the_day_ends() {
        let (folder, postgres) = (tempfile::tempdir().unwrap(), Postgres::start());
        let names: Vec<_> = (0..1500).map(|number| format!("user {number}")).collect();
        let users: Vec<_> = names.iter().map(String::as_str).collect();
        for database in [Database::Sqlite(folder.path().join("test.db")), Database::Postgres(postgres.url())] {
            let store = Store::open(&database, Domain { chain_id: 1, registry: Address::ZERO }).await.unwrap();
            let mut db = store.write().await.unwrap();
            // These days stay in the past and in the future, even if the test runs at midnight.
            let past = (db.today().await.unwrap() - 1) * DAY_MS;
            let future = past + 3 * DAY_MS;
            for group in [&users[..1], &users[1..200]].into_iter().chain(users[200..].chunks(100)) {
                add(&mut db, past, group, 1).await;
            }
            add(&mut db, past + DAY_MS - 1, &users[..700], 2).await;
            assert_eq!(drops(&mut db, past, &users).await, [vec![3; 700], vec![1; 800]].concat());
            assert_eq!(drops(&mut db, past, &["user 1499", "a stranger"]).await, [1, 0]);
            assert_eq!(drops(&mut db, past + DAY_MS, &users[..1]).await, [0]);

            add(&mut db, future, &users, 1).await;
            let rows: Vec<String> = db.all("SELECT counts FROM login_counts", &[]).await.unwrap();
            let rows: Vec<Counts> = rows.iter().map(|json| serde_json::from_str(json).unwrap()).collect();
            assert!(rows.iter().all(|row| (MAX_USERS_IN_ROW / 2..=MAX_USERS_IN_ROW).contains(&row.len())));
            assert_eq!(Counts::from_iter(rows.into_iter().flatten()).len(), 3000, "each day has its own hashes");

            db.forget_past_logins().await.unwrap();
            let sql = "SELECT 1 FROM login_days WHERE day = $1 UNION SELECT 1 FROM login_counts WHERE day = $1";
            assert!(!db.exists(sql, &[&(past / DAY_MS)]).await.unwrap());
            assert_eq!(drops(&mut db, future, &users).await, [1; 1500]);
            for (now_ms, seconds) in [(future, 86_400), (future - 1, 1)] {
                assert_eq!(LoginCounts::read(&mut db, now_ms, &[]).await.unwrap().seconds_left(), seconds);
            }
        }
    }
}
