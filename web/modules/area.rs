//! `area.wasm`, which a page loads only when it meets an area.
#![cfg(any(target_arch = "wasm32", clippy))]

mod host;

use geoclaim_web::Areas as Session;
