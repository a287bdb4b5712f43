//! The registry refuses an early visit as a second claim, and a bad pass as a bad ticket. This says which it was.

use eyre::{Report, eyre};
use geoclaim_client::contracts::IDropRegistry::IDropRegistryErrors as Abi;
use geoclaim_client::{DropInfo, Error, Pass, Presence, Visit, utc};

use super::targets::Targets;

/// `error` in the words for visits and passes, if it is about one.
pub(super) fn explain(error: Error, targets: &Targets, pass: Option<&Pass>, now: u64) -> Report {
    let sentence = || {
        let Error::OnDrop { drop: id, cause } = &error else { return None };
        let drop = targets.drops.iter().find(|drop| drop.id == *id)?;
        let why = match (cause.refusal()?.error(), pass) {
            (Abi::AlreadyClaimed(_), _) => too_soon(drop, targets.last_visits.get(id)?, now)?,
            (Abi::TicketRequired(_) | Abi::TicketNotForDrop(_), None) if drop.terms.repeat.is_some() => {
                "it repeats, so each visit needs a pass and no ticket will do; get one on site, and give --pass".into()
            }
            (Abi::TicketNotForDrop(_), Some(pass)) => {
                format!("the pass is for drop {}, and a claim has room for one pass; claim each drop alone", pass.drop)
            }
            (Abi::TicketNotFromIssuer(it), Some(_)) => {
                format!("the pass was not signed by the drop's issuer, {}; get a new one on site", it.issuer)
            }
            (Abi::TicketNotValidYet(it), Some(_)) => {
                format!("the pass counts from {}; try again then", utc(it.validFrom))
            }
            (Abi::TicketExpired(it), Some(_)) => {
                format!("the pass expired at {}; get a new one on site", utc(it.validUntil))
            }
            _ => return None,
        };
        Some(eyre!("drop {id}: {why}"))
    };
    sentence().unwrap_or_else(|| error.into())
}

fn too_soon(drop: &DropInfo, last: &Visit, now: u64) -> Option<String> {
    let next = drop.next_visit_at(last)?;
    Some(if drop.terms.closes_at.is_some_and(|closes| closes <= next) {
        "you have already claimed it in its last period; nothing is left to do".into()
    } else if now < next {
        format!("you have already claimed it in this period; come back from {}", utc(next))
    } else {
        let evidence = if matches!(drop.terms.presence, Presence::Ticket { .. }) { "pass" } else { "attestation" };
        format!("the {evidence} dates from a period in which you have already claimed it; get a new one on site")
    })
}
