//! Reading a user's files within a limit, and writing files atomically.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr, bail, eyre};
use tempfile::NamedTempFile;

/// Opens a file, or standard input if the path is `-`.
pub(crate) fn open(path: &Path) -> io::Result<Box<dyn Read + Send>> {
    Ok(if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
}

/// What messages call the source that [`open`] opens.
pub(crate) fn source_name(path: &Path) -> String {
    if path == "-" { "standard input".into() } else { path.display().to_string() }
}

/// Reads at most `limit` bytes from a file or from standard input.
pub(crate) fn read(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let unreadable = |cause: io::Error| eyre!("cannot read {} ({cause}); check the path", path.display());
    let mut bytes = Vec::new();
    open(path).and_then(|source| source.take(limit as u64 + 1).read_to_end(&mut bytes)).map_err(unreadable)?;
    if bytes.len() > limit {
        bail!("{} is over the limit of {limit} bytes; check that it is the right file", path.display());
    }
    Ok(bytes)
}

/// Reads UTF-8 text, or UTF-16, which is what `>` writes in Windows PowerShell.
pub(crate) fn read_text(path: &Path, limit: usize) -> Result<String> {
    let text = geoclaim_places::decode_unicode(&read(path, limit)?).map(String::from);
    text.ok_or_else(|| {
        eyre!("{} is not UTF-8 text; check that it is the right file, and save it as UTF-8", path.display())
    })
}

/// Reads the text file that `setting` names, which holds a secret. The path is not quoted until it proves to be one,
/// since it may be the secret itself, pasted in its place.
pub(crate) fn read_secret(path: &Path, limit: usize, setting: &str) -> Result<String> {
    if path != "-"
        && let Err(cause) = path.metadata()
    {
        let fault = match cause.kind() {
            io::ErrorKind::NotFound => "does not exist".into(),
            kind => format!("cannot be read ({kind})"),
        };
        bail!(
            "the file in {setting} {fault}; check the path, which in the settings is from their folder, and give that \
             and not the secret"
        );
    }
    read_text(path, limit)
}

/// Reads a text file and parses it, naming the file in any error.
pub(crate) fn parse<T, E>(path: &Path, limit: usize, parser: impl FnOnce(&str) -> Result<T, E>) -> Result<T>
where
    E: std::error::Error + Send + Sync + 'static,
{
    parser(&read_text(path, limit)?).wrap_err_with(|| path.display().to_string())
}

/// Who may read a new file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    /// Whoever the umask allows.
    Shared,
    /// Its owner alone: for secrets and positions.
    Private,
}

/// A file that appears under its name only when it is complete. Making one early shows that it can be written.
#[derive(Debug)]
pub(crate) struct Draft {
    pub(crate) file: NamedTempFile,
    path: PathBuf,
}

impl Draft {
    pub(crate) fn new(path: &Path, access: Access) -> Result<Self> {
        if path.metadata().is_ok_and(|existing| !existing.is_file()) {
            bail!("{} is a folder or a device; name a file to write", path.display());
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        if access == Access::Shared {
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        }
        let file = builder.tempfile_in(folder).map_err(|cause| unwritable(path, &cause))?;
        Ok(Self { file, path: path.to_owned() })
    }

    /// Appends `bytes`, and moves the file into place.
    pub(crate) fn finish(mut self, bytes: &[u8]) -> Result<()> {
        let written = self.file.write_all(bytes).and_then(|()| self.file.as_file().sync_all());
        written.map_err(|cause| unwritable(&self.path, &cause))?;
        self.file.persist(&self.path).map(drop).map_err(|cause| unwritable(&self.path, &cause.error))
    }
}

/// Writes a file atomically.
pub(crate) fn write(path: &Path, bytes: &[u8], access: Access) -> Result<()> {
    Draft::new(path, access)?.finish(bytes)
}

fn unwritable(path: &Path, cause: &io::Error) -> eyre::Report {
    eyre!("cannot write {} ({}); check that its folder exists and is writable", path.display(), cause.kind())
}
