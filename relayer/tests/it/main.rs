//! The relayer against Anvil, with real proofs and a proxy that misbehaves. Tests that kill it are the binary's.
#![allow(clippy::unwrap_used)]

mod admission;
mod api;
mod areas;
mod batching;
mod calls;
mod databases;
mod feed;
mod forwarding;
mod indexing;
mod limits;
mod login;
mod obstacles;
mod one_shot;
mod passes;
mod providers;
mod refusals;
mod scene;
mod sending;
mod sharing;
mod signatures;
mod signer;
mod visits;
mod waste;
