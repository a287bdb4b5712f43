//! `ticket`, `pass`, `attest`, `seal` and `unlock`.

mod attesting;
mod content;
mod content_requests;
mod content_storage;
mod modes;
mod passes;
mod real_tracks;
pub(crate) mod receiver;
mod tickets;
mod venue;
