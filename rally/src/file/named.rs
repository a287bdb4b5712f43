//! The files that a rally names: its pictures and its content.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use geoclaim_client::content;
use rayon::prelude::*;
use unicode_normalization::UnicodeNormalization;

use crate::Picture;

/// The pictures in one folder.
pub(super) struct Pictures<'a> {
    folder: &'a Path,
    read: HashMap<String, Result<Picture, String>>,
}

impl<'a> Pictures<'a> {
    /// Reads each of `names` once, on all cores.
    pub(super) fn read(folder: &'a Path, names: HashSet<String>) -> Self {
        Self { folder, read: names.into_par_iter().map(|name| (name.clone(), read_picture(folder, &name))).collect() }
    }

    pub(super) fn get(&self, name: &str) -> Result<Picture, String> {
        self.read.get(name).cloned().unwrap_or_else(|| read_picture(self.folder, name))
    }
}

/// Like `content_file`, it fails with a sentence that has the cause and the fix.
pub(super) fn read_picture(folder: &Path, name: &str) -> Result<Picture, String> {
    if name.contains("://") {
        return Err(
            "a picture is a file, since another site would learn who looks at it; download it, and name that".into()
        );
    }
    // These are what Excel and WPS store in a cell that shows a picture.
    if name.eq_ignore_ascii_case("#VALUE!") || name.contains("DISPIMG(") {
        return Err("a picture inside the workbook is not read; save it as a file, and write its name here".into());
    }
    Picture::read(relative(folder, name))
}

/// The path of a stop's content. Every visitor with the stop's stamp gets that file, and the spreadsheet may come from
/// someone else. So a file is refused if it is outside `folder`, or if its name suggests that it holds a key.
pub(super) fn content_file(folder: &Path, name: &str) -> Result<PathBuf, String> {
    let path = relative(folder, name);
    let (real, inside) = (path.canonicalize(), folder.join(".").canonicalize());
    let Some((real, file)) = real.ok().and_then(|real| real.metadata().ok().map(|file| (real, file))) else {
        return Err(format!("there is no file {name:.100}; content is the name of a file beside this one"));
    };
    let below = inside.ok().and_then(|folder| Some(real.strip_prefix(folder).ok()?.to_string_lossy().into_owned()));
    let is_private = |path: &str| {
        ["geoclaim", "rally.", "console.link"].iter().any(|ours| path.starts_with(ours))
            || [".secret", ".toml", ".db", ".key", ".pem"].iter().any(|kind| path.ends_with(kind))
            || path.split('/').any(|part| part.starts_with('.'))
    };
    if below.is_none_or(|path| is_private(&path)) {
        return Err(format!(
            "{name} is outside this file's folder, or may hold a key; copy what visitors are to get there"
        ));
    }
    match file.len() {
        1..=content::MAX_BYTES if file.is_file() => Ok(path),
        _ => Err(format!("content is one file of 1 to {} bytes; check {name}", content::MAX_BYTES)),
    }
}

/// The path of `name` in `folder`. A backslash counts as a slash, since the name may have been written on Windows. An
/// accent may be composed in the name and apart on the disk, as macOS writes it, or the reverse.
pub(super) fn relative(folder: &Path, name: &str) -> PathBuf {
    let name = name.replace('\\', "/");
    let as_written = folder.join(&name);
    if name.is_ascii() || as_written.exists() {
        return as_written;
    }
    let on_disk = Path::new(&name).iter().try_fold(folder.to_owned(), |path, part| {
        let part = part.to_string_lossy();
        let spellings = [part.to_string(), part.nfc().collect(), part.nfd().collect()];
        spellings.into_iter().map(|part| path.join(part)).find(|path| path.exists())
    });
    on_disk.unwrap_or(as_written)
}
