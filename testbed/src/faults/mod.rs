//! Rigs that break things on purpose, on loopback.
