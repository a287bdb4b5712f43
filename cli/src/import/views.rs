//! What an import prints.

use eyre::Result;
use geoclaim_client::places::Place;
use geoclaim_client::{DropId, Terms, utc};
use serde::Serialize;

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
    lat: f64,
    lon: f64,
    radius: f64,
    cap: Option<u32>,
    opens_at: Option<u64>,
    closes_at: Option<u64>,
    presence: &'static str,
}

impl<'a> Entry<'a> {
    fn new(terms: &'a Terms, radius: f64) -> Self {
        let (centre, presence) = (terms.circle.centre(), terms.presence.name());
        let Terms { ref name, cap, opens_at, closes_at, .. } = *terms;
        let (lat, lon) = (centre.lat(), centre.lon());
        Self { drop: None, created: None, name, lat, lon, radius, cap, opens_at, closes_at, presence }
    }
}

/// What a dry run read.
pub(super) fn print_places(places: &[Place], out: Output) -> Result<()> {
    let entries = places.iter().map(|place| Entry::new(&place.terms, place.radius));
    if out.json {
        return out.result(&entries.collect::<Vec<_>>(), "");
    }
    let row = |entry: Entry| {
        let or_dash = |value: Option<String>| value.unwrap_or_else(|| "-".into());
        [
            format!("{},{}", entry.lat, entry.lon),
            format!("{} m", entry.radius),
            entry.presence.into(),
            or_dash(entry.cap.map(|cap| cap.to_string())),
            or_dash(entry.opens_at.map(utc)),
            or_dash(entry.closes_at.map(utc)),
            entry.name.into(),
        ]
    };
    output::line(table(["CENTRE", "RADIUS", "PRESENCE", "CAP", "OPENS", "CLOSES", "NAME"], entries.map(row)))
}

/// Prints each place's drop. A drop that existed before is shown with its terms on chain.
pub(super) fn print_drops(places: &[Place], outcome: &Outcome, out: Output) -> Result<()> {
    let entries = places.iter().zip(&outcome.drops).map(|(place, (id, found))| {
        let entry = match found {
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
