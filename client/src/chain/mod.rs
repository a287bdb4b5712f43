//! Reading a registry, sending to it, and deploying it.

mod anvil;
mod area_folder;
mod audit;
mod connection;
mod deploy;
pub mod import;
mod node_errors;
mod registry;

pub use anvil::Anvil;
pub use area_folder::AreaFolder;
pub use audit::{Audit, Finding};
pub use connection::{Chain, Receipt};
pub use deploy::{Deployment, SinglePartyKeys};
pub use registry::Registry;
