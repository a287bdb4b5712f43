//! Talks to an EVM node, and signs and sends transactions. It knows no contract.
//!
//! A [`Node`] reads, with failover. An [`Account`] prices, signs, broadcasts and replaces one key's transactions. It
//! keeps no state: a command's [`Run`] keeps its transactions in a journal, and the relayer keeps its own in a queue.
//!
//! This crate is for geoclaim's other crates. It is not part of the stable API.

mod account;
mod chains;
mod costs;
mod endpoint;
mod error;
mod fees;
mod follow;
mod journal;
mod key;
mod nonces;
mod prices;
mod remote_signer;
pub mod reply;
mod resume;
mod rpc;
mod run;
mod send;
mod signer_error;
mod throttle;
mod transaction;
mod transport;
mod urls;
mod websocket;

pub use account::{Account, Broadcast};
pub use chains::{MAX_TRANSACTION_COST, MAX_TRANSACTION_GAS, Profile, is_development_chain};
pub use error::{NodeError, RunError, SendFailure};
pub use fees::{Fees, Market};
pub use key::Key;
pub use nonces::{Holder, Remedy, Stuck, WAITS_FOR_EXTERNAL, blocker};
pub use prices::Prices;
pub use remote_signer::RemoteSigner;
pub use rpc::{CallResult, Header, MinedTransaction, Node, Receipt, local_time};
pub use run::{Notice, Run};
pub use send::Sending;
pub use signer_error::{SignerError, SignerFault};
pub use transaction::{Call, SignedTransaction, Transaction};
pub use transport::Retries;
pub use urls::redact_url;
