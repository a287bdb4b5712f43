//! Classifies a node's errors. No other module reads their wording. Recognising a message only speeds up recovery,
//! which also works for a message that is not recognised.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use alloy_primitives::{Address, B256, Bytes, U256};
use serde_json::Value;

use crate::SignerError;

pub(crate) type Result<T, E = NodeError> = std::result::Result<T, E>;

/// Why a request failed. URLs and messages hold no secret. The SDK and the relayer each turn this into a message for
/// their users.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the variants describe their fields")]
pub enum NodeError {
    /// No JSON-RPC answer came.
    Unreachable { url: String, cause: String },
    /// The node is on another chain.
    WrongChain { url: String, expected: u64, actual: u64 },
    /// The node answered with an error. `revert` is set if the error came from running a call. `inconclusive` is set if
    /// the request may have taken effect anyway: the error may be a gateway's, or another node got the request and did
    /// not answer.
    Refused { url: String, method: &'static str, message: String, revert: Option<Bytes>, inconclusive: bool },
    /// The node limits the rate of requests, and takes the next after `wait`.
    RateLimited { url: String, method: &'static str, wait: Duration },
    /// The node lacks this block. `None` means a recent block whose number is not known.
    Behind(Option<u64>),
    /// What is at this address is not the contract that was expected.
    NoContract(Address),
    /// The account cannot pay.
    NoFunds { address: Address, balance: U256, needed: U256 },
    /// The fee that is needed is over the account's ceiling.
    FeeCeiling { fee: u128, ceiling: u128 },
}

impl NodeError {
    pub(crate) fn send_failure(&self) -> Option<SendFailure> {
        if let Self::Refused { message, .. } = self { Some(SendFailure::of(message)) } else { None }
    }
}

/// Why a command could not send a call and see it mined. The SDK turns this into a message for its users.
#[derive(Debug)]
#[allow(missing_docs, reason = "the variants describe their fields")]
pub enum RunError {
    /// A request to the node failed.
    Node(NodeError),
    /// A remote signer failed.
    Signer(SignerError),
    /// Other transactions from this address kept taking the call's nonce.
    NonceTaken(Address),
    /// An earlier transaction from this address stays pending, and holds the call up.
    EarlierPending(Address),
    /// Another process is running the same command.
    StillRunning,
    /// This transaction was sent, and is in no block yet.
    Unconfirmed(B256),
    /// The node refused, with `message`, a transaction whose highest `cost` is over the cap that most nodes set.
    CostCap { cost: U256, message: String },
    /// The journal could not be read or written.
    Journal { path: PathBuf, cause: io::Error },
}

impl From<NodeError> for RunError {
    fn from(error: NodeError) -> Self {
        Self::Node(error)
    }
}

impl From<SignerError> for RunError {
    fn from(error: SignerError) -> Self {
        Self::Signer(error)
    }
}

/// Why a node did not take a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SendFailure {
    /// The balance does not cover it.
    NoFunds,
    /// Another transaction in the pool has the same nonce, and the new one's fees are too low to replace it.
    NonceInPool,
    /// Its fees are too low.
    Underpriced,
    /// It has too many bytes.
    TooLarge,
    /// The nonce is already used, perhaps by this very transaction. The next blocks show which transaction used it.
    NonceUsed,
    /// The node accepts no transaction with this nonce for now, for example because a lower nonce is missing.
    NotYet,
    /// A gateway refused the request by its HTTP status, so no node has seen it.
    Blocked,
    /// The node's message matches no other variant.
    Other,
}

impl SendFailure {
    pub(crate) fn of(message: &str) -> Self {
        let message = normalised(message);
        let says = |phrases: &[&str]| phrases.iter().any(|phrase| message.contains(phrase));
        match () {
            () if message.starts_with("http4") && !message.starts_with("http413") => Self::Blocked,
            () if says(&["insufficientfunds"]) => Self::NoFunds,
            () if says(&["oversized", "calldatasize", "toolarge", "toobig"]) => Self::TooLarge,
            () if says(&["replacement"]) => Self::NonceInPool,
            () if says(&["underpriced", "basefee", "feetoolow", "pricetoolow", "belowminimum"]) => Self::Underpriced,
            () if says(&["noncetoolow", "oldnonce", "alreadyknown", "alreadyimported"]) => Self::NonceUsed,
            () if says(&["knowntransaction"]) && !says(&["unknown"]) => Self::NonceUsed,
            () if says(&["nonce", "already"]) => Self::NotYet,
            () => Self::Other,
        }
    }
}

/// Whether a JSON-RPC error is a rate limit. For logs, EIP-1474's "limit exceeded" also stands for too many results.
pub(crate) fn is_rate_limit(error: &Value, message: &str, for_logs: bool) -> bool {
    let message = normalised(message);
    let says = ["ratelimit", "toomanyrequests", "requestlimit", "requestrate"].iter().any(|it| message.contains(it));
    error["code"] != 3 && (says || error["code"] == 429 || (error["code"] == -32005 && !for_logs))
}

/// The revert data, possibly empty, if a JSON-RPC error came from running the call and not from the node.
pub(crate) fn revert_data(error: &Value, message: &str) -> Option<Bytes> {
    let message = normalised(message);
    let ran = error["code"] == 3
        || ["revert", "outofgas", "gasrequiredexceeds", "intrinsicgas", "evmerror"].iter().any(|s| message.contains(s));
    ran.then(|| nested_hex(&error["data"]).unwrap_or_default())
}

/// Some nodes and gateways wrap the data in objects.
fn nested_hex(data: &Value) -> Option<Bytes> {
    match data.as_object() {
        Some(fields) if fields.contains_key("data") => nested_hex(&data["data"]),
        Some(fields) => fields.values().find_map(nested_hex),
        None => data.as_str()?.parse().ok(),
    }
}

fn normalised(message: &str) -> String {
    message.to_lowercase().replace(' ', "")
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_revert_is_told_from_a_failing_node() {
        let data: Bytes = "0x09bde339".parse().unwrap();
        for wrapped in [json!(data), json!({ "a": "0x01", "data": data }), json!({ "originalError": { "data": data } })]
        {
            assert_eq!(revert_data(&json!({"code": 3, "data": wrapped}), "execution reverted"), Some(data.clone()));
        }
        assert_eq!(revert_data(&json!({"code": -32603}), "EVM error OutOfGas"), Some(Bytes::new()));
        assert_eq!(revert_data(&json!({"code": -32005}), "rate limit exceeded"), None);
    }

    #[test]
    fn a_rate_limit_is_told_from_too_many_logs() {
        let limit = |code: i32, message, for_logs| is_rate_limit(&json!({ "code": code }), message, for_logs);
        assert!(limit(-32016, "over rate limit", true) && limit(429, "", true) && limit(-32005, "slow down", false));
        assert!(!limit(-32005, "query returned more than 10000 results", true));
        assert!(!limit(3, "execution reverted: rate limit", false));
    }

    #[test]
    fn a_refused_transaction_is_sorted_by_its_message() {
        for (message, failure) in [
            ("InsufficientFunds, balance is 0", SendFailure::NoFunds),
            ("replacement transaction underpriced", SendFailure::NonceInPool),
            ("max fee per gas less than block base fee", SendFailure::Underpriced),
            ("nonce too low", SendFailure::NonceUsed),
            ("Known transaction", SendFailure::NonceUsed),
            ("transaction already imported", SendFailure::NonceUsed),
            ("oversized data", SendFailure::TooLarge),
            ("HTTP 403 Forbidden", SendFailure::Blocked),
            ("nonce too high", SendFailure::NotYet),
            ("unknown transaction type", SendFailure::Other),
        ] {
            assert_eq!(SendFailure::of(message), failure, "{message}");
        }
    }
}
