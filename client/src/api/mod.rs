//! The relayer's HTTP API.
