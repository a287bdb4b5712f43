//! Passes: an issuer's word that one claimant may claim one drop.

use alloy_primitives::{Address, B256, Bytes};
use alloy_sol_types::SolStruct;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::signature::canonical_ecdsa;
use crate::ticket::typed;
use crate::versioned::{Version, parse_versioned};
use crate::{Claim, Domain, DropId, Error, Result, TicketTerms, TicketUse, Wallet};

/// What an issuer signs in place of a ticket, when it knows who is claiming. It is of no use to anyone else, so it is
/// no secret, and it costs less gas than a ticket. The first registry takes none.
///
/// ```
/// use geoclaim_client::{Address, Domain, DropId, Pass, Wallet};
///
/// let (domain, issuer) = (Domain { chain_id: 1, registry: Address::ZERO }, Wallet::random());
/// let (claimant, now) = (Address::repeat_byte(1), 1_800_000_000);
/// let pass = Pass::new(domain, claimant, DropId(1), now, now + 600)?.signed(&issuer);
/// assert_eq!(Pass::from_json(&pass.to_json())?, pass);
/// # Ok::<(), geoclaim_client::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pass {
    version: Version,
    /// The registry at which it is valid.
    #[serde(flatten)]
    pub domain: Domain,
    /// The only claimant for whom it is valid.
    pub claimant: Address,
    /// The only drop for which it is valid.
    pub drop: DropId,
    /// The first Unix second at which it is valid. On a drop that repeats, this is also the visit's date, so give the
    /// time at which the claimant was seen.
    pub valid_from: u64,
    /// The last Unix second at which it is valid.
    pub valid_until: u64,
    /// The issuer's signature.
    pub signature: Bytes,
}

impl Pass {
    /// The largest pass file, in bytes.
    pub const MAX_JSON_BYTES: usize = 16 * 1024;

    /// An unsigned pass. Needs no network.
    pub fn new(domain: Domain, claimant: Address, drop: DropId, valid_from: u64, valid_until: u64) -> Result<Self> {
        if valid_until < valid_from {
            return Err(Error::Invalid("the pass would expire before it counts; move one of the two times".into()));
        }
        Ok(Self { version: Version, domain, claimant, drop, valid_from, valid_until, signature: Bytes::new() })
    }

    /// The EIP-712 hash that the issuer signs. An issuer whose key is kept elsewhere sets `signature` itself.
    pub fn signing_hash(&self) -> B256 {
        let Self { claimant, drop, valid_from, valid_until, .. } = *self;
        typed::Pass { claimant, drop: drop.0, validFrom: valid_from, validUntil: valid_until }
            .eip712_signing_hash(&self.domain.eip712())
    }

    /// The same message as a wallet takes it in `eth_signTypedData_v4`.
    pub fn typed_data(&self) -> Value {
        self.domain.typed_data::<typed::Pass>(json!({
            "claimant": self.claimant,
            "drop": self.drop.to_string(),
            "validFrom": self.valid_from.to_string(),
            "validUntil": self.valid_until.to_string(),
        }))
    }

    /// Signs it as the issuer.
    #[must_use]
    pub fn signed(self, issuer: &Wallet) -> Self {
        Self { signature: issuer.sign_hash(&self.signing_hash()), ..self }
    }

    /// Reads a pass file.
    pub fn from_json(text: &str) -> Result<Self> {
        parse_versioned("a pass file", text, Self::MAX_JSON_BYTES)
    }

    /// Writes a pass file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a pass has only string keys")
    }
}

impl Claim {
    /// The same claim with `pass` in its ticket's place. The claimant's signature does not cover that, so it stands,
    /// but the [id](Self::id) changes. Fails if the pass is unsigned, or is for another registry or claimant.
    pub fn with_pass(self, pass: &Pass) -> Result<Self> {
        self.domain.require("pass", pass.domain)?;
        if pass.claimant != self.claimant {
            let (named, claimant) = (pass.claimant, self.claimant);
            return Err(Error::Invalid(format!("the pass is for {named}, not for {claimant}; get one of your own")));
        }
        let Pass { drop, valid_from, valid_until, .. } = *pass;
        let ticket = TicketUse {
            key: Address::ZERO,
            terms: TicketTerms { drops: vec![drop], valid_from, valid_until, reusable: false },
            issuer_signature: canonical_ecdsa(&pass.signature),
            holder_signature: Bytes::new(),
        };
        if !ticket.is_pass() {
            return Err(Error::Invalid("the pass has no signature of 65 bytes; have its issuer sign it".into()));
        }
        Ok(Self { ticket: Some(ticket), ..self })
    }
}
