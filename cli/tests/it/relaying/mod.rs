//! `relay`, `claims`, `serve` and `claim --relayer`.

mod calls;
mod chaos;
mod commands;
mod crashes;
mod log;
mod login;
mod metrics;
mod serve_table;
pub(crate) mod server;
pub(crate) mod webhooks;
