//! Why sealing or unlocking failed.

use std::io;

use super::{MAX_BYTES, MAX_NAME_BYTES};
use crate::DropId;

pub(super) type Result<T> = std::result::Result<T, Error>;

/// Why sealing or unlocking failed. Each message is one sentence for the user, and holds no content and no key.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum Error {
    #[error(transparent)]
    Client(#[from] crate::Error),
    #[cfg(feature = "chain")]
    #[error(transparent)]
    Relayer(#[from] crate::api::RelayerError),
    #[error("the content is over the limit of {} MiB; seal a smaller file, or a link to this one", MAX_BYTES >> 20)]
    TooLarge,
    #[error("the content is empty; check that this is the right file")]
    Empty,
    #[error("the file's name has {0} bytes; give one of at most {MAX_NAME_BYTES}")]
    NameTooLong(usize),
    #[error("this is not an age secret key of the post-quantum kind; give one that starts with AGE-SECRET-KEY-PQ-1")]
    NotASecret,
    #[error("this is not an age recipient of the post-quantum kind; give one that starts with age1pq1")]
    NotARecipient,
    #[error("the content is encrypted to another key; use the secret to which it was sealed")]
    WrongKey,
    #[error("the sealed content is damaged or cut short; if that repeats, ask the drop's creator to seal it again")]
    Damaged,
    #[error("the content was sealed for another drop or registry; ask the drop's creator to seal it again")]
    OtherDrop,
    #[error(
        "the content does not match the drop's digest, so its creator did not seal it; tell the relayer's operator"
    )]
    WrongDigest,
    #[error("drop {0} has no sealed content; check the drop's number")]
    NoContent(DropId),
    #[error("cannot read the content ({0}); check its source and try again")]
    Read(io::Error),
    #[error("cannot write the content ({0}); check that there is room for it")]
    Write(io::Error),
    #[error(
        "the upload broke off ({0}); seal again, and check that any proxy before the relayer takes a body this large"
    )]
    UploadBrokeOff(String),
    #[error("the download broke off; try again, and if that repeats ask the relayer's operator to check its copy")]
    DownloadBrokeOff,
}
