//! `ticket`, `attest`, `seal` and `unlock`.
