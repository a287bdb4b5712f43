//! `relay`, `claims` and `serve`.
