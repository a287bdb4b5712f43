//! How a stop's terms in the rally's file become its drop's terms on chain.
//!
//! A stamp that the relayer has accepted may have to wait out an outage. So on chain, a stop's closing time, its epochs
//! and its codes all last two days longer than visitors are told, and the relayer applies the shorter times when a
//! stamp reaches it.

use geoclaim_client::{EpochRule, Presence, Terms};

/// How much longer than its visitor's time limits a stamp can land.
pub(crate) const GRACE_SECONDS: u64 = 2 * 86_400;
/// The seconds for which a kiosk's or a guide's code can be presented. A code's time is rounded down by up to
/// eleven minutes, so a visitor has at least nineteen.
pub(crate) const CODE_SECONDS: u32 = 1800;
/// An epoch lasts a day, because a claim's epoch is public and a shorter one would show when a stamp was made.
const DAY: u32 = 86_400;
/// The epochs of the terms in a rally's file.
pub(crate) const EPOCHS: EpochRule = EpochRule::Timed { length: DAY, grace: 1 };
const LASTING_EPOCHS: EpochRule = EpochRule::Timed { length: DAY, grace: (GRACE_SECONDS / DAY as u64) as u16 };

/// The terms to put on chain for a stop with `terms`.
pub(crate) fn lasting(mut terms: Terms) -> Terms {
    terms.epochs = LASTING_EPOCHS;
    terms.closes_at = terms.closes_at.map(|closes| closes + GRACE_SECONDS);
    if let Presence::Attested { max_fix_age, .. } = &mut terms.presence {
        *max_fix_age += GRACE_SECONDS as u32;
    }
    terms
}

/// The closing time that a rally's file gave the drop with these terms.
pub(crate) fn closing_in_file(on_chain: &Terms) -> Option<u64> {
    let grace = if on_chain.epochs == LASTING_EPOCHS { GRACE_SECONDS } else { 0 };
    on_chain.closes_at.map(|closes| closes.saturating_sub(grace))
}

/// Whether a drop has a stop's epochs.
pub(crate) fn is_stop(on_chain: &Terms) -> bool {
    [EPOCHS, LASTING_EPOCHS].contains(&on_chain.epochs)
}

/// A drop's terms as visitors are told them: with the shorter times of the stop's own `terms`.
pub(crate) fn for_visitors(mut on_chain: Terms, terms: &Terms) -> Terms {
    on_chain.closes_at = on_chain.closes_at.into_iter().chain(terms.closes_at).min();
    if let Presence::Attested { max_fix_age, .. } = &mut on_chain.presence {
        *max_fix_age = CODE_SECONDS.min(*max_fix_age);
    }
    on_chain
}

/// The names of the terms in which a drop differs from a stop's `terms`, leaving its content aside.
///
/// Earlier releases put a stop's terms on chain as they are, with no grace. That is no difference: such a drop gets its
/// grace with its next change.
pub(crate) fn differences(old: &Terms, terms: &Terms) -> Vec<&'static str> {
    let new = if old.epochs == EPOCHS { terms.clone() } else { lasting(terms.clone()) };
    // An area's terms have a circle that means nothing.
    let are_circles = old.area.is_none() && new.area.is_none();
    let moved = old.circle.centre() != new.circle.centre();
    // A circle is stored in microdegrees, so one radius rounds a little differently at each latitude.
    let resized = (old.circle.radius() - new.circle.radius()).abs() >= 0.05;
    let all = [
        ("name", old.name != new.name),
        ("area", old.area != new.area),
        ("position", are_circles && moved),
        ("radius", are_circles && if moved { resized } else { old.circle != new.circle }),
        ("presence", old.presence != new.presence),
        ("cap", old.cap != new.cap),
        ("times", (old.opens_at, old.closes_at, old.epochs) != (new.opens_at, new.closes_at, new.epochs)),
    ];
    all.into_iter().filter(|(_, differs)| *differs).map(|(term, _)| term).collect()
}
