//! The JavaScript package's binding to the SDK: JSON requests in, JSON answers out.
//!
//! `scripts/build-web` compiles it to two wasm modules, which a browser runs in a worker: a [`Session`], and with the
//! feature `extras` an [`Extras`]. `package/lib/prover.ts` types the same requests. Nothing here can reach the
//! network: a module's only import is a source of random bytes.

mod answer;
mod extras;
mod failure;
#[cfg(any(target_arch = "wasm32", clippy))]
mod host;
#[cfg(target_arch = "wasm32")]
mod random;
mod session;
mod signing;
mod survey;
mod vouching;

pub use answer::Answer;
pub use extras::Extras;
pub use session::Session;
