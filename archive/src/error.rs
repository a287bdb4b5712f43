//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};

use cid::Cid;
use geoclaim_client::{Domain, DropId};
use geoclaim_relayer::VaultError;

/// Each message is one sentence with the cause and the fix.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum Error {
    #[error("cannot use {path} ({cause}); check the path, its permissions, and that the disk has room")]
    Io { path: PathBuf, cause: io::Error },
    #[error("cannot write ({0}); check that the disk has room")]
    Write(io::Error),
    #[error("{0} is not a CAR file of version 1 with one root; name one that `geoclaim ipfs export` wrote")]
    NotACar(PathBuf),
    #[error("the file is cut short or damaged at byte {0}; copy it again")]
    Truncated(u64),
    #[error("block {0} does not match its hash; use another copy, or another gateway")]
    DamagedBlock(Cid),
    #[error("block {0} is not there, or is damaged; check the CID, or use another copy or gateway")]
    MissingBlock(Cid),
    #[error("the gateway's URL is not an http or https URL; give one such as http://127.0.0.1:8080")]
    GatewayUrl,
    #[error("the gateway at {url} gave no block ({cause}); run this again to go on, or name another")]
    Gateway { url: String, cause: String },
    #[error("this is not an export of geoclaim's: {0}; check the file or the CID")]
    NotAnExport(String),
    #[error("the export is of format {0}; upgrade geoclaim to read it")]
    Newer(u64),
    #[error("the export is of {0}, which the settings do not name; restore it beside that registry's settings")]
    OtherRegistry(Domain),
    #[error("{0} is not the secret to which the export was sealed; name the right one")]
    OtherSecret(PathBuf),
    #[error("drop {0} has other content on chain now; restore a later export, or seal it again")]
    Outdated(DropId),
    #[error("drop {drop}'s sealed file is not the content that the chain records ({cause}); seal it again")]
    WrongContent { drop: DropId, cause: String },
    #[error("{0} is another picture than the export's; move it away to get that one")]
    OtherPicture(PathBuf),
    #[error(transparent)]
    Picture(#[from] Box<geoclaim_rally::Error>),
    #[error("there is no sealed content and no rally here, and no area of a drop; check the folder")]
    Empty,
    #[error("an export holds at most {0} sealed files; split the content between folders")]
    TooMany(usize),
    #[error("an export holds at most {0} areas; split the folder of areas")]
    TooManyAreas(usize),
    #[error(transparent)]
    Vault(#[from] VaultError),
    #[error(transparent)]
    Client(#[from] geoclaim_client::Error),
}

impl Error {
    pub(crate) fn io_at(path: &Path) -> impl Fn(io::Error) -> Self {
        |cause| Self::Io { path: path.to_owned(), cause }
    }
}

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;
