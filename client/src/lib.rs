//! The geoclaim SDK: deploy a registry, manage drops, and build, sign and send claims.
//!
//! An operator works through [`Registry`]. A claimant describes a claim with [`ClaimRequest`], signs the [`Claim`]
//! that it yields, and sends it to the registry or to a relayer. `examples/claim.rs` does all of it on a local chain.
//!
//! Without the default features the crate does no I/O and builds for wasm32.

pub mod api;
mod attestation;
mod call;
mod card;
mod cell;
#[cfg(feature = "chain")]
mod chain;
mod check;
mod claim;
#[cfg(feature = "content")]
pub mod content;
mod domain;
mod drop;
mod drop_id;
mod error;
mod finish;
mod offers;
mod pass;
#[cfg(feature = "places")]
pub mod places;
mod refusal;
mod request;
#[cfg(feature = "openapi")]
#[doc(hidden)]
pub mod schema;
mod signature;
#[cfg(feature = "chain")]
mod signer;
#[cfg(feature = "chain")]
mod signing;
mod terms;
#[doc(hidden)]
pub mod text;
mod ticket;
#[cfg(feature = "track")]
pub mod track;
#[doc(hidden)]
pub mod units;
#[cfg(feature = "chain")]
mod urls;
mod versioned;
mod visit;
mod wallet;

pub use alloy_primitives::{Address, B256, Bytes, U256};
pub use attestation::{Attestation, SignedAttestation};
pub use call::ForwardedCall;
pub use card::Card;
#[doc(hidden)]
pub use card::derive_key;
#[doc(hidden)]
pub use cell::AreaCells;
pub use cell::Cell;
#[cfg(feature = "chain")]
pub use chain::{Anvil, AreaFolder, Audit, BadgeRoles, Chain, Deployment, Finding, Receipt, Registry, SinglePartyKeys};
#[cfg(feature = "chain")]
#[doc(hidden)]
pub use chain::{import, sources, sourcify};
pub use check::Admissible;
pub use claim::{Claim, DropProof};
pub use domain::Domain;
pub use drop::DropInfo;
pub use drop_id::DropId;
pub use error::{Error, Result};
pub use finish::{Badge, Finish, SignedStamp};
pub use geoclaim_contracts as contracts;
#[cfg(feature = "chain")]
#[doc(hidden)]
pub use geoclaim_node as node;
pub use geoclaim_prover as prover;
pub use offers::Offers;
pub use pass::Pass;
pub use refusal::{Refusal, utc};
pub use request::ClaimRequest;
#[doc(hidden)]
pub use signature::is_erc6492;
pub use signature::normalize_signature;
#[cfg(feature = "chain")]
pub use signer::Signer;
pub use terms::{EpochRule, Presence, Terms};
pub use ticket::{Ticket, TicketTerms, TicketUse};
#[cfg(feature = "chain")]
pub use urls::{parse_rpc_url, redact_url};
pub use visit::{Repeat, Visit};
pub use wallet::{Wallet, recover_signer};
