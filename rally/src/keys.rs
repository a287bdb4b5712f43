//! The keys that a rally's relayer holds. None of them can change a drop or spend money.

use alloy::primitives::keccak256;
use geoclaim_client::{B256, Wallet, derive_key};

/// One secret, from which the keys are derived as a card's are. `Debug` hides it.
#[derive(Clone, derive_more::Debug)]
#[debug("RallyKeys({})", issuer.address())]
pub struct RallyKeys {
    secret: B256,
    /// Signs the tickets of printed and kiosk stops.
    pub issuer: Wallet,
    /// Signs the orders that mint badges.
    pub minter: Wallet,
}

impl RallyKeys {
    /// The keys of this secret.
    pub fn new(secret: B256) -> Self {
        let issuer = derive_key(secret, "geoclaim.rally.issuer.v1", &[]);
        Self { secret, issuer, minter: derive_key(secret, "geoclaim.rally.minter.v1", &[]) }
    }

    /// The attestor of a guide stop. Each stop has its own, because an attestation names no drop: with a shared key, a
    /// guide at one stop could vouch for a visitor at another.
    pub fn attestor(&self, stop_name: &str) -> Wallet {
        derive_key(self.secret, "geoclaim.rally.attestor.v1", stop_name.as_bytes())
    }

    /// A hash of `text`, keyed with the secret, so that nobody without the secret can test a guess of the text.
    pub(crate) fn hash(&self, text: &str) -> B256 {
        keccak256([&b"geoclaim.rally.hash.v1"[..], self.secret.as_slice(), text.as_bytes()].concat())
    }
}
