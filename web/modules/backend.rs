//! `backend.wasm`, which only `geoclaim/backend` loads. The relayer does not serve it.
#![cfg(any(target_arch = "wasm32", clippy))]

mod host;

use geoclaim_web::Backend as Session;
