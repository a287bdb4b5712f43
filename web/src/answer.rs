//! Reading a request, and writing its answer.

use geoclaim_client::B256;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::failure::Failure;

/// What a call gave.
#[derive(Debug)]
pub struct Answer {
    /// `{"ok": …}`, or `{"error": {"code", "reason", "drop"}}`.
    pub json: String,
    /// Unlocked content, an area's corners and outline, or nothing.
    pub payload: Vec<u8>,
}

pub(crate) fn answer<R: DeserializeOwned>(request: &[u8], run: impl FnOnce(R) -> Result<Answer, Failure>) -> Answer {
    // The parser's message may quote the request, and so the position.
    let request = serde_json::from_slice(request)
        .map_err(|_| Failure::new("invalid", "an argument is missing or of the wrong type; check them"));
    request
        .and_then(run)
        .unwrap_or_else(|failure| Answer { json: json!({ "error": failure }).to_string(), payload: Vec::new() })
}

/// A message whose `signature` is empty, with what a key or a wallet signs for it.
pub(crate) fn unsigned(message: &impl Serialize, hash: B256, typed_data: &Value) -> Value {
    json!({ "message": compact(message), "hash": hash, "typed_data": compact(typed_data) })
}

pub(crate) fn ok(value: impl Serialize) -> Answer {
    Answer { json: format!(r#"{{"ok":{}}}"#, compact(&value)), payload: Vec::new() }
}

pub(crate) fn compact(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("answers have only string keys")
}
