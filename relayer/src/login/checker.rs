//! Checks a token: its signature, its times, and whom it is from and for.

use std::num::NonZeroU32;

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde::Deserialize;

use super::key_set::KeySet;
use super::provider::{ALGORITHMS, Provider};
use super::settings::{Keys, Login};
use crate::error::Result;

const MAX_TOKEN_BYTES: usize = 8192;
/// How far a token's `nbf` may be ahead of this machine's clock. A provider sets it to its own present time.
const CLOCK_SKEW_SECONDS: u64 = 30;

/// Why a token was not taken. No message quotes the token.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum BadToken {
    #[error("the token is over the limit of {MAX_TOKEN_BYTES} bytes; have the login put less in it")]
    TooLarge,
    #[error("the token is not a signed JWT with the usual fields; send the one that the application's login gave you")]
    Malformed,
    #[error("this relayer takes only tokens that are signed with {0}; log in to its application")]
    OtherAlgorithm(&'static str),
    #[error("the token was not signed by this relayer's login; log in to its application again")]
    Forged,
    #[error("the token has expired; log in again")]
    Expired,
    #[error("the token is not valid yet; try again later")]
    Early,
    #[error("the token's `iss` is not this relayer's issuer; log in to its application")]
    OtherIssuer,
    #[error("the token's `aud` is not this relayer's audience; get a token that is meant for it")]
    OtherAudience,
    #[error("the token has no valid `{0}`; send a user's token from the application's login")]
    Lacks(&'static str),
    /// The token may be good.
    #[error("the relayer cannot get its login's keys, so it cannot check the token; try again shortly")]
    NoKeys,
}

/// A user's daily limit. It has no `Debug`, so that it cannot be logged.
pub(crate) struct Quota {
    /// The token's `sub`.
    pub(crate) subject: String,
    pub(crate) claims_per_day: NonZeroU32,
}

pub(crate) struct TokenChecker {
    keys: KeySource,
    /// All the checks but the algorithm, which depends on the key.
    validation: Validation,
    claims_per_day: Option<NonZeroU32>,
}

enum KeySource {
    Secrets(Vec<DecodingKey>),
    Jwks(KeySet),
}

#[derive(Deserialize)]
struct Payload {
    #[serde(default)]
    sub: serde_json::Value,
}

impl TokenChecker {
    /// Does not wait for the provider: the relayer has accepted claims to land even while that is down.
    pub(crate) fn start(login: &Login) -> Result<Self> {
        let keys = match &login.keys {
            Keys::Secrets(secrets) => KeySource::Secrets(secrets.clone()),
            Keys::Jwks { url, times } => KeySource::Jwks(KeySet::start(Provider::new(url.clone())?, *times)),
        };
        let mut validation = Validation::new(Algorithm::HS256);
        validation.validate_nbf = true;
        // The library gives `exp` the same leeway as `nbf`. The second setting takes that back.
        validation.leeway = CLOCK_SKEW_SECONDS;
        validation.reject_tokens_expiring_in_less_than = CLOCK_SKEW_SECONDS;
        // Unless they are required, the library checks these two only in a token that has them.
        if let Some(issuer) = &login.issuer {
            validation.set_issuer(&[issuer]);
            validation.required_spec_claims.insert("iss".into());
        }
        if let Some(audience) = &login.audience {
            validation.set_audience(&[audience]);
            validation.required_spec_claims.insert("aud".into());
        }
        tracing::info!(signed_by = login.source(), "claims need a login's token, which the built-in claim page lacks");
        Ok(Self { keys, validation, claims_per_day: login.claims_per_day })
    }

    /// Fails unless `token` is valid now. Gives its user's quota, if the login has one.
    pub(crate) async fn check(&self, token: &[u8]) -> Result<Option<Quota>, BadToken> {
        if token.len() > MAX_TOKEN_BYTES {
            return Err(BadToken::TooLarge);
        }
        let header = jsonwebtoken::decode_header(token).map_err(|_| BadToken::Malformed)?;
        let subject = match &self.keys {
            KeySource::Secrets(secrets) if header.alg == Algorithm::HS256 => {
                self.subject(token, header.alg, secrets)?
            }
            KeySource::Secrets(_) => return Err(BadToken::OtherAlgorithm("HS256")),
            KeySource::Jwks(set) if ALGORITHMS.contains(&header.alg) => {
                let verdict = set.verify(&header, |keys| match self.subject(token, header.alg, keys) {
                    Err(BadToken::Forged) => None,
                    verdict => Some(verdict),
                });
                verdict.await.map_err(|_| BadToken::NoKeys)?.unwrap_or(Err(BadToken::Forged))?
            }
            KeySource::Jwks(_) => return Err(BadToken::OtherAlgorithm("RS256, ES256 or EdDSA")),
        };
        Ok(self.claims_per_day.map(|claims_per_day| Quota { subject, claims_per_day }))
    }

    /// The `sub` of a valid token that one of `keys` signed. They are all keys for `algorithm`.
    fn subject(&self, token: &[u8], algorithm: Algorithm, keys: &[DecodingKey]) -> Result<String, BadToken> {
        let mut validation = self.validation.clone();
        validation.algorithms = vec![algorithm];
        for key in keys {
            match jsonwebtoken::decode::<Payload>(token, key, &validation).map_err(|error| explain(error.kind())) {
                Ok(decoded) => {
                    let subject = decoded.claims.sub.as_str().filter(|subject| !subject.is_empty());
                    return subject.map(String::from).ok_or(BadToken::Lacks("sub"));
                }
                Err(BadToken::Forged) => {}
                Err(bad) => return Err(bad),
            }
        }
        Err(BadToken::Forged)
    }
}

fn explain(error: &ErrorKind) -> BadToken {
    match error {
        ErrorKind::InvalidSignature => BadToken::Forged,
        ErrorKind::ExpiredSignature => BadToken::Expired,
        ErrorKind::ImmatureSignature => BadToken::Early,
        ErrorKind::InvalidIssuer => BadToken::OtherIssuer,
        ErrorKind::InvalidAudience => BadToken::OtherAudience,
        ErrorKind::MissingRequiredClaim(field) | ErrorKind::InvalidClaimFormat(field) => {
            let known = ["exp", "nbf", "iss", "aud"].into_iter().find(|known| known == field);
            known.map_or(BadToken::Malformed, BadToken::Lacks)
        }
        _ => BadToken::Malformed,
    }
}
