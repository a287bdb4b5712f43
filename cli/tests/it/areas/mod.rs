//! Areas, without a chain.

mod making;
pub(crate) mod proofs;
mod verdicts;
