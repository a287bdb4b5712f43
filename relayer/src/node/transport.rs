//! JSON-RPC over HTTP, with failover.
//!
//! This speaks to reqwest directly, because alloy's transport puts the whole URL, API key included, in its tracing
//! spans and errors, and does not bound a reply's size.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use alloy::primitives::{Bytes, U64};
use geoclaim_client::redact_url;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json, value::RawValue};
use url::Url;

use crate::error::{Error, Result};

const TIMEOUT: Duration = Duration::from_secs(10);
/// A longer reply counts as a refusal, which makes the indexer ask for fewer blocks.
const MAX_REPLY_BYTES: usize = 16 << 20;
const MAX_MESSAGE_CHARS: usize = 200;

/// One or more nodes of one chain. Calls go to the last one that worked.
pub(super) struct Transport {
    http: reqwest::Client,
    endpoints: Vec<Endpoint>,
    current: AtomicUsize,
    chain_id: u64,
}

struct Endpoint {
    url: Url,
    on_our_chain: AtomicBool,
}

#[derive(Deserialize)]
struct Reply<'a> {
    #[serde(borrow)]
    result: Option<&'a RawValue>,
    error: Option<Value>,
    jsonrpc: Option<String>,
}

impl Transport {
    /// Needs one node that answers, and none that answers for another chain.
    pub(super) async fn connect(urls: &[Url], chain_id: u64) -> Result<Self> {
        let http = reqwest::Client::builder()
            .timeout(TIMEOUT)
            .connect_timeout(TIMEOUT / 2)
            .build()
            .map_err(|_| Error::Setting("cannot set up TLS; install the system's CA certificates"))?;
        let endpoints = urls.iter().map(|url| Endpoint { url: url.clone(), on_our_chain: false.into() }).collect();
        let transport = Self { http, endpoints, current: 0.into(), chain_id };

        let checks = transport.endpoints.iter().map(|endpoint| transport.check_chain(endpoint));
        let checks = futures::future::join_all(checks).await;
        let working = checks.iter().position(Result::is_ok);
        let mut failures: Vec<Error> = checks.into_iter().filter_map(Result::err).collect();
        if let Some(wrong) = failures.iter().position(|error| matches!(error, Error::WrongChain { .. })) {
            return Err(failures.swap_remove(wrong));
        }
        let Some(working) = working else {
            return Err(failures.into_iter().next().unwrap_or(Error::Setting("no node is named; give --rpc-url")));
        };
        failures.iter().for_each(|error| tracing::warn!(%error, "a node is out of use for now"));
        transport.current.store(working, Relaxed);
        Ok(transport)
    }

    /// Moves on from a node that answers but seems to be behind.
    pub(super) fn rotate(&self) {
        self.current.store((self.current.load(Relaxed) + 1) % self.endpoints.len(), Relaxed);
    }

    /// Tries each node once. A revert is the chain's answer, so no other node is asked.
    pub(super) async fn call<T: DeserializeOwned>(&self, method: &'static str, params: Value) -> Result<T> {
        let first = self.current.load(Relaxed);
        let mut failure = None;
        for index in (first..self.endpoints.len()).chain(0..first) {
            let endpoint = &self.endpoints[index];
            let outcome = match self.check_chain(endpoint).await {
                Ok(()) => self.post(endpoint, method, &params).await,
                Err(error) => Err(error),
            };
            match outcome {
                Ok(_) | Err(Error::NodeRefused { revert: Some(_), .. }) => {
                    if index != first && self.current.swap(index, Relaxed) != index {
                        tracing::warn!(url = %redact_url(&endpoint.url), "changed to another node");
                    }
                    return outcome;
                }
                // A refusal says more than a node that is down.
                Err(error) if !matches!(failure, Some(Error::NodeRefused { .. })) => failure = Some(error),
                Err(_) => {}
            }
        }
        Err(failure.unwrap_or(Error::Stopped))
    }

    async fn check_chain(&self, endpoint: &Endpoint) -> Result<()> {
        if !endpoint.on_our_chain.load(Relaxed) {
            let actual = self.post::<U64>(endpoint, "eth_chainId", &json!([])).await?.to();
            if actual != self.chain_id {
                return Err(Error::WrongChain { url: redact_url(&endpoint.url), expected: self.chain_id, actual });
            }
            endpoint.on_our_chain.store(true, Relaxed);
        }
        Ok(())
    }

    async fn post<T: DeserializeOwned>(&self, endpoint: &Endpoint, method: &'static str, params: &Value) -> Result<T> {
        let url = &endpoint.url;
        let down = |cause: &str| {
            // Whatever answers here next may be another node.
            endpoint.on_our_chain.store(false, Relaxed);
            Error::NoNode { url: redact_url(url), cause: cause.to_owned() }
        };
        let refused = |message: &str, revert| Error::NodeRefused {
            url: redact_url(url),
            method,
            message: scrub(message, url),
            revert,
        };
        let broken = |error: reqwest::Error| match (error.is_connect(), error.is_timeout()) {
            (true, _) => down("the connection failed"),
            // For logs, slowness is how some providers refuse a range.
            (_, true) if method == "eth_getLogs" => refused("it took too long", None),
            (_, true) => down("it took too long"),
            _ => down("the connection broke"),
        };

        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let mut response = self.http.post(url.clone()).json(&request).send().await.map_err(broken)?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(broken)? {
            if body.len() + chunk.len() > MAX_REPLY_BYTES {
                return Err(refused("its reply is over 16 MB", None));
            }
            body.extend_from_slice(&chunk);
        }
        let status = response.status();
        match serde_json::from_slice::<Reply<'_>>(&body) {
            Ok(Reply { error: Some(error), .. }) => {
                let message = error["message"].as_str().or(error.as_str()).unwrap_or("no reason given");
                Err(refused(message, revert_data(&error, message)))
            }
            Ok(Reply { result, jsonrpc: Some(_), .. }) if status.is_success() => {
                serde_json::from_str(result.map_or("null", RawValue::get))
                    .map_err(|_| refused("its reply has the wrong shape", None))
            }
            _ if status.is_success() => Err(down("what answers is not JSON-RPC")),
            _ if method == "eth_getLogs" => Err(refused(&format!("HTTP {status}"), None)),
            _ => Err(down(&format!("HTTP {status}"))),
        }
    }
}

/// The revert data, possibly empty, if the error came from running the call and not from the node.
fn revert_data(error: &Value, message: &str) -> Option<Bytes> {
    let message = message.to_lowercase().replace(' ', "");
    let ran = error["code"] == 3
        || ["revert", "outofgas", "gasrequiredexceeds", "intrinsicgas", "evmerror"].iter().any(|s| message.contains(s));
    let data = error["data"].as_str().or(error["data"]["data"].as_str());
    ran.then(|| data.and_then(|hex| hex.parse().ok()).unwrap_or_default())
}

/// Makes a node's words fit for a log: some providers echo the API key.
fn scrub(message: &str, url: &Url) -> String {
    let parts = url.path().split('/').chain(url.query().unwrap_or_default().split(['&', '=']));
    let secrets = parts.chain([url.username(), url.password().unwrap_or_default()]).filter(|part| part.len() >= 6);
    let message = secrets.fold(message.to_owned(), |message, secret| message.replace(secret, "…"));
    message.chars().filter(|c| !c.is_control()).take(MAX_MESSAGE_CHARS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nodes_words_lose_the_urls_secrets_and_control_characters() {
        let url = "https://me:hunter22@rpc.example/v2/SECRETKEY?token=OTHERKEY".parse().unwrap();
        assert_eq!(scrub("bad SECRETKEY\x1b, OTHERKEY, hunter22", &url), "bad …, …, …");
    }

    #[test]
    fn a_revert_is_told_from_a_failing_node() {
        let reverted = json!({"code": 3, "data": "0x09bde339"});
        assert_eq!(revert_data(&reverted, "execution reverted"), Some("0x09bde339".parse().unwrap()));
        assert_eq!(revert_data(&json!({"code": -32603}), "EVM error OutOfGas"), Some(Bytes::new()));
        assert_eq!(revert_data(&json!({"code": -32005}), "rate limit exceeded"), None);
    }
}
