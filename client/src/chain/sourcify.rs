//! Publishing a contract's source on Sourcify, by its v2 API.

use std::time::Duration;

use alloy_primitives::B256;
use reqwest::{RequestBuilder, StatusCode};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use url::Url;

use super::sources::DeployedSource;
use crate::node::{is_development_chain, redact_url, reply};
use crate::text::printable;
use crate::{Error, Result};

const PUBLIC_SERVER: &str = "https://sourcify.dev/server";
const ALREADY_VERIFIED: &str = "already_verified";
/// A failed job's answer holds the contract's code four times, in hexadecimal.
const MAX_ANSWER_BYTES: usize = 1 << 20;
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// A request is made this many times, if it gets no answer or a server's error.
const ATTEMPTS: usize = 3;

/// A Sourcify server, and the chain whose contracts it is sent.
#[derive(Debug)]
pub struct Sourcify {
    http: reqwest::Client,
    url: Url,
    chain_id: u64,
    timeout: Duration,
}

/// How a contract came to be verified.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Verified {
    /// By this request.
    #[serde(rename = "verified")]
    Now,
    /// Before it.
    #[serde(rename = "already_verified")]
    Already,
}

/// Why a contract was not verified.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The server could not be reached.
    #[error("no answer came ({0})")]
    NoAnswer(String),
    /// The server refused the request, or the job failed.
    #[error("it answered {code}: {message}")]
    Refused {
        /// Sourcify's `customCode`.
        code: String,
        /// Its reason.
        message: String,
    },
    /// The answer was not one of the API's.
    #[error("its answer, with HTTP status {0}, is not one of Sourcify's v2 API")]
    Unexpected(u16),
    /// The time ran out.
    #[error("it had not finished after {0} s")]
    Late(u64),
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Submission<'a> {
    std_json_input: Value,
    compiler_version: &'a str,
    contract_identifier: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    creation_transaction_hash: Option<B256>,
}

impl Sourcify {
    /// The server at `url`, or else the public one. Each contract gets `timeout`. This makes no request.
    pub fn new(url: Option<&str>, chain_id: u64, timeout: Duration) -> Result<Self> {
        if url.is_none() && is_development_chain(chain_id) {
            return Err(Error::Invalid(format!(
                "chain {chain_id} is a development chain, which the public Sourcify cannot read; name your own server"
            )));
        }
        let url = Url::parse(url.unwrap_or(PUBLIC_SERVER).trim()).ok();
        let url = url.filter(|url| matches!(url.scheme(), "http" | "https")).ok_or_else(|| {
            Error::Invalid(format!("Sourcify's URL is not an http or https one; give one such as {PUBLIC_SERVER}"))
        })?;
        let http = reqwest::Client::builder()
            .user_agent(concat!("geoclaim/", env!("CARGO_PKG_VERSION")))
            .referer(false)
            .connect_timeout(Duration::from_secs(10))
            .build()
            .map_err(|error| Error::Invalid(format!("no HTTP client can be made ({})", reply::root_cause(error))))?;
        Ok(Self { http, url, chain_id, timeout })
    }

    /// The server's scheme, host and port.
    pub fn origin(&self) -> String {
        redact_url(&self.url)
    }

    /// Submits `contract`, and waits for the server to compile it and compare the code.
    pub async fn verify(&self, contract: &DeployedSource) -> Result<Verified, Failure> {
        match tokio::time::timeout(self.timeout, self.submit_and_wait(contract)).await {
            Ok(Ok(())) => Ok(Verified::Now),
            // Only an exact match gets this at once, as a 409. Our contracts carry no hash of their metadata, so theirs
            // is a plain match, and it comes as the error of a second job.
            Ok(Err(Failure::Refused { code, .. })) if code == ALREADY_VERIFIED => Ok(Verified::Already),
            Ok(Err(failure)) => Err(failure),
            Err(_) => Err(Failure::Late(self.timeout.as_secs())),
        }
    }

    async fn submit_and_wait(&self, contract: &DeployedSource) -> Result<(), Failure> {
        let submission = Submission {
            std_json_input: serde_json::from_str(&contract.source.input).unwrap_or_default(),
            compiler_version: &contract.source.compiler,
            contract_identifier: &contract.source.identifier,
            creation_transaction_hash: contract.creation_tx,
        };
        let url = self.route(&[&self.chain_id.to_string(), &contract.address.to_string()]);
        let (status, accepted) = answer(|| self.http.post(url.clone()).json(&submission)).await?;
        let id = accepted["verificationId"].as_str().ok_or(Failure::Unexpected(status))?;
        let mut pause = Pause::new();
        loop {
            pause.wait().await;
            let (status, job) = answer(|| self.http.get(self.route(&[id]))).await?;
            if job["isJobCompleted"].as_bool().ok_or(Failure::Unexpected(status))? {
                let matched = matches!(job["contract"]["match"].as_str(), Some("match" | "exact_match"));
                return match refusal(&job["error"]) {
                    Some(refusal) => Err(refusal),
                    None => matched.then_some(()).ok_or(Failure::Unexpected(status)),
                };
            }
        }
    }

    /// The URL of `segments` under `/v2/verify`.
    fn route(&self, segments: &[&str]) -> Url {
        let mut url = self.url.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(["v2", "verify"]).extend(segments);
        }
        url
    }
}

/// The status and JSON of a successful answer. It asks again for as long as the answer is 429, which means a rate limit
/// or that an earlier job on the same contract is still running. The caller limits the time.
async fn answer(request: impl Fn() -> RequestBuilder) -> Result<(u16, Value), Failure> {
    let mut pause = Pause::new();
    let mut failures = 0;
    loop {
        match exchange(request()).await {
            Ok((status, body)) if status.is_success() => return Ok((status.as_u16(), body)),
            Ok((StatusCode::TOO_MANY_REQUESTS, _)) => {}
            Ok((status, body)) if !status.is_server_error() || failures + 1 == ATTEMPTS => {
                return Err(refusal(&body).unwrap_or(Failure::Unexpected(status.as_u16())));
            }
            Err(error) if failures + 1 == ATTEMPTS => return Err(Failure::NoAnswer(reply::root_cause(error))),
            _ => failures += 1,
        }
        pause.wait().await;
    }
}

/// One request. A body that is too long, or is not JSON, is read as null.
async fn exchange(request: RequestBuilder) -> reqwest::Result<(StatusCode, Value)> {
    let response = request.send().await?;
    let status = response.status();
    let body = reply::body(response, MAX_ANSWER_BYTES).await?.unwrap_or_default();
    Ok((status, serde_json::from_slice(&body).unwrap_or_default()))
}

/// Reads one of the API's errors, and cuts its text to what fits in a sentence.
fn refusal(body: &Value) -> Option<Failure> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Problem {
        custom_code: String,
        #[serde(default)]
        message: String,
    }
    let Problem { custom_code, message } = Problem::deserialize(body).ok()?;
    let message = format!("{:.200}", printable(message.trim().trim_end_matches('.')));
    Some(Failure::Refused { code: format!("{:.60}", printable(&custom_code)), message })
}

/// Waits twice as long each time, up to `LONGEST_PAUSE`.
struct Pause(Duration);

impl Pause {
    fn new() -> Self {
        Self(FIRST_PAUSE)
    }

    async fn wait(&mut self) {
        tokio::time::sleep(self.0).await;
        self.0 = (self.0 * 2).min(LONGEST_PAUSE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn routes_keep_the_servers_path_and_a_development_chain_needs_a_server_of_its_own() {
        let route = |url, chain| Sourcify::new(url, chain, Duration::ZERO).map(|it| it.route(&["a/b"]).to_string());
        assert_eq!(route(None, 8453).unwrap(), "https://sourcify.dev/server/v2/verify/a%2Fb");
        assert_eq!(route(Some("http://localhost:5555/"), 31337).unwrap(), "http://localhost:5555/v2/verify/a%2Fb");
        assert!(route(None, 31337).unwrap_err().to_string().contains("development chain"));
        assert!(route(Some("localhost:5555"), 1).unwrap_err().to_string().contains("not an http"));
    }
}
