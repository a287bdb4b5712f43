//! Drops as a table, in detail, and as GeoJSON.

use geoclaim_client::{DropInfo, EpochRule, Presence, utc};
use serde_json::{Value, json};

use crate::output::{printable, table};

pub(super) fn list(drops: &[DropInfo], now: u64) -> String {
    if drops.is_empty() {
        return "There are no drops yet.".into();
    }
    let row = |drop: &DropInfo| {
        [
            drop.id.to_string(),
            centre(drop),
            format!("{} m", drop.terms.circle.radius()),
            drop.terms.presence.name().into(),
            claims(drop),
            state(drop, now).into(),
            drop.terms.name.clone(),
        ]
    };
    table(["DROP", "CENTRE", "RADIUS", "PRESENCE", "CLAIMS", "STATE", "NAME"], drops.iter().map(row))
}

pub(super) fn details(drop: &DropInfo, now: u64) -> String {
    let terms = &drop.terms;
    let presence = match terms.presence {
        Presence::Open => "open: it can be claimed from anywhere by typing in the centre".into(),
        Presence::Ticket { issuer } => format!("a ticket from {issuer}"),
        Presence::Attested { attestor, max_fix_age } => format!("attested by {attestor} in the last {max_fix_age} s"),
    };
    let rule = match terms.epochs {
        EpochRule::Timed { length, grace } => format!("timed: {length} s each, and a proof lasts {grace} more"),
        EpochRule::Issued => "issued".into(),
    };
    let fields = [
        ("drop", Some(format!("{} ({})", drop.id, state(drop, now)))),
        ("name", (!terms.name.is_empty()).then(|| printable(&terms.name))),
        ("circle", Some(format!("{} m around {}", terms.circle.radius(), centre(drop)))),
        ("presence", Some(presence)),
        ("creator", Some(drop.creator.to_string())),
        ("policy version", Some(drop.policy_version.to_string())),
        ("epoch", Some(format!("{} ({rule})", drop.epoch_at(now)))),
        ("opens", terms.opens_at.map(utc)),
        ("closes", terms.closes_at.map(utc)),
        ("claims", Some(claims(drop))),
        ("content digest", terms.content_digest.map(|digest| digest.to_string())),
    ];
    let lines = fields.into_iter().filter_map(|(label, value)| Some(format!("{label:16}{}", value?)));
    lines.collect::<Vec<_>>().join("\n")
}

/// A point for each drop, with the drop's JSON as its properties.
pub(super) fn geojson(drops: &[DropInfo]) -> Value {
    let feature = |drop: &DropInfo| {
        let centre = drop.terms.circle.centre();
        let geometry = json!({ "type": "Point", "coordinates": [centre.lon(), centre.lat()] });
        json!({ "type": "Feature", "id": drop.id, "geometry": geometry, "properties": drop })
    };
    json!({ "type": "FeatureCollection", "features": drops.iter().map(feature).collect::<Vec<_>>() })
}

fn centre(drop: &DropInfo) -> String {
    let centre = drop.terms.circle.centre();
    format!("{},{}", centre.lat(), centre.lon())
}

fn claims(drop: &DropInfo) -> String {
    drop.terms.cap.map_or_else(|| drop.claims.to_string(), |cap| format!("{} of {cap}", drop.claims))
}

fn state(drop: &DropInfo, now: u64) -> &'static str {
    match drop {
        _ if drop.closed => "closed",
        _ if drop.terms.closes_at.is_some_and(|closes| now >= closes) => "ended",
        _ if drop.sold_out() => "sold out",
        _ if drop.terms.opens_at.is_some_and(|opens| now < opens) => "not open yet",
        _ => "live",
    }
}
