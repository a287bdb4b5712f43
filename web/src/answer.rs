//! Reading a request, and writing its answer.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::failure::Failure;

/// What a call gave.
#[derive(Debug)]
pub struct Answer {
    /// `{"ok": …}`, or `{"error": {"code", "reason", "drop"}}`.
    pub json: String,
    /// Unlocked content, or nothing.
    pub payload: Vec<u8>,
}

pub(crate) fn answer<R: DeserializeOwned>(request: &[u8], run: impl FnOnce(R) -> Result<Answer, Failure>) -> Answer {
    // The parser's message may quote the request, and so the position.
    let request = serde_json::from_slice(request)
        .map_err(|_| Failure::new("invalid", "the prover cannot read the page's request; reload the page"));
    request
        .and_then(run)
        .unwrap_or_else(|failure| Answer { json: json!({ "error": failure }).to_string(), payload: Vec::new() })
}

pub(crate) fn out_of_order() -> Failure {
    Failure::new("invalid", "the prover was asked to finish what it had not begun; reload the page")
}

pub(crate) fn ok(value: impl Serialize) -> Answer {
    Answer { json: format!(r#"{{"ok":{}}}"#, compact(&value)), payload: Vec::new() }
}

pub(crate) fn compact(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("answers have only string keys")
}
