//! The bindings, bytecode and sources of the drop registry, a rally's badge and the forwarder, and a generator of
//! Solidity verifiers.
//!
//! With default features off this crate is the bindings alone, and builds for wasm32. The feature `compile` adds
//! the rest.
//!
//! ```
//! use alloy_sol_types::SolCall;
//! use geoclaim_contracts::IDropRegistry;
//!
//! let call = IDropRegistry::hasClaimedCall { drop: 42, claimant: Default::default() };
//! assert_eq!(call.abi_encode().len(), 4 + 2 * 32);
//! ```

#[cfg(feature = "compile")]
mod artifact;
#[cfg(feature = "compile")]
mod badge;
mod bindings;
#[cfg(feature = "compile")]
mod compiler;
#[cfg(feature = "compile")]
mod error;
#[cfg(feature = "compile")]
mod forwarder;
#[cfg(feature = "compile")]
mod npm;
#[cfg(feature = "compile")]
mod registry;
#[cfg(feature = "compile")]
mod source;
#[cfg(feature = "compile")]
pub mod tools;
#[cfg(feature = "compile")]
mod verifier;

pub use bindings::{FORWARDER_NAME, IDropRegistry, IDropRegistryV2, IForwarder, IGroth16Verifier, IRallyBadge};
#[cfg(feature = "compile")]
pub use {
    badge::{badge_creation_code, badge_runtime_code},
    compiler::{Bytecode, Compiler, compiled_with},
    error::{Error, Result},
    forwarder::{forwarder_creation_code, forwarder_runtime_code},
    registry::{registry_creation_code, registry_runtime_code, registry_v2_creation_code, registry_v2_runtime_code},
    source::{OPENZEPPELIN_LICENSE, Source},
    verifier::{verifier_source, verifier_standard_json},
};
