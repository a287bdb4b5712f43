//! Why a rally could not be read, planned or put up.

use std::io;
use std::path::PathBuf;

use geoclaim_client::node::NodeError;

/// The result of a call into this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Each message is one sentence with the cause and the fix. It may quote the organiser's files.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum Error {
    /// `place` is a file, with a line or a row if there is one.
    #[error("{place}: {message}")]
    Mistake { place: String, message: String },
    #[error("cannot write {} ({cause}); check that its folder is writable, and that the disk has room", path.display())]
    Write { path: PathBuf, cause: io::Error },
    #[error("{} is missing, or is not this rally's; restore it, or void its tickets and devices by making new keys", .0.display())]
    SecretLost(PathBuf),
    #[error("{0} is not on chain yet; put the rally up")]
    NotUp(String),
    #[error("the stop {name:?}: {cause}")]
    OnStop { name: String, cause: geoclaim_client::Error },
    #[error("stamps at {name:?} wait to land, and changing that stop would void them; they could not be sent: {cause}")]
    StampsQueued { name: String, cause: Box<geoclaim_relayer::Error> },
    #[error("{0}")]
    Client(#[from] geoclaim_client::Error),
    #[error("{0}")]
    Relayer(#[from] geoclaim_relayer::Error),
    #[error(transparent)]
    Content(#[from] geoclaim_relayer::VaultError),
}

impl Error {
    pub(crate) fn mistake(place: impl ToString, message: impl ToString) -> Self {
        Self::Mistake { place: place.to_string(), message: message.to_string() }
    }
}

impl From<NodeError> for Error {
    fn from(error: NodeError) -> Self {
        Self::Client(error.into())
    }
}
