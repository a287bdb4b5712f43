//! Tests of the generator, the artifact and the tools. The contracts' own tests are Forge's, in `contracts/test`.
#![allow(clippy::unwrap_used)]

mod deployed;
#[cfg(unix)]
mod tools;
mod trapdoor;
