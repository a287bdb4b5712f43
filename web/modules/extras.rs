//! `extras.wasm`, which a page loads only to open content or to guide.
#![cfg(any(target_arch = "wasm32", clippy))]

mod host;

use geoclaim_web::Extras as Session;
