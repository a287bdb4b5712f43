//! Zip files, unpacked within a limit.

use std::fmt::Display;
use std::io::{self, Cursor, Read, Write};

use zip::ZipArchive;

use super::Error;
use crate::limits::MAX_BYTES;

const MAX_ENTRIES: usize = 65_535;

pub(super) struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// The bytes that may still be unpacked.
    remaining: u64,
}

impl<'a> Archive<'a> {
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self, Error> {
        let zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        Error::check_limit(zip.len(), MAX_ENTRIES, "files in a zip file")?;
        Ok(Self { zip, remaining: MAX_BYTES as u64 })
    }

    /// The index and name of each entry whose name ends in `suffix`, except the resource forks that macOS adds.
    pub(super) fn ending_in(&self, suffix: &str) -> Vec<(usize, String)> {
        let names = self.zip.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned()).enumerate();
        names.filter(|(_, name)| name.to_lowercase().ends_with(suffix) && !name.starts_with("__MACOSX")).collect()
    }

    pub(super) fn unpack(&mut self, index: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        self.copy(index, &mut bytes).map(|()| bytes)
    }

    /// Unpacks and discards every entry, to check the limit for a reader that has none of its own.
    pub(super) fn check_unpacked_size(&mut self) -> Result<(), Error> {
        (0..self.zip.len()).try_for_each(|index| self.copy(index, &mut io::sink()))
    }

    fn copy(&mut self, index: usize, to: &mut impl Write) -> Result<(), Error> {
        let entry = self.zip.by_index(index).map_err(damaged)?;
        let size = entry.size();
        self.remaining =
            self.remaining.checked_sub(size).ok_or_else(|| Error::past_limit(MAX_BYTES >> 20, "MiB once unpacked"))?;
        if io::copy(&mut entry.take(size + 1), to).map_err(damaged)? > size {
            return Err(damaged("an entry is larger than it says"));
        }
        Ok(())
    }
}

fn damaged(cause: impl Display) -> Error {
    Error::Unreadable(format!("the zip file is damaged or locked ({cause}); save or download it again"))
}
