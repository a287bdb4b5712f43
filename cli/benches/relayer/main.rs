//! Measures the real binary against Anvil. Run it with `scripts/bench relayer`. `GEOCLAIM_BIN` names another.
#![allow(clippy::unwrap_used)]

mod drain;
mod login;
mod lookups;
#[path = "../server/shared.rs"]
mod server;

use std::env;
use std::process::ExitCode;

use server::{Server, report};

#[tokio::main]
async fn main() -> ExitCode {
    let parts: Vec<_> = env::args().skip(1).filter(|part| !part.starts_with('-')).collect();
    let wanted = |name| parts.is_empty() || parts.iter().any(|part| part == name);
    if !(wanted("drain") || wanted("login") || wanted("lookups")) {
        eprintln!("usage: scripts/bench relayer [drain] [login] [lookups]");
        return ExitCode::from(2);
    }
    let mut met = true;
    if wanted("drain") {
        met &= drain::run().await;
    }
    if wanted("login") {
        met &= login::run().await;
    }
    if wanted("lookups") {
        met &= lookups::run().await;
    }
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
