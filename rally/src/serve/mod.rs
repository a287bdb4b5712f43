//! A rally on a running relayer.

mod application;
mod badges;
mod copies;
mod edits;
mod finishing;
mod priority;
mod queue;
mod recovery;
mod routes;
mod served;
mod staff;
mod stamps;
mod store;

use std::sync::Arc;

use axum::Router;
use geoclaim_client::Signer;
use geoclaim_client::prover::Keys;
use geoclaim_relayer::application::Application;
use geoclaim_relayer::{Config, Error, Service, ServiceConfig};

use crate::Rally;
use application::NoCurrentRally;
use edits::CurrentRally;
pub use queue::Queue;
use served::ServedRally;
pub use staff::OperatorLinks;

/// Why a relayer cannot have both a rally and a login.
#[doc(hidden)]
pub const NO_LOGIN: &str = "a rally's card has no login, so every stamp would be refused; remove the login, or serve \
                            the rally from another folder";

/// Starts a relayer as [`Service::start`] does, with `rally` on it. It picks up later edits of the rally's files.
/// A rally cannot be served with a login.
///
/// With `None`, the relayer serves no rally. It still describes a rally's routes in its OpenAPI document, and posts to
/// its webhooks the finishes that an earlier rally left in the database.
pub async fn serve(
    rally: Option<Rally>,
    config: &Config,
    service: &ServiceConfig,
    wallet: &Signer,
    keys: &Keys,
    pages: Router,
) -> Result<Service, Error> {
    if rally.is_some() && service.login.is_some() {
        return Err(Error::Setting(NO_LOGIN));
    }
    let join = |host| -> Arc<dyn Application> {
        match rally {
            Some(rally) => Arc::new(CurrentRally::new(ServedRally::new(rally, host))),
            None => Arc::new(NoCurrentRally(host)),
        }
    };
    Service::start_with(config, service, wallet, keys, pages, join).await
}
