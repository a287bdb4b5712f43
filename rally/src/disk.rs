//! Reading a file within a limit, and replacing one atomically.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tempfile::NamedTempFile;

use crate::{Error, Result};

/// The name of the file beside a rally's own in which `rally up` records what it made.
pub(crate) const LOCK_NAME: &str = "rally.lock";
pub(crate) const MAX_LOCK_BYTES: usize = 16 << 20;

/// Reads a regular file of at most `limit` bytes. The error is a sentence with the cause and the fix.
pub(crate) fn read(path: &Path, limit: usize) -> Result<Vec<u8>, String> {
    let name = path.display();
    let unreadable = |cause: io::Error| format!("cannot read {name} ({}); check its name and its folder", cause.kind());
    // Opening a pipe would wait for ever.
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err(format!("{name} is a folder or a device; name a file"));
    }
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes)).map_err(unreadable)?;
    if bytes.len() > limit {
        Err(format!("{name} is over the limit of {limit} bytes; make it smaller"))
    } else {
        Ok(bytes)
    }
}

/// Reads a text file in UTF-8, or in UTF-16 as Windows writes it.
pub(crate) fn read_text(path: &Path, limit: usize) -> Result<String> {
    let mistake = |message| Error::mistake(path.display(), message);
    let bytes = read(path, limit).map_err(mistake)?;
    let text = geoclaim_places::decode_unicode(&bytes).map(String::from);
    text.ok_or_else(|| mistake("it is not UTF-8 text; save it as UTF-8".into()))
}

/// Replaces a file atomically. Only its owner can read the new file. It is on disk when this returns.
pub(crate) fn write(path: &Path, text: &str) -> Result<()> {
    let folder = path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
    let attempt = || {
        let mut draft = NamedTempFile::new_in(folder)?;
        draft.write_all(text.as_bytes())?;
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
    };
    attempt().map_err(|cause| Error::Write { path: path.to_owned(), cause })
}

/// The size and the time of last change of some files. `None` for one that is missing.
pub(crate) type Versions = Vec<(PathBuf, Option<(u64, SystemTime)>)>;

pub(crate) fn versions(files: impl IntoIterator<Item = PathBuf>) -> Versions {
    let version = |path: PathBuf| {
        let version = path.metadata().and_then(|file| Ok((file.len(), file.modified()?))).ok();
        (path, version)
    };
    files.into_iter().map(version).collect()
}
