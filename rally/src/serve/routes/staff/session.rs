//! Which device makes a request, and whether its role allows it.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use geoclaim_client::B256;
use geoclaim_relayer::Error;
use geoclaim_relayer::application::{ApiError, Client};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::Stop;
use crate::serve::edits::CurrentRally;
use crate::serve::served::ServedRally;
use crate::serve::staff;
use crate::serve::store::devices::{self, Device, Role};

const MAX_BODY_BYTES: usize = 4096;

/// A request to a rally, from its own pages, with a secret that is yet to be checked.
pub(super) struct Request {
    pub(super) rally: Arc<ServedRally>,
    client: Client,
    secret: B256,
}

impl FromRequestParts<CurrentRally> for Request {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, rally: &CurrentRally) -> Result<Self, ApiError> {
        if parts.headers.get("sec-fetch-site").is_some_and(|site| site != "same-origin") {
            let reason = "the request comes from another site; open the relayer's own page";
            return Err(ApiError::new(StatusCode::FORBIDDEN, "cross_site", reason));
        }
        let bearer = parts.headers.get(header::AUTHORIZATION).and_then(|it| it.to_str().ok()?.strip_prefix("Bearer "));
        let secret = bearer.and_then(|secret| secret.parse().ok()).ok_or_else(not_logged_in)?;
        let client = *parts.extensions.get().ok_or(Error::Stopped)?;
        Ok(Self { rally: rally.get(), client, secret })
    }
}

impl Request {
    /// The request's device. Fails unless it has `role`. The database is asked each time, so a revocation takes effect
    /// at once on all relayers.
    pub(super) async fn require(&self, role: Role) -> Result<Device, ApiError> {
        let device = self.device(None).await?;
        if device.role != role {
            let reason = format!("this device is a {}, and only a {role} may do that; pair it anew", device.role);
            return Err(ApiError::new(StatusCode::FORBIDDEN, "wrong_role", reason));
        }
        if role == Role::Kiosk {
            devices::mark_seen(&self.rally.host.engine.store, device.id).await?;
        }
        Ok(device)
    }

    /// The request's device and its body. The role is checked after the body has arrived, so a device that is revoked
    /// while it slowly sends a body is still refused.
    pub(super) async fn read<T: DeserializeOwned>(&self, role: Role, body: Body) -> Result<(Device, T), ApiError> {
        let body = self.body(body).await;
        Ok((self.require(role).await?, body?))
    }

    /// The stop of a kiosk or a guide. Fails if the stop's presence in the rally's file does not match `role`.
    pub(super) fn stop_for(&self, role: Role, drop: Option<geoclaim_client::DropId>) -> Result<&Stop, ApiError> {
        let stop = drop.and_then(|drop| self.rally.stop(drop)).filter(|it| it.presence.to_string() == role.to_string());
        let reason = || format!("that is not a {role} stop; choose one that the rally's file gives that presence");
        stop.ok_or_else(|| ApiError::new(StatusCode::UNPROCESSABLE_ENTITY, "wrong_stop", reason()))
    }

    async fn body<T: DeserializeOwned>(&self, body: Body) -> Result<T, ApiError> {
        self.rally.host.read_json(self.client, body, MAX_BODY_BYTES, "what this page sends").await
    }

    async fn device(&self, code: Option<B256>) -> Result<Device, ApiError> {
        staff::log_in(&self.rally.host.engine.store, &self.rally, self.secret, code).await?.ok_or_else(not_logged_in)
    }
}

fn not_logged_in() -> ApiError {
    let reason = "this device is not paired, or was revoked; a link works once, so get a new one from the organiser";
    ApiError::new(StatusCode::UNAUTHORIZED, "not_logged_in", reason)
}

#[derive(Deserialize)]
struct Login {
    code: Option<B256>,
}

/// Pairs the request's secret with a link's code, if it has one, and says which device it is.
pub(super) async fn log_in(request: Request, body: Body) -> Result<Json<Device>, ApiError> {
    let Login { code } = request.body(body).await?;
    request.device(code).await.map(Json)
}
