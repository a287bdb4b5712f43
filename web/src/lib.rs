//! The JavaScript package's binding to the SDK: JSON requests in, JSON answers out.
//!
//! `scripts/build-web` compiles it to the three wasm modules in `modules/`, which a browser runs in a worker. They hold
//! a [`Session`], an [`Extras`] and an [`Areas`]. `package/lib/prover.ts` types the same requests. Nothing here can
//! reach the network: a module's only import is a source of random bytes.

mod answer;
mod areas;
mod claiming;
mod extras;
mod failure;
mod input;
mod outline;
#[cfg(target_arch = "wasm32")]
mod random;
mod session;
mod signing;
mod survey;
mod vouching;

pub use answer::Answer;
pub use areas::Areas;
pub use extras::Extras;
pub use session::Session;
