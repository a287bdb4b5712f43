//! The registry's custom errors, as sentences.

use alloy_sol_types::SolInterface;
use geoclaim_contracts::IDropRegistry::IDropRegistryErrors as Abi;

/// A reason that the registry gives, or would give, for refusing a call or skipping a claim.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, derive_more::From)]
#[error("{}", self.sentence())]
#[from(Abi)]
pub struct Refusal(Box<Abi>);

impl Refusal {
    /// Reads revert data, or the reason in `ClaimSkipped` or from `checkClaim`.
    pub fn decode(data: &[u8]) -> Option<Self> {
        Abi::abi_decode(data).ok().map(Self::from)
    }

    /// The custom error, with its values.
    pub fn error(&self) -> &Abi {
        &self.0
    }

    /// The error's name in snake case, such as `epoch_expired`: stable, for programs.
    pub fn code(&self) -> String {
        let mut code = String::new();
        for letter in Abi::name_by_selector(self.0.selector()).unwrap_or_default().chars() {
            if letter.is_ascii_uppercase() && !code.is_empty() {
                code.push('_');
            }
            code.push(letter.to_ascii_lowercase());
        }
        code
    }

    /// Whether the claim's signature, epoch, ticket or attestation has expired. A claim with a fresh one may land.
    pub fn is_expiry(&self) -> bool {
        matches!(
            *self.0,
            Abi::SignatureExpired(_) | Abi::EpochExpired(_) | Abi::TicketExpired(_) | Abi::AttestationStale(_)
        )
    }

    /// Whether the drop, epoch, ticket or attestation is not valid yet, so that the same claim may land later.
    pub fn is_early(&self) -> bool {
        matches!(
            *self.0,
            Abi::NotOpenYet(_) | Abi::EpochInFuture(_) | Abi::TicketNotValidYet(_) | Abi::AttestationInFuture(_)
        )
    }

    fn sentence(&self) -> String {
        match &*self.0 {
            Abi::UnknownDrop(e) => format!("there is no drop {} in this registry; check the number", e.drop),
            Abi::NotCreator(e) => format!("only its creator can change drop {}; use the key of {}", e.drop, e.creator),
            Abi::LatitudeOutOfRange(e) => {
                format!("a centre lies within {}° of the equator; are latitude and longitude swapped?", e.limit / MICRO)
            }
            Abi::LongitudeOutOfRange(e) => format!("a longitude lies within ±{}°; check the centre", e.limit / MICRO),
            Abi::RadiusOutOfRange(_) => "the radius is out of range; give 1 m to 10 km".into(),
            Abi::CosineOutOfRange(e) => {
                format!("the circle's scale {} is outside {} to {}; use an earth model's", e.cosScaled, e.min, e.max)
            }
            Abi::ClosesBeforeOpening(_) => "the drop would close before it opens; move one of the two times".into(),
            Abi::NameTooLong(e) => format!("the name has {} bytes; shorten it to {}", e.length, e.limit),
            Abi::CapBelowClaims(e) => {
                format!("the drop already has {} claims; a cap of {} is too low, so raise it", e.claims, e.cap)
            }
            Abi::InvalidPresenceTerms(_) => {
                "the presence terms do not fit together; give an issuer or attestor other than the zero address, and \
                 a fix age above zero for an attested drop only"
                    .into()
            }
            Abi::NoVerifier(_) => {
                "this registry has no verifier for that presence mode; deploy one with the keys of both circuits".into()
            }
            Abi::EpochsAreTimed(e) => {
                format!("drop {} has timed epochs, which rotate by themselves; only issued ones are rotated", e.drop)
            }
            Abi::GraceNeedsTimedEpochs(_) => "issued epochs have no grace; set it to zero".into(),
            Abi::ProofCountOutOfRange(e) => {
                format!("a claim covers 1 to {} drops, not {}; make separate claims", e.limit, e.count)
            }
            Abi::DropsNotRising(e) => {
                format!("drop {} is repeated or out of order; list drops in rising order", e.drop)
            }
            Abi::InvalidProof(_) => {
                "the proof does not hold for this drop, claimant and epoch; prove again with the registry's keys".into()
            }
            Abi::InsufficientGas(e) => format!("the call needs {} gas to spare; raise its gas limit", e.needed),
            Abi::SignatureExpired(e) => format!("the signature expired at {}; claim again", utc(e.expiry)),
            Abi::InvalidSignature(e) => format!("the signature is not that of {}; sign with their key", e.claimant),
            Abi::DropIsClosed(e) => format!("drop {} is closed for good; choose another", e.drop),
            Abi::NotOpenYet(e) => format!("the drop opens at {}; try again then", utc(e.opensAt.to())),
            Abi::PastClosingTime(e) => format!("the drop closed at {}; choose another", utc(e.closesAt.to())),
            Abi::PolicyChanged(e) => format!(
                "the proof is for policy version {}, but the drop is at version {}; claim again",
                e.policyVersion, e.current
            ),
            Abi::OtherCircle(e) => {
                format!("drop {} is not where the claim says; read the drop from a node, and claim again", e.drop)
            }
            Abi::EpochInFuture(e) => {
                format!("the proof is for epoch {}, but the drop is only at {}; claim again", e.epoch, e.current)
            }
            Abi::EpochExpired(e) => {
                format!("the proof's epoch {} has expired (the oldest good one is {}); claim again", e.epoch, e.oldest)
            }
            Abi::AlreadyClaimed(e) => {
                format!(
                    "{} has already claimed drop {}; only a drop that repeats can be claimed again, in a later period",
                    e.claimant, e.drop
                )
            }
            Abi::SoldOut(e) => format!("the drop is sold out at its cap of {}; choose another", e.cap),
            Abi::TicketRequired(_) => "the drop needs a ticket; get one on site and claim with it".into(),
            Abi::TicketNotFromIssuer(e) => {
                format!("the ticket was not signed by the drop's issuer, {}; get a new one on site", e.issuer)
            }
            Abi::TicketNotForClaimant(e) => {
                format!("the ticket was not signed over to {}; claim with a ticket of your own", e.claimant)
            }
            Abi::TicketNotForDrop(e) => {
                format!("the ticket does not cover drop {}; get one that does, or a pass if the drop repeats", e.drop)
            }
            Abi::TicketLastsTooLong(e) => {
                format!("a reusable ticket may last {} seconds at most; issue a shorter one", e.limit)
            }
            Abi::TicketNotValidYet(e) => format!("the ticket counts from {}; try again then", utc(e.validFrom)),
            Abi::TicketExpired(e) => format!("the ticket expired at {}; get a new one on site", utc(e.validUntil)),
            Abi::TicketAlreadySpent(e) => {
                format!("the ticket was already spent by {}; get a new one on site", e.holder)
            }
            Abi::AttestationRequired(e) => {
                format!("the drop needs an attested position; get an attestation from {}", e.attestor)
            }
            Abi::AttestationNotFromAttestor(e) => {
                format!("the attestation was not signed by {} for this claimant; get one from them", e.attestor)
            }
            Abi::AttestationInFuture(e) => {
                format!("the attestation's fix, at {}, is in the future; check the attestor's clock", utc(e.fixTime))
            }
            Abi::AttestationStale(e) => {
                format!("the attestation's fix, at {}, is too old; get a fresh one", utc(e.fixTime))
            }
        }
    }
}

const MICRO: i32 = 1_000_000;

/// A Unix time in RFC 3339, or as a number if it is past the year 9999.
pub fn utc(seconds: u64) -> String {
    let time = i64::try_from(seconds).ok().and_then(|seconds| jiff::Timestamp::from_second(seconds).ok());
    time.map_or_else(|| format!("Unix time {seconds}"), |time| time.to_string())
}

/// Builds a [`Refusal`] from a custom error's name and fields.
macro_rules! refusal {
    ($name:ident { $($fields:tt)* }) => {
        $crate::Refusal::from(geoclaim_contracts::IDropRegistry::IDropRegistryErrors::$name(
            geoclaim_contracts::IDropRegistry::$name { $($fields)* },
        ))
    };
}
pub(crate) use refusal;
