//! Fetches a login provider's JWKS, and picks the keys in it that can check a token.

use std::time::Duration;

use geoclaim_client::node::reply;
use geoclaim_client::redact_url;
use jsonwebtoken::jwk::{AlgorithmParameters, EllipticCurve, Jwk, KeyAlgorithm, KeyOperations, PublicKeyUse};
use jsonwebtoken::{Algorithm, DecodingKey};
use serde::Deserialize;
use url::{Host, Url};

use crate::error::{Error, Result};

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_BYTES: usize = 256 * 1024;
const MAX_URL_BYTES: usize = 2048;
/// The algorithms that a JWKS's keys are used with.
pub(super) const ALGORITHMS: [Algorithm; 3] = [Algorithm::RS256, Algorithm::ES256, Algorithm::EdDSA];

/// A key from a JWKS.
#[derive(Clone)]
pub(super) struct PublicKey {
    pub(super) id: Option<String>,
    /// The key's type fixes this. A token has no say in it.
    pub(super) algorithm: Algorithm,
    pub(super) key: DecodingKey,
}

pub(super) struct Provider {
    url: Url,
    http: reqwest::Client,
}

/// Fails for a URL whose answer someone on the network could replace with keys of their own.
pub(super) fn parse_url(text: &str) -> Result<Url> {
    let is_loopback = |url: &Url| match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    };
    let url = Url::parse(text.trim()).ok().filter(|url| url.as_str().len() <= MAX_URL_BYTES);
    url.filter(|url| url.scheme() == "https" || (url.scheme() == "http" && is_loopback(url))).ok_or(Error::Setting(
        "a JWKS is at an https URL of at most 2048 bytes, or an http one on this machine; correct the URL",
    ))
}

impl Provider {
    pub(super) fn new(url: Url) -> Result<Self> {
        // A redirect could lead to plain http, or to a host that the operator did not name.
        let mut http = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .user_agent(concat!("geoclaim/", env!("CARGO_PKG_VERSION")))
            .pool_max_idle_per_host(0)
            .timeout(TIMEOUT);
        // Plain http is safe only while it stays on this machine.
        if url.scheme() == "http" {
            http = http.no_proxy();
        }
        let http =
            http.build().map_err(|_| Error::Setting("a JWKS needs the system's root certificates; install them"));
        Ok(Self { url, http: http? })
    }

    /// The usable keys, which may be none. The error is a sentence for the operator.
    pub(super) async fn fetch(&self) -> Result<Vec<PublicKey>, String> {
        self.try_fetch().await.map_err(|cause| {
            format!("cannot fetch the login's keys from {} ({cause}); check the JWKS's URL", redact_url(&self.url))
        })
    }

    /// The sentence for a JWKS from which [`fetch`](Self::fetch) gave no keys.
    pub(super) fn no_usable_key(&self) -> String {
        format!(
            "the JWKS at {} has no RS256, ES256 or EdDSA key; if the provider signs with HS256, give its secret",
            redact_url(&self.url)
        )
    }

    async fn try_fetch(&self) -> Result<Vec<PublicKey>, String> {
        /// Each key is parsed apart, so that one of an unknown kind does not spoil the rest.
        #[derive(Deserialize)]
        struct Document {
            keys: Vec<serde_json::Value>,
        }
        let response = self.http.get(self.url.clone()).send().await.map_err(reply::root_cause)?;
        if !response.status().is_success() {
            return Err(format!("HTTP {}", response.status()));
        }
        let body = reply::body(response, MAX_BYTES).await.map_err(reply::root_cause)?;
        let body = body.ok_or_else(|| format!("its answer is over {MAX_BYTES} bytes"))?;
        let document: Document = serde_json::from_slice(&body).map_err(|_| "its answer is not a JWKS")?;
        Ok(document.keys.into_iter().filter_map(|key| usable(serde_json::from_value(key).ok()?)).collect())
    }
}

/// `None` unless it is a public key for signatures by one of [`ALGORITHMS`].
fn usable(jwk: Jwk) -> Option<PublicKey> {
    let (algorithm, name) = match &jwk.algorithm {
        AlgorithmParameters::RSA(_) => (Algorithm::RS256, KeyAlgorithm::RS256),
        AlgorithmParameters::EllipticCurve(key) if key.curve == EllipticCurve::P256 => {
            (Algorithm::ES256, KeyAlgorithm::ES256)
        }
        AlgorithmParameters::OctetKeyPair(key) if key.curve == EllipticCurve::Ed25519 => {
            (Algorithm::EdDSA, KeyAlgorithm::EdDSA)
        }
        _ => return None,
    };
    let key = DecodingKey::from_jwk(&jwk).ok()?;
    let stated = jwk.common;
    let verifies = stated.key_algorithm.is_none_or(|it| it == name)
        && stated.public_key_use.is_none_or(|it| it == PublicKeyUse::Signature)
        && stated.key_operations.is_none_or(|it| it.contains(&KeyOperations::Verify));
    verifies.then_some(PublicKey { id: stated.key_id, algorithm, key })
}
