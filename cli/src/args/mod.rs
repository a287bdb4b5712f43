//! Flags and values that several commands share.

mod chain;
pub(crate) mod values;
mod wallet;

pub(crate) use chain::{ChainArgs, ConfigArg};
pub(crate) use wallet::WalletArgs;
