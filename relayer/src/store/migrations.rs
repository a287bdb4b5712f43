//! Bringing a database's tables up to date.

use std::io;
use std::pin::pin;
use std::time::Duration;

use backon::{ExponentialBuilder, Retryable};
use sqlx::any::AnyConnectOptions;
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Executor, SqlStr};
use tokio::time::timeout;

use super::database::Database;
use super::dialect::Dialect;
use crate::error::{Error, Result};

/// Only connecting has a time limit. A migration may copy every claim, and one that is cut short starts again.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(40);
/// How long opening a database may take before the log says why.
const SLOW_AFTER: Duration = Duration::from_secs(10);

/// The relayer's own history. sqlx's `migrate!` would write this list, but its macros build both drivers a second time.
pub(super) const RELAYER: Migrations = Migrations {
    table: "_sqlx_migrations",
    history: &[
        include_str!("../../migrations/0001_index_and_queue.sql"),
        include_str!("../../migrations/0002_unaudited_blocks.sql"),
        include_str!("../../migrations/0003_rallies.sql"),
        include_str!("../../migrations/0004_backups.sql"),
        include_str!("../../migrations/0005_feed.sql"),
        include_str!("../../migrations/0006_jobs.sql"),
        include_str!("../../migrations/0007_incidents.sql"),
        include_str!("../../migrations/0008_restores.sql"),
        include_str!("../../migrations/0009_outages.sql"),
        include_str!("../../migrations/0010_closed_drops.sql"),
        include_str!("../../migrations/0011_areas_and_visits.sql"),
        include_str!("../../migrations/0012_calls.sql"),
        include_str!("../../migrations/0013_logins.sql"),
    ],
};

/// The migrations of one schema. An application records its own in a separate table. In the relayer's table, a command
/// that runs without the application would take them for a newer release's, and refuse the database.
#[derive(Clone, Copy, Debug)]
pub struct Migrations {
    /// The table that records which migrations have run.
    pub table: &'static str,
    /// The SQL of each migration, oldest first. A migration that was released never changes.
    pub history: &'static [&'static str],
}

impl Migrations {
    /// Runs the migrations that `database` has not had. Fails if it has had one that this release lacks.
    pub async fn run(self, database: &Database) -> Result<()> {
        let options = database.connect_options()?;
        // SQLite has no lock for migrations. If two processes migrate at once, one may fail, and its retry finds the
        // work done.
        let tries = (|| self.try_once(&options, Dialect::of(database)))
            .retry(ExponentialBuilder::new().with_min_delay(Duration::from_millis(50)).with_max_times(4))
            .when(is_worth_retrying);
        let name = database.to_string();
        tries.await.map_err(|error| match error {
            MigrateError::VersionMissing(_) => Error::NewerDatabase { name },
            MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => database.open_error(&error),
            error => Error::OpenDatabase { name, cause: error.to_string() },
        })
    }

    /// Whether `database` has had all of these migrations.
    pub async fn have_run(self, database: &Database) -> Result<bool> {
        let mut db = database.connect_options()?.connect().await.map_err(|error| database.open_error(&error))?;
        let sql = AssertSqlSafe(format!("SELECT COUNT(*) FROM {}", self.table));
        // The query fails if the table has not been made.
        let count: i64 = sqlx::query_scalar(sql).fetch_one(&mut db).await.unwrap_or(0);
        db.close().await?;
        Ok(count >= self.history.len() as i64)
    }

    async fn try_once(self, options: &AnyConnectOptions, dialect: &Dialect) -> Result<(), MigrateError> {
        let migrations = (1..).zip(self.history).map(|(version, sql)| {
            Migration::new(version, "".into(), MigrationType::Simple, SqlStr::from_static(sql), false)
        });
        let mut migrator = Migrator::with_migrations(migrations.collect());
        migrator.dangerous_set_table_name(self.table);
        let connect = async {
            let mut db = options.connect().await?;
            db.execute(dialect.on_connect).await.map(|_| db)
        };
        let timed_out = |_| sqlx::Error::Io(io::ErrorKind::TimedOut.into());
        let mut db = timeout(CONNECT_TIMEOUT, connect).await.map_err(timed_out)??;
        {
            let mut migrating = pin!(migrator.run_direct(None, &mut db, false));
            match timeout(SLOW_AFTER, &mut migrating).await {
                Ok(outcome) => outcome?,
                Err(_) => {
                    tracing::warn!("still migrating the database; with millions of claims this takes minutes");
                    migrating.await?;
                }
            }
        }
        Ok(db.close().await?)
    }
}

fn is_worth_retrying(error: &MigrateError) -> bool {
    match error {
        MigrateError::VersionMissing(_) => false,
        MigrateError::Execute(sqlx::Error::Io(error)) => error.kind() != io::ErrorKind::TimedOut,
        _ => true,
    }
}
