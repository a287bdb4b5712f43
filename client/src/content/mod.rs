//! Sealed content.
