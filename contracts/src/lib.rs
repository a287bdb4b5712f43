//! The drop registry's bindings and the Solidity verifier generator.

mod bindings;

pub use bindings::{IDropRegistry, IGroth16Verifier};
