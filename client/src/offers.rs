//! What a registry can do beyond the first one.

use serde::{Deserialize, Serialize};

use crate::{Claim, Error, Result, Terms, TicketUse};

/// What one registry offers beyond circles, tickets and attestations. The default, nothing, is the first registry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Offers {
    /// Drops on an area. A second registry that was deployed without the area circuit's key has none.
    pub areas: bool,
    /// Passes in place of tickets.
    pub passes: bool,
    /// Drops that repeat.
    pub visits: bool,
}

impl Offers {
    /// What a second registry offers.
    pub fn second_registry(has_area_verifier: bool) -> Self {
        Self { areas: has_area_verifier, passes: true, visits: true }
    }

    /// Whether this is the first registry, which has `IDropRegistry` and nothing more.
    pub fn is_first_registry(self) -> bool {
        self == Self::default()
    }

    /// Fails with [`Error::FirstRegistry`] or [`Error::NoAreaVerifier`] unless a drop can have these terms.
    pub fn require_terms(self, terms: &Terms) -> Result<()> {
        match (terms.area, terms.repeat) {
            (Some(_), _) if self.is_first_registry() => Err(Error::FirstRegistry("area drops")),
            (Some(_), _) if !self.areas => Err(Error::NoAreaVerifier),
            (_, Some(_)) if !self.visits => Err(Error::FirstRegistry("repeat visits")),
            _ => Ok(()),
        }
    }

    /// Fails with [`Error::FirstRegistry`] unless the registry takes passes.
    pub fn require_passes(self) -> Result<()> {
        if self.passes { Ok(()) } else { Err(Error::FirstRegistry("passes")) }
    }

    /// Fails with [`Error::FirstRegistry`] if the registry cannot read `claim`, and would revert a batch that has it.
    pub fn require_claim(self, claim: &Claim) -> Result<()> {
        if claim.ticket.as_ref().is_some_and(TicketUse::is_pass) { self.require_passes() } else { Ok(()) }
    }
}
