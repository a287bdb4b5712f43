//! Areas: making them, proving without a chain, and as drops.

pub(crate) mod drops;
mod making;
pub(crate) mod proofs;
mod verdicts;
