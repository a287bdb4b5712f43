//! Rules for a [`Proxy`](super::Proxy) that imitate real nodes and providers.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use alloy::consensus::TxEnvelope;
use alloy::eips::Decodable2718;
use alloy::primitives::Bytes;
use serde_json::{Value, json};

use super::Fault;

/// The method that broadcasts.
pub const SEND: &str = "eth_sendRawTransaction";

/// The transaction in a broadcast's parameters.
pub fn decode(params: &Value) -> TxEnvelope {
    TxEnvelope::decode_2718_exact(&params[0].as_str().unwrap().parse::<Bytes>().unwrap()).unwrap()
}

/// A free tier: `fault` for each call past `limit` in any second.
pub fn rate_limit(limit: usize, fault: Fault) -> impl FnMut(&str, &Value) -> Fault + Send {
    let mut answered = VecDeque::<Instant>::new();
    move |_, _| {
        answered.retain(|time| time.elapsed() < Duration::from_secs(1));
        if answered.len() >= limit {
            return fault.clone();
        }
        answered.push_back(Instant::now());
        Fault::None
    }
}

/// A pool that refuses, with `words`, each transaction for which `refuses` holds.
pub fn pool(
    words: &'static str,
    refuses: impl Fn(&TxEnvelope) -> bool + Send,
) -> impl FnMut(&str, &Value) -> Fault + Send {
    move |method, params| {
        if method == SEND && refuses(&decode(params)) { Fault::Error(-32000, words) } else { Fault::None }
    }
}

/// nitro and op-geth: `pending` is the latest block, with a null hash.
pub fn no_pending_block(method: &str, params: &Value) -> Fault {
    match method {
        "eth_getBlockByNumber" if params[0] == "pending" => {
            Fault::Rewrite(json!(["latest", false]), |block| block["hash"] = Value::Null)
        }
        "eth_call" | "eth_estimateGas" if params[1] == "pending" => Fault::Params(json!([params[0], "latest"])),
        _ => Fault::None,
    }
}
