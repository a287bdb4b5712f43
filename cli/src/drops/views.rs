//! Drops as a table, in detail, as JSON and as GeoJSON.

use geoclaim_client::{DropInfo, EpochRule, Presence, Receipt, utc};
use geoclaim_prover::Scalar;
use serde::Serialize;
use serde_json::{Value, json};

use crate::area::kept::Kept;
use crate::area::{Map, surface};
use crate::args::periods;
use crate::output::{counted, printable, table};

/// A drop with its current epoch, and the transaction that changed it.
#[derive(Serialize)]
pub(super) struct Shown<'a> {
    #[serde(flatten)]
    drop: &'a DropInfo,
    epoch: u64,
    context_digest: Scalar,
    #[serde(skip_serializing_if = "Option::is_none")]
    next_period_at: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    area_file: Option<AreaFile>,
    #[serde(flatten)]
    receipt: Option<Receipt>,
}

/// An area's file, with the keys of `area --json`.
#[derive(Serialize)]
struct AreaFile {
    path: String,
    triangles: usize,
    surface_m2: f64,
    bbox: [f64; 4],
}

impl<'a> Shown<'a> {
    pub(super) fn new(drop: &'a DropInfo, areas: &Kept, now: u64, receipt: Option<Receipt>) -> Self {
        let epoch = drop.epoch_at(now);
        let area_file = drop.terms.area.and_then(|root| areas.get(root)).map(|report| AreaFile {
            path: areas.path(report.area.root()).to_string_lossy().into_owned(),
            triangles: report.area.triangles().len(),
            surface_m2: (report.surface * 100.0).round() / 100.0,
            bbox: Map::new(report).bbox(),
        });
        let context_digest = drop.id.context_digest(drop.policy_version, epoch);
        Self { drop, epoch, context_digest, next_period_at: next_period(drop, now), area_file, receipt }
    }
}

pub(super) fn list(drops: &[DropInfo], areas: &Kept, now: u64) -> String {
    if drops.is_empty() {
        return "There are no drops yet.".into();
    }
    let row = |drop: &DropInfo| {
        let terms = &drop.terms;
        let [centre, radius, area] = match terms.area {
            None => [centre(drop), format!("{} m", terms.circle.radius()), String::new()],
            Some(root) => ["-".into(), "-".into(), brief_area(root, areas)],
        };
        let next = next_period(drop, now).map(|next| format!(", next {}", utc(next))).unwrap_or_default();
        let period = terms.repeat.map(|repeat| periods::shown(repeat.period()) + &next).unwrap_or_default();
        let (presence, state) = (terms.presence.name().into(), state(drop, now).into());
        [drop.id.to_string(), centre, radius, area, period, presence, claims(drop), state, terms.name.clone()]
    };
    let area = if drops.iter().any(|drop| drop.terms.area.is_some()) { "AREA" } else { "" };
    let period = if drops.iter().any(|drop| drop.terms.repeat.is_some()) { "PERIOD" } else { "" };
    table(["DROP", "CENTRE", "RADIUS", area, period, "PRESENCE", "CLAIMS", "STATE", "NAME"], drops.iter().map(row))
}

/// The first digits of the root, which are enough to find its file, and the area's size and place.
fn brief_area(root: Scalar, areas: &Kept) -> String {
    let about = areas.get(root).map_or("no file here".into(), |report| {
        let [lat, lon] = Map::new(report).middle();
        format!("{} around {lat},{lon}", surface(report.surface))
    });
    format!("{:.8}… ({about})", root.to_string())
}

pub(super) fn details(drop: &DropInfo, areas: &Kept, now: u64) -> String {
    let terms = &drop.terms;
    let presence = match terms.presence {
        Presence::Open if terms.area.is_some() => {
            "open: it can be claimed from anywhere by typing in a position in the area".into()
        }
        Presence::Open => "open: it can be claimed from anywhere by typing in the centre".into(),
        Presence::Ticket { issuer } if terms.repeat.is_some() => format!("a pass from {issuer}"),
        Presence::Ticket { issuer } => format!("a ticket from {issuer}"),
        Presence::Attested { attestor, max_fix_age } => format!("attested by {attestor} in the last {max_fix_age} s"),
    };
    let area = terms.area.map(|root| match areas.get(root) {
        Some(report) => {
            let triangles = counted(report.area.triangles().len(), "triangle");
            format!("{} in {triangles}, from {}", surface(report.surface), Map::new(report).extent())
        }
        None => {
            let folder = areas.path(root).with_file_name("");
            format!("of unknown size and place, since {} holds no good file of it", folder.display())
        }
    });
    let rule = match terms.epochs {
        EpochRule::Timed { length, grace } => format!("timed: {length} s each, and a proof lasts {grace} more"),
        EpochRule::Issued => "issued".into(),
    };
    let fields = [
        ("drop", Some(format!("{} ({})", drop.id, state(drop, now)))),
        ("name", (!terms.name.is_empty()).then(|| printable(&terms.name))),
        ("circle", terms.area.is_none().then(|| format!("{} m around {}", terms.circle.radius(), centre(drop)))),
        ("area", area),
        ("area root", terms.area.map(|root| root.to_string())),
        ("repeats", terms.repeat.map(|repeat| format!("every {}", periods::shown(repeat.period())))),
        ("next period", next_period(drop, now).map(utc)),
        ("presence", Some(presence)),
        ("creator", Some(drop.creator.to_string())),
        ("policy version", Some(drop.policy_version.to_string())),
        ("epoch", Some(format!("{} ({rule})", drop.epoch_at(now)))),
        ("opens", terms.opens_at.map(utc)),
        ("closes", terms.closes_at.map(utc)),
        (if terms.repeat.is_some() { "claimants" } else { "claims" }, Some(claims(drop))),
        ("content digest", terms.content_digest.map(|digest| digest.to_string())),
    ];
    let lines = fields.into_iter().filter_map(|(label, value)| Some(format!("{label:16}{}", value?)));
    lines.collect::<Vec<_>>().join("\n")
}

/// A point or an outline for each drop, with the drop's JSON as its properties. An area whose file is not at hand has
/// no geometry.
pub(super) fn geojson(drops: &[DropInfo], areas: &Kept) -> Value {
    let feature = |drop: &DropInfo| {
        let centre = drop.terms.circle.centre();
        let geometry = match drop.terms.area {
            None => json!({ "type": "Point", "coordinates": [centre.lon(), centre.lat()] }),
            Some(root) => areas.get(root).map_or(Value::Null, |report| report.geometry()),
        };
        json!({ "type": "Feature", "id": drop.id, "geometry": geometry, "properties": drop })
    };
    json!({ "type": "FeatureCollection", "features": drops.iter().map(feature).collect::<Vec<_>>() })
}

/// When a drop that repeats starts its next period, unless it ends before that.
fn next_period(drop: &DropInfo, now: u64) -> Option<u64> {
    let next = drop.terms.repeat?.end_of_period(now.max(drop.terms.opens_at.unwrap_or(0)));
    (!drop.closed && drop.terms.closes_at.is_none_or(|closes| next < closes)).then_some(next)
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
        _ if drop.sold_out() && drop.terms.repeat.is_some() => "repeats only",
        _ if drop.sold_out() => "sold out",
        _ if drop.terms.opens_at.is_some_and(|opens| now < opens) => "not open yet",
        _ => "live",
    }
}
