//! The paper's off-chain deployment: a server under each strategy, its claimants, and its adversary.

mod adversary;
mod claimant;
mod context;
mod server;
mod strategy;

pub(crate) use adversary::{Scenario, transfers};
pub(crate) use claimant::{App, fetch, prove};
pub(crate) use context::{Context, Drift};
use geoclaim_prover::{Circle, EarthModel, Position};
pub(crate) use server::{Challenge, Claim, Server, Session};
pub(crate) use strategy::{Fault, NoncePolicy, Strategy};

use crate::Result;

/// The paper's circle of 50 m in Shibuya, and a claimant 24 m from its centre.
pub(crate) fn shibuya() -> Result<(Circle, Position)> {
    let circle = Circle::new(Position::from_degrees(35.6595, 139.7005)?, 50.0, EarthModel::Paper)?;
    Ok((circle, Position::from_degrees(35.6597, 139.7006)?))
}

/// The paper's letter for a verdict.
pub(crate) fn letter(accepted: bool) -> char {
    if accepted { 'A' } else { 'R' }
}
