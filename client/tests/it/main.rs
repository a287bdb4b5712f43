//! The SDK against the deployed contracts, with real proofs on Anvil.
#![allow(clippy::unwrap_used)]

mod attestations;
mod batches;
mod cards;
mod claims;
mod digests;
mod formats;
mod places;
mod refusals;
mod released_paths;
mod second_registry;
mod sending;
mod tickets;
mod twin;
mod verifiers;
