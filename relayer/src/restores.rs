//! Notices that the database has gone back to an earlier state, however it was restored.
//!
//! A running relayer writes a rising time to the database, and then to a mark file. A database whose time is below the
//! mark has gone back. If the mark was restored with it, the chain may still show it: by batches from this relayer's
//! key of which the database knows nothing, or by something that the application finds there.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use alloy::sol_types::SolCall;
use geoclaim_client::Domain;
use geoclaim_client::node::MinedTransaction;
use geoclaim_contracts::IDropRegistry::claimBatchCall;
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio_util::sync::CancellationToken;

use crate::application::Application;
use crate::error::Result;
use crate::host::Host;
use crate::store::{Database, Store, sqlite_file};

const MARK_EVERY: Duration = Duration::from_secs(2);
const MARK_VERSION: u32 = 1;
/// At the start, the node is asked who sent this many of the transactions that the database does not know.
const TRANSACTIONS_TO_LOOK_UP: usize = 32;

/// What the mark file holds.
#[derive(Serialize, Deserialize)]
struct Mark {
    #[serde(flatten)]
    subject: Subject,
    written_ms: u64,
}

/// What a mark is about. A relayer ignores another's, such as that of a trial with another database in the same folder.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Subject {
    version: u32,
    #[serde(flatten)]
    domain: Domain,
    /// The name of a SQLite file. PostgreSQL has none here, since a dump is often restored under a new name.
    file: Option<String>,
}

/// Makes the next relayer on `database` treat it as restored.
pub async fn announce_restore(database: &Database, domain: Domain) -> Result<()> {
    let store = Store::open(database, domain).await?;
    let mut db = store.write().await?;
    db.announce_restore().await?;
    db.commit().await?;
    if matches!(database, Database::Sqlite(_)) {
        // The file alone is moved into place afterwards, so nothing may be left in its log.
        store.read().await?.exists("PRAGMA wal_checkpoint(TRUNCATE)", &[]).await?;
    }
    store.close().await;
    Ok(())
}

fn write_mark(path: &Path, mark: &Mark) -> io::Result<()> {
    let mut draft = tempfile::NamedTempFile::new_in(std::path::absolute(path)?.with_file_name(""))?;
    draft.write_all(&serde_json::to_vec(mark)?)?;
    Ok(draft.persist(path).map(drop)?)
}

/// `None` if the file is missing or damaged. It is only evidence, so neither is an error.
fn read_mark(path: &Path) -> Option<Mark> {
    serde_json::from_reader(io::Read::take(std::fs::File::open(path).ok()?, 1024)).ok()
}

pub(crate) struct RestoreWatch {
    host: Arc<Host>,
    application: Arc<dyn Application>,
    subject: Subject,
    /// The database's time must be at least this.
    mark: u64,
    /// The database's time before this process first raised it. A restore that is found by the chain went back to this.
    found_at_start: u64,
    can_write_mark: bool,
    has_looked_at_chain: bool,
}

impl RestoreWatch {
    /// Looks for a restore, and deals with one. Call it before anything is served.
    ///
    /// Only the chain can tell what a restored database has forgotten. So without a node, this waits for one if the
    /// database is known to be restored, and otherwise leaves the looking to `run`.
    pub(crate) async fn start(host: Arc<Host>, application: Arc<dyn Application>, database: &Database) -> Result<Self> {
        let file = sqlite_file(database)?.and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
        let subject = Subject { version: MARK_VERSION, domain: host.engine.domain, file };
        let mark = host.config.mark_file.as_deref().and_then(read_mark).filter(|mark| mark.subject == subject);
        let mark = mark.map_or(0, |mark| mark.written_ms);
        let found_at_start = host.engine.store.read().await?.written_ms().await?;
        let is_restored = found_at_start < mark || host.engine.store.read().await?.is_restore_announced().await?;
        if is_restored && !host.engine.index.is_current() {
            tracing::warn!("the database was restored, so the relayer waits for its node before it serves anything");
            host.engine.index.until_current().await;
        }
        let (can_write_mark, has_looked_at_chain) = (true, false);
        let mut watch = Self { host, application, subject, mark, found_at_start, can_write_mark, has_looked_at_chain };
        watch.check().await?;
        Ok(watch)
    }

    /// Checks every few seconds, since a PostgreSQL database can be restored under a running relayer; and once more
    /// when the relayer stops, so that the mark is later than any backup that was made while it ran.
    pub(crate) async fn run(mut self, stop: CancellationToken) {
        while !stop.is_cancelled() {
            stop.run_until_cancelled(tokio::time::sleep(MARK_EVERY)).await;
            // The sender reports a database that fails.
            let _ = self.check().await;
        }
    }

    async fn check(&mut self) -> Result<()> {
        let Host { engine, config, has_forgotten, .. } = &*self.host;
        if !self.has_looked_at_chain && engine.index.is_current() {
            if has_forgotten_a_batch(&self.host).await? {
                self.host.report_forgetting();
            }
            self.has_looked_at_chain = true;
        }
        let mut db = engine.store.write().await?;
        let written = db.written_ms().await?;
        let is_reported = has_forgotten.load(Ordering::Relaxed);
        let has_gone_back = written < self.mark || db.is_restore_announced().await?;
        if has_gone_back && !self.has_looked_at_chain {
            // The signs of the restore stay as they are until the node is back.
            return Ok(());
        }
        let back_to = if has_gone_back { Some(written) } else { is_reported.then_some(self.found_at_start) };
        if let Some(back_to) = back_to {
            db.add_restore(self.host.head(), back_to).await?;
            self.application.after_restore(&mut db).await?;
        }
        let written = db.mark_written(written, self.has_looked_at_chain.then(|| self.host.head())).await?;
        db.commit().await?;
        self.mark = written;
        if let Some(back_to) = back_to {
            has_forgotten.store(false, Ordering::Relaxed);
            tracing::warn!(
                back_to = (back_to > 0).then(|| geoclaim_client::utc(back_to / 1000)),
                "the database was restored or replaced, and has forgotten what was accepted and spent since"
            );
        }
        let mark = Mark { subject: self.subject.clone(), written_ms: written };
        if let Some(Err(error)) = config.mark_file.as_ref().map(|path| write_mark(path, &mark))
            && std::mem::take(&mut self.can_write_mark)
        {
            tracing::warn!(%error, "cannot write the mark file, so a restore may go unnoticed; check its folder");
        }
        Ok(())
    }
}

/// Whether the chain has a recent batch from this relayer's key that the database does not know.
async fn has_forgotten_a_batch(host: &Host) -> Result<bool> {
    let unknown = host.engine.store.read().await?.unaccounted_transactions(TRANSACTIONS_TO_LOOK_UP).await?;
    for hash in unknown {
        // Some nodes keep no old transactions, and a node's failure must not stop the start.
        let Ok(found) =
            host.engine.node.request::<Option<MinedTransaction>>("eth_getTransactionByHash", json!([hash])).await
        else {
            break;
        };
        // A single claim is the operator's own, sent with this key by `geoclaim claim`.
        if found.is_some_and(|tx| tx.from == host.relayer && tx.input.starts_with(&claimBatchCall::SELECTOR)) {
            return Ok(true);
        }
    }
    Ok(false)
}
