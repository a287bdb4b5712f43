//! Where SQLite and PostgreSQL differ.

use sqlx::{AnyConnection, query};

use super::database::Database;

/// The statements in which the two engines differ.
pub(super) struct Dialect {
    pub(super) on_connect: &'static str,
    pub(super) begin_write: &'static str,
    pub(super) now_ms: &'static str,
    /// Gives a row if the server takes writes.
    is_primary: Option<&'static str>,
}

impl Dialect {
    pub(super) fn of(database: &Database) -> &'static Self {
        if matches!(database, Database::Postgres(_)) { &POSTGRES } else { &SQLITE }
    }

    /// Whether a pooled connection still leads to the primary. After a switchover, an open connection leads to a
    /// read-only server with stale rows, and must be replaced.
    pub(super) async fn is_usable(&self, db: &mut AnyConnection) -> sqlx::Result<bool> {
        let Some(is_primary) = self.is_primary else { return Ok(true) };
        Ok(query(is_primary).fetch_optional(db).await?.is_some())
    }
}

const SQLITE: Dialect = Dialect {
    // FULL, because "accepted" must survive a power cut. On macOS only `fullfsync` reaches the disk.
    on_connect: "PRAGMA busy_timeout = 30000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; \
                 PRAGMA fullfsync = ON",
    begin_write: "BEGIN IMMEDIATE",
    now_ms: "SELECT CAST(unixepoch('subsec') * 1000 AS BIGINT)",
    is_primary: None,
};

const POSTGRES: Dialect = Dialect {
    on_connect: "SET lock_timeout = '30s'; SET client_min_messages = warning",
    // The settings are made in each transaction, since a pooler may run it on any connection. The idle timeout frees
    // the write lock if a relayer freezes in the middle of a write.
    begin_write: "BEGIN ISOLATION LEVEL READ COMMITTED; \
                  SET LOCAL idle_in_transaction_session_timeout = '15s'; SET LOCAL lock_timeout = '30s'; \
                  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'; \
                  LOCK TABLE registry IN EXCLUSIVE MODE",
    now_ms: "SELECT CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)",
    is_primary: Some("SELECT 1 WHERE current_setting('transaction_read_only') = 'off'"),
};
