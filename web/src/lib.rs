//! The claim page's binding to the SDK: JSON requests in, JSON answers out.
//!
//! `scripts/build-web` compiles it to wasm, which the page runs in a worker. `page/calls.js` types the same requests
//! for JavaScript. Nothing here can reach the network: the module's only import is a source of random bytes.

mod failure;
#[cfg(any(target_arch = "wasm32", clippy))]
mod host;
#[cfg(target_arch = "wasm32")]
mod random;
mod session;
mod signing;
mod survey;
mod vouching;

pub use session::{Answer, Session};
