//! The JavaScript package's binding to the SDK: JSON requests in, JSON answers out.
//!
//! `scripts/build-web` compiles it to the four wasm modules in `modules/`, which a browser runs in a worker. They hold a
//! [`Session`], an [`Extras`], an [`Areas`] and a [`Backend`]. `package/lib/prover.ts` and `package/lib/backend/` type
//! the same requests. Nothing here can reach the network: a module's only import is a source of random bytes.

mod answer;
mod areas;
mod backend;
mod calling;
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
pub use backend::Backend;
pub use extras::Extras;
pub use session::Session;
