//! The key pairs to which content is encrypted.

use std::io::{BufRead, BufReader, Cursor, Read, Write};
use std::iter;
use std::str::FromStr;

use age::secrecy::ExposeSecret;
use age::stream::{StreamReader, StreamWriter};
use age::{DecryptError, Decryptor, Encryptor, pq};
use serde::{Deserialize, Serialize};

use super::error::{Error, Result};

/// A header for one recipient takes about 1,700 bytes.
const MAX_AGE_HEADER: u64 = 8192;

/// A key that opens content: the relayer's long-term one, or a claimant's for one request. `Debug` hides it.
#[derive(Clone, derive_more::Debug)]
#[debug("Secret(<redacted>)")]
pub struct Secret(pq::Identity);

impl Secret {
    /// A fresh key from the operating system's randomness.
    pub fn random() -> Self {
        Self(pq::Identity::generate())
    }

    /// Its public half.
    pub fn recipient(&self) -> Recipient {
        Recipient(self.0.to_public())
    }

    /// The key as a line of an age identity file.
    pub fn expose(&self) -> String {
        self.0.to_string().expose_secret().to_owned()
    }

    pub(super) fn decrypt<R: Read>(&self, mut sealed: R) -> Result<StreamReader<impl BufRead + use<R>>> {
        // age would hold a header of any length in memory, and parse it anew after each line.
        let mut start = Vec::new();
        sealed.by_ref().take(MAX_AGE_HEADER).read_to_end(&mut start).map_err(Error::Read)?;
        let mut lines = start.split_inclusive(|byte| *byte == b'\n');
        if !lines.any(|line| line.starts_with(b"--- ") && line.ends_with(b"\n")) {
            return Err(Error::Damaged);
        }
        Decryptor::new_buffered(BufReader::new(Cursor::new(start).chain(sealed)))
            .and_then(|decryptor| decryptor.decrypt(iter::once(&self.0 as _)))
            .map_err(
                |cause| if matches!(cause, DecryptError::NoMatchingKeys) { Error::WrongKey } else { Error::Damaged },
            )
    }
}

/// Reads an age identity file that holds one key. Comments and empty lines are left out.
impl FromStr for Secret {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // Windows editors write a byte-order mark, which `fs::read_to_string` keeps.
        let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
        let mut keys = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
        match (keys.next().map(str::parse), keys.next()) {
            (Some(Ok(identity)), None) => Ok(Self(identity)),
            _ => Err(Error::NotASecret),
        }
    }
}

/// The public half of a [`Secret`]. Its text starts with `age1pq1`, and has about 2,000 characters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, derive_more::Display)]
#[serde(into = "String", try_from = "String")]
pub struct Recipient(pq::Recipient);

impl Recipient {
    pub(super) fn encrypt<W: Write>(&self, sealed: W) -> Result<StreamWriter<W>> {
        let encryptor = Encryptor::with_recipients(iter::once(&self.0 as _)).map_err(|_| Error::NotARecipient)?;
        encryptor.wrap_output(sealed).map_err(Error::Write)
    }
}

impl TryFrom<String> for Recipient {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse().map(Self).map_err(|_| Error::NotARecipient)
    }
}

impl From<Recipient> for String {
    fn from(recipient: Recipient) -> Self {
        recipient.to_string()
    }
}
