//! Sealed content, areas and a rally's pictures as an IPFS folder: [`Export`] writes it to a CAR file, and [`Restore`]
//! reads it back from a [`Source`].
//!
//! This crate is for geoclaim's own binary. Its stable interface is the folder's format, and the `geoclaim ipfs`
//! commands.

mod areas;
mod block;
mod car;
mod error;
mod export;
mod gateway;
mod manifest;
mod restore;
mod source;
mod unixfs;

pub use cid::Cid;
pub use error::{Error, Result};
pub use export::{Export, Exported};
pub use restore::{Restore, Restored};
pub use source::Source;

/// Takes the number of files that are done, and of all files.
pub type OnProgress<'a> = &'a dyn Fn(usize, usize);
