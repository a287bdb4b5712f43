//! What a route needs to answer within the relayer's limits. The relayer's routes and an application's share it.

mod body;
mod clients;
mod error;
mod headers;
mod limiter;
pub mod lookup;
mod shared;
mod slots;

pub(crate) use body::{busy, weight};
pub use clients::Client;
pub(crate) use error::Result;
pub use error::{ApiError, Segment, blocking, segment};
pub use headers::accepts_gzip;
pub(crate) use headers::items;
pub use shared::Host;
pub(crate) use shared::SenderHealth;
pub use slots::Slots;
