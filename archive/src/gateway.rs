//! Fetching blocks from a trustless gateway, one request for each.

use std::time::Duration;

use backon::{ExponentialBuilder, Retryable};
use cid::Cid;
use geoclaim_client::node::reply;
use geoclaim_client::redact_url;
use reqwest::StatusCode;
use reqwest::header::{ACCEPT, RETRY_AFTER};
use url::Url;

use crate::{Error, Result, block};

/// A gateway may first have to find the block on the network.
const TIMEOUT: Duration = Duration::from_secs(120);
const MAX_WAIT: Duration = Duration::from_secs(60);

pub(crate) struct Gateway {
    http: reqwest::Client,
    base: Url,
}

/// A request that may succeed if it is made again, and the seconds for which the gateway asked to be left alone.
struct Temporary(String, Option<u64>);

impl Gateway {
    /// The URL may end in `/ipfs`, and may have a token in its query.
    pub(crate) fn new(url: &str) -> Result<Self> {
        let base = Url::parse(url.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let base = base.ok_or(Error::GatewayUrl)?;
        // The `Referer` header is off, or a redirect would carry the URL's token to another host.
        let http =
            reqwest::Client::builder().referer(false).connect_timeout(Duration::from_secs(10)).timeout(TIMEOUT).build();
        let http = http.map_err(|cause| Error::Gateway { url: redact_url(&base), cause: reply::root_cause(cause) })?;
        Ok(Self { http, base })
    }

    /// Tries up to four times. The block is not yet checked.
    pub(crate) async fn get(&self, cid: Cid) -> Result<Vec<u8>> {
        let outcome = (|| self.request(cid))
            .retry(ExponentialBuilder::new())
            .adjust(|Temporary(_, asked), pause| Some(asked.map_or(pause?, Duration::from_secs).min(MAX_WAIT)))
            .await;
        outcome.unwrap_or_else(|Temporary(cause, _)| Err(self.failed(cause)))
    }

    async fn request(&self, cid: Cid) -> Result<Result<Vec<u8>>, Temporary> {
        let mut url = self.base.clone();
        url.set_path(&format!("{}/ipfs/{cid}", self.base.path().trim_end_matches('/').trim_end_matches("/ipfs")));
        url.query_pairs_mut().append_pair("format", "raw");
        let broken = |cause| Temporary(reply::root_cause(cause), None);
        let response = self.http.get(url).header(ACCEPT, "application/vnd.ipld.raw").send().await.map_err(broken)?;
        match response.status() {
            StatusCode::OK => {
                let block = reply::body(response, block::MAX_BYTES).await.map_err(broken)?;
                Ok(block.ok_or(Error::DamagedBlock(cid)))
            }
            StatusCode::NOT_FOUND | StatusCode::GONE => Ok(Err(Error::MissingBlock(cid))),
            status if status == StatusCode::TOO_MANY_REQUESTS || status.is_server_error() => {
                let asked = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
                Err(Temporary(format!("HTTP {status}"), asked))
            }
            status => Ok(Err(self.failed(format!("HTTP {status}")))),
        }
    }

    fn failed(&self, cause: String) -> Error {
        Error::Gateway { url: redact_url(&self.base), cause }
    }
}
