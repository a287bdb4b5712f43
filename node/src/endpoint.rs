//! JSON-RPC with one URL.
//!
//! This uses reqwest directly, because alloy's transports put the whole URL, API key included, in their tracing spans
//! and errors, and do not bound a reply's size.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

use alloy_primitives::U64;
use reqwest::StatusCode;
use reqwest::header::{self, HeaderMap};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json, value::RawValue};
use url::Url;

use crate::error::{NodeError, Result, SendFailure, is_rate_limit, revert_data};
use crate::reply;
use crate::urls::{redact_url, scrub};
use crate::{throttle::Throttle, websocket};

const SEND: &str = "eth_sendRawTransaction";
const LOGS: &str = "eth_getLogs";
const NO_SUCH_METHOD: i32 = -32_601;
const MAX_CONNECT_TIME: Duration = Duration::from_secs(10);
/// A longer reply counts as a refusal, which makes a reader of logs ask for fewer blocks.
const MAX_REPLY_BYTES: usize = 16 << 20;

pub(crate) struct Endpoint {
    pub(crate) url: Url,
    /// The seconds by which the server's `Date` header is ahead of this machine's clock.
    pub(crate) clock_offset: AtomicI64,
    http: reqwest::Client,
    sockets: Option<websocket::Pool>,
    timeout: Duration,
    throttle: Throttle,
    chain_checked: AtomicBool,
}

/// A reply before its JSON is read.
pub(crate) struct RawReply {
    pub(crate) status: StatusCode,
    pub(crate) body: Vec<u8>,
    retry_after: Option<Duration>,
}

#[derive(Deserialize)]
struct Reply<'a> {
    #[serde(borrow)]
    result: Option<&'a RawValue>,
    error: Option<Value>,
    jsonrpc: Option<String>,
}

impl Endpoint {
    pub(crate) fn new(url: &Url, timeout: Duration) -> Result<Self> {
        let sockets = url.scheme().starts_with("ws").then(websocket::Pool::default);
        let http = reqwest::Client::builder().connect_timeout(MAX_CONNECT_TIME.min(timeout / 2));
        let http = if sockets.is_some() { http.http1_only() } else { http }.build().map_err(|_| {
            NodeError::Unreachable { url: redact_url(url), cause: "TLS needs the system's CA certificates".into() }
        })?;
        let (clock_offset, chain_checked) = Default::default();
        let throttle = Throttle::new();
        Ok(Self { url: url.clone(), clock_offset, http, sockets, timeout, throttle, chain_checked })
    }

    /// The node's chain id, which must be `expected` if that is given. Once the id has matched, the node is asked again
    /// only after it has been unreachable.
    pub(crate) async fn check_chain(&self, expected: Option<u64>) -> Result<u64> {
        if let Some(id) = expected.filter(|_| self.chain_checked.load(Relaxed)) {
            return Ok(id);
        }
        let actual = self.call::<U64>("eth_chainId", &json!([])).await?.to();
        if let Some(expected) = expected.filter(|id| *id != actual) {
            return Err(NodeError::WrongChain { url: redact_url(&self.url), expected, actual });
        }
        self.chain_checked.store(true, Relaxed);
        Ok(actual)
    }

    pub(crate) async fn call<T: DeserializeOwned>(&self, method: &'static str, params: &Value) -> Result<T> {
        let limited = |wait| NodeError::RateLimited { url: redact_url(&self.url), method, wait };
        self.throttle.turn().await.map_err(limited)?;
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).to_string();
        let RawReply { status, body, retry_after } = self.post(method, request, MAX_REPLY_BYTES).await?;
        let reply = serde_json::from_slice::<Reply<'_>>(&body).ok();
        let error = reply.as_ref().and_then(|reply| reply.error.as_ref());
        let message = error.and_then(|error| error["message"].as_str().or(error.as_str())).unwrap_or("no reason given");
        if status == StatusCode::TOO_MANY_REQUESTS
            || (status == StatusCode::SERVICE_UNAVAILABLE && retry_after.is_some())
            || error.is_some_and(|error| is_rate_limit(error, message, method == LOGS))
        {
            return Err(limited(self.throttle.limited(retry_after)));
        }
        self.throttle.answered();
        if let Some(error) = error {
            let revert = revert_data(error, message).filter(|_| method != SEND);
            if revert.is_none() && is_plain_read(method, params) && error["code"] != NO_SUCH_METHOD {
                self.throttle.refused();
            }
            return Err(NodeError::Refused {
                url: redact_url(&self.url),
                method,
                message: scrub(message, &self.url),
                revert,
                inconclusive: status.is_server_error() && SendFailure::of(message) == SendFailure::Other,
            });
        }
        match reply {
            Some(Reply { result, jsonrpc: Some(_), .. }) if status.is_success() => {
                serde_json::from_str(result.map_or("null", RawValue::get))
                    .map_err(|_| self.refused(method, "its reply has the wrong shape", true))
            }
            _ if status.is_success() => Err(self.unreachable("what answers is not JSON-RPC")),
            _ if method == LOGS => Err(self.refused(method, &format!("HTTP {status}"), true)),
            // A 4xx status other than a timeout means that the gateway did not pass the transaction on to a node.
            _ if method == SEND && status.is_client_error() && status != StatusCode::REQUEST_TIMEOUT => {
                Err(self.refused(method, &format!("HTTP {status}"), false))
            }
            _ => Err(self.unreachable(&format!("HTTP {status}"))),
        }
    }

    /// Sends `request` as it is, and reads up to `limit` bytes.
    pub(crate) async fn post(&self, method: &'static str, request: String, limit: usize) -> Result<RawReply> {
        tokio::time::timeout(self.timeout, self.exchange(method, request, limit)).await.unwrap_or_else(|_| {
            // Some providers refuse a range of logs by being slow.
            let cause = "it took too long";
            Err(if method == LOGS { self.refused(method, cause, true) } else { self.unreachable(cause) })
        })
    }

    async fn exchange(&self, method: &'static str, request: String, limit: usize) -> Result<RawReply> {
        let failed = |error| self.unreachable(&reply::root_cause(error));
        let over_socket = |body| RawReply { status: StatusCode::OK, body, retry_after: None };
        let mut url = self.url.clone();
        let http = match &self.sockets {
            None => self.http.post(url).header(header::CONTENT_TYPE, "application/json").body(request.clone()),
            Some(sockets) => {
                // A broadcast opens a new socket. If an idle socket failed, the transaction might still have arrived,
                // and the reply to a second try would hide that.
                if method != SEND
                    && let Some(body) = sockets.reuse(&request).await
                {
                    return Ok(over_socket(body));
                }
                let _ = url.set_scheme(if self.url.scheme() == "wss" { "https" } else { "http" });
                websocket::handshake(self.http.get(url))
            }
        };
        let response = http.send().await.map_err(failed)?;
        let (status, retry_after) = (response.status(), self.read_times(response.headers()));
        if let Some(sockets) = self.sockets.as_ref().filter(|_| status == StatusCode::SWITCHING_PROTOCOLS) {
            return sockets.open(response, &request, limit).await.map(over_socket).map_err(|cause| {
                if method == LOGS { self.refused(method, &cause, true) } else { self.unreachable(&cause) }
            });
        }
        let body = reply::body(response, limit).await.map_err(failed)?;
        let body = body.ok_or_else(|| self.refused(method, "its reply is over 16 MB", true))?;
        Ok(RawReply { status, body, retry_after })
    }

    /// Notes the server's clock, and returns its `Retry-After`.
    fn read_times(&self, headers: &HeaderMap) -> Option<Duration> {
        let text = |name| headers.get(name)?.to_str().ok();
        let date = |name| httpdate::parse_http_date(text(name)?).ok();
        let now = SystemTime::now();
        let server_now = date(header::DATE).unwrap_or(now);
        let seconds = |time: SystemTime| time.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |it| it.as_secs());
        let offset = seconds(server_now).cast_signed() - seconds(now).cast_signed();
        // The header has whole seconds and was written a moment ago, so a small offset is only noise.
        self.clock_offset.store(if offset.abs() > 3 { offset } else { 0 }, Relaxed);
        let in_seconds =
            text(header::RETRY_AFTER)?.trim().parse().ok().and_then(|it| Duration::try_from_secs_f64(it).ok());
        in_seconds.or_else(|| date(header::RETRY_AFTER)?.duration_since(server_now).ok())
    }

    fn unreachable(&self, cause: &str) -> NodeError {
        // The next server to answer at this URL may be on another chain, so the chain id is checked again.
        self.chain_checked.store(false, Relaxed);
        NodeError::Unreachable { url: redact_url(&self.url), cause: scrub(cause, &self.url) }
    }

    fn refused(&self, method: &'static str, cause: &str, inconclusive: bool) -> NodeError {
        NodeError::Refused { url: redact_url(&self.url), method, message: cause.into(), revert: None, inconclusive }
    }
}

/// Whether every working node is expected to answer this request. For any other request, the caller has its own way to
/// handle a refusal.
pub(crate) fn is_plain_read(method: &str, params: &Value) -> bool {
    let asks_pending = params.as_array().is_some_and(|params| params.iter().any(|param| param == "pending"));
    let optional = matches!(method, SEND | LOGS | "eth_maxPriorityFeePerGas");
    method.starts_with("eth_") && !optional && (!asks_pending || method == "eth_getTransactionCount")
}
