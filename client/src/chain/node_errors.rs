//! Converts a node's failures into the SDK's errors.

use alloy_sol_types::SolInterface;
use geoclaim_contracts::IDropRegistryV2::IDropRegistryV2Errors as V2;
use geoclaim_node::{NodeError, RunError, SignerError};

use crate::{Error, Refusal};

impl From<NodeError> for Error {
    fn from(error: NodeError) -> Self {
        match error {
            NodeError::Unreachable { url, cause } => Self::NoNode { url, cause },
            NodeError::WrongChain { expected, actual, .. } => Self::WrongChain { found: actual, expected },
            NodeError::Refused { message, revert, .. } => match revert.and_then(|data| from_revert(&data)) {
                Some(error) => error,
                // The message may quote raw revert data.
                None if message.contains("revert") => Self::Node("the contract reverted".into()),
                None => Self::Node(message),
            },
            NodeError::RateLimited { url, wait, .. } => Self::RateLimited { url, seconds: wait.as_secs() + 1 },
            NodeError::Behind(_) => Self::Node("it lacks a recent block".into()),
            NodeError::NoContract(address) => Self::NoRegistry(address),
            NodeError::NoFunds { address, balance, needed } => Self::NoFunds { address, balance, needed },
            NodeError::FeeCeiling { fee, ceiling } => Self::Node(format!("its fee of {fee} wei is over {ceiling}")),
        }
    }
}

/// [`Refusal`] has only the first registry's errors, since programs match on all of them.
fn from_revert(data: &[u8]) -> Option<Error> {
    if let Some(refusal) = Refusal::decode(data) {
        return Some(refusal.into());
    }
    Some(Error::Invalid(match V2::abi_decode(data).ok()? {
        V2::KeepsNoVisits(e) => {
            format!("drop {} does not repeat, so it keeps no visits; ask who has claimed it", e.drop)
        }
        V2::RepeatTermsAreFixed(_) => {
            "whether and when a drop repeats cannot change, nor the epoch length or presence mode of one that does; \
             place a new drop"
                .into()
        }
        // `Terms` and `Offers` refuse the rest before anything is sent.
        _ => return None,
    }))
}

impl From<SignerError> for Error {
    fn from(error: SignerError) -> Self {
        Self::Signer(error.to_string())
    }
}

impl From<RunError> for Error {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Node(error) => error.into(),
            RunError::Signer(error) => error.into(),
            RunError::NonceTaken(sender) => {
                Self::Node(format!("other transactions from {sender} kept taking this one's nonce"))
            }
            RunError::EarlierPending(sender) => Self::Stalled(format!(
                "a transaction from {sender} is still pending; run this again once it is mined or replaced"
            )),
            RunError::StillRunning => {
                Self::Stalled("the same command is still running; let it finish, or stop it first".into())
            }
            RunError::Unconfirmed(tx) => Self::Unconfirmed(tx),
            RunError::CostCap { cost, message } => Self::CostCap { cost, message },
            RunError::Journal { path, cause } => Self::Journal { path, cause },
        }
    }
}
