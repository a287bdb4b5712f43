//! `ticket`, `attest`, `seal` and `unlock`.

mod attesting;
mod content;
mod content_requests;
mod content_storage;
mod modes;
mod real_tracks;
mod receiver;
mod tickets;
mod venue;
