//! The drop registry's bindings and the Solidity verifier generator.
