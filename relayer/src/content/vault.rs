//! The content folder, and the secret to it, which is kept outside it. Several relayers may share both.
//!
//! The folder holds `vault.json`, one age file for each upload, and a temporary draft for each one in progress.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use geoclaim_client::content::{self, ContentId, Recipient, Secret};
use geoclaim_client::{B256, Domain, DropId};
use serde_json::{Value, json};
use tempfile::{NamedTempFile, TempPath};

const MARKER: &str = "vault.json";
const VERSION: u64 = 1;
const DRAFT_PREFIX: &str = ".draft-";
const MAX_SMALL_FILE_BYTES: u64 = 16 << 10;
/// Longer than an upload may take.
const DRAFT_MAX_AGE: Duration = Duration::from_secs(3600);
/// No file of a drop is deleted for this long after the drop's last upload: the transaction that records the new digest
/// may be slow, or a reorg may undo it.
const RETENTION: Duration = Duration::from_secs(86_400);
const SWEEP_INTERVAL: Duration = Duration::from_secs(600);

type Result<T> = std::result::Result<T, VaultError>;

/// Why the content folder cannot be used. The messages name paths, so they go to the operator's log and not to clients.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum VaultError {
    #[error("cannot use {path} ({cause}); check its permissions, and that the disk has room")]
    Io { path: PathBuf, cause: io::Error },
    #[error("{secret} is missing, but {folder} was sealed to it; restore it, or name where it is")]
    SecretLost { secret: PathBuf, folder: PathBuf },
    #[error("{0} is missing; restore it from its backup, or name where it is")]
    NoSecret(PathBuf),
    #[error("{secret} is not the secret to which {folder} was sealed; name the right one")]
    OtherSecret { secret: PathBuf, folder: PathBuf },
    #[error("{0} does not hold one age key that starts with AGE-SECRET-KEY-PQ-1; restore it")]
    NotASecret(PathBuf),
    #[error("{0} lies in the content folder, which it is to protect; move it, and name where it is")]
    SecretInside(PathBuf),
    #[error("{0} is not of format {VERSION}; upgrade geoclaim, or restore the file")]
    Format(PathBuf),
    #[error("{used} bytes of content and {size} more would pass the quota of {quota}; raise the quota")]
    Full { used: u64, size: u64, quota: u64 },
}

/// An open content folder.
pub struct Vault {
    pub(crate) secret: Secret,
    pub(crate) recipient: Recipient,
    folder: PathBuf,
    quota: u64,
    /// Locked from measuring the folder until the draft has its full length, so that two uploads cannot take the same
    /// room.
    reserving: Mutex<()>,
    last_sweep: Mutex<Option<Instant>>,
}

struct Entry {
    name: String,
    size: u64,
    age: Duration,
}

impl Vault {
    /// Makes the folder and the secret if they are new. It never makes a second secret for a folder.
    pub fn open(folder: PathBuf, secret_path: &Path, quota: u64) -> Result<Self> {
        fs::create_dir_all(&folder).map_err(io_error_at(&folder))?;
        let secret_folder = parent(secret_path).canonicalize().map_err(io_error_at(secret_path))?;
        if secret_folder.starts_with(folder.canonicalize().map_err(io_error_at(&folder))?) {
            return Err(VaultError::SecretInside(secret_path.into()));
        }
        let marker_path = folder.join(MARKER);
        // The marker is checked before the secret. Another relayer may be starting now, and writes the secret first, so
        // a marker without a secret means that the secret is lost.
        if marker_path.try_exists().map_err(io_error_at(&marker_path))?
            && !secret_path.try_exists().map_err(io_error_at(secret_path))?
        {
            return Err(VaultError::SecretLost { secret: secret_path.into(), folder });
        }
        read_or_make(secret_path, || {
            tracing::warn!(file = %secret_path.display(), "making the secret to sealed content; back it up");
            format!("# The key to a geoclaim relayer's sealed content. Back it up.\n{}\n", Secret::random().expose())
        })?;
        let secret = Self::read_secret(secret_path)?;
        let recipient = secret.recipient();

        let marker = read_or_make(&marker_path, || json!({ "version": VERSION, "recipient": recipient }).to_string())?;
        let marker: Value = serde_json::from_str(&marker).unwrap_or_default();
        if marker["version"] != VERSION {
            return Err(VaultError::Format(marker_path));
        }
        if marker["recipient"] != recipient.to_string() {
            return Err(VaultError::OtherSecret { secret: secret_path.into(), folder });
        }
        Ok(Self { secret, recipient, folder, quota, reserving: Mutex::default(), last_sweep: Mutex::default() })
    }

    /// Reads a secret that must exist.
    pub fn read_secret(path: &Path) -> Result<Secret> {
        match read_small(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Err(VaultError::NoSecret(path.into())),
            text => text.map_err(io_error_at(path))?.parse().map_err(|_| VaultError::NotASecret(path.into())),
        }
    }

    /// The public half of its secret.
    pub fn recipient(&self) -> Recipient {
        self.recipient.clone()
    }

    /// Checks that the file at `path` opens with its secret, and is the content `id`.
    pub fn check(&self, id: ContentId, path: &Path) -> std::result::Result<(), content::Error> {
        content::open(id, &self.secret, File::open(path).map_err(content::Error::Read)?, io::sink()).map(drop)
    }

    /// All that it holds for this registry, replaced content included.
    pub fn stored(&self, domain: Domain) -> Result<Vec<ContentId>> {
        Ok(self.entries()?.iter().filter_map(|entry| id_in(domain, &entry.name)).collect())
    }

    /// Seals a file straight into the folder, and gives the digest for its drop to record.
    pub fn seal(&self, domain: Domain, drop: DropId, name: &str, file: &[u8]) -> Result<B256> {
        self.require_room(file.len() as u64)?;
        let mut draft = self.draft()?;
        let sealed = content::seal(domain, drop, name, file, &self.recipient, io::BufWriter::new(&mut draft));
        let digest = sealed.map_err(|cause| self.io_error(io::Error::other(cause)))?.digest;
        self.commit(ContentId { domain, drop, digest }, draft.into_temp_path()).map(|()| digest)
    }

    /// Whether the content `id` is here, and is this file with this name.
    pub fn holds(&self, id: ContentId, name: &str, file: &[u8]) -> bool {
        let mut opened = Vec::with_capacity(file.len());
        let found = File::open(self.path(id)).ok().and_then(|it| content::open(id, &self.secret, it, &mut opened).ok());
        found.is_some_and(|found| found.name == name) && opened == file
    }

    /// Where the content `id` is kept.
    pub fn path(&self, id: ContentId) -> PathBuf {
        self.folder.join(format!("{}{}-{:x}.age", prefix(id.domain), id.drop, id.digest))
    }

    pub(crate) fn io_error(&self, cause: io::Error) -> VaultError {
        io_error_at(&self.folder)(cause)
    }

    /// The bytes in the folder.
    pub fn used(&self) -> Result<u64> {
        Ok(self.entries()?.iter().map(|entry| entry.size).sum())
    }

    /// An empty temporary file in the folder, for [`commit`](Self::commit).
    pub fn draft(&self) -> Result<NamedTempFile> {
        NamedTempFile::with_prefix_in(DRAFT_PREFIX, &self.folder).map_err(io_error_at(&self.folder))
    }

    pub(crate) fn require_room(&self, size: u64) -> Result<()> {
        let (used, quota) = (self.used()?, self.quota);
        if used.saturating_add(size) <= quota { Ok(()) } else { Err(VaultError::Full { used, size, quota }) }
    }

    /// A draft that already has its full length, so that it counts against the quota of every relayer.
    pub(crate) fn reserve(&self, size: u64) -> Result<NamedTempFile> {
        let _lock = self.reserving.lock().unwrap_or_else(PoisonError::into_inner);
        self.require_room(size)?;
        let draft = self.draft()?;
        draft.as_file().set_len(size).map(|()| draft).map_err(io_error_at(&self.folder))
    }

    /// Renames a draft to its final name, and syncs the file and the folder.
    pub fn commit(&self, id: ContentId, draft: TempPath) -> Result<()> {
        let synced = File::options().write(true).open(&draft).and_then(|file| file.sync_all());
        synced
            .and_then(|()| Ok(draft.persist(self.path(id))?))
            .and_then(|()| sync(&self.folder))
            .map_err(io_error_at(&self.folder))
    }

    /// Restarts the retention period of an upload whose digest is not yet on chain.
    pub(crate) fn renew(&self, id: ContentId) -> Result<()> {
        let file = File::options().write(true).open(self.path(id));
        file.and_then(|file| file.set_modified(std::time::SystemTime::now())).map_err(io_error_at(&self.folder))
    }

    /// Deletes drafts that a crash left, and lists the content of drops with no recent upload.
    /// The list is empty if the last sweep was recent.
    pub(crate) fn due_for_sweep(&self, domain: Domain) -> Result<Vec<ContentId>> {
        let mut last = self.last_sweep.lock().unwrap_or_else(PoisonError::into_inner);
        if last.is_some_and(|last| last.elapsed() < SWEEP_INTERVAL) {
            return Ok(Vec::new());
        }
        *last = Some(Instant::now());
        let mut stored = Vec::new();
        let mut recent = HashSet::new();
        for Entry { name, age, .. } in self.entries()? {
            if let Some(id) = id_in(domain, &name) {
                stored.push(id);
                recent.extend((age < RETENTION).then_some(id.drop));
            } else if name.starts_with(DRAFT_PREFIX) && age > DRAFT_MAX_AGE {
                // Another relayer may have deleted the draft already.
                let _ = fs::remove_file(self.folder.join(name));
            }
        }
        stored.retain(|id| !recent.contains(&id.drop));
        Ok(stored)
    }

    fn entries(&self) -> Result<Vec<Entry>> {
        // A file that is deleted while the folder is read is left out.
        let entry = |entry: io::Result<fs::DirEntry>| {
            let (entry, metadata) = entry.and_then(|entry| entry.metadata().map(|metadata| (entry, metadata))).ok()?;
            let age = metadata.modified().ok().and_then(|time| time.elapsed().ok()).unwrap_or_default();
            Some(Entry { name: entry.file_name().into_string().ok()?, size: metadata.len(), age })
        };
        Ok(fs::read_dir(&self.folder).map_err(io_error_at(&self.folder))?.filter_map(entry).collect())
    }
}

fn prefix(domain: Domain) -> String {
    format!("{}-{:x}-", domain.chain_id, domain.registry)
}

fn id_in(domain: Domain, name: &str) -> Option<ContentId> {
    let (drop, digest) = name.strip_prefix(&prefix(domain))?.strip_suffix(".age")?.split_once('-')?;
    Some(ContentId { domain, drop: drop.parse().ok()?, digest: digest.parse().ok()? })
}

fn io_error_at(path: &Path) -> impl Fn(io::Error) -> VaultError {
    |cause| VaultError::Io { path: path.to_owned(), cause }
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
}

fn sync(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

/// Reads a file, and first creates it if it is missing: atomically, with mode 0600. If two relayers create it at once,
/// both read the file that was created first.
fn read_or_make(path: &Path, contents: impl FnOnce() -> String) -> Result<String> {
    let attempt = || {
        if !path.try_exists()? {
            let mut draft = NamedTempFile::with_prefix_in(DRAFT_PREFIX, parent(path))?;
            draft.write_all(contents().as_bytes())?;
            draft.as_file().sync_all()?;
            match draft.persist_noclobber(path) {
                Err(lost) if lost.error.kind() != io::ErrorKind::AlreadyExists => return Err(lost.error),
                _ => sync(parent(path))?,
            }
        }
        read_small(path)
    };
    attempt().map_err(io_error_at(path))
}

fn read_small(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_SMALL_FILE_BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn relayers_that_start_together_end_with_one_secret() {
        let home = tempfile::tempdir().unwrap();
        let open = || Vault::open(home.path().join("content"), &home.path().join("secret"), 0).unwrap().recipient;
        let recipients = std::thread::scope(|scope| [(); 4].map(|()| scope.spawn(open)).map(|it| it.join().unwrap()));
        assert!(recipients.iter().all(|recipient| *recipient == open()));
    }

    #[test]
    fn a_lost_wrong_or_misplaced_secret_and_a_newer_folder_are_refused() {
        let home = tempfile::tempdir().unwrap();
        let open =
            |folder: &str, secret: &str| Vault::open(home.path().join(folder), &home.path().join(secret), 0).err();
        assert!(open("a", "a.secret").is_none() && open("b", "b.secret").is_none());
        assert!(matches!(open("a", "new.secret"), Some(VaultError::SecretLost { .. })));
        assert!(matches!(open("a", "b.secret"), Some(VaultError::OtherSecret { .. })));
        assert!(matches!(open("c", "a/../c/secret"), Some(VaultError::SecretInside(_))));
        assert!(matches!(open("a", "b/vault.json"), Some(VaultError::NotASecret(_))));
        assert!(!home.path().join("new.secret").exists());
        fs::write(home.path().join("a").join(MARKER), r#"{"version":2}"#).unwrap();
        assert!(matches!(open("a", "a.secret"), Some(VaultError::Format(_))));
    }

    #[test]
    fn an_upload_in_progress_counts_against_the_quota_until_it_is_dropped() {
        let home = tempfile::tempdir().unwrap();
        let vault = Vault::open(home.path().join("content"), &home.path().join("secret"), 100_000).unwrap();
        let first = vault.reserve(60_000).unwrap();
        assert!(matches!(vault.reserve(60_000), Err(VaultError::Full { .. })));
        drop(first);
        vault.reserve(60_000).unwrap();
    }
}
