//! Groth16 proofs that a position lies inside a circle.
