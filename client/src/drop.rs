//! A drop as the registry holds it, and its JSON.

use std::str::FromStr;

use alloy_primitives::{Address, B256};
use geoclaim_contracts::IDropRegistry as abi;
use geoclaim_prover::{Circle, EarthModel, Position, Scalar};
use serde::{Deserialize, Serialize};

use crate::{DropId, EpochRule, Error, Presence, Repeat, Result, Terms, Visit};

/// Takes `42` and `drop-42`.
impl FromStr for DropId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.strip_prefix("drop-").unwrap_or(text).parse() {
            Ok(number @ 1..) => Ok(Self(number)),
            _ => Err(Error::Invalid("drops are numbered from 1; give a number such as 42".into())),
        }
    }
}

/// A drop's terms and state: all that is needed to prove for it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "DropJson", try_from = "DropJson")]
#[non_exhaustive]
pub struct DropInfo {
    /// Its number.
    pub id: DropId,
    /// The only address that can change it.
    pub creator: Address,
    /// Raised by every change of terms.
    pub policy_version: u32,
    /// The claimants so far. A repeat visit adds none.
    pub claims: u32,
    /// Whether its creator ended it.
    pub closed: bool,
    /// The last epoch issued; it counts only under [`EpochRule::Issued`].
    pub issued_epoch: u64,
    /// Its terms.
    pub terms: Terms,
}

impl DropInfo {
    /// The state that a `DropCreated` event leaves, before any `EpochIssued`.
    pub fn created(id: DropId, creator: Address, terms: Terms) -> Self {
        Self { id, creator, policy_version: 1, claims: 0, closed: false, issued_epoch: 0, terms }
    }

    /// Reads the answer of `getDrop`.
    pub fn from_abi(id: DropId, state: abi::DropState) -> Result<Self> {
        Ok(Self {
            id,
            creator: state.creator,
            policy_version: state.policyVersion.to(),
            claims: state.claims,
            closed: state.closed,
            issued_epoch: state.issuedEpoch,
            terms: Terms::from_abi(state.terms)?,
        })
    }

    /// The epoch that a proof should name when the chain's clock says `now`.
    pub fn epoch_at(&self, now: u64) -> u64 {
        match self.terms.epochs {
            EpochRule::Timed { length, .. } => now / u64::from(length.max(1)),
            EpochRule::Issued => self.issued_epoch,
        }
    }

    /// On a drop that repeats, the first Unix second at which the claimant of `last` can visit again. A pass or an
    /// attestation from before the new period does not count then.
    pub fn next_visit_at(&self, last: &Visit) -> Option<u64> {
        let next_period = self.period_of(last)?;
        let needs_later_epoch = last.policy_version >= self.policy_version;
        Some(next_period.max(if needs_later_epoch { self.start_of_epoch(last.epoch.saturating_add(1)) } else { 0 }))
    }

    /// On a drop that repeats, the period that `visit` counts for, named by [its end](Repeat::end_of_period).
    pub fn period_of(&self, visit: &Visit) -> Option<u64> {
        self.period_at(visit.epoch, visit.seen_at.unwrap_or(0))
    }

    /// A visit's time is its evidence's, or on an open drop the start of its epoch.
    pub(crate) fn period_at(&self, epoch: u64, seen_at: u64) -> Option<u64> {
        let time = if self.terms.presence == Presence::Open { self.start_of_epoch(epoch) } else { seen_at };
        Some(self.terms.repeat?.end_of_period(time))
    }

    fn start_of_epoch(&self, epoch: u64) -> u64 {
        match self.terms.epochs {
            EpochRule::Timed { length, .. } => epoch.saturating_mul(length.into()),
            EpochRule::Issued => 0,
        }
    }

    /// Whether the cap is reached. On a drop that repeats, those who have visited can still come back.
    pub fn sold_out(&self) -> bool {
        self.terms.cap.is_some_and(|cap| self.claims >= cap)
    }
}

/// A drop's terms and state as one flat object, in degrees, metres and Unix seconds.
#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = Drop))]
#[allow(unreachable_pub, reason = "only the openapi feature exports it")]
pub struct DropJson {
    drop: DropId,
    /// Untrusted text.
    name: String,
    lat: f64,
    lon: f64,
    /// In metres, for people. A proof uses `radius_squared` and `cos_scaled`.
    radius: f64,
    #[cfg_attr(feature = "openapi", schema(value_type = Option<String>))]
    earth: Option<EarthModel>,
    radius_squared: u64,
    cos_scaled: u32,
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    creator: Address,
    policy_version: u32,
    presence: PresenceMode,
    #[cfg_attr(feature = "openapi", schema(value_type = Option<crate::schema::Address>))]
    issuer: Option<Address>,
    #[cfg_attr(feature = "openapi", schema(value_type = Option<crate::schema::Address>))]
    attestor: Option<Address>,
    max_fix_age: Option<u32>,
    epoch_rule: EpochMode,
    epoch_length: Option<u32>,
    grace_epochs: Option<u16>,
    issued_epoch: u64,
    opens_at: Option<u64>,
    closes_at: Option<u64>,
    cap: Option<u32>,
    claims: u32,
    closed: bool,
    #[cfg_attr(feature = "openapi", schema(value_type = Option<crate::schema::Hash>))]
    content_digest: Option<B256>,
    /// The root of the drop's area, in decimal. If it is there, the circle is a stand-in of 1 m at 0,0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(value_type = String, pattern = "^[0-9]+$"))]
    area: Option<Scalar>,
    /// If it is there, a claimant can claim once in each period.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(nullable = false))]
    repeat: Option<Repeat>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
enum PresenceMode {
    Open,
    Ticket,
    Attested,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
enum EpochMode {
    Timed,
    Issued,
}

impl From<DropInfo> for DropJson {
    fn from(drop: DropInfo) -> Self {
        let Terms { circle, area, repeat, presence, epochs, opens_at, closes_at, cap, content_digest, name } =
            drop.terms;
        let (presence, issuer, attestor, max_fix_age) = match presence {
            Presence::Open => (PresenceMode::Open, None, None, None),
            Presence::Ticket { issuer } => (PresenceMode::Ticket, Some(issuer), None, None),
            Presence::Attested { attestor, max_fix_age } => {
                (PresenceMode::Attested, None, Some(attestor), Some(max_fix_age))
            }
        };
        let (epoch_rule, epoch_length, grace_epochs) = match epochs {
            EpochRule::Timed { length, grace } => (EpochMode::Timed, Some(length), Some(grace)),
            EpochRule::Issued => (EpochMode::Issued, None, None),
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
            presence,
            issuer,
            attestor,
            max_fix_age,
            epoch_rule,
            epoch_length,
            grace_epochs,
            issued_epoch: drop.issued_epoch,
            opens_at,
            closes_at,
            cap,
            claims: drop.claims,
            closed: drop.closed,
            content_digest,
            area,
            repeat,
        }
    }
}

impl TryFrom<DropJson> for DropInfo {
    type Error = Error;

    fn try_from(json: DropJson) -> Result<Self> {
        let incomplete = |part| Error::Invalid(format!("drop {} has an incomplete {part}", json.drop));
        let presence = match (json.presence, json.issuer, json.attestor, json.max_fix_age) {
            (PresenceMode::Open, ..) => Presence::Open,
            (PresenceMode::Ticket, Some(issuer), ..) => Presence::Ticket { issuer },
            (PresenceMode::Attested, _, Some(attestor), Some(max_fix_age)) => {
                Presence::Attested { attestor, max_fix_age }
            }
            _ => return Err(incomplete("presence mode")),
        };
        let epochs = match (json.epoch_rule, json.epoch_length, json.grace_epochs) {
            (EpochMode::Timed, Some(length @ 1..), Some(grace)) => EpochRule::Timed { length, grace },
            (EpochMode::Issued, ..) => EpochRule::Issued,
            _ => return Err(incomplete("epoch rule")),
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
                area: json.area,
                repeat: json.repeat,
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
