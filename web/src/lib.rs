//! The claim page's binding to the prover.
