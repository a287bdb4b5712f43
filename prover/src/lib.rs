//! Groth16 proofs that a position lies inside a circle, or inside an [`Area`] of any shape.
//!
//! A proof hides the position and binds a context. It does not show that anyone was there: whoever knows the centre,
//! or an area's corners, can prove for it. [`AreaKey`] has an example for an area.
//!
//! Proofs and keys convert to and from ark-groth16's types, and have ark-serialize's traits with the same encoding.
//! That part of the API follows arkworks' major version.
//!
//! ```
//! use geoclaim_prover::{Circle, Circuit, EarthModel, Position, ProvingKey, Statement, context_digest, nonce_digest};
//!
//! let key = ProvingKey::generate(Circuit::Proximity)?;
//! let statement = Statement {
//!     circle: Circle::new(Position::from_degrees(35.6595, 139.7005)?, 50.0, EarthModel::Wgs84)?,
//!     context_digest: context_digest("drop-42", "2", 7)?,
//!     epoch: 7,
//!     nonce_digest: nonce_digest(b"nonce-0"),
//! };
//! let proof = key.prove(&statement, Position::from_degrees(35.6597, 139.7006)?)?;
//! key.verifying_key().verify(&statement.signals(), &proof)?;
//! # Ok::<(), geoclaim_prover::Error>(())
//! ```

mod area;
mod area_key;
mod arithmetic;
mod arkworks;
mod circle;
mod circuit;
mod circuit_id;
#[cfg(fuzzing)]
pub mod differential;
#[cfg(all(test, not(fuzzing)))]
mod differential;
mod error;
mod iden3;
mod json;
mod key;
mod key_file;
mod keys;
mod large_prover;
mod matrices;
mod points;
mod poseidon;
mod position;
mod proof;
mod prover;
mod proving_key;
mod qap;
pub mod r1cs;
mod scalar;
mod statement;
mod threads;
mod trials;
mod verifier;
mod verifying_key;
#[cfg(feature = "ceremony")]
mod zkey;

pub use area::{Area, AreaStatement, Triangle};
pub use area_key::AreaKey;
pub use circle::{Circle, EarthModel};
pub use circuit::area::AreaCircuit;
pub use circuit_id::{AnyCircuit, Circuit};
pub use error::{Error, Result};
pub use key::KeyOrigin;
pub use keys::Keys;
pub use position::Position;
pub use proof::Proof;
pub use proving_key::ProvingKey;
pub use scalar::Scalar;
pub use statement::{Statement, context_digest, nonce_digest, position_commitment, signals_from_json, signals_to_json};
pub use verifying_key::{KeyWords, VerifyingKey};
