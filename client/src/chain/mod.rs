//! Reading a registry, sending to it, and deploying it.

mod anvil;
mod area_folder;
mod audit;
mod connection;
mod deploy;
pub mod import;
mod node_errors;
mod registry;
pub mod sources;
pub mod sourcify;

pub use anvil::Anvil;
pub use area_folder::AreaFolder;
pub use audit::{Audit, BadgeRoles, Finding};
pub use connection::{Chain, Receipt};
pub use deploy::{Deployment, SinglePartyKeys};
pub use registry::Registry;
