//! A plan's changes in words, with every term that they put on chain.

use std::collections::HashMap;
use std::path::Path;

use geoclaim_client::api::StopPresence;
use geoclaim_client::{Presence, Terms};
use geoclaim_rally::{Change, Plan, RallyFile, StopArea, StopSpec};

use crate::area::{Map, surface};

/// A line for each change. `keys` is the folder of the proving keys.
pub(super) fn lines(file: &RallyFile, plan: &Plan, keys: &Path) -> Vec<String> {
    let indices: HashMap<_, _> = file.stops.iter().enumerate().map(|(at, stop)| (&stop.terms.name, at)).collect();
    let stop = |name: &String| &file.stops[indices[name]];
    let describe = |change: &Change| match change {
        Change::MakeKeys => "make keys for tickets, guides and badges".into(),
        Change::DeployRegistry if keys.exists() => format!("deploy a registry for {}", keys.display()),
        Change::DeployRegistry => "make proving keys, and deploy a registry for them".into(),
        Change::DeployBadge => format!("deploy the badge {}", badge(file)),
        Change::DescribeBadge => format!("change the badge to {}", badge(file)),
        Change::SetMinter => "change the badge's minter".into(),
        Change::Place { name } => placed(file, stop(name)),
        Change::Update { name, drop, terms } => {
            let old = plan.present_terms(indices[name]);
            let terms = old.iter().flat_map(|old| terms.iter().map(|term| updated(file, term, old, stop(name))));
            format!("update {name} (drop {drop}): {}", terms.collect::<Vec<_>>().join("; "))
        }
        Change::Seal { name } => format!("seal the content of {name} ({})", content(stop(name))),
        Change::Close { name, drop } => format!("close {name} (drop {drop}) for good, if you agree to that too"),
    };
    let mut lines: Vec<_> = plan.changes.iter().map(|change| format!("  {}", describe(change))).collect();
    let has_closing = |change: &Change| match change {
        Change::Place { name } | Change::Update { name, .. } => stop(name).terms.closes_at.is_some(),
        _ => false,
    };
    if plan.changes.iter().any(has_closing) {
        lines
            .push("On chain a stop closes two days later, so that a stamp which was accepted in time can land.".into());
    }
    lines
}

/// The radius, without the error of its rounding to microdegrees.
pub(super) fn metres(terms: &Terms) -> f64 {
    (terms.circle.radius() * 10.0).round() / 10.0
}

fn badge(file: &RallyFile) -> String {
    match file.badge_image().as_str() {
        "" => format!("“{}”, with a rosette", file.title),
        url => format!("“{}”, with the picture {url}", file.title),
    }
}

fn placed(file: &RallyFile, StopSpec { terms, area, presence, .. }: &StopSpec) -> String {
    let mut parts = vec![match area {
        Some(area) => format!("place {} in {} ({}, {presence})", terms.name, area.file.display(), shape(area)),
        None => format!("place {} at {} ({} m, {presence})", terms.name, position(terms), metres(terms)),
    }];
    parts.extend(terms.cap.map(|cap| format!("cap {cap}")));
    parts.extend(terms.opens_at.map(|time| format!("opens {}", file.zone.show(time))));
    parts.extend(terms.closes_at.map(|time| format!("closes {}", file.zone.show(time))));
    parts.extend(terms.opens_at.or(terms.closes_at).is_none().then(|| "at any time".into()));
    parts.join(", ")
}

/// How `term`, which is named as in [`Change::Update`], goes from `old` to the stop's.
fn updated(file: &RallyFile, term: &str, old: &Terms, stop: &StopSpec) -> String {
    let new = &stop.terms;
    let change = |name: &str, show: &dyn Fn(&Terms) -> String| format!("{name} {} → {}", show(old), show(new));
    let time = |time: Option<u64>, unset: &str| time.map_or(unset.into(), |time| file.zone.show(time));
    match term {
        "name" => change(term, &|terms| format!("“{}”", terms.name)),
        "area" => {
            let circle = |terms: &Terms| format!("{} m around {}", metres(terms), position(terms));
            let before = if old.area.is_some() { "its present area".into() } else { circle(old) };
            let after = stop.area.as_ref().map(|area| format!("{} ({})", area.file.display(), shape(area)));
            format!("place {before} → {}", after.unwrap_or_else(|| circle(new)))
        }
        "position" => change(term, &position),
        "radius" => change(term, &|terms| format!("{} m", metres(terms))),
        "cap" => change(term, &|terms| terms.cap.map_or("none".into(), |cap| cap.to_string())),
        "times" if (old.opens_at, old.closes_at) != (new.opens_at, new.closes_at) => {
            let opens = (old.opens_at != new.opens_at).then(|| change("opens", &|it| time(it.opens_at, "at once")));
            let closes = (old.closes_at != new.closes_at).then(|| change("closes", &|it| time(it.closes_at, "never")));
            opens.into_iter().chain(closes).collect::<Vec<_>>().join("; ")
        }
        "presence" => match (&old.presence, stop.presence) {
            (Presence::Open, new) => format!("presence open → {new}"),
            (Presence::Ticket { .. }, new @ (StopPresence::Printed | StopPresence::Kiosk))
            | (Presence::Attested { .. }, new @ StopPresence::Guide) => format!("presence {new}, with a new key"),
            (Presence::Ticket { .. }, new) => format!("presence printed or kiosk → {new}"),
            (Presence::Attested { .. }, new) => format!("presence guide → {new}"),
        },
        "content" => format!("content → {}", content(stop)),
        other => other.into(),
    }
}

fn position(terms: &Terms) -> String {
    let centre = terms.circle.centre();
    format!("{},{}", centre.lat(), centre.lon())
}

/// How large an area is and where it lies, from which a person sees whether it is the one that they meant.
fn shape(StopArea { report, .. }: &StopArea) -> String {
    format!("{} within {}", surface(report.surface), Map::new(report).extent())
}

fn content(stop: &StopSpec) -> String {
    stop.content.as_ref().map_or("none".into(), |path| path.display().to_string())
}
