//! Why a remote signer failed.

use std::fmt;
use std::time::Duration;

use alloy_primitives::Address;

/// Why a remote signer gave no good signature. `Display` is one sentence for the user, and holds no secret.
#[derive(Clone, Debug)]
pub struct SignerError {
    pub(crate) url: String,
    pub(crate) address: Address,
    /// What went wrong.
    pub fault: SignerFault,
}

/// What a remote signer did wrong.
#[derive(Clone, Debug)]
pub enum SignerFault {
    /// No JSON-RPC answer came, for this cause.
    Unreachable(String),
    /// No answer came within this time.
    Slow(Duration),
    /// It answered with this error message.
    Refused(String),
    /// It does not offer this method.
    Lacks(&'static str),
    /// It returned this, which is not what was asked for.
    Wrong(String),
}

impl fmt::Display for SignerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { url, address, fault } = self;
        match fault {
            SignerFault::Unreachable(cause) => {
                write!(f, "no signer answers at {url} ({cause}); start it, or correct its URL")
            }
            SignerFault::Slow(timeout) => {
                write!(f, "the signer at {url} did not answer within {timeout:?}; check it, or allow it more time")
            }
            SignerFault::Refused(message) => write!(
                f,
                "the signer at {url} refused to sign for {address} ({message}); check that it has that key, is set up \
                 for this chain and allows this"
            ),
            SignerFault::Lacks(method) => {
                write!(f, "the signer at {url} does not offer {method}; check that this is a signer's URL")
            }
            SignerFault::Wrong(what) => write!(
                f,
                "the signer at {url} returned {what}, which geoclaim did not use; check the signer's settings, and \
                 who controls it"
            ),
        }
    }
}
