//! `relay`, `claims`, `serve` and `claim --relayer`.

mod chaos;
mod commands;
mod crashes;
pub(crate) mod server;
pub(crate) mod webhooks;
