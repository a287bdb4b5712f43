//! The real binary, driven as a user would, against Anvil.
#![allow(clippy::unwrap_used)]

mod areas;
mod bad_input;
mod ceremony;
mod claiming;
mod consumer;
mod demo;
mod deploying;
mod doctor;
mod drops;
mod elsewhere;
mod examples;
mod explorers;
mod first_registry;
mod forwarder;
mod import;
mod operating;
mod page;
mod presence;
mod proving;
// Only this package's tests can run its binary, so the rally's tests of it are compiled here.
#[path = "../../../rally/tests/commands/mod.rs"]
mod rally;
mod relaying;
mod released;
mod terminal;
mod user;
mod visits;
mod wallets;
