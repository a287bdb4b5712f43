//! A visitor's card: one secret, from which each stamp gets an address of its own.

use std::str::FromStr;

use alloy_primitives::{Address, B256};
use alloy_sol_types::SolValue;
use hkdf::Hkdf;
use rand::Rng;
use rand::rngs::OsRng;
use sha2::Sha256;

use crate::{Badge, ClaimRequest, Domain, DropId, DropInfo, EpochRule, Error, Finish, Result, Wallet};

/// A rally's stamp card. Whoever has its secret has its stamps, its prize code and its badge. `Debug` hides it.
///
/// ```
/// use geoclaim_client::prover::{Circle, EarthModel, Keys, Position};
/// use geoclaim_client::{Address, Card, Domain, DropId, DropInfo, Terms};
///
/// # let (domain, now) = (Domain { chain_id: 1, registry: Address::ZERO }, 1_800_000_000);
/// # let here = Position::from_degrees(35.6595, 139.7005)?;
/// # let stop = DropInfo::created(DropId(1), Address::ZERO, Terms::new(Circle::new(here, 50.0, EarthModel::Wgs84)?));
/// # let keys = Keys::generate()?;
/// let card = Card::random();
/// let key = card.stamp_key(domain, stop.id);
/// let claim = card.request(domain, &stop, here, now).prove(&keys, &[stop], now)?.signed(&key);
/// assert_ne!(claim.claimant, card.stamp_key(domain, DropId(2)).address());
/// # Ok::<(), geoclaim_client::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, derive_more::Debug)]
#[debug("Card(<redacted>)")]
pub struct Card(B256);

impl Card {
    /// A new card, from the operating system's randomness.
    pub fn random() -> Self {
        Self(B256::new(OsRng.r#gen()))
    }

    /// The card with this secret.
    pub fn from_secret(secret: B256) -> Self {
        Self(secret)
    }

    /// The secret, from which [`from_secret`](Self::from_secret) restores the card.
    pub fn secret(&self) -> B256 {
        self.0
    }

    /// The claimant's key at one stop.
    pub fn stamp_key(&self, domain: Domain, drop: DropId) -> Wallet {
        derive_key(self.0, "geoclaim.card.stamp.v1", &(domain.chain_id, domain.registry, drop.0).abi_encode_packed())
    }

    /// The key that holds the badge, unless the visitor names another address.
    pub fn holder_key(&self, badge: Badge) -> Wallet {
        derive_key(self.0, "geoclaim.card.holder.v1", &(badge.chain_id, badge.address).abi_encode_packed())
    }

    /// A request for the stamp at `stop`, to be proved at the chain's time `now` and signed with its
    /// [key](Self::stamp_key).
    ///
    /// A claim's expiry is public. This request gives all stamps of one epoch the same expiry, so the expiry does not
    /// reveal when the stamp was made, or its order of arrival within a shuffled batch.
    pub fn request(&self, domain: Domain, stop: &DropInfo, at: geoclaim_prover::Position, now: u64) -> ClaimRequest {
        let (length, grace) = match stop.terms.epochs {
            EpochRule::Timed { length, grace } => (u64::from(length.max(1)), u64::from(grace)),
            EpochRule::Issued => (86_400, 1),
        };
        let seconds = (grace + 1) * length - now % length - 1;
        ClaimRequest::new(domain, self.stamp_key(domain, stop.id).address(), at).valid_for(seconds)
    }

    /// Signs the stamps at `drops` over to `holder`, or else to the card's [own key](Self::holder_key).
    pub fn finish(&self, domain: Domain, badge: Badge, holder: Option<Address>, drops: &[DropId]) -> Finish {
        let secret = derive(self.0, "geoclaim.card.finish.v1", &(badge.chain_id, badge.address).abi_encode_packed());
        let holder = holder.unwrap_or_else(|| self.holder_key(badge).address());
        Finish::signed(badge, holder, secret, drops.iter().map(|&drop| (drop, self.stamp_key(domain, drop))))
    }
}

/// Takes the secret's 64 hexadecimal digits.
impl FromStr for Card {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let invalid = |_| Error::Invalid("this is not a card's secret; give its 64 hexadecimal digits".into());
        text.trim().parse().map(Self).map_err(invalid)
    }
}

/// HKDF-SHA256 with no salt, and with `tag` followed by `context` as its info. No tag may be a prefix of another, or
/// two purposes could get the same info.
fn derive(secret: B256, tag: &str, context: &[u8]) -> B256 {
    let mut output = B256::ZERO;
    Hkdf::<Sha256>::new(None, secret.as_slice())
        .expand_multi_info(&[tag.as_bytes(), context], output.as_mut_slice())
        .expect("HKDF can give 32 bytes");
    output
}

/// Derives a key from `secret` for the purpose that `tag` and `context` name.
pub fn derive_key(secret: B256, tag: &str, context: &[u8]) -> Wallet {
    Wallet::from_secret(&derive(secret, tag, context)).expect("all but one in 2^127 hashes are secp256k1 keys")
}
