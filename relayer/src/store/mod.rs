//! The database: one body of SQL for SQLite and PostgreSQL.
//!
//! On both, there is one writer at a time. That keeps every invariant a matter of one transaction, and costs little, because
//! claims are written in groups.

mod backups;
mod batches;
mod chain;
mod database;
mod devices;
mod drops;
mod failure;
mod feed;
mod finishes;
mod leases;
mod ledger;
mod queue;
mod sql;
mod status;
mod stops;
#[cfg(test)]
mod tests;

use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use geoclaim_client::Domain;
use sqlx::any::{AnyConnectOptions, AnyPoolOptions};
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::pool::PoolConnection;
use sqlx::{Any, AnyConnection, AnyPool, ConnectOptions, Connection, Executor, SqlStr, Transaction, query};
use tokio::sync::{Mutex, OwnedMutexGuard};

use crate::error::{Error, Result};
pub(crate) use batches::{CostFactors, NewBatch, PendingTransaction, Settlement};
pub(crate) use chain::{Checkpoint, Cursor, Event, EventKind};
pub use database::Database;
pub(crate) use devices::{Device, Role};
pub(crate) use failure::{Failure, FailureCode};
pub(crate) use feed::{Delivered, FinishEvent};
pub(crate) use finishes::{Finisher, Redemption, Unminted};
pub use ledger::ClaimFilter;
pub(crate) use ledger::is_confirmed;
pub(crate) use queue::{ClientShare, Submission, Target, Waiting};
pub(crate) use stops::PERIOD_SECONDS;

/// The schema's history. sqlx's `migrate!` would write this list, but its macros build both drivers a second time.
const MIGRATIONS: [(&str, &str); 5] = [
    ("index and queue", include_str!("../../migrations/0001_index_and_queue.sql")),
    ("unaudited blocks", include_str!("../../migrations/0002_unaudited_blocks.sql")),
    ("rallies", include_str!("../../migrations/0003_rallies.sql")),
    ("backups", include_str!("../../migrations/0004_backups.sql")),
    ("feed", include_str!("../../migrations/0005_feed.sql")),
];

/// The statements in which the two engines differ.
struct Dialect {
    on_connect: &'static str,
    begin_write: &'static str,
    now_ms: &'static str,
    /// Gives a row if the server takes writes.
    is_primary: Option<&'static str>,
}

impl Dialect {
    /// After a switchover, an open connection leads to a read-only server with stale rows, and a new one to the primary.
    async fn is_usable(&self, db: &mut AnyConnection) -> sqlx::Result<bool> {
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
    // The settings are made in each transaction, since a pooler may run it on any connection. A relayer that freezes in
    // the middle of a write must not hold up the others.
    begin_write: "BEGIN ISOLATION LEVEL READ COMMITTED; \
                  SET LOCAL idle_in_transaction_session_timeout = '15s'; SET LOCAL lock_timeout = '30s'; \
                  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'; \
                  LOCK TABLE registry IN EXCLUSIVE MODE",
    now_ms: "SELECT CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)",
    is_primary: Some("SELECT 1 WHERE current_setting('transaction_read_only') = 'off'"),
};

/// An open database, bound to one registry.
#[derive(Clone)]
pub(crate) struct Store {
    pool: AnyPool,
    dialect: &'static Dialect,
    /// Queues this process's writers fairly; SQLite's own wait is a sleeping poll.
    write_lock: Arc<Mutex<()>>,
}

/// A connection. Hold it across no call to a node.
pub(crate) struct Reader {
    connection: Handle,
    dialect: &'static Dialect,
}

enum Handle {
    Plain(PoolConnection<Any>),
    InTransaction(Transaction<'static, Any>),
}

/// The one write transaction. Dropping it rolls back.
#[derive(derive_more::Deref, derive_more::DerefMut)]
pub(crate) struct Writer {
    #[deref]
    #[deref_mut]
    reader: Reader,
    _lock: OwnedMutexGuard<()>,
}

impl Database {
    /// Opens it as a relayer for `domain` would, which makes and migrates it, and closes it again.
    pub async fn check(&self, domain: Domain) -> Result<()> {
        Store::open(self, domain).await?.close().await;
        Ok(())
    }
}

impl Store {
    /// Opens or makes the database, and migrates it.
    pub(crate) async fn open(database: &Database, domain: Domain) -> Result<Self> {
        sqlx::any::install_default_drivers();
        let name = database.to_string();
        let failed = |error: sqlx::Error| database.open_error(&error);
        let dialect = if matches!(database, Database::Postgres(_)) { &POSTGRES } else { &SQLITE };
        let options = AnyConnectOptions::from_str(&database.url()?).map_err(failed)?.disable_statement_logging();

        let mut tries = 0;
        loop {
            tries += 1;
            match tokio::time::timeout(Duration::from_secs(40), migrate(&options, dialect)).await {
                Ok(Ok(())) => break,
                Ok(Err(MigrateError::VersionMissing(_))) => return Err(Error::NewerDatabase { name }),
                // SQLite has no lock for migrations, so of two first users one may lose, and then finds the work done.
                Ok(Err(_)) if tries < 5 => tokio::time::sleep(Duration::from_millis(50 * tries)).await,
                Ok(Err(MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _))) => {
                    return Err(failed(error));
                }
                Ok(Err(error)) => return Err(Error::OpenDatabase { name, cause: error.to_string() }),
                Err(_) => return Err(failed(std::io::Error::from(std::io::ErrorKind::TimedOut).into())),
            }
        }
        let pool = AnyPoolOptions::new()
            .max_connections(8)
            .acquire_timeout(Duration::from_secs(15))
            .test_before_acquire(false)
            .before_acquire(move |db, _| Box::pin(dialect.is_usable(db)))
            .after_connect(move |db, _| Box::pin(async move { db.execute(dialect.on_connect).await.map(drop) }))
            .connect_lazy_with(options);
        let store = Self { pool, dialect, write_lock: Arc::default() };
        // Behind a pooler in transaction mode, this second connection meets the first one's prepared statements.
        sqlx::query(dialect.now_ms).fetch_one(&store.pool).await.map_err(failed)?;
        store.bind(domain, name).await?;
        Ok(store)
    }

    async fn bind(&self, domain: Domain, name: String) -> Result<()> {
        let mut db = self.write().await?;
        let sql =
            "INSERT INTO registry (id, chain_id, address, generation) VALUES (1, $1, $2, 0) ON CONFLICT DO NOTHING";
        db.execute(sql, &[&domain.chain_id.cast_signed(), &domain.registry]).await?;
        let (chain_id, registry) = db.one("SELECT chain_id, address FROM registry", &[]).await?;
        let chain_id = i64::cast_unsigned(chain_id);
        if domain != (Domain { chain_id, registry }) {
            return Err(Error::ForeignDatabase { name, chain_id, registry });
        }
        db.commit().await
    }

    pub(crate) async fn read(&self) -> Result<Reader> {
        Ok(Reader { connection: Handle::Plain(self.pool.acquire().await?), dialect: self.dialect })
    }

    pub(crate) async fn write(&self) -> Result<Writer> {
        let lock = self.write_lock.clone().lock_owned().await;
        let connection = Handle::InTransaction(self.pool.begin_with(self.dialect.begin_write).await?);
        Ok(Writer { reader: Reader { connection, dialect: self.dialect }, _lock: lock })
    }

    /// Checkpoints SQLite's write-ahead log into the database file.
    pub(crate) async fn close(&self) {
        let _ = tokio::time::timeout(Duration::from_secs(2), self.pool.close()).await;
    }
}

async fn migrate(options: &AnyConnectOptions, dialect: &Dialect) -> Result<(), MigrateError> {
    let mut db = options.connect().await?;
    db.execute(dialect.on_connect).await?;
    migrator(&MIGRATIONS).run_direct(None, &mut db, false).await?;
    Ok(db.close().await?)
}

fn migrator(history: &[(&'static str, &'static str)]) -> Migrator {
    let migrations = (1..).zip(history).map(|(version, &(name, sql))| {
        Migration::new(version, name.into(), MigrationType::Simple, SqlStr::from_static(sql), false)
    });
    Migrator::with_migrations(migrations.collect())
}

impl Reader {
    fn sql(&mut self) -> &mut AnyConnection {
        match &mut self.connection {
            Handle::Plain(connection) => connection,
            Handle::InTransaction(transaction) => transaction,
        }
    }

    /// The database's clock: the one that all relayers share.
    pub(crate) async fn now_ms(&mut self) -> Result<i64> {
        self.one(self.dialect.now_ms, &[]).await
    }

    /// The UTC day, by which budgets are counted.
    async fn today(&mut self) -> Result<i64> {
        Ok(self.now_ms().await? / 86_400_000)
    }
}

impl Writer {
    pub(crate) async fn commit(self) -> Result<()> {
        if let Handle::InTransaction(transaction) = self.reader.connection {
            transaction.commit().await?;
        }
        Ok(())
    }
}
