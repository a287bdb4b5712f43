//! The file in which a command keeps each transaction before it broadcasts it, so that a later run can finish it.
//!
//! The file is JSON lines: a `Heading`, then one signed transaction a line. The process that uses it holds a lock on
//! it.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use alloy_primitives::{Address, B256, Bytes};
use serde::{Deserialize, Serialize};

const PREFIX: &str = "geoclaim-pending-";
const VERSION: u32 = 1;
/// The most bytes of a journal that are read. The largest allowed import writes less than a tenth of this.
const MAX_BYTES: u64 = 1 << 31;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Heading {
    version: u32,
    pub(crate) chain_id: u64,
    pub(crate) sender: Address,
    /// The head block's number and hash when the command started. A development chain without that block has been
    /// reset.
    pub(crate) head: (u64, B256),
    /// When the command started, in Unix seconds by this machine's clock.
    pub(crate) started: u64,
}

impl Heading {
    pub(crate) fn new(chain_id: u64, sender: Address, head: (u64, B256), started: u64) -> Self {
        Self { version: VERSION, chain_id, sender, head, started }
    }
}

/// A locked journal. One that holds no transaction is deleted when this is dropped.
#[derive(Debug)]
pub(crate) struct Journal {
    pub(crate) path: PathBuf,
    pub(crate) heading: Option<Heading>,
    /// The signed transactions, oldest first.
    pub(crate) signed: Vec<Bytes>,
    file: File,
}

impl Journal {
    /// The file in `folder` for the command that `key` stands for.
    pub(crate) fn path(folder: &Path, key: B256) -> PathBuf {
        folder.join(format!("{PREFIX}{}.jsonl", alloy_primitives::hex::encode(&key[..8])))
    }

    /// All the journals in `folder`.
    pub(crate) fn all(folder: &Path) -> Vec<PathBuf> {
        let entries = fs::read_dir(folder.join(".")).into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        names
            .filter(|name| name.starts_with(PREFIX) && name.ends_with(".jsonl"))
            .map(|name| folder.join(name))
            .collect()
    }

    /// Opens or creates the file, and locks it. If another process holds the lock, returns `Ok(Err(heading))`, with the
    /// heading if that process has written one.
    pub(crate) fn lock(path: &Path) -> io::Result<Result<Self, Option<Heading>>> {
        let file = OpenOptions::new().read(true).append(true).create(true).open(path)?;
        let locked = match file.try_lock() {
            // The process that held the lock may have deleted the file after this one opened it.
            Ok(()) => path.exists(),
            Err(TryLockError::WouldBlock) => false,
            Err(TryLockError::Error(error)) => return Err(error),
        };
        let mut text = String::new();
        (&file).take(MAX_BYTES).read_to_string(&mut text)?;
        // A line without a newline was cut off by a crash, before its transaction was broadcast.
        text.truncate(text.rfind('\n').map_or(0, |end| end + 1));
        let mut lines = text.lines();
        let heading: Option<Heading> = lines.next().map(serde_json::from_str).transpose()?;
        if !locked {
            return Ok(Err(heading));
        }
        if heading.as_ref().is_some_and(|heading| heading.version != VERSION) {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "a newer geoclaim wrote it"));
        }
        let signed = lines.map(serde_json::from_str).collect::<Result<_, _>>()?;
        file.set_len(text.len() as u64)?;
        Ok(Ok(Self { path: path.to_owned(), heading, signed, file }))
    }

    /// Empties it, and writes `heading`.
    pub(crate) fn restart(&mut self, heading: Heading) -> io::Result<()> {
        self.file.set_len(0)?;
        self.signed.clear();
        self.write_line(&heading)?;
        self.heading = Some(heading);
        Ok(())
    }

    pub(crate) fn push(&mut self, raw: &Bytes) -> io::Result<()> {
        self.write_line(raw)?;
        self.signed.push(raw.clone());
        Ok(())
    }

    /// Removes the last transaction from the file. Call it only for a transaction that no node accepted.
    pub(crate) fn pop(&mut self) -> io::Result<()> {
        let line = self.signed.pop().map_or(Ok(0), |raw| serde_json::to_string(&raw).map(|line| line.len() + 1))?;
        let end = self.file.seek(io::SeekFrom::End(0))?;
        self.file.set_len(end.saturating_sub(line as u64))
    }

    fn write_line(&mut self, value: &impl Serialize) -> io::Result<()> {
        self.file.write_all((serde_json::to_string(value)? + "\n").as_bytes())?;
        self.file.sync_data()
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        if self.signed.is_empty() {
            // If this fails, the next run reports the finished command once more, and sends nothing.
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_journal_keeps_whole_lines_has_one_holder_and_goes_when_empty() {
        let folder = tempfile::tempdir().unwrap();
        let path = Journal::path(folder.path(), B256::ZERO);
        let mut journal = Journal::lock(&path).unwrap().unwrap();
        journal.restart(Heading::new(1, Address::ZERO, (0, B256::ZERO), 7)).unwrap();
        [1, 2, 3].iter().for_each(|byte| journal.push(&Bytes::from(vec![*byte; 9])).unwrap());
        journal.pop().unwrap();
        journal.file.write_all(b"\"0x04").unwrap();
        assert_eq!(Journal::lock(&path).unwrap().unwrap_err().unwrap().started, 7);
        drop(journal);

        let mut journal = Journal::lock(&Journal::all(folder.path())[0]).unwrap().unwrap();
        assert_eq!(journal.signed, [1, 2].map(|byte| Bytes::from(vec![byte; 9])));
        journal.signed.clear();
        drop(journal);
        assert!(!path.exists());

        fs::write(&path, "damaged\n").unwrap();
        assert!(Journal::lock(&path).is_err() && path.exists());
    }
}
