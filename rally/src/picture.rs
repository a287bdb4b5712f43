//! A stop's picture, or a rally's logo.

use std::path::PathBuf;

use alloy::primitives::keccak256;

/// A file that is a raster image. SVG is left out: it is a document, and can run scripts.
#[derive(Clone, Debug)]
pub struct Picture {
    /// Where it is.
    pub file: PathBuf,
    pub(crate) media_type: &'static str,
    /// A hash of its bytes, with its format's extension.
    pub name: String,
}

impl Picture {
    /// The largest picture, in bytes.
    pub const MAX_BYTES: usize = 5_000_000;

    /// `bytes` are those of `file`. `None` unless they start as a PNG, JPEG, GIF or WebP does.
    pub fn new(file: PathBuf, bytes: &[u8]) -> Option<Self> {
        let (media_type, extension) = match bytes {
            [0x89, b'P', b'N', b'G', b'\r', b'\n', 0x1a, b'\n', ..] => ("image/png", "png"),
            [0xff, 0xd8, 0xff, ..] => ("image/jpeg", "jpg"),
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => ("image/gif", "gif"),
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => ("image/webp", "webp"),
            _ => return None,
        };
        Some(Self { file, media_type, name: format!("{}.{extension}", alloy::hex::encode(&keccak256(bytes)[..12])) })
    }

    /// Where it is served, relative to the relayer's URL.
    pub fn path(&self) -> String {
        format!("v1/rally/pictures/{}", self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn four_raster_formats_are_pictures_and_no_document_is() {
        let kind = |bytes: &[u8]| Picture::new("a".into(), bytes).map(|it| (it.media_type, it.name[24..].to_owned()));
        assert_eq!(kind(b"\x89PNG\r\n\x1a\n"), Some(("image/png", ".png".into())));
        assert_eq!(kind(b"\xff\xd8\xff\xe0"), Some(("image/jpeg", ".jpg".into())));
        assert_eq!(kind(b"GIF87a"), Some(("image/gif", ".gif".into())));
        assert_eq!(kind(b"RIFF\0\0\0\0WEBPVP8 "), Some(("image/webp", ".webp".into())));
        for other in
            [&b"<svg xmlns='http://www.w3.org/2000/svg'/>"[..], b"GIFT shop", b"Save as WEBP", b"%PDF-1.7", b""]
        {
            assert_eq!(kind(other), None);
        }
    }
}
