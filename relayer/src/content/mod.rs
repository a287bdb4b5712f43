//! Sealed content: creators store it, and confirmed claimants fetch it. The database holds none of it.

mod signature;
mod vault;

pub(crate) use signature::SignatureChecker;
pub use vault::{Vault, VaultError};
