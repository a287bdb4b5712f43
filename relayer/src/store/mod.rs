//! The database: one body of SQL for SQLite and PostgreSQL.
//!
//! Both have one writer at a time. So each invariant needs to hold only within one transaction. It costs little,
//! because claims are written in groups.

mod batches;
mod call_failure;
mod calls;
mod chain;
mod database;
mod dialect;
mod drops;
mod executions;
mod failure;
mod feed;
mod incidents;
mod jobs;
mod leases;
mod ledger;
mod logins;
mod migrations;
mod payload;
mod queue;
mod restores;
mod sql;
mod sqlite_file;
mod status;
#[cfg(test)]
mod tests;
mod totals;
mod visits;

use std::sync::Arc;
use std::time::Duration;

use geoclaim_client::Domain;
use sqlx::any::AnyPoolOptions;
use sqlx::pool::PoolConnection;
use sqlx::{Any, AnyConnection, AnyPool, Executor, Transaction};
use tokio::sync::{Mutex, OwnedMutexGuard};

use crate::error::{Error, Result};
pub(crate) use batches::{CostFactors, NewBatch, PendingTransaction, Settlement};
pub(crate) use call_failure::CallFailure;
pub(crate) use calls::{EarlierCall, IdleCall, Mined, QueuedCall};
pub(crate) use chain::{Checkpoint, Cursor, Event, EventKind, Sequel};
pub use database::Database;
use dialect::Dialect;
pub(crate) use drops::StoredDrop;
pub(crate) use executions::Execution;
pub(crate) use failure::{Failure, FailureCode};
pub(crate) use feed::Delivered;
pub use incidents::Incident;
pub(crate) use jobs::WaitingJob;
pub use ledger::{ClaimFilter, Include, is_confirmed};
pub(crate) use logins::LoginCounts;
pub use migrations::Migrations;
pub(crate) use payload::{Payload, PayloadKind};
pub(crate) use queue::{Submission, Target, Waiting};
pub use restores::Restore;
pub use sql::{Column, address_list};
use sqlite_file::OpenFile;
pub use sqlite_file::{copy_database, is_database_in_use, sqlite_file};
pub(crate) use status::Landed;
pub use totals::PERIOD_SECONDS;
pub(crate) use visits::{QueuedVisit, VisitOrder};

/// An open database, bound to one registry.
#[derive(Clone)]
pub struct Store {
    pool: AnyPool,
    dialect: &'static Dialect,
    /// Serves this process's writers in order of arrival. SQLite's own busy handler sleeps and polls, which is not
    /// fair.
    write_lock: Arc<Mutex<()>>,
    /// `None` for PostgreSQL.
    file: Option<Arc<OpenFile>>,
}

/// A database connection. Do not hold it during a call to a node.
pub struct Reader {
    connection: Handle,
    dialect: &'static Dialect,
}

enum Handle {
    Plain(PoolConnection<Any>),
    InTransaction(Transaction<'static, Any>),
}

/// The one write transaction. Dropping it rolls back.
#[derive(derive_more::Deref, derive_more::DerefMut)]
pub struct Writer {
    #[deref]
    #[deref_mut]
    reader: Reader,
    _lock: OwnedMutexGuard<()>,
}

impl Database {
    /// Opens the database as a relayer for `domain` would, which creates and migrates it, and closes it again. A
    /// SQLite file is also read in full, to find any damage.
    pub async fn check(&self, domain: Domain) -> Result<()> {
        Store::open(self, domain).await?.close().await;
        sqlite_file::check_integrity(self).await
    }
}

impl Store {
    /// Opens or makes the database, and migrates it.
    pub async fn open(database: &Database, domain: Domain) -> Result<Self> {
        migrations::RELAYER.run(database).await?;
        let failed = |error: sqlx::Error| database.open_error(&error);
        let dialect = Dialect::of(database);
        let pool = AnyPoolOptions::new()
            .max_connections(8)
            .acquire_timeout(Duration::from_secs(15))
            .test_before_acquire(false)
            .before_acquire(move |db, _| Box::pin(dialect.is_usable(db)))
            .after_connect(move |db, _| Box::pin(async move { db.execute(dialect.on_connect).await.map(drop) }))
            .connect_lazy_with(database.connect_options()?);
        let store = Self { pool, dialect, write_lock: Arc::default(), file: OpenFile::of(database).map(Arc::new) };
        // Detects a pooler in transaction mode at the start: this connection then clashes with the prepared statements
        // that the migrations' connection left, and the error names the setting to change.
        sqlx::query(dialect.now_ms).fetch_one(&store.pool).await.map_err(failed)?;
        store.bind(domain, database.to_string()).await?;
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

    /// A connection for reading.
    pub async fn read(&self) -> Result<Reader> {
        self.check_file()?;
        Ok(Reader { connection: Handle::Plain(self.pool.acquire().await?), dialect: self.dialect })
    }

    /// Waits for the database's one write lock, and begins a transaction.
    pub async fn write(&self) -> Result<Writer> {
        let lock = self.write_lock.clone().lock_owned().await;
        self.check_file()?;
        let connection = Handle::InTransaction(self.pool.begin_with(self.dialect.begin_write).await?);
        Ok(Writer { reader: Reader { connection, dialect: self.dialect }, _lock: lock })
    }

    fn check_file(&self) -> Result<()> {
        self.file.as_ref().map_or(Ok(()), |file| file.check())
    }

    /// Checkpoints SQLite's write-ahead log into the database file.
    pub async fn close(&self) {
        let _ = tokio::time::timeout(Duration::from_secs(2), self.pool.close()).await;
    }
}

impl Reader {
    fn sql(&mut self) -> &mut AnyConnection {
        match &mut self.connection {
            Handle::Plain(connection) => connection,
            Handle::InTransaction(transaction) => transaction,
        }
    }

    /// The database's clock: the one that all relayers share.
    pub async fn now_ms(&mut self) -> Result<i64> {
        self.one(self.dialect.now_ms, &[]).await
    }

    /// The UTC day, by which budgets are counted.
    async fn today(&mut self) -> Result<i64> {
        Ok(self.now_ms().await? / 86_400_000)
    }
}

impl Writer {
    /// Returns once the transaction is on disk.
    pub async fn commit(self) -> Result<()> {
        if let Handle::InTransaction(transaction) = self.reader.connection {
            transaction.commit().await?;
        }
        Ok(())
    }
}
