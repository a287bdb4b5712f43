//! Talking to a node: reading the registry, sending to it, and deploying it.

mod anvil;
mod audit;
mod deploy;
mod node;
mod registry;
mod send;

pub use anvil::Anvil;
pub use audit::{Audit, Finding};
pub use deploy::{Deployment, SinglePartyKeys};
pub use node::{Chain, parse_rpc_url, redact_url};
pub use registry::Registry;
pub use send::Receipt;
