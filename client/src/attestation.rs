//! Attestations: an attestor's signature on a hidden position.

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::{SolStruct, SolValue};
use geoclaim_contracts::IDropRegistry as abi;
use geoclaim_prover::{Position, Scalar, position_commitment};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::refusal::refusal;
use crate::versioned::{Version, parse_versioned};
use crate::{Domain, Refusal, Result, Wallet, recover_signer};

mod typed {
    alloy_sol_types::sol! {
        struct Attestation { uint256 commitment; address claimant; uint64 fixTime; }
    }
}

/// How many seconds an attestation's fix may be ahead of the chain's time, since a block's time may lag a receiver's
/// clock.
const MAX_CLOCK_SKEW: u64 = 60;

/// An attestor's signed statement that a claimant was at a position. It holds the position, so keep it private.
///
/// A location service becomes an attestor by calling [`Attestation::new`] on a fix that it trusts, and then
/// [`signed`](Attestation::signed), or [`with_signature`](Attestation::with_signature) if its key is kept elsewhere.
#[derive(Clone, PartialEq, Eq, derive_more::Debug)]
pub struct Attestation {
    domain: Domain,
    claimant: Address,
    #[debug(skip)]
    position: Position,
    /// Hidden from `Debug`: whoever knows the blind can find the position by trying each point of the circle.
    #[debug(skip)]
    blind: Scalar,
    public: SignedAttestation,
}

#[derive(Serialize, Deserialize)]
struct AttestationFile {
    version: Version,
    #[serde(flatten)]
    domain: Domain,
    claimant: Address,
    lat: f64,
    lon: f64,
    blind: Scalar,
    fix_time: u64,
    signature: Bytes,
}

impl Attestation {
    /// The largest attestation file, in bytes.
    pub const MAX_JSON_BYTES: usize = 16 * 1024;

    /// An unsigned attestation of a fix taken at the Unix second `fix_time`, under a fresh random blind.
    pub fn new(domain: Domain, claimant: Address, position: Position, fix_time: u64) -> Result<Self> {
        Ok(Self::blinded(domain, claimant, position, fix_time, Scalar::random()?))
    }

    fn blinded(domain: Domain, claimant: Address, position: Position, fix_time: u64, blind: Scalar) -> Self {
        let commitment = position_commitment(position, blind);
        let public = SignedAttestation { commitment, fix_time, signature: Bytes::new() };
        Self { domain, claimant, position, blind, public }
    }

    /// The EIP-712 hash that the attestor signs.
    pub fn signing_hash(&self) -> B256 {
        self.public.signing_hash(&self.domain, self.claimant)
    }

    /// The same message as a wallet takes it in `eth_signTypedData_v4`. It does not hold the position.
    pub fn typed_data(&self) -> Value {
        let SignedAttestation { commitment, fix_time, .. } = self.public;
        let message = json!({ "commitment": commitment, "claimant": self.claimant, "fixTime": fix_time.to_string() });
        self.domain.typed_data::<typed::Attestation>(message)
    }

    /// Signs it as the attestor.
    #[must_use]
    pub fn signed(self, attestor: &Wallet) -> Self {
        let signature = attestor.sign_hash(&self.signing_hash());
        self.with_signature(signature)
    }

    /// Adds the attestor's signature on [`signing_hash`](Self::signing_hash): 65 bytes, low `s`, `v` of 27 or 28.
    #[must_use]
    pub fn with_signature(mut self, signature: Bytes) -> Self {
        self.public.signature = signature;
        self
    }

    /// The registry at which it is valid.
    pub fn domain(&self) -> Domain {
        self.domain
    }

    /// The claimant for whom it is valid.
    pub fn claimant(&self) -> Address {
        self.claimant
    }

    /// The attested position.
    pub fn position(&self) -> Position {
        self.position
    }

    /// The random value that hides the position in the commitment.
    pub fn blind(&self) -> Scalar {
        self.blind
    }

    /// The part that goes on chain.
    pub fn public_part(&self) -> SignedAttestation {
        self.public.clone()
    }

    /// Reads an attestation file.
    pub fn from_json(text: &str) -> Result<Self> {
        let file: AttestationFile = parse_versioned("an attestation file", text, Self::MAX_JSON_BYTES)?;
        let position = Position::from_degrees(file.lat, file.lon)?;
        Ok(Self::blinded(file.domain, file.claimant, position, file.fix_time, file.blind)
            .with_signature(file.signature))
    }

    /// Writes an attestation file, with the position in it.
    pub fn to_json(&self) -> String {
        let file = AttestationFile {
            version: Version,
            domain: self.domain,
            claimant: self.claimant,
            lat: self.position.lat(),
            lon: self.position.lon(),
            blind: self.blind,
            fix_time: self.public.fix_time,
            signature: self.public.signature.clone(),
        };
        serde_json::to_string_pretty(&file).expect("an attestation has only string keys")
    }
}

/// The part of an attestation that goes on chain.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SignedAttestation {
    /// N: the Poseidon hash of the position and the blind, in decimal.
    #[cfg_attr(feature = "openapi", schema(value_type = String))]
    pub commitment: Scalar,
    /// The Unix second of the fix.
    pub fix_time: u64,
    /// The attestor's signature.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Bytes))]
    pub signature: Bytes,
}

impl SignedAttestation {
    /// The EIP-712 hash that the attestor signs. An attestor that is given only the commitment never sees the position.
    pub fn signing_hash(&self, domain: &Domain, claimant: Address) -> B256 {
        let commitment = U256::from_be_bytes(self.commitment.to_be_bytes());
        typed::Attestation { commitment, claimant, fixTime: self.fix_time }.eip712_signing_hash(&domain.eip712())
    }

    pub(crate) fn to_abi_bytes(&self) -> Bytes {
        let commitment = U256::from_be_bytes(self.commitment.to_be_bytes());
        abi::SignedAttestation { commitment, fixTime: self.fix_time, signature: self.signature.clone() }
            .abi_encode()
            .into()
    }

    pub(crate) fn check(
        &self,
        domain: &Domain,
        attestor: Address,
        claimant: Address,
        max_fix_age: u32,
        now: u64,
    ) -> Result<(), Refusal> {
        if recover_signer(&self.signing_hash(domain, claimant), &self.signature) != Some(attestor) {
            return Err(refusal!(AttestationNotFromAttestor { attestor }));
        }
        let (oldest, latest) = (now.saturating_sub(max_fix_age.into()), now.saturating_add(MAX_CLOCK_SKEW));
        if self.fix_time > latest {
            return Err(refusal!(AttestationInFuture { fixTime: self.fix_time, latest }));
        }
        if self.fix_time < oldest {
            return Err(refusal!(AttestationStale { fixTime: self.fix_time, oldest }));
        }
        Ok(())
    }
}
