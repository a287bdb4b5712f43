//! A receiver's URL and secret, and one signed request to it, as the Standard Webhooks specification defines it.

use std::time::Duration;

use alloy::primitives::{Address, keccak256};
use base64::prelude::{BASE64_STANDARD, Engine};
use geoclaim_client::node::{local_time, reply};
use geoclaim_client::redact_url;
use hmac::{Hmac, KeyInit, Mac};
use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use sha2::Sha256;
use url::Url;

use crate::error::{Error, Result};

const MAX_URL_BYTES: usize = 2048;
const TIMEOUT: Duration = Duration::from_secs(15);

/// A URL to which a [`Service`](crate::Service) posts its feed. `Debug` shows only its host.
#[derive(Clone, derive_more::Debug)]
#[debug("Webhook({})", self.host())]
pub struct Webhook {
    url: Url,
    /// One for each secret. There are two while the secret is being rotated.
    macs: Vec<Hmac<Sha256>>,
    /// Whether it also gets repeat visits and claims on areas.
    pub(crate) takes_all: bool,
}

/// Why a receiver did not acknowledge a request, and how long it asked to be left alone.
pub(crate) struct Undelivered {
    pub(crate) cause: String,
    pub(crate) retry_after: Option<Duration>,
}

/// The client for [`Webhook::post`].
pub(crate) fn http_client() -> Result<reqwest::Client> {
    // A redirect would take the event to a host that the operator did not name.
    reqwest::Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .user_agent(concat!("geoclaim/", env!("CARGO_PKG_VERSION")))
        .timeout(TIMEOUT)
        .build()
        .map_err(|_| Error::Setting("webhooks need the system's root certificates; install them"))
}

fn mac(secret: &str) -> Result<Hmac<Sha256>> {
    let key = secret.trim().strip_prefix("whsec_").and_then(|text| BASE64_STANDARD.decode(text).ok());
    let mac = key.filter(|key| (24..=64).contains(&key.len())).and_then(|key| Hmac::new_from_slice(&key).ok());
    mac.ok_or(Error::Setting(
        "a webhook's secret is whsec_ and then 24 to 64 bytes in base64; make one with \
         `echo whsec_$(openssl rand -base64 32)`",
    ))
}

impl Webhook {
    /// `secret` is `whsec_` and then 24 to 64 bytes in base64. No error quotes either argument.
    pub fn new(url: &str, secret: &str) -> Result<Self> {
        let url = Url::parse(url.trim()).ok();
        let url = url.filter(|url| matches!(url.scheme(), "http" | "https") && url.as_str().len() <= MAX_URL_BYTES);
        let url = url.ok_or(Error::Setting("a webhook is an http or https URL of at most 2048 bytes; correct it"))?;
        Ok(Self { url, macs: vec![mac(secret)?], takes_all: false })
    }

    /// Signs each request with this secret too, so that a receiver which has either secret accepts it. Use it while a
    /// secret is being rotated. It fails if the secret is malformed, or would be the third.
    pub fn with_second_secret(mut self, secret: &str) -> Result<Self> {
        if self.macs.len() > 1 {
            return Err(Error::Setting(
                "a webhook has at most two secrets, the new one and the old; remove the others",
            ));
        }
        self.macs.push(mac(secret)?);
        Ok(self)
    }

    /// Has it get repeat visits and claims on areas too, from the last event that its receiver acknowledged.
    #[must_use]
    pub fn with_areas_and_repeats(self) -> Self {
        Self { takes_all: true, ..self }
    }

    /// The webhook's id in the database. It is a hash of the URL, since the URL may hold a token. A new secret
    /// does not change it, so the webhook keeps its position in the feed.
    pub(crate) fn id(&self) -> Address {
        Address::from_word(keccak256(self.url.as_str()))
    }

    pub(crate) fn host(&self) -> String {
        redact_url(&self.url)
    }

    /// Succeeds on any 2xx. The answer's body is not read.
    pub(crate) async fn post(&self, http: &reqwest::Client, id: &str, body: String) -> Result<(), Undelivered> {
        let timestamp = local_time();
        let signed = format!("{id}.{timestamp}.{body}");
        let tags = self.macs.iter().map(|mac| mac.clone().chain_update(&signed).finalize().into_bytes());
        let signatures: Vec<_> = tags.map(|tag| format!("v1,{}", BASE64_STANDARD.encode(tag))).collect();
        let request = http
            .post(self.url.clone())
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", id)
            .header("webhook-timestamp", timestamp)
            .header("webhook-signature", signatures.join(" "))
            .body(body);
        let response =
            request.send().await.map_err(|cause| Undelivered { cause: reply::root_cause(cause), retry_after: None })?;
        if response.status().is_success() {
            return Ok(());
        }
        let seconds = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
        Err(Undelivered { cause: format!("HTTP {}", response.status()), retry_after: seconds.map(Duration::from_secs) })
    }
}
