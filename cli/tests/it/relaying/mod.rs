//! `relay`, `claims`, `serve` and `claim --relayer`.

mod chaos;
mod commands;
mod crashes;
mod server;
