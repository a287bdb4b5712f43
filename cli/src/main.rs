//! Zero-knowledge location claims, verified on an EVM chain.
fn main() {}
