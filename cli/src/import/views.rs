//! What an import prints.

use eyre::Result;
use geoclaim_client::places::Place;
use geoclaim_client::{DropId, Repeat, Terms, utc};
use geoclaim_prover::Scalar;
use serde::Serialize;

use crate::area::{Summary, surface};
use crate::args::periods;
use crate::output::{self, Output, counted, grouped, table};

/// What an import did.
#[derive(Debug, Default)]
pub(super) struct Outcome {
    /// Each place's drop, with its present terms if this run did not create it.
    pub(super) drops: Vec<(DropId, Option<Terms>)>,
    pub(super) created: usize,
    pub(super) transactions: usize,
    pub(super) gas: u64,
}

/// One place in degrees, metres and Unix seconds, with the keys of `drop show --json`.
#[derive(Serialize)]
struct Entry<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    drop: Option<DropId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    created: Option<bool>,
    name: &'a str,
    #[serde(flatten)]
    circle: Option<Circle>,
    #[serde(skip_serializing_if = "Option::is_none")]
    area: Option<Scalar>,
    #[serde(skip_serializing_if = "Option::is_none")]
    repeat: Option<Repeat>,
    cap: Option<u32>,
    opens_at: Option<u64>,
    closes_at: Option<u64>,
    presence: &'static str,
}

#[derive(Serialize)]
struct Circle {
    lat: f64,
    lon: f64,
    radius: f64,
}

impl Circle {
    fn of(terms: &Terms, radius: f64) -> Option<Self> {
        let centre = terms.circle.centre();
        terms.area.is_none().then(|| Self { lat: centre.lat(), lon: centre.lon(), radius })
    }
}

impl<'a> Entry<'a> {
    fn new(terms: &'a Terms, radius: f64) -> Self {
        let Terms { ref name, area, repeat, cap, opens_at, closes_at, .. } = *terms;
        let (circle, presence) = (Circle::of(terms, radius), terms.presence.name());
        Self { drop: None, created: None, name, circle, area, repeat, cap, opens_at, closes_at, presence }
    }
}

/// What a dry run read. `areas` has an item for each place.
pub(super) fn print_places(places: &[Place], areas: &[Option<Summary>], out: Output) -> Result<()> {
    let entries = places.iter().map(|place| Entry::new(&place.terms, place.radius));
    if out.json {
        return out.result(&entries.collect::<Vec<_>>(), "");
    }
    let row = |(entry, area): (Entry, &Option<Summary>)| {
        let or_dash = |value: Option<String>| value.unwrap_or_else(|| "-".into());
        let about = |area: Summary| {
            format!("{} around {},{}", surface(area.square_metres), area.middle.lat(), area.middle.lon())
        };
        [
            or_dash(entry.circle.as_ref().map(|circle| format!("{},{}", circle.lat, circle.lon))),
            or_dash(entry.circle.as_ref().map(|circle| format!("{} m", circle.radius))),
            area.map(about).unwrap_or_default(),
            entry.repeat.map(|repeat| periods::shown(repeat.period())).unwrap_or_default(),
            entry.presence.into(),
            or_dash(entry.cap.map(|cap| cap.to_string())),
            or_dash(entry.opens_at.map(utc)),
            or_dash(entry.closes_at.map(utc)),
            entry.name.into(),
        ]
    };
    let area = if areas.iter().any(Option::is_some) { "AREA" } else { "" };
    let period = if places.iter().any(|place| place.terms.repeat.is_some()) { "PERIOD" } else { "" };
    let header = ["CENTRE", "RADIUS", area, period, "PRESENCE", "CAP", "OPENS", "CLOSES", "NAME"];
    output::line(table(header, entries.zip(areas).map(row)))
}

/// Prints each place's drop. A drop that existed before is shown with its terms on chain.
pub(super) fn print_drops(places: &[Place], outcome: &Outcome, out: Output) -> Result<()> {
    let entries = places.iter().zip(&outcome.drops).map(|(place, (id, found))| {
        let entry = match found {
            // A row that is a circle always has one, even if its drop has since been moved to an area.
            Some(terms) if terms.area.is_some() => {
                Entry { circle: Circle::of(&place.terms, place.radius), ..Entry::new(terms, 0.0) }
            }
            Some(terms) if *terms != place.terms => Entry::new(terms, terms.circle.radius()),
            _ => Entry::new(&place.terms, place.radius),
        };
        Entry { drop: Some(*id), created: Some(found.is_none()), ..entry }
    });
    let created = || outcome.drops.iter().filter(|(_, found)| found.is_none()).map(|(id, _)| *id);
    let (new, old) = (created().count(), places.len() - created().count());
    let (transactions, gas) = (counted(outcome.transactions, "transaction"), grouped(outcome.gas));
    let mut summary = match created().min().zip(created().max()) {
        None => "Created no drops.".to_owned(),
        Some((only, _)) if new == 1 => format!("Created drop {only} in {transactions}, for {gas} gas."),
        Some((first, last)) => {
            format!("Created {}, from {first} to {last}, in {transactions}, for {gas} gas.", counted(new, "drop"))
        }
    };
    if old > 0 {
        summary += &format!(" {} already had a drop.", counted(old, "place"));
    }
    out.result(&entries.collect::<Vec<_>>(), summary)
}
