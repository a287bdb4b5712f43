//! The plaintext of sealed content: one line of JSON, then the file. The digest is the SHA-256 of both.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::mpsc;

use age::stream::StreamWriter;
use alloy_primitives::B256;
use rand::Rng;
use rand::rngs::OsRng;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::error::{Error, Result};
use super::{MAX_BYTES, MAX_NAME_BYTES, Recipient, Secret};
use crate::versioned::{Version, parse_versioned};
use crate::{Domain, DropId, DropInfo};

/// Enough for the longest name, even if JSON escapes each of its characters.
const MAX_HEADER_BYTES: usize = 2048;
/// The size of age's own chunks.
const CHUNK_BYTES: u64 = 64 << 10;

#[derive(Serialize, Deserialize)]
struct Header {
    version: Version,
    /// The digest is public. Without a salt, anyone could test guesses at a short text against it.
    salt: B256,
    /// Without the registry and the drop, another creator could upload a copy as their own content and unlock that.
    #[serde(flatten)]
    domain: Domain,
    drop: DropId,
    name: String,
}

/// Identifies one sealing of one file, for one drop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ContentId {
    /// The registry.
    #[serde(flatten)]
    pub domain: Domain,
    /// The drop.
    pub drop: DropId,
    /// The digest that the drop records.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Hash))]
    pub digest: B256,
}

impl ContentId {
    /// The content that `drop` has now. Fails if it has none.
    pub fn of(domain: Domain, drop: &DropInfo) -> Result<Self> {
        Ok(Self { domain, drop: drop.id, digest: drop.terms.content_digest.ok_or(Error::NoContent(drop.id))? })
    }
}

/// A file that was sealed or opened.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Content {
    /// The name that its creator gave it. It is untrusted text: never use it as a path or as markup.
    pub name: String,
    /// Its length in bytes.
    pub size: u64,
    /// What the drop records. Sealing the same file again gives a different digest.
    pub digest: B256,
}

/// Encrypts `file` to `recipient` as the content of `drop`, and writes it to `sealed`.
///
/// Fails if the file is empty or over [`MAX_BYTES`], or if the name is over [`MAX_NAME_BYTES`].
pub fn seal(
    domain: Domain,
    drop: DropId,
    name: &str,
    file: impl Read,
    recipient: &Recipient,
    sealed: impl Write,
) -> Result<Content> {
    if name.len() > MAX_NAME_BYTES {
        return Err(Error::NameTooLong(name.len()));
    }
    let header = Header { version: Version, salt: B256::new(OsRng.r#gen()), domain, drop, name: name.into() };
    let line = serde_json::to_string(&header).expect("a header has only string keys") + "\n";
    let mut body = Body::new(&line, header.name, file, Error::Read);
    let mut sealed = recipient.encrypt(sealed)?;
    sealed.write_all(line.as_bytes()).map_err(Error::Write)?;
    body.copy_to(&mut sealed)?;
    if body.size == 0 {
        return Err(Error::Empty);
    }
    sealed.finish().and_then(|mut sealed| sealed.flush()).map_err(Error::Write)?;
    Ok(body.content())
}

/// Decrypts `sealed` into `file`, and checks that it is the content `id`.
///
/// The digest can be checked only at the end. After an error, throw away whatever was written.
pub fn open(id: ContentId, secret: &Secret, sealed: impl Read, mut file: impl Write) -> Result<Content> {
    let (_, mut body) = read_header(id, secret.decrypt(sealed)?)?;
    body.copy_to(&mut file)?;
    file.flush().map_err(Error::Write)?;
    body.check_digest(id.digest)
}

/// Decrypts the content `id` with `secret` and encrypts it to `recipient`, a chunk at a time. A relayer answers an
/// unlock request with the result.
pub fn reseal(
    id: ContentId,
    secret: &Secret,
    sealed: impl Read + Send + 'static,
    recipient: &Recipient,
) -> Result<Resealed> {
    let (line, body) = read_header(id, Box::new(secret.decrypt(sealed)?) as Box<dyn Read + Send>)?;
    let (sender, written) = mpsc::channel();
    let mut writer = recipient.encrypt(ChannelWriter(sender))?;
    writer.write_all(line.as_bytes()).map_err(Error::Write)?;
    Ok(Resealed { digest: id.digest, body, writer: Some(writer), written })
}

/// The pieces of an age file. The last one, without which the file does not open, comes only if the digest matches.
#[derive(derive_more::Debug)]
#[debug("Resealed({digest})")]
pub struct Resealed {
    digest: B256,
    body: Body<BufReader<Box<dyn Read + Send>>>,
    writer: Option<StreamWriter<ChannelWriter>>,
    written: mpsc::Receiver<Vec<u8>>,
}

impl Resealed {
    fn advance(&mut self, mut writer: StreamWriter<ChannelWriter>) -> Result<Vec<u8>> {
        let chunk = self.body.next_chunk()?;
        writer.write_all(&chunk).map_err(Error::Write)?;
        if chunk.len() as u64 == CHUNK_BYTES {
            self.writer = Some(writer);
        } else {
            self.body.check_digest(self.digest)?;
            writer.finish().map_err(Error::Write)?;
        }
        Ok(self.written.try_iter().collect::<Vec<_>>().concat())
    }
}

impl Iterator for Resealed {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.writer.take().map(|writer| self.advance(writer))
    }
}

/// age takes ownership of its writer, so what it writes comes back through a channel.
struct ChannelWriter(mpsc::Sender<Vec<u8>>);

impl Write for ChannelWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.send(bytes.to_vec()).map(|()| bytes.len()).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn read_header<R: Read>(id: ContentId, decrypted: R) -> Result<(String, Body<BufReader<R>>)> {
    let (mut decrypted, mut line) = (BufReader::new(decrypted), String::new());
    decrypted.by_ref().take(MAX_HEADER_BYTES as u64).read_line(&mut line).map_err(decryption_error)?;
    let header: Header = parse_versioned("sealed content", &line, MAX_HEADER_BYTES)?;
    if (header.domain, header.drop) != (id.domain, id.drop) {
        return Err(Error::OtherDrop);
    }
    if header.name.len() > MAX_NAME_BYTES {
        return Err(Error::NameTooLong(header.name.len()));
    }
    let body = Body::new(&line, header.name, decrypted, decryption_error);
    Ok((line, body))
}

/// age reports a chunk that fails its tag, and a missing last chunk, as these two kinds.
fn decryption_error(cause: io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => Error::Damaged,
        _ => Error::Read(cause),
    }
}

/// The file's own bytes, counted and hashed as they pass.
struct Body<R> {
    source: R,
    map_error: fn(io::Error) -> Error,
    name: String,
    size: u64,
    hasher: Sha256,
}

impl<R: Read> Body<R> {
    fn new(header: &str, name: String, source: R, map_error: fn(io::Error) -> Error) -> Self {
        Self { source, map_error, name, size: 0, hasher: Sha256::new_with_prefix(header) }
    }

    /// Reads the next chunk. One that is shorter than [`CHUNK_BYTES`] is the last.
    fn next_chunk(&mut self) -> Result<Vec<u8>> {
        let mut chunk = Vec::with_capacity(CHUNK_BYTES as usize);
        self.source.by_ref().take(CHUNK_BYTES).read_to_end(&mut chunk).map_err(self.map_error)?;
        self.size += chunk.len() as u64;
        self.hasher.update(&chunk);
        if self.size > MAX_BYTES { Err(Error::TooLarge) } else { Ok(chunk) }
    }

    fn copy_to(&mut self, target: &mut impl Write) -> Result<()> {
        loop {
            let chunk = self.next_chunk()?;
            target.write_all(&chunk).map_err(Error::Write)?;
            if (chunk.len() as u64) < CHUNK_BYTES {
                return Ok(());
            }
        }
    }

    fn content(&self) -> Content {
        Content { name: self.name.clone(), size: self.size, digest: B256::new(self.hasher.clone().finalize().into()) }
    }

    fn check_digest(&self, digest: B256) -> Result<Content> {
        Some(self.content()).filter(|content| content.digest == digest).ok_or(Error::WrongDigest)
    }
}
