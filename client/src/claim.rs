//! A claim: the file that a claimant writes, and the body that a relayer takes.

use alloy_primitives::aliases::U24;
use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use alloy_sol_types::{SolStruct, SolValue};
use geoclaim_contracts::IDropRegistry as abi;
use geoclaim_prover::Proof;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::refusal::refusal;
use crate::versioned::{Version, parse_versioned};
use crate::{Domain, DropId, ForwardedCall, Refusal, Result, SignedAttestation, TicketUse, Wallet, recover_signer};

mod typed {
    alloy_sol_types::sol! {
        struct Target { uint64 drop; uint24 policyVersion; uint64 epoch; bytes32 circleHash; }
        struct Claim { address claimant; Target[] targets; uint64 expiry; }
    }
}

/// One drop's part of a claim.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DropProof {
    /// The drop.
    pub drop: DropId,
    /// The drop's policy version when the proof was made; below 2^24.
    #[serde(deserialize_with = "policy_version")]
    pub policy_version: u32,
    /// The epoch for which the proof was made.
    pub epoch: u64,
    /// The hash of the circle that the claimant was shown.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Hash))]
    pub circle_hash: B256,
    /// The proof, as in snarkjs's `proof.json`.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Proof))]
    pub proof: Proof,
}

fn policy_version<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    let version = u32::deserialize(deserializer)?;
    U24::try_from(version).map(|_| version).map_err(|_| serde::de::Error::custom("a policy version is below 2^24"))
}

/// A claim file: one claimant's claim on one or more drops. It holds no position. Unless it carries a call, it is of
/// no use to anyone else.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Claim {
    #[cfg_attr(feature = "openapi", schema(schema_with = crate::versioned::version_schema))]
    pub(crate) version: Version,
    /// The registry for which it was made.
    #[serde(flatten)]
    pub domain: Domain,
    /// Who gets the claim.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Address))]
    pub claimant: Address,
    /// The last Unix second at which the signature is valid.
    pub expiry: u64,
    /// The proofs, in rising order of drop.
    #[cfg_attr(feature = "openapi", schema(min_items = 1, max_items = 64))]
    pub proofs: Vec<DropProof>,
    /// The claimant's EIP-712 signature: ECDSA, or ERC-1271, of which a relayer takes up to 4,096 bytes. Not needed if
    /// they send the transaction themselves.
    #[cfg_attr(feature = "openapi", schema(value_type = crate::schema::Bytes))]
    pub signature: Bytes,
    /// For the ticket drops among them: a ticket, or a pass in its form.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(nullable = false))]
    pub ticket: Option<TicketUse>,
    /// For the attested drops among them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(nullable = false))]
    pub attestation: Option<SignedAttestation>,
    /// What a relayer should call once the claim is confirmed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(nullable = false))]
    pub call: Option<ForwardedCall>,
}

impl Claim {
    /// The most drops in one claim.
    pub const MAX_DROPS: usize = crate::drop_id::MAX_DROPS;
    /// The largest claim file, in bytes.
    pub const MAX_JSON_BYTES: usize = 256 * 1024;

    /// Reads a claim file, and checks its [shape](Self::check_shape).
    pub fn from_json(text: &str) -> Result<Self> {
        let claim: Self = parse_versioned("a claim file", text, Self::MAX_JSON_BYTES)?;
        claim.check_shape()?;
        Ok(claim)
    }

    /// Writes a claim file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a claim has only string keys")
    }

    /// Checks what would revert a whole batch: the number of drops and their order.
    pub fn check_shape(&self) -> Result<(), Refusal> {
        check_drop_count(self.proofs.len())?;
        match self.proofs.windows(2).find(|pair| pair[0].drop >= pair[1].drop) {
            Some(pair) => Err(refusal!(DropsNotRising { drop: pair[1].drop.0 })),
            None => Ok(()),
        }
    }

    /// The claim's id. Proofs are malleable, so it does not depend on their bytes.
    pub fn id(&self) -> B256 {
        let ticket = self.ticket.as_ref().map(TicketUse::to_abi_bytes).unwrap_or_default();
        let attestation = self.attestation.as_ref().map(SignedAttestation::to_abi_bytes).unwrap_or_default();
        keccak256((self.signing_hash(), ticket, attestation).abi_encode())
    }

    /// The EIP-712 hash that the claimant signs.
    pub fn signing_hash(&self) -> B256 {
        self.typed().eip712_signing_hash(&self.domain.eip712())
    }

    /// The same message as a wallet takes it in `eth_signTypedData_v4`.
    pub fn typed_data(&self) -> Value {
        let target = |part: &DropProof| {
            json!({
                "drop": part.drop.to_string(),
                "policyVersion": part.policy_version,
                "epoch": part.epoch.to_string(),
                "circleHash": part.circle_hash,
            })
        };
        let targets: Vec<_> = self.proofs.iter().map(target).collect();
        let message = json!({ "claimant": self.claimant, "targets": targets, "expiry": self.expiry.to_string() });
        self.domain.typed_data::<typed::Claim>(message)
    }

    /// Signs the claim with `wallet`, which should be the claimant's or their contract wallet's owner's.
    #[must_use]
    pub fn signed(mut self, wallet: &Wallet) -> Self {
        self.signature = wallet.sign_hash(&self.signing_hash());
        self
    }

    /// Signs `call` with the claimant's `wallet`, and attaches it. The claim's id and signature do not depend on it.
    #[must_use]
    pub fn with_call(self, mut call: ForwardedCall, wallet: &Wallet) -> Self {
        call.signature = wallet.sign_hash(&call.signing_hash(self.domain.chain_id, self.claimant));
        Self { call: Some(call), ..self }
    }

    /// Whether the claimant's own key signed it. If not, only the chain can tell: it may be an ERC-1271 signature.
    pub fn signed_by_claimant(&self) -> bool {
        recover_signer(&self.signing_hash(), &self.signature) == Some(self.claimant)
    }

    /// The registry's form.
    pub fn to_abi(&self) -> abi::Claim {
        let part = |part: &DropProof| abi::DropProof {
            drop: part.drop.0,
            policyVersion: U24::saturating_from(part.policy_version),
            epoch: part.epoch,
            circleHash: part.circle_hash,
            proof: part.proof.to_words().map(U256::from_be_bytes),
        };
        abi::Claim {
            claimant: self.claimant,
            expiry: self.expiry,
            proofs: self.proofs.iter().map(part).collect(),
            signature: self.signature.clone(),
            ticket: self.ticket.as_ref().map(TicketUse::to_abi_bytes).unwrap_or_default(),
            attestation: self.attestation.as_ref().map(SignedAttestation::to_abi_bytes).unwrap_or_default(),
        }
    }

    fn typed(&self) -> typed::Claim {
        let target = |part: &DropProof| typed::Target {
            drop: part.drop.0,
            policyVersion: U24::saturating_from(part.policy_version),
            epoch: part.epoch,
            circleHash: part.circle_hash,
        };
        typed::Claim { claimant: self.claimant, targets: self.proofs.iter().map(target).collect(), expiry: self.expiry }
    }
}

pub(crate) fn check_drop_count(count: usize) -> Result<(), Refusal> {
    if (1..=Claim::MAX_DROPS).contains(&count) {
        return Ok(());
    }
    Err(refusal!(ProofCountOutOfRange { count: U256::from(count), limit: U256::from(Claim::MAX_DROPS) }))
}
