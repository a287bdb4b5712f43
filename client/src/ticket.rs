//! Tickets: key pairs that an issuer signs and hands out on site.

use std::fmt;
use std::str::FromStr;

use alloy_primitives::{Address, B256, Bytes, keccak256};
use alloy_sol_types::{SolStruct, SolValue};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use geoclaim_contracts::IDropRegistry as abi;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::drop_id::MAX_DROPS;
use crate::refusal::refusal;
use crate::versioned::unknown_version;
use crate::{Domain, DropId, Error, Refusal, Result, Wallet, recover_signer};

pub(crate) mod typed {
    alloy_sol_types::sol! {
        struct TicketHolder { address claimant; }
        struct Pass { address claimant; uint64 drop; uint64 validFrom; uint64 validUntil; }
    }
}

/// Names the format, version 1. Base64url follows, of: the chain id (8 bytes), the registry (20), the private key
/// (32), the two times (8 each), `reusable` (1), the issuer's signature (65), the width of a drop's number (1), the
/// drops, and the first 4 bytes of the Keccak-256 of all that. Numbers are big-endian.
const PREFIX: &str = "gct1_";
const MAX_TEXT_BYTES: usize = 4096;

/// Where and when a ticket is valid.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TicketTerms {
    /// The 1 to 64 drops that it covers.
    #[cfg_attr(feature = "openapi", schema(max_items = 64))]
    pub drops: Vec<DropId>,
    /// The first Unix second at which it is valid.
    pub valid_from: u64,
    /// The last Unix second at which it is valid.
    pub valid_until: u64,
    /// Whether many claimants may use it. If not, it belongs to the first.
    pub reusable: bool,
}

impl TicketTerms {
    /// The most seconds that a reusable ticket may last.
    pub const MAX_REUSABLE_SECONDS: u64 = 3600;

    fn to_abi(&self, key: Address) -> abi::Ticket {
        abi::Ticket {
            key,
            drops: self.drops.iter().map(|drop| drop.0).collect(),
            validFrom: self.valid_from,
            validUntil: self.valid_until,
            reusable: self.reusable,
        }
    }

    fn check_lifetime(&self) -> Result<(), Refusal> {
        if self.reusable && self.valid_until.saturating_sub(self.valid_from) > Self::MAX_REUSABLE_SECONDS {
            return Err(refusal!(TicketLastsTooLong { limit: Self::MAX_REUSABLE_SECONDS }));
        }
        Ok(())
    }
}

/// A ticket with its private key: a secret, of use to whoever holds it. `Display` gives the text of its QR code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ticket {
    domain: Domain,
    key: Wallet,
    terms: TicketTerms,
    issuer_signature: Bytes,
}

impl Ticket {
    /// Makes a fresh ticket. Needs no network.
    pub fn issue(domain: Domain, issuer: &Wallet, terms: TicketTerms) -> Result<Self> {
        let ticket = Self::unsigned(domain, terms)?;
        Ok(Self { issuer_signature: issuer.sign_hash(&ticket.signing_hash()), ..ticket })
    }

    /// A fresh ticket for an issuer whose key is kept elsewhere. No registry takes it before
    /// [`with_signature`](Self::with_signature).
    pub fn unsigned(domain: Domain, terms: TicketTerms) -> Result<Self> {
        if !(1..=MAX_DROPS).contains(&terms.drops.len()) {
            let count = terms.drops.len();
            return Err(Error::Invalid(format!(
                "a ticket covers 1 to {MAX_DROPS} drops, not {count}; split the venue"
            )));
        }
        if terms.valid_until < terms.valid_from {
            return Err(Error::Invalid("the ticket would expire before it counts; move one of the two times".into()));
        }
        terms.check_lifetime()?;
        Ok(Self { domain, key: Wallet::random(), terms, issuer_signature: [0; 65].into() })
    }

    /// The EIP-712 hash that the issuer signs.
    pub fn signing_hash(&self) -> B256 {
        self.terms.to_abi(self.key()).eip712_signing_hash(&self.domain.eip712())
    }

    /// The same message as a wallet takes it in `eth_signTypedData_v4`. It does not hold the ticket's private key.
    pub fn typed_data(&self) -> Value {
        let TicketTerms { drops, valid_from, valid_until, reusable } = &self.terms;
        self.domain.typed_data::<abi::Ticket>(json!({
            "key": self.key(),
            "drops": drops.iter().map(DropId::to_string).collect::<Vec<_>>(),
            "validFrom": valid_from.to_string(),
            "validUntil": valid_until.to_string(),
            "reusable": reusable,
        }))
    }

    /// Adds the issuer's signature on [`signing_hash`](Self::signing_hash), with a low `s` and a `v` of 27 or 28.
    #[must_use]
    pub fn with_signature(self, signature: [u8; 65]) -> Self {
        Self { issuer_signature: signature.into(), ..self }
    }

    /// The registry at which it is valid.
    pub fn domain(&self) -> Domain {
        self.domain
    }

    /// The address of its key: its public id.
    pub fn key(&self) -> Address {
        self.key.address()
    }

    /// Where and when it is valid.
    pub fn terms(&self) -> &TicketTerms {
        &self.terms
    }

    /// Signs it over to `claimant`. The result is safe to publish.
    pub fn use_for(&self, claimant: Address) -> TicketUse {
        TicketUse {
            key: self.key(),
            terms: self.terms.clone(),
            issuer_signature: self.issuer_signature.clone(),
            holder_signature: self.key.sign_hash(&holder_hash(&self.domain, claimant)),
        }
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (body, checksum) = bytes.split_last_chunk::<4>()?;
        if keccak256(body)[..4] != checksum[..] {
            return None;
        }
        let (chain_id, rest) = body.split_first_chunk()?;
        let (registry, rest) = rest.split_first_chunk::<20>()?;
        let (secret, rest) = rest.split_first_chunk::<32>()?;
        let (valid_from, rest) = rest.split_first_chunk()?;
        let (valid_until, rest) = rest.split_first_chunk()?;
        let (reusable, rest) = rest.split_first()?;
        let (signature, rest) = rest.split_first_chunk::<65>()?;
        let (width, drops) = rest.split_first()?;
        let width = usize::from(*width);
        if !(1..=8).contains(&width) || drops.len() % width != 0 {
            return None;
        }
        let number = |bytes: &[u8]| DropId(bytes.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)));
        Some(Self {
            domain: Domain { chain_id: u64::from_be_bytes(*chain_id), registry: registry.into() },
            key: Wallet::from_secret(&secret.into()).ok()?,
            terms: TicketTerms {
                drops: drops.chunks(width).map(number).collect(),
                valid_from: u64::from_be_bytes(*valid_from),
                valid_until: u64::from_be_bytes(*valid_until),
                reusable: *reusable != 0,
            },
            issuer_signature: Bytes::copy_from_slice(signature),
        })
    }
}

impl fmt::Display for Ticket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let TicketTerms { drops, valid_from, valid_until, reusable } = &self.terms;
        let Domain { chain_id, registry } = self.domain;
        let fixed = (chain_id, registry, self.key.secret(), *valid_from, *valid_until, *reusable);
        let mut bytes = [&fixed.abi_encode_packed()[..], &self.issuer_signature[..]].concat();
        // Each drop's number takes only as many bytes as the largest needs, which keeps the QR code small enough for a
        // phone to scan.
        let width = drops.iter().map(|drop| drop.0.max(1).ilog2() / 8 + 1).max().unwrap_or(1);
        bytes.push(width as u8);
        for drop in drops {
            bytes.extend(&drop.0.to_be_bytes()[8 - width as usize..]);
        }
        let checksum = keccak256(&bytes);
        bytes.extend(&checksum[..4]);
        write!(f, "{PREFIX}{}", URL_SAFE_NO_PAD.encode(bytes))
    }
}

/// Takes the ticket's text, or a scanned link that ends in `#ticket=` and that text.
impl FromStr for Ticket {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let text = text.rsplit_once("#ticket=").map_or(text, |(_, ticket)| ticket);
        if let Some((version, _)) = text.strip_prefix("gct").and_then(|rest| rest.split_once('_'))
            && let Ok(version @ 2..) = version.parse()
        {
            return Err(unknown_version("a ticket", version));
        }
        let Some(encoded) = text.strip_prefix(PREFIX).filter(|encoded| encoded.len() <= MAX_TEXT_BYTES) else {
            return Err(Error::Invalid(format!(
                "this is not a ticket; give the whole text, which starts with {PREFIX}"
            )));
        };
        (URL_SAFE_NO_PAD.decode(encoded).ok())
            .and_then(|bytes| Self::decode(&bytes))
            .ok_or_else(|| Error::Invalid("the ticket is damaged or cut short; scan or copy it again".into()))
    }
}

/// A ticket that is signed over to one claimant, as it goes on chain. It lets nobody else use the ticket.
///
/// A pass takes this form too: with a key of zero, one drop, `reusable` false and an empty `holder_signature`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TicketUse {
    /// The address of the ticket's key.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub key: Address,
    /// Where and when the ticket is valid.
    #[serde(flatten)]
    pub terms: TicketTerms,
    /// The issuer's signature on the key and the terms.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Bytes))]
    pub issuer_signature: Bytes,
    /// The ticket key's signature on the claimant.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Bytes))]
    pub holder_signature: Bytes,
}

impl TicketUse {
    /// Whether this is a [`Pass`](crate::Pass), which is never spent. The first registry reverts a batch that has one.
    pub fn is_pass(&self) -> bool {
        let is_shaped = self.terms.drops.len() == 1 && !self.terms.reusable && self.issuer_signature.len() == 65;
        self.key.is_zero() && self.holder_signature.is_empty() && is_shaped
    }

    pub(crate) fn to_abi_bytes(&self) -> Bytes {
        if self.is_pass() {
            let TicketTerms { drops, valid_from, valid_until, .. } = &self.terms;
            return (drops[0].0, *valid_from, *valid_until, self.issuer_signature.clone()).abi_encode_packed().into();
        }
        let ticket = abi::TicketUse {
            ticket: self.terms.to_abi(self.key),
            issuerSignature: self.issuer_signature.clone(),
            holderSignature: self.holder_signature.clone(),
        };
        ticket.abi_encode().into()
    }

    pub(crate) fn check(
        &self,
        domain: &Domain,
        issuer: Address,
        claimant: Address,
        drop: DropId,
        now: u64,
    ) -> Result<(), Refusal> {
        let TicketTerms { drops, valid_from, valid_until, .. } = &self.terms;
        let issued = if self.is_pass() {
            typed::Pass { claimant, drop: drops[0].0, validFrom: *valid_from, validUntil: *valid_until }
                .eip712_signing_hash(&domain.eip712())
        } else {
            self.terms.to_abi(self.key).eip712_signing_hash(&domain.eip712())
        };
        if recover_signer(&issued, &self.issuer_signature) != Some(issuer) {
            return Err(refusal!(TicketNotFromIssuer { issuer }));
        }
        if !self.is_pass() && recover_signer(&holder_hash(domain, claimant), &self.holder_signature) != Some(self.key) {
            return Err(refusal!(TicketNotForClaimant { claimant }));
        }
        if self.terms.drops.len() > MAX_DROPS || !self.terms.drops.contains(&drop) {
            return Err(refusal!(TicketNotForDrop { drop: drop.0 }));
        }
        self.terms.check_lifetime()?;
        if now < self.terms.valid_from {
            return Err(refusal!(TicketNotValidYet { validFrom: self.terms.valid_from }));
        }
        if now > self.terms.valid_until {
            return Err(refusal!(TicketExpired { validUntil: self.terms.valid_until }));
        }
        Ok(())
    }
}

fn holder_hash(domain: &Domain, claimant: Address) -> B256 {
    typed::TicketHolder { claimant }.eip712_signing_hash(&domain.eip712())
}
