//! `drop import`.
