//! A stop's picture, or a rally's logo. The file itself never leaves the machine: only its [`PublicCopy`] does.

mod copy;
mod decode;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use alloy::primitives::keccak256;
use image::ImageFormat;

pub use self::copy::PublicCopy;
use self::decode::Flaw;
use crate::{Error, Result, disk};

/// A file that is a raster image. SVG is left out: it is a document, and can run scripts.
#[derive(Clone, Debug)]
pub struct Picture {
    /// Where it is.
    pub file: PathBuf,
    /// A hash of the file's bytes, with its format's extension. The logo's is on chain, in the URL of the badge's
    /// picture, so it must not depend on how the copy is made.
    pub name: String,
    format: ImageFormat,
    flaw: Option<Flaw>,
}

impl Picture {
    /// The largest file, in bytes.
    pub const MAX_BYTES: usize = 25_000_000;

    /// `bytes` are those of `file`. `None` unless they start as a PNG, JPEG, GIF or WebP does.
    pub fn new(file: PathBuf, bytes: &[u8]) -> Option<Self> {
        let format = image::guess_format(bytes).ok()?;
        let extension = match format {
            ImageFormat::Png => "png",
            ImageFormat::Jpeg => "jpg",
            ImageFormat::Gif => "gif",
            ImageFormat::WebP => "webp",
            _ => return None,
        };
        let name = format!("{}.{extension}", alloy::hex::encode(&keccak256(bytes)[..12]));
        Some(Self { file, name, format, flaw: decode::check(bytes, format).err() })
    }

    /// Reads `file`. The error is a sentence with the cause and the fix.
    pub(crate) fn read(file: PathBuf) -> Result<Self, String> {
        let bytes = disk::read(&file, Self::MAX_BYTES)?;
        let name = file.display().to_string();
        Self::new(file, &bytes).ok_or_else(|| match bytes.get(4..12) {
            Some(b"ftypheic" | b"ftypheix" | b"ftyphevc" | b"ftypmif1" | b"ftypmsf1") => {
                format!("{name} is in HEIC format, which most browsers cannot show; export it as a JPEG")
            }
            _ => format!("{name} is not a PNG, JPEG, GIF or WebP; save it as one of those"),
        })
    }

    /// Where it is served, relative to the relayer's URL.
    pub fn path(&self) -> String {
        format!("v1/rally/pictures/{}", self.name)
    }

    /// Fails if the file was cut short, had a damaged header or had too many pixels when it was read.
    pub(crate) fn check(&self) -> Result<()> {
        self.flaw.as_ref().map_or(Ok(()), |flaw| Err(self.mistake(flaw)))
    }

    /// Reads the file again and makes its copy, which for a photograph takes a good part of a second.
    pub fn public_copy(&self) -> Result<PublicCopy> {
        self.check()?;
        let bytes = disk::read(&self.file, Self::MAX_BYTES).map_err(|cause| self.mistake(cause))?;
        if Self::new(self.file.clone(), &bytes).is_none_or(|now| now.name != self.name) {
            return Err(self.mistake("the picture has changed since it was read; try again"));
        }
        PublicCopy::of(&bytes, self.format).map_err(|flaw| self.mistake(flaw))
    }

    fn mistake(&self, message: impl ToString) -> Error {
        Error::mistake(self.file.display(), message)
    }
}
