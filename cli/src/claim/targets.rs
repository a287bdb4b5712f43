//! The drops of a claim, with what else a node or a relayer gave about them.

use std::collections::BTreeMap;

use geoclaim_client::{Claim, DropId, DropInfo, Visit, utc};
use geoclaim_prover::{AnyCircuit, Area, Scalar};

use crate::output;

#[derive(Debug, Default)]
pub(super) struct Targets {
    pub(super) drops: Vec<DropInfo>,
    pub(super) areas: Vec<Area>,
    /// The claimant's latest visit to each drop that repeats, if they have one.
    pub(super) last_visits: BTreeMap<DropId, Visit>,
}

impl Targets {
    /// The circuits whose keys are needed.
    pub(super) fn circuits(&self) -> Vec<AnyCircuit> {
        let is_needed = |circuit: &AnyCircuit| self.drops.iter().any(|drop| drop.terms.circuit() == *circuit);
        AnyCircuit::ALL.iter().copied().filter(is_needed).collect()
    }

    /// The roots of the areas that are needed, each once.
    pub(super) fn roots(&self) -> Vec<Scalar> {
        let mut roots = Vec::new();
        for root in self.drops.iter().filter_map(|drop| drop.terms.area) {
            if !roots.contains(&root) {
                roots.push(root);
            }
        }
        roots
    }

    /// The drops that repeat.
    pub(super) fn repeating(&self) -> Vec<DropId> {
        self.drops.iter().filter(|drop| drop.terms.repeat.is_some()).map(|drop| drop.id).collect()
    }

    /// After `claim` has landed, says when each drop that repeats can be claimed again.
    pub(super) fn note_next_visits(&self, claim: &Claim) {
        for (part, drop) in claim.proofs.iter().zip(&self.drops) {
            let next = claim.period(part, drop).filter(|next| drop.terms.closes_at.is_none_or(|closes| *next < closes));
            if let Some(next) = next {
                output::note(format_args!("Drop {} can be claimed again from {}.", drop.id, utc(next)));
            }
        }
    }
}
