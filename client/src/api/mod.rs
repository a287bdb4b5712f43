//! A relayer's HTTP API: what goes over the wire, and a typed client.
//!
//! The body of `POST /v1/claims` is a [`Claim`](crate::Claim), and that of `GET /v1/drops/{drop}` a
//! [`DropInfo`](crate::DropInfo). No request has a field for a position.

mod calls;
#[cfg(feature = "chain")]
mod client;
mod feed;
mod listings;
mod rally;
mod status;

pub use calls::NextCall;
#[cfg(feature = "chain")]
pub use client::{RelayerClient, RelayerError};
pub use feed::{FeedEvent, FeedEventKind, FeedPage};
pub use listings::{CellDrops, ClaimPage, Info, Limits, MAX_CELLS, RecordedClaim};
pub use rally::{FinishStatus, RallyInfo, StopInfo, StopPresence};
pub use status::{CallStatus, ClaimStatus, DropStatus, Problem, ProblemKind, Stage};
