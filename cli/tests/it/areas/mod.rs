//! Areas, without a chain.

mod making;
mod verdicts;
