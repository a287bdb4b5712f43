//! Reads a claim's login from its `Authorization` header, and answers a bad one as RFC 6750 has it.

use axum::http::{HeaderMap, StatusCode, header};

use crate::host::{ApiError, Result};
use crate::login::{BadToken, Quota, TokenChecker};

/// Fails unless the request has a valid token, or the relayer has no login. Gives the user's quota, if there is one.
pub(super) async fn authorize(checker: Option<&TokenChecker>, headers: &HeaderMap) -> Result<Option<Quota>> {
    let Some(checker) = checker else { return Ok(None) };
    let Some(token) = token(headers) else {
        let reason = "this relayer pays only for its application's users; log in there, and send your token";
        return Err(ApiError::new(StatusCode::UNAUTHORIZED, "login_required", reason).with_challenge("Bearer"));
    };
    checker.check(token).await.map_err(|bad| match bad {
        BadToken::NoKeys => ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "login_unavailable", bad.to_string()),
        _ => ApiError::new(StatusCode::UNAUTHORIZED, "invalid_token", bad.to_string())
            .with_challenge(r#"Bearer error="invalid_token""#),
    })
}

fn token(headers: &HeaderMap) -> Option<&[u8]> {
    let (scheme, token) = headers.get(header::AUTHORIZATION)?.as_bytes().split_at_checked("Bearer ".len())?;
    scheme.eq_ignore_ascii_case(b"Bearer ").then(|| token.trim_ascii())
}
