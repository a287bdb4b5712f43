//! Calling a relayer.

use std::num::NonZeroUsize;
use std::time::Duration;

use alloy_primitives::{Address, B256};
use geoclaim_prover::{Area, AreaKey, Circuit, ProvingKey, Scalar};
use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderValue};
use reqwest::{Method, RequestBuilder, Response};
use serde::de::DeserializeOwned;
use sse_core::{SseDecoder, SseEvent};
use url::Url;

use super::{
    CellDrops, ClaimPage, ClaimStatus, FeedPage, FinishStatus, Info, NextCall, Problem, ProblemKind, RallyInfo,
};
use crate::node::reply;
use crate::{Cell, Claim, DropId, DropInfo, Finish, Visit, redact_url};

const MAX_REPLY_BYTES: usize = 32 << 20;
const MAX_EVENT_BYTES: NonZeroUsize = NonZeroUsize::new(1 << 20).expect("it is not zero");
const TIMEOUT: Duration = Duration::from_secs(60);
const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// Why a call to a relayer failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum RelayerError {
    #[error("the relayer's URL is not an http or https URL; give one such as https://claims.example.org")]
    Url,
    #[error("no relayer answers at {url} ({cause}); check the URL and the connection")]
    Unreachable { url: String, cause: String },
    #[error("what answers at {url} is not a geoclaim relayer of this version ({cause}); check the URL")]
    NotARelayer { url: String, cause: String },
    /// The relayer refused the request, with this HTTP status.
    #[error("{problem}")]
    Refused { status: u16, problem: Box<Problem> },
    #[error("the claim has not ended yet, and the relayer keeps it; look it up at /v1/claims/{0}")]
    StillWaiting(B256),
    #[error("the token is empty, or has a space or a character that no JWT has; copy it again")]
    Token,
}

impl RelayerError {
    /// Whether the same request may succeed in a moment. Every request is safe to repeat.
    pub fn is_retryable(&self) -> bool {
        match self {
            Self::Unreachable { .. } | Self::StillWaiting(_) => true,
            Self::Refused { status, problem } => {
                matches!(status, 408 | 500..) || problem.kind() == ProblemKind::RateLimited
            }
            Self::Url | Self::NotARelayer { .. } | Self::Token => false,
        }
    }

    /// The body of the relayer's refusal, if this is one.
    pub fn problem(&self) -> Option<&Problem> {
        if let Self::Refused { problem, .. } = self { Some(problem) } else { None }
    }
}

type Result<T> = std::result::Result<T, RelayerError>;

/// A relayer, by its URL. Clones share their connections.
///
/// ```no_run
/// use geoclaim_client::prover::{Keys, Position};
/// use geoclaim_client::{ClaimRequest, DropId, Wallet, api::RelayerClient};
///
/// # async fn claim(claimant: Wallet, position: Position) -> Result<(), Box<dyn std::error::Error>> {
/// let relayer = RelayerClient::new("https://claims.example.org")?;
/// let drop = relayer.get_drop(DropId(1)).await?;
/// let mut keys = Keys::default();
/// keys.insert(relayer.key(drop.terms.presence.circuit()).await?);
/// let info = relayer.info().await?;
/// let claim = ClaimRequest::new(info.domain, claimant.address(), position).prove(&keys, &[drop], info.now)?;
///
/// let id = relayer.submit(&claim.signed(&claimant)).await?.id;
/// relayer.follow(id, std::time::Duration::from_secs(600), |claim| println!("{}", claim.status)).await?;
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct RelayerClient {
    http: reqwest::Client,
    base: Url,
    /// The query parameter `include` of each list.
    include: Option<&'static str>,
    /// The headers that go with a claim, and with no other request.
    login: HeaderMap,
}

impl RelayerClient {
    /// Makes no request yet. The URL may have a path, for a relayer behind a proxy.
    pub fn new(url: &str) -> Result<Self> {
        let base = Url::parse(url.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let mut base = base.ok_or(RelayerError::Url)?;
        // A scanned link has a ticket in its fragment, which must not be kept.
        base.set_fragment(None);
        base.set_query(None);
        let http = reqwest::Client::builder()
            .connect_timeout(Duration::from_secs(10))
            .read_timeout(Duration::from_secs(40))
            // Shorter than the relayer's own idle timeout, so that no request is sent on a connection that it is
            // closing.
            .pool_idle_timeout(Duration::from_secs(10))
            .build();
        let http =
            http.map_err(|cause| RelayerError::Unreachable { url: redact_url(&base), cause: cause.to_string() })?;
        Ok(Self { http, base, include: None, login: HeaderMap::new() })
    }

    /// Has the lists of drops and claims, and the feed, give area drops, the claims on them and repeat visits too.
    #[must_use]
    pub fn with_areas_and_repeats(self) -> Self {
        Self { include: Some("all"), ..self }
    }

    /// Sends `token`, a JWT from the application's login, with each claim. No other request carries it, and `Debug`
    /// does not show it. Call this again when the token is renewed.
    pub fn with_token(mut self, token: &str) -> Result<Self> {
        let token = token.trim();
        let token = token.strip_prefix("Bearer ").unwrap_or(token);
        if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(RelayerError::Token);
        }
        let mut value = HeaderValue::try_from(format!("Bearer {token}")).map_err(|_| RelayerError::Token)?;
        value.set_sensitive(true);
        self.login.insert(AUTHORIZATION, value);
        Ok(self)
    }

    /// Its registry, the chain's clock, its keys and its limits.
    pub async fn info(&self) -> Result<Info> {
        self.json(self.request(Method::GET, "v1/info")).await
    }

    /// The proving key for `circuit`.
    pub async fn key(&self, circuit: Circuit) -> Result<ProvingKey> {
        let response = self.send(self.request(Method::GET, &format!("v1/keys/{circuit}"))).await?;
        let key = ProvingKey::from_bytes(&self.body(response).await?).map_err(|cause| self.not_a_relayer(cause))?;
        if key.circuit() == circuit { Ok(key) } else { Err(self.not_a_relayer("it sent another circuit's key")) }
    }

    /// The area circuit's proving key.
    pub async fn area_key(&self) -> Result<AreaKey> {
        let response = self.send(self.request(Method::GET, "v1/keys/area")).await?;
        AreaKey::from_bytes(&self.body(response).await?).map_err(|cause| self.not_a_relayer(cause))
    }

    /// The whole area that has this root.
    pub async fn area(&self, root: Scalar) -> Result<Area> {
        let response = self.send(self.request(Method::GET, &format!("v1/areas/{root}"))).await?;
        let area = Area::from_bytes(&self.body(response).await?).map_err(|cause| self.not_a_relayer(cause))?;
        if area.root() == root { Ok(area) } else { Err(self.not_a_relayer("it sent another area")) }
    }

    /// The latest visit on chain of `claimant` to a drop that repeats, if they have one.
    pub async fn last_visit(&self, drop: DropId, claimant: Address) -> Result<Option<Visit>> {
        let query = [("drop", drop.to_string()), ("claimant", claimant.to_string()), ("include", "latest".into())];
        let mut page: ClaimPage = self.json(self.request(Method::GET, "v1/claims").query(&query)).await?;
        Ok(page.claims.pop().and_then(|claim| claim.visit))
    }

    /// One drop, sponsored or not.
    pub async fn get_drop(&self, id: DropId) -> Result<DropInfo> {
        let drop: DropInfo = self.json(self.request(Method::GET, &format!("v1/drops/{id}"))).await?;
        if drop.id == id { Ok(drop) } else { Err(self.not_a_relayer("it sent another drop")) }
    }

    /// The sponsored drops that touch any of up to [`MAX_CELLS`](super::MAX_CELLS) cells. `after` is `None`, or the
    /// last answer's `next`.
    pub async fn drops_in(&self, cells: &[Cell], after: Option<DropId>) -> Result<CellDrops> {
        let cells: Vec<_> = cells.iter().map(Cell::to_string).collect();
        let request = self.list(&format!("v1/cells/{}", cells.join(",")));
        self.json(request.query(&[("after", after)])).await
    }

    /// Submits a claim. Once this returns, it is on the relayer's disk.
    pub async fn submit(&self, claim: &Claim) -> Result<ClaimStatus> {
        self.json(self.request(Method::POST, "v1/claims").headers(self.login.clone()).json(claim)).await
    }

    /// What `claimant` needs to sign a call for their next claim to carry.
    pub async fn next_call(&self, claimant: Address) -> Result<NextCall> {
        self.json(self.request(Method::GET, &format!("v1/calls/{claimant}"))).await
    }

    /// The status of an accepted claim.
    pub async fn status(&self, id: B256) -> Result<ClaimStatus> {
        self.json(self.request(Method::GET, &format!("v1/claims/{id}"))).await
    }

    /// Waits up to `timeout` for the end of a claim and its call, and calls `on_change` with each one on the way.
    ///
    /// It reconnects after a lost connection or a restart, and polls if the relayer is at its limit of streams.
    pub async fn follow(
        &self,
        id: B256,
        timeout: Duration,
        mut on_change: impl FnMut(&ClaimStatus) + Send,
    ) -> Result<ClaimStatus> {
        let mut last: Option<ClaimStatus> = None;
        let mut observe = |status: ClaimStatus| {
            if last.as_ref() != Some(&status) {
                on_change(&status);
            }
            Some(last.insert(status).clone()).filter(ClaimStatus::is_final)
        };
        let following = async {
            loop {
                // A stream's error is ignored: if it persists, the poll below returns it.
                if let Ok(Some(end)) = self.stream(id, &mut observe).await {
                    return Ok(end);
                }
                match self.status(id).await.map(&mut observe) {
                    Ok(Some(end)) => return Ok(end),
                    Err(error) if !error.is_retryable() => return Err(error),
                    _ => tokio::time::sleep(RETRY_PAUSE).await,
                }
            }
        };
        tokio::time::timeout(timeout, following).await.unwrap_or(Err(RelayerError::StillWaiting(id)))
    }

    /// A page of the claims on chain. `after` is `None`, or the last page's `next`.
    pub async fn claims(
        &self,
        drop: Option<DropId>,
        claimant: Option<Address>,
        after: Option<u64>,
    ) -> Result<ClaimPage> {
        let request = self.list("v1/claims").query(&[("drop", drop.map(|it| it.0)), ("after", after)]);
        self.json(request.query(&[("claimant", claimant.map(|it| it.to_string()))])).await
    }

    /// A page of the feed of confirmed claims. `after` is `None` for its start, or the last page's `cursor`.
    pub async fn feed(&self, after: Option<&str>) -> Result<FeedPage> {
        self.json(self.list("v1/feed").query(&[("after", after)])).await
    }

    /// The rally that it serves. Without [`with_areas_and_repeats`](Self::with_areas_and_repeats), the stops that are
    /// areas count as `removed`.
    pub async fn rally(&self) -> Result<RallyInfo> {
        self.json(self.list("v1/rally")).await
    }

    /// Finishes a card whose stamps are confirmed. Call it again to learn whether the badge is minted yet.
    pub async fn finish(&self, finish: &Finish) -> Result<FinishStatus> {
        self.json(self.request(Method::POST, "v1/rally/finish").json(finish)).await
    }

    /// Reads server-sent events until `observe` returns a status, or the stream ends.
    async fn stream(
        &self,
        id: B256,
        observe: &mut (impl FnMut(ClaimStatus) -> Option<ClaimStatus> + Send),
    ) -> Result<Option<ClaimStatus>> {
        let mut response = self.send(self.request(Method::GET, &format!("v1/claims/{id}/events"))).await?;
        let mut decoder = SseDecoder::with_limit(MAX_EVENT_BYTES);
        while let Some(mut chunk) = response.chunk().await.map_err(|cause| self.unreachable(cause))? {
            while let Some(event) = decoder.next(&mut chunk) {
                if let SseEvent::Message(event) = event.map_err(|cause| self.not_a_relayer(cause))?
                    && let Some(end) = observe(serde_json::from_str(&event.data).map_err(|it| self.not_a_relayer(it))?)
                {
                    return Ok(Some(end));
                }
            }
        }
        Ok(None)
    }

    fn list(&self, path: &str) -> RequestBuilder {
        self.request(Method::GET, path).query(&[("include", self.include)])
    }

    /// A request for `path`, which has no leading slash.
    pub(crate) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}/{path}", self.base.as_str().trim_end_matches('/')))
    }

    /// Sends a request, and turns any answer but a success into an error.
    pub(crate) async fn send(&self, request: RequestBuilder) -> Result<Response> {
        let response = request.send().await.map_err(|cause| self.unreachable(cause))?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        Err(match serde_json::from_slice(&self.body(response).await?) {
            Ok(problem) => RelayerError::Refused { status: status.as_u16(), problem },
            // A 5xx that is not a `Problem` is a proxy's error page: the relayer behind it is down.
            Err(_) if status.is_server_error() => {
                RelayerError::Unreachable { url: redact_url(&self.base), cause: format!("HTTP {status}") }
            }
            Err(_) => self.not_a_relayer(format_args!("HTTP {status}")),
        })
    }

    /// Sends a request, and reads its answer as JSON.
    pub(crate) async fn json<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T> {
        let body = self.body(self.send(request.timeout(TIMEOUT)).await?).await?;
        serde_json::from_slice(&body).map_err(|_| self.not_a_relayer("its answer has the wrong shape"))
    }

    async fn body(&self, response: Response) -> Result<Vec<u8>> {
        let body = reply::body(response, MAX_REPLY_BYTES).await.map_err(|cause| self.unreachable(cause))?;
        body.ok_or_else(|| self.not_a_relayer("its answer is over 32 MB"))
    }

    /// The error for a request or an answer whose connection failed.
    pub(crate) fn unreachable(&self, error: reqwest::Error) -> RelayerError {
        RelayerError::Unreachable { url: redact_url(&self.base), cause: reply::root_cause(error) }
    }

    fn not_a_relayer(&self, cause: impl ToString) -> RelayerError {
        RelayerError::NotARelayer { url: redact_url(&self.base), cause: cause.to_string() }
    }
}
