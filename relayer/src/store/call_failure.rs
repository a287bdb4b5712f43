//! Why a claim's call did not succeed.

use alloy::primitives::{Address, Bytes};
use alloy::sol_types::{Panic, Revert, SolError};
use geoclaim_client::text::{grouped, printable};

/// How much of what a contract returned is kept.
const MAX_REVERT_BYTES: usize = 1024;
const MAX_MESSAGE_LETTERS: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CallFailure {
    pub(crate) code: &'static str,
    pub(crate) reason: String,
    pub(crate) revert_data: Option<Bytes>,
}

impl CallFailure {
    pub(super) const EXPIRED: &str = "expired";

    fn new(code: &'static str, reason: impl Into<String>) -> Self {
        Self { code, reason: reason.into(), revert_data: None }
    }

    pub(crate) fn expired() -> Self {
        Self::new(Self::EXPIRED, "the call's deadline passed before it could be mined")
    }

    pub(crate) fn claim_failed() -> Self {
        Self::new("claim_failed", "not every drop of the claim landed, so its call was not sent")
    }

    pub(crate) fn gave_up() -> Self {
        Self::new("gave_up", "the chain did not take the call's transaction, however it was sent")
    }

    pub(crate) fn nonce_used() -> Self {
        let reason = "the forwarder used the call's nonce in a transaction that the relayer cannot tie to this call; \
                      read the contract to see what ran";
        Self::new("call_nonce_used", reason)
    }

    pub(crate) fn nonce_ahead() -> Self {
        Self::new(
            "call_nonce",
            "a reorg took back the claimant's call before this one; sign it again with the present nonce",
        )
    }

    pub(crate) fn untrusted(contract: Address, forwarder: Address) -> Self {
        let reason =
            format!("{contract} does not trust the forwarder {forwarder}; give its ERC2771Context that address");
        Self::new("call_reverted", reason)
    }

    /// For a contract that was given `gas`, and reverted with `data`. That is `None` if the revert could not be repeated.
    pub(crate) fn reverted(data: Option<&[u8]>, gas: u64) -> Self {
        let reason = match data {
            None => "the contract reverted, and the node did not give its reason again".into(),
            Some([]) => format!("the contract reverted with no reason, or ran out of its {} gas", grouped(gas)),
            Some(data) => format!("the contract reverted: {}", describe(data)),
        };
        let kept = |data: &[u8]| Bytes::copy_from_slice(&data[..data.len().min(MAX_REVERT_BYTES)]);
        Self { revert_data: data.map(kept), ..Self::new("call_reverted", reason) }
    }
}

fn describe(data: &[u8]) -> String {
    if let Ok(Revert { reason }) = Revert::abi_decode(data) {
        printable(&reason.chars().take(MAX_MESSAGE_LETTERS).collect::<String>())
    } else if let Ok(panic) = Panic::abi_decode(data) {
        panic.to_string()
    } else {
        format!("its own error {}", Bytes::copy_from_slice(&data[..data.len().min(4)]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_contract_returns_is_cut_short_and_cannot_drive_a_terminal_or_break_a_row() {
        let shouting = Revert::from(format!("\u{1b}[2J\0{}", "x".repeat(5000))).abi_encode();
        let failure = CallFailure::reverted(Some(&shouting), 1);
        assert_eq!(failure.reason, format!("the contract reverted: \\u{{1b}}[2J\\u{{0}}{}", "x".repeat(195)));
        assert_eq!(failure.revert_data.unwrap()[..], shouting[..MAX_REVERT_BYTES]);
        assert_eq!(
            CallFailure::reverted(Some(&[1, 2, 3, 4, 5]), 1).reason,
            "the contract reverted: its own error 0x01020304"
        );
    }
}
