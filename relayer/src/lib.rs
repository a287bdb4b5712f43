//! Admits claims, pays for them in batches, and records them.
//!
//! [`relay`] lands a set of claims and returns. [`Service`] does the same for whoever calls its HTTP API. [`Ledger`]
//! lists what is on chain. All three keep their state in one [`Database`], and may use it at the same time.
//!
//! A claim goes through `admission` into the `store`'s queue. The `sender` takes it from there to the node, and the
//! `index` reads the result back. Only the index says that a claim has landed. The `feed` then announces it,
//! and the `outbox` posts that to webhooks.
//!
//! Another crate can add routes, a policy on claims and transactions of its own, through the `application` module.

mod admission;
mod alarms;
#[doc(hidden)]
pub mod application;
mod areas;
mod chain_facts;
mod config;
mod content;
mod eligibility;
mod engine;
mod error;
mod feed;
mod gas;
mod host;
mod http;
mod index;
mod ledger;
mod login;
mod metrics;
mod one_shot;
mod outbox;
mod refusal_counts;
mod restores;
mod retry;
mod risk;
mod sender;
mod service;
mod store;
mod webhook;

/// What `geoclaim backup` and `restore` need of a relayer. It is not part of the stable API.
#[doc(hidden)]
pub mod backup {
    pub use crate::restores::announce_restore;
    pub use crate::store::{copy_database, is_database_in_use, sqlite_file};
}

pub use config::{Config, ServiceConfig};
#[doc(hidden)]
pub use content::{Vault, VaultError};
pub use error::Error;
#[doc(hidden)]
pub use gas::Quote;
pub use http::{claim_page, has_claim_page};
pub use ipnet::IpNet;
pub use ledger::Ledger;
pub use login::Login;
#[doc(hidden)]
pub use one_shot::land_queued;
pub use one_shot::{Outcome, Relayed, relay};
pub use service::Service;
pub use store::{ClaimFilter, Database, Include};
pub use webhook::Webhook;
