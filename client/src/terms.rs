//! What a creator chooses for a drop.

use alloy_primitives::aliases::{U24, U40};
use alloy_primitives::{Address, B256, U256, keccak256};
use alloy_sol_types::SolValue;
use geoclaim_contracts::IDropRegistry as abi;
use geoclaim_contracts::IDropRegistryV2::Extras;
use geoclaim_prover::{AnyCircuit, Circle, Circuit, Position, Scalar};

use crate::{Error, Repeat, Result};

/// What a claim must show beside its proof.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Presence {
    /// Nothing. Anyone who knows the centre can claim, from anywhere.
    #[default]
    Open,
    /// A ticket that is handed out on site, or a [`Pass`](crate::Pass). A drop that repeats takes only a pass.
    Ticket {
        /// Who signs the tickets and passes.
        issuer: Address,
    },
    /// A position that an attestor signs.
    Attested {
        /// Who signs positions.
        attestor: Address,
        /// The seconds for which an attestation is valid after its fix.
        max_fix_age: u32,
    },
}

impl Presence {
    /// The usual `max_fix_age`, in seconds.
    pub const DEFAULT_MAX_FIX_AGE: u32 = 600;

    /// The circuit whose proofs such a drop takes, if it is a circle. [`Terms::circuit`] knows areas too.
    pub fn circuit(&self) -> Circuit {
        if matches!(self, Self::Attested { .. }) { Circuit::Attested } else { Circuit::Proximity }
    }

    /// `open`, `ticket` or `attested`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Ticket { .. } => "ticket",
            Self::Attested { .. } => "attested",
        }
    }
}

/// How a drop's epochs advance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EpochRule {
    /// With the chain's clock.
    Timed {
        /// The seconds in an epoch, at least 1.
        length: u32,
        /// The epochs for which a proof stays valid after its own.
        grace: u16,
    },
    /// When the creator rotates them, which voids older proofs.
    Issued,
}

impl EpochRule {
    /// The usual seconds in a timed epoch.
    pub const DEFAULT_LENGTH: u32 = 60;
    /// The usual number of further epochs for which a proof stays valid.
    pub const DEFAULT_GRACE: u16 = 10;
}

impl Default for EpochRule {
    fn default() -> Self {
        Self::Timed { length: Self::DEFAULT_LENGTH, grace: Self::DEFAULT_GRACE }
    }
}

/// A drop's terms. Start from [`Terms::new`] and set the fields that you need.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Terms {
    /// Where a claimant must be. With an `area`, this is a stand-in of 1 m at 0,0, and means nothing.
    pub circle: Circle,
    /// The [root](geoclaim_prover::Area::root) of the area in which a claimant must be. Change it with
    /// [`set_area`](Self::set_area) and [`set_circle`](Self::set_circle).
    pub area: Option<Scalar>,
    /// The periods in each of which a claimant can claim again. Once the drop is placed this cannot change, and if it
    /// is set, neither can the epochs' length or the presence mode.
    pub repeat: Option<Repeat>,
    /// What a claim must show beside its proof.
    pub presence: Presence,
    /// How epochs advance.
    pub epochs: EpochRule,
    /// The first Unix second at which claims are accepted.
    pub opens_at: Option<u64>,
    /// The first Unix second at which they no longer are.
    pub closes_at: Option<u64>,
    /// The most claimants, at least 1.
    pub cap: Option<u32>,
    /// The digest of the sealed content.
    pub content_digest: Option<B256>,
    /// At most [`Terms::MAX_NAME_BYTES`]. Anyone can create drops, so treat it as untrusted text.
    pub name: String,
}

impl Terms {
    /// The longest name, in UTF-8 bytes.
    pub const MAX_NAME_BYTES: usize = 256;

    /// An open drop with timed epochs, no limits and no name.
    pub fn new(circle: Circle) -> Self {
        Self {
            circle,
            area: None,
            repeat: None,
            presence: Presence::Open,
            epochs: EpochRule::default(),
            opens_at: None,
            closes_at: None,
            cap: None,
            content_digest: None,
            name: String::new(),
        }
    }

    /// The same for the area that has this root.
    pub fn for_area(root: Scalar) -> Self {
        Self { area: Some(root), ..Self::new(stand_in_circle()) }
    }

    /// Moves the drop to the area that has this root.
    pub fn set_area(&mut self, root: Scalar) {
        (self.circle, self.area) = (stand_in_circle(), Some(root));
    }

    /// Moves the drop to a circle.
    pub fn set_circle(&mut self, circle: Circle) {
        (self.circle, self.area) = (circle, None);
    }

    /// The circuit whose proofs the drop takes.
    pub fn circuit(&self) -> AnyCircuit {
        if self.area.is_some() { AnyCircuit::Area } else { self.presence.circuit().into() }
    }

    /// The registry's form of `area` and `repeat`, or `None` if there is neither. Fails if the registry would refuse
    /// them beside the other terms.
    pub fn extras_to_abi(&self) -> Result<Option<Extras>> {
        if self.area.is_some() && self.circle != stand_in_circle() {
            return Err(Error::Invalid("a drop is a circle or an area, not both; use set_circle or set_area".into()));
        }
        if self.area == Some(Scalar::from(0)) {
            return Err(Error::Invalid("no area has the root 0; give an area's own".into()));
        }
        let (period, offset) = self.repeat.map_or((0, 0), |repeat| (repeat.period(), repeat.offset()));
        let fits = |length| period.is_multiple_of(length) && offset.is_multiple_of(length);
        match self.epochs {
            _ if self.repeat.is_none() => {}
            EpochRule::Timed { length: length @ 1..=Repeat::MAX_EPOCH_LENGTH, .. } if fits(length) => {}
            _ => {
                return Err(Error::Invalid(format!(
                    "a drop that repeats needs timed epochs of at most {} seconds, which divide its period \
                     ({period} s) and its offset ({offset} s); choose such a length",
                    Repeat::MAX_EPOCH_LENGTH
                )));
            }
        }
        let area = self.area.map_or(U256::ZERO, |root| U256::from_be_bytes(root.to_be_bytes()));
        Ok((self.area.is_some() || self.repeat.is_some()).then_some(Extras { area, period, offset }))
    }

    /// Sets `area` and `repeat` from the registry's form, which `getDropsWith` and the event `ExtrasSet` give.
    pub fn set_extras(&mut self, extras: &Extras) -> Result<()> {
        self.area = unless_zero(extras.area).map(|root| Scalar::from_be_bytes(root.to_be_bytes())).transpose()?;
        self.repeat = Repeat::from_abi(extras)?;
        Ok(())
    }

    /// The registry's form of all but `area` and `repeat`. Fails on a value that it cannot hold or would refuse.
    pub fn to_abi(&self) -> Result<abi::Terms> {
        let (presence, authority, max_fix_age) = match self.presence {
            Presence::Open => (abi::Presence::Open, Address::ZERO, 0),
            Presence::Ticket { issuer } => (abi::Presence::Ticket, issuer, 0),
            Presence::Attested { attestor, max_fix_age } => (abi::Presence::Attested, attestor, max_fix_age),
        };
        let (length, grace) = match self.epochs {
            EpochRule::Issued => (U24::ZERO, 0),
            EpochRule::Timed { length, grace } => match U24::try_from(length) {
                Ok(length) if !length.is_zero() => (length, grace),
                _ => return Err(Error::Invalid(format!("an epoch lasts 1 to {} seconds, not {length}", U24::MAX))),
            },
        };
        if self.cap == Some(0) {
            return Err(Error::Invalid("a cap of 0 would allow no claim; give at least 1, or no cap".into()));
        }
        if self.name.len() > Self::MAX_NAME_BYTES {
            let (length, limit) = (self.name.len(), Self::MAX_NAME_BYTES);
            return Err(Error::Invalid(format!("the name has {length} bytes; shorten it to {limit}")));
        }
        if self.closes_at.is_some_and(|closes| closes <= self.opens_at.unwrap_or(0)) {
            return Err(Error::Invalid("the drop would close before it opens; move one of the two times".into()));
        }
        self.extras_to_abi()?;
        Ok(abi::Terms {
            circle: self.abi_circle(),
            presence,
            authority,
            maxFixAge: max_fix_age,
            epochLength: length,
            graceEpochs: grace,
            opensAt: time_to_abi(self.opens_at)?,
            closesAt: time_to_abi(self.closes_at)?,
            cap: self.cap.unwrap_or(0),
            contentDigest: self.content_digest.unwrap_or_default(),
            name: self.name.clone(),
        })
    }

    /// The hash of the circle, or of the area's root. A claimant signs it, so that a relayer or a node cannot show them
    /// a nearby place for a drop that is really elsewhere.
    pub fn circle_hash(&self) -> B256 {
        self.area.map_or_else(|| keccak256(self.abi_circle().abi_encode()), |root| keccak256(root.to_be_bytes()))
    }

    fn abi_circle(&self) -> abi::Circle {
        abi::Circle {
            lat: self.circle.centre().lat_micro(),
            lon: self.circle.centre().lon_micro(),
            radiusSquared: U40::from(self.circle.radius_squared()),
            cosScaled: U24::from(self.circle.cos_scaled()),
        }
    }

    /// Reads the registry's form, from a call or an event. That has no [extras](Self::set_extras).
    pub fn from_abi(terms: abi::Terms) -> Result<Self> {
        let centre = Position::from_micro(terms.circle.lat, terms.circle.lon)?;
        Ok(Self {
            circle: Circle::from_parts(centre, terms.circle.radiusSquared.to(), terms.circle.cosScaled.to())?,
            area: None,
            repeat: None,
            presence: match terms.presence {
                abi::Presence::Open => Presence::Open,
                abi::Presence::Ticket => Presence::Ticket { issuer: terms.authority },
                abi::Presence::Attested => {
                    Presence::Attested { attestor: terms.authority, max_fix_age: terms.maxFixAge }
                }
                _ => return Err(Error::Invalid("the drop has an unknown presence mode; upgrade geoclaim".into())),
            },
            epochs: match terms.epochLength.to() {
                0 => EpochRule::Issued,
                length => EpochRule::Timed { length, grace: terms.graceEpochs },
            },
            opens_at: unless_zero(terms.opensAt.to()),
            closes_at: unless_zero(terms.closesAt.to()),
            cap: unless_zero(terms.cap),
            content_digest: unless_zero(terms.contentDigest),
            name: terms.name,
        })
    }
}

/// The circle that the registry requires of an area drop, for readers that know no areas: 1 m at 0,0.
fn stand_in_circle() -> Circle {
    let circle = Position::from_micro(0, 0).and_then(|centre| Circle::from_parts(centre, 82, 1_006_739));
    circle.expect("it is within a circle's limits")
}

fn unless_zero<T: Default + PartialEq>(value: T) -> Option<T> {
    (value != T::default()).then_some(value)
}

fn time_to_abi(time: Option<u64>) -> Result<U40> {
    let time = time.unwrap_or(0);
    U40::try_from(time)
        .map_err(|_| Error::Invalid(format!("the time {time} is too far ahead; give seconds, not milliseconds")))
}
