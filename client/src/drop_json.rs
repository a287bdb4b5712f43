//! A drop's JSON: one flat object, in degrees, metres and Unix seconds.

use alloy_primitives::{Address, B256};
use geoclaim_prover::{Circle, EarthModel, Position};
use serde::{Deserialize, Serialize};

use crate::{DropId, DropInfo, EpochRule, Error, Presence, Result, Terms};

#[derive(Serialize, Deserialize)]
pub(crate) struct DropJson {
    drop: DropId,
    name: String,
    lat: f64,
    lon: f64,
    // `radius` and `earth` are for people. The circle is read back from the two signals after them.
    radius: f64,
    earth: Option<EarthModel>,
    radius_squared: u64,
    cos_scaled: u32,
    creator: Address,
    policy_version: u32,
    presence: String,
    issuer: Option<Address>,
    attestor: Option<Address>,
    max_fix_age: Option<u32>,
    epoch_rule: String,
    epoch_length: Option<u32>,
    grace_epochs: Option<u16>,
    issued_epoch: u64,
    opens_at: Option<u64>,
    closes_at: Option<u64>,
    cap: Option<u32>,
    claims: u32,
    closed: bool,
    content_digest: Option<B256>,
}

impl From<DropInfo> for DropJson {
    fn from(drop: DropInfo) -> Self {
        let Terms { circle, presence, epochs, opens_at, closes_at, cap, content_digest, name } = drop.terms;
        let (issuer, attestor, max_fix_age) = match presence {
            Presence::Open => (None, None, None),
            Presence::Ticket { issuer } => (Some(issuer), None, None),
            Presence::Attested { attestor, max_fix_age } => (None, Some(attestor), Some(max_fix_age)),
        };
        let (epoch_rule, epoch_length, grace_epochs) = match epochs {
            EpochRule::Timed { length, grace } => ("timed", Some(length), Some(grace)),
            EpochRule::Issued => ("issued", None, None),
        };
        Self {
            drop: drop.id,
            name,
            lat: circle.centre().lat(),
            lon: circle.centre().lon(),
            radius: circle.radius(),
            earth: circle.earth(),
            radius_squared: circle.radius_squared(),
            cos_scaled: circle.cos_scaled(),
            creator: drop.creator,
            policy_version: drop.policy_version,
            presence: presence.name().into(),
            issuer,
            attestor,
            max_fix_age,
            epoch_rule: epoch_rule.into(),
            epoch_length,
            grace_epochs,
            issued_epoch: drop.issued_epoch,
            opens_at,
            closes_at,
            cap,
            claims: drop.claims,
            closed: drop.closed,
            content_digest,
        }
    }
}

impl TryFrom<DropJson> for DropInfo {
    type Error = Error;

    fn try_from(json: DropJson) -> Result<Self> {
        let unreadable = |part| Error::Invalid(format!("drop {} has an unknown or incomplete {part}", json.drop));
        let presence = match (json.presence.as_str(), json.issuer, json.attestor, json.max_fix_age) {
            ("open", ..) => Presence::Open,
            ("ticket", Some(issuer), ..) => Presence::Ticket { issuer },
            ("attested", _, Some(attestor), Some(max_fix_age)) => Presence::Attested { attestor, max_fix_age },
            _ => return Err(unreadable("presence mode")),
        };
        let epochs = match (json.epoch_rule.as_str(), json.epoch_length, json.grace_epochs) {
            ("timed", Some(length @ 1..), Some(grace)) => EpochRule::Timed { length, grace },
            ("issued", ..) => EpochRule::Issued,
            _ => return Err(unreadable("epoch rule")),
        };
        let centre = Position::from_degrees(json.lat, json.lon)?;
        Ok(Self {
            id: json.drop,
            creator: json.creator,
            policy_version: json.policy_version,
            claims: json.claims,
            closed: json.closed,
            issued_epoch: json.issued_epoch,
            terms: Terms {
                circle: Circle::from_parts(centre, json.radius_squared, json.cos_scaled)?,
                presence,
                epochs,
                opens_at: json.opens_at,
                closes_at: json.closes_at,
                cap: json.cap,
                content_digest: json.content_digest,
                name: json.name,
            },
        })
    }
}
