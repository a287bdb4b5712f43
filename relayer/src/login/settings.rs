//! Which tokens a relayer takes.

use std::num::NonZeroU32;
use std::time::Duration;

use geoclaim_client::redact_url;
use jsonwebtoken::DecodingKey;
use url::Url;

use super::key_set::KeyTimes;
use super::provider::{self, Provider};
use crate::error::{Error, Result};

/// RFC 7518 asks for a key as long as the hash. Any user can test guesses at a shorter one against their own token.
const MIN_SECRET_BYTES: usize = 32;

/// The login whose users a [`Service`](crate::Service) pays for. A claim then needs `Authorization: Bearer` and a JWT
/// that has `exp` and `sub`. `Debug` shows no secret.
///
/// ```
/// # fn main() -> Result<(), geoclaim_relayer::Error> {
/// use geoclaim_relayer::{Login, ServiceConfig};
///
/// let login = Login::from_jwks("https://id.example.org/.well-known/jwks.json", "https://id.example.org/")?;
/// let mut service = ServiceConfig::default();
/// service.login = Some(login.with_audience("claims"));
/// # Ok(()) }
/// ```
#[derive(Clone, derive_more::Debug)]
#[debug("Login({})", self.source())]
pub struct Login {
    pub(super) keys: Keys,
    pub(super) issuer: Option<String>,
    pub(super) audience: Option<String>,
    pub(super) claims_per_day: Option<NonZeroU32>,
}

#[derive(Clone)]
pub(super) enum Keys {
    Secrets(Vec<DecodingKey>),
    Jwks { url: Url, times: KeyTimes },
}

impl Login {
    /// Takes tokens that are signed with HS256 under `secret`, which has at least 32 bytes.
    pub fn from_secret(secret: &str) -> Result<Self> {
        Ok(Self::new(Keys::Secrets(vec![shared_key(secret)?])))
    }

    /// Takes tokens from `issuer` that are signed with RS256, ES256 or EdDSA under a key in the JWKS at `url`. That is
    /// an https URL, or an http one on this machine.
    pub fn from_jwks(url: &str, issuer: &str) -> Result<Self> {
        let keys = Keys::Jwks { url: provider::parse_url(url)?, times: KeyTimes::default() };
        Ok(Self::new(keys).with_issuer(issuer))
    }

    fn new(keys: Keys) -> Self {
        Self { keys, issuer: None, audience: None, claims_per_day: None }
    }

    /// Also takes tokens under an earlier secret, so that nobody is logged out while the secret is replaced.
    pub fn with_previous_secret(mut self, secret: &str) -> Result<Self> {
        let Keys::Secrets(secrets) = &mut self.keys else {
            return Err(Error::Setting("a login with a JWKS takes no secret; give one or the other"));
        };
        secrets.push(shared_key(secret)?);
        Ok(self)
    }

    /// Requires this `iss`.
    #[must_use]
    pub fn with_issuer(self, issuer: &str) -> Self {
        Self { issuer: Some(issuer.into()), ..self }
    }

    /// Requires this among a token's `aud`. Without it, a token that has an `aud` is refused, as meant for others.
    #[must_use]
    pub fn with_audience(self, audience: &str) -> Self {
        Self { audience: Some(audience.into()), ..self }
    }

    /// Pays for at most this many drops for each `sub` in a UTC day. Without it, only the budgets limit a user.
    #[must_use]
    pub fn with_claims_per_day(self, limit: NonZeroU32) -> Self {
        Self { claims_per_day: Some(limit), ..self }
    }

    /// For tests: how often the JWKS is fetched, and how long its keys are kept while that fails.
    #[doc(hidden)]
    #[must_use]
    pub fn with_key_times(mut self, refresh: Duration, keep: Duration) -> Self {
        if let Keys::Jwks { times, .. } = &mut self.keys {
            *times = KeyTimes { refresh, keep };
        }
        self
    }

    /// The limit on each user, if there is one.
    pub fn claims_per_day(&self) -> Option<NonZeroU32> {
        self.claims_per_day
    }

    /// For `doctor`: fetches the JWKS, if there is one. Says what checks the tokens, or why nothing can.
    #[doc(hidden)]
    pub async fn check_keys(&self) -> Result<String, String> {
        let Keys::Jwks { url, .. } = &self.keys else { return Ok(self.source()) };
        let provider = Provider::new(url.clone()).map_err(|error| error.to_string())?;
        match provider.fetch().await?.len() {
            0 => Err(provider.no_usable_key()),
            usable => Ok(format!("{} ({usable} usable)", self.source())),
        }
    }

    pub(super) fn source(&self) -> String {
        match &self.keys {
            Keys::Secrets(secrets) if secrets.len() > 1 => "a shared secret, or the previous one".into(),
            Keys::Secrets(_) => "a shared secret".into(),
            Keys::Jwks { url, .. } => format!("the keys at {}", redact_url(url)),
        }
    }
}

fn shared_key(secret: &str) -> Result<DecodingKey> {
    // Anyone who has a public key could sign HS256 tokens with it.
    if secret.contains("-----BEGIN") || secret.contains(r#""kty""#) {
        return Err(Error::Setting(
            "the login's secret is a key in PEM or JWK form, not an HS256 secret; name the provider's JWKS instead",
        ));
    }
    let key = DecodingKey::from_secret(secret.as_bytes()).ok().filter(|_| secret.len() >= MIN_SECRET_BYTES);
    key.ok_or(Error::Setting(
        "the login's secret is under 32 bytes, so a user could guess it from their token; make one with \
         `openssl rand -hex 32`",
    ))
}
