//! A SQLite database as a file: copying it, checking it, and telling whether it is still there.
//!
//! Only SQLite ever opens the file. Closing any other handle to it would release this process's locks on it.

#[cfg(unix)]
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use sqlx::{AnyConnection, ConnectOptions, Connection, Executor};

use super::Database;
use crate::error::{Error, Result};

/// SQLite's primary result code for a locked database.
const BUSY: i64 = 5;

/// The file that a store opened. A process can go on writing to a file that was deleted, and all that is then lost.
#[derive(Debug)]
pub(super) struct OpenFile {
    path: PathBuf,
    identity: Option<(u64, u64)>,
}

impl OpenFile {
    pub(super) fn of(database: &Database) -> Option<Self> {
        let Database::Sqlite(path) = database else { return None };
        Some(Self { path: std::path::absolute(path).ok()?, identity: identity(path) })
    }

    pub(super) fn check(&self) -> Result<()> {
        if identity(&self.path) == self.identity { Ok(()) } else { Err(Error::DatabaseGone) }
    }
}

/// The device and the inode. Other systems do not let an open file be deleted.
fn identity(path: &Path) -> Option<(u64, u64)> {
    #[cfg(unix)]
    return path.metadata().ok().map(|file| (file.dev(), file.ino()));
    #[cfg(not(unix))]
    None
}

/// The file of a SQLite database, or `None` for PostgreSQL. Fails for a mistyped URL, which must not pass for a path.
pub fn sqlite_file(database: &Database) -> Result<Option<PathBuf>> {
    database.connect_options()?;
    Ok(if let Database::Sqlite(path) = database { Some(path.clone()) } else { None })
}

/// Checks the database at `from`, which may be in use, and writes a consistent copy of it to the new file `to`.
/// Neither is migrated, since the running relayer may be of an earlier release.
pub async fn copy_database(from: &Path, to: &Path) -> Result<()> {
    let database = Database::Sqlite(from.into());
    check_integrity(&database).await?;
    let mut db = connect(&database).await?;
    let copied = sqlx::query("VACUUM INTO $1").bind(to.to_string_lossy().into_owned()).execute(&mut db).await;
    db.close().await?;
    Ok(copied.map(drop)?)
}

/// Whether another process has the database at `path` open. A file that is missing or damaged is not in use.
pub async fn is_database_in_use(path: &Path) -> bool {
    let lock = async {
        let mut db = Database::Sqlite(path.into()).connect_options().ok()?.connect().await.ok()?;
        // With a write-ahead log, every open connection holds a shared lock on the file.
        let locked = db.execute("PRAGMA busy_timeout = 0; PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE").await;
        let _ = db.close().await;
        locked.err()?.as_database_error()?.code()?.parse::<i64>().ok()
    };
    path.exists() && lock.await.is_some_and(|code| code & 0xff == BUSY)
}

/// Reads every page and index of a SQLite database. PostgreSQL checks its own.
pub(super) async fn check_integrity(database: &Database) -> Result<()> {
    if !matches!(database, Database::Sqlite(_)) {
        return Ok(());
    }
    let mut db = connect(database).await?;
    let found = sqlx::query_scalar::<_, String>("PRAGMA integrity_check(1)").fetch_one(&mut db).await;
    let _ = db.close().await;
    match found.unwrap_or_else(|error| error.to_string()) {
        verdict if verdict == "ok" => Ok(()),
        cause => Err(Error::CorruptDatabase { name: database.to_string(), cause: cause.replace('\n', " ") }),
    }
}

async fn connect(database: &Database) -> Result<AnyConnection> {
    database.connect_options()?.connect().await.map_err(|error| database.open_error(&error))
}
