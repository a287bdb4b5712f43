//! Failover between the nodes of one chain, and retries.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use alloy::providers::RootProvider;
use alloy::rpc::client::RpcClient;
use alloy::rpc::json_rpc::RequestPacket;
use alloy::transports::utils::guess_local_url;
use alloy::transports::{TransportError, TransportErrorKind, TransportFut};
use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::Url;

use crate::endpoint::{Endpoint, is_plain_read};
use crate::error::{NodeError, Result};
use crate::urls::redact_url;

/// The pauses before further tries of a read.
const READ_PAUSES: ExponentialBuilder =
    ExponentialBuilder::new().with_min_delay(Duration::from_millis(300)).with_factor(3.0);

/// How long and how often a request is tried.
#[derive(Clone, Copy, Debug)]
pub struct Retries {
    /// How long to wait for one reply.
    pub timeout: Duration,
    /// How long to wait in all for a rate limit to pass.
    pub rate_limit: Duration,
    /// How often to retry a read that failed for another reason than a rate limit. A caller that polls needs no
    /// retries.
    pub reads: usize,
}

/// Calls go to the last node that worked.
pub(crate) struct Transport {
    endpoints: Vec<Endpoint>,
    current: AtomicUsize,
    retries: Retries,
    pub(crate) chain_id: u64,
}

impl Transport {
    /// Needs one node that answers. With a `chain_id`, none may answer for another chain; without, the first that
    /// answers sets the chain.
    pub(crate) async fn connect(urls: &[Url], chain_id: Option<u64>, retries: Retries) -> Result<Self> {
        let Self { endpoints, .. } = Self::connect_later(urls, 0, retries)?;
        let mut tries = Tries::start(retries, true);
        loop {
            match first_working(&endpoints, chain_id).await {
                Ok((current, chain_id)) => return Ok(Self { endpoints, current: current.into(), retries, chain_id }),
                Err(error @ NodeError::Unreachable { .. }) => return Err(error),
                Err(error) => tries.pause(error).await?,
            }
        }
    }

    pub(crate) fn connect_later(urls: &[Url], chain_id: u64, retries: Retries) -> Result<Self> {
        let endpoints = urls.iter().map(|url| Endpoint::new(url, retries.timeout)).collect::<Result<_>>()?;
        Ok(Self { endpoints, current: 0.into(), retries, chain_id })
    }

    pub(crate) fn current(&self) -> &Endpoint {
        &self.endpoints[self.current.load(Relaxed)]
    }

    pub(crate) fn rotate(&self) {
        self.current.store((self.current.load(Relaxed) + 1) % self.endpoints.len(), Relaxed);
    }

    pub(crate) async fn call<T: DeserializeOwned>(&self, method: &'static str, params: Value) -> Result<T> {
        let mut tries = Tries::start(self.retries, is_plain_read(method, &params));
        let mut unanswered = false;
        loop {
            let error = match self.try_each(method, &params, &mut unanswered).await {
                Ok(answer) => return Ok(answer),
                Err(error) => error,
            };
            tries.pause(error).await?;
        }
    }

    /// Tries each node once, with no pause or retry. This is for a request that its caller can do without.
    pub(crate) async fn call_once<T: DeserializeOwned>(&self, method: &'static str, params: Value) -> Result<T> {
        self.try_each(method, &params, &mut false).await
    }

    /// Tries each node once. A revert is the chain's answer, so no other node is asked. Sets `unanswered` if the
    /// request may have had its effect at a node that failed.
    async fn try_each<T>(&self, method: &'static str, params: &Value, unanswered: &mut bool) -> Result<T>
    where
        T: DeserializeOwned,
    {
        let first = self.current.load(Relaxed);
        let mut failures = Vec::new();
        for index in (first..self.endpoints.len()).chain(0..first) {
            let endpoint = &self.endpoints[index];
            if let Err(error) = endpoint.check_chain(Some(self.chain_id)).await {
                failures.push(error);
                continue;
            }
            match endpoint.call(method, params).await {
                Err(error @ NodeError::RateLimited { .. }) => failures.push(error),
                Err(error @ (NodeError::Unreachable { .. } | NodeError::Refused { revert: None, .. })) => {
                    *unanswered |= !matches!(error, NodeError::Refused { inconclusive: false, .. });
                    failures.push(error);
                }
                answer => {
                    if index != first && self.current.swap(index, Relaxed) != index {
                        tracing::warn!(url = %redact_url(&endpoint.url), "changed to another node");
                    }
                    return answer;
                }
            }
        }
        // If nodes refuse for different reasons, one may have passed the request on to another, so it may have had
        // effect.
        let mut reasons = failures.iter().filter_map(NodeError::send_failure);
        *unanswered |= reasons.next().is_some_and(|first| reasons.any(|other| other != first));
        let mut failure = failure_to_report(failures);
        if let NodeError::Refused { inconclusive, .. } = &mut failure {
            *inconclusive = *unanswered;
        }
        Err(failure)
    }

    /// An alloy provider whose requests go, as they are, to the node in use.
    pub(crate) fn provider(self: Arc<Self>, describe: fn(NodeError) -> TransportError) -> RootProvider {
        let local = guess_local_url(&self.current().url);
        let service = tower::service_fn(move |request: RequestPacket| -> TransportFut<'static> {
            let transport = self.clone();
            Box::pin(async move {
                let request = serde_json::to_string(&request).map_err(TransportError::ser_err)?;
                let reply = transport.current().post("a request", request, usize::MAX).await;
                let reply = reply.map_err(describe)?;
                serde_json::from_slice(&reply.body).map_err(|cause| match String::from_utf8_lossy(&reply.body) {
                    text if reply.status.is_success() => TransportError::deser_err(cause, text),
                    text => TransportErrorKind::http_error(reply.status.as_u16(), text.into()),
                })
            })
        });
        RootProvider::new(RpcClient::new(service, local))
    }
}

/// The tries of one request.
struct Tries {
    limits: Retries,
    started: Instant,
    pauses: ExponentialBackoff,
}

impl Tries {
    /// Only a read is tried again after a failure that is not a rate limit.
    fn start(limits: Retries, is_read: bool) -> Self {
        let pauses = READ_PAUSES.with_max_times(if is_read { limits.reads } else { 0 }).build();
        Self { limits, started: Instant::now(), pauses }
    }

    /// Waits until the next try, or fails with `error` if there is to be none.
    async fn pause(&mut self, error: NodeError) -> Result<()> {
        let elapsed = self.started.elapsed();
        let pause = match error {
            NodeError::RateLimited { wait, .. } if elapsed + wait <= self.limits.rate_limit => Some(wait),
            NodeError::Unreachable { .. } | NodeError::Refused { revert: None, .. }
                if elapsed < self.limits.timeout =>
            {
                self.pauses.next()
            }
            _ => None,
        };
        tokio::time::sleep(pause.ok_or(error)?).await;
        Ok(())
    }
}

/// The index of the first node that answers, and its chain.
async fn first_working(endpoints: &[Endpoint], chain_id: Option<u64>) -> Result<(usize, u64)> {
    let mut answers = Vec::new();
    if chain_id.is_some() {
        answers = futures::future::join_all(endpoints.iter().map(|node| node.check_chain(chain_id))).await;
    }
    while answers.len() < endpoints.len() && !answers.iter().any(Result::is_ok) {
        answers.push(endpoints[answers.len()].check_chain(None).await);
    }
    let working = answers.iter().enumerate().find_map(|(index, id)| Some((index, *id.as_ref().ok()?)));
    let mut failures: Vec<_> = answers.into_iter().filter_map(Result::err).collect();
    if let Some(wrong) = failures.iter().position(|error| matches!(error, NodeError::WrongChain { .. })) {
        return Err(failures.swap_remove(wrong));
    }
    let Some(working) = working else { return Err(failure_to_report(failures)) };
    failures.iter().for_each(|error| tracing::warn!(?error, "a node is out of use for now"));
    Ok(working)
}

/// The failure to report: a refusal if there is one, or else the shortest rate limit, or else any other.
fn failure_to_report(failures: Vec<NodeError>) -> NodeError {
    let rank = |error: &NodeError| match error {
        NodeError::Refused { .. } => (0, Duration::ZERO),
        NodeError::RateLimited { wait, .. } => (1, *wait),
        _ => (2, Duration::ZERO),
    };
    let no_url = || NodeError::Unreachable { url: "any URL".into(), cause: "none is named".into() };
    failures.into_iter().min_by_key(rank).unwrap_or_else(no_url)
}
