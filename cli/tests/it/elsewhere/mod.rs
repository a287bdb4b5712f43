//! Keys that are elsewhere: at a remote signer, or with a Safe's owners.

mod safe;
mod signer;
