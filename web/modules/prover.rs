//! `geoclaim.wasm`, which every page loads: it proves, signs and measures.
#![cfg(any(target_arch = "wasm32", clippy))]

mod host;

use geoclaim_web::Session;
