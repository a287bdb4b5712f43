//! The prover through its public API, with real keys and with snarkjs as a peer.
#![allow(clippy::unwrap_used)]

mod area_files;
mod areas;
mod arkworks;
mod batches;
#[cfg(feature = "ceremony")]
mod ceremony;
mod conformance;
mod geometry;
mod keys;
mod malformed;
mod proofs;
mod samples;
mod snarkjs;
mod statements;
