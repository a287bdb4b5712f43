//! The requests that `backend.wasm` takes: issuing evidence, and encoding transactions. No claim needs them.

use alloy_sol_types::SolCall;
use geoclaim_client::contracts::{IDropRegistry, IForwarder};
use geoclaim_client::{Address, Attestation, B256, Bytes, Claim, Domain, DropId, Pass, Ticket, TicketTerms};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use crate::answer::{Answer, answer, compact, ok};
use crate::failure::Failure;
use crate::input::{At, address, file, position};

/// Evidence takes two requests. `Pass`, `Ticket` or `Attestation` gives its unsigned text, with what the signer signs.
/// `Signed` then adds the signature to that text.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    Pass {
        domain: Domain,
        claimant: String,
        drop: DropId,
        valid_from: u64,
        valid_until: u64,
    },
    Ticket {
        domain: Domain,
        terms: TicketTerms,
    },
    Attestation {
        domain: Domain,
        claimant: String,
        at: At,
        fix_time: u64,
    },
    Signed {
        kind: Kind,
        text: String,
        signature: Bytes,
    },
    /// The registry's `claim`, for a claim file's text.
    ClaimCalldata {
        claim: String,
    },
    /// The registry's `claimBatch`.
    BatchCalldata {
        claims: Vec<String>,
    },
    /// The forwarder's `execute`, for the call that a claim carries.
    CallCalldata {
        claim: String,
    },
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Pass,
    Ticket,
    Attestation,
}

/// What an application's backend needs. It keeps nothing between requests.
#[derive(Debug, Default)]
pub struct Backend;

impl Backend {
    /// Like [`Session::call`](crate::Session::call). No request has a payload.
    pub fn call(&mut self, request: &[u8], _payload: &[u8]) -> Answer {
        answer(request, |(_, request): (IgnoredAny, _)| run(request))
    }
}

fn run(request: Request) -> Result<Answer, Failure> {
    Ok(match request {
        Request::Pass { domain, claimant, drop, valid_from, valid_until } => {
            let pass = Pass::new(domain, claimant_of(&claimant)?, drop, valid_from, valid_until)?;
            to_sign(&pass.to_json(), pass.signing_hash(), &pass.typed_data())
        }
        Request::Ticket { domain, terms } => {
            let ticket = Ticket::unsigned(domain, terms)?;
            to_sign(&ticket.to_string(), ticket.signing_hash(), &ticket.typed_data())
        }
        Request::Attestation { domain, claimant, at, fix_time } => {
            let attestation = Attestation::new(domain, claimant_of(&claimant)?, position(at)?, fix_time)?;
            to_sign(&attestation.to_json(), attestation.signing_hash(), &attestation.typed_data())
        }
        Request::Signed { kind, text, signature } => ok(signed(kind, &text, signature)?),
        Request::ClaimCalldata { claim } => {
            let claim = read_claim(&claim)?;
            transaction(claim.domain.registry, &IDropRegistry::claimCall { request: claim.to_abi() })
        }
        Request::BatchCalldata { claims } => {
            let claims = claims.iter().map(|text| read_claim(text)).collect::<Result<Vec<_>, _>>()?;
            let domain =
                claims.first().ok_or_else(|| Failure::new("invalid", "the batch is empty; give a claim"))?.domain;
            if let Some(Claim { domain: other, .. }) = claims.iter().find(|claim| claim.domain != domain) {
                let reason = format!("one claim is for {domain}, and another for {other}; make a batch for each");
                return Err(Failure::new("other_registry", reason));
            }
            let requests = claims.iter().map(Claim::to_abi).collect();
            transaction(domain.registry, &IDropRegistry::claimBatchCall { requests })
        }
        Request::CallCalldata { claim } => {
            let Claim { claimant, call, .. } = read_claim(&claim)?;
            let call = call.ok_or_else(|| Failure::new("invalid", "the claim carries no call; sign it with one"))?;
            transaction(call.forwarder, &IForwarder::executeCall { request: call.to_abi(claimant) })
        }
    })
}

fn claimant_of(text: &str) -> Result<Address, Failure> {
    let nobody = || Failure::new("invalid_address", "nobody can claim as the zero address; give the claimant's own");
    Some(address(text)?).filter(|claimant| !claimant.is_zero()).ok_or_else(nobody)
}

fn to_sign(text: &str, hash: B256, typed_data: &Value) -> Answer {
    ok(json!({ "message": text, "hash": hash, "typed_data": compact(typed_data) }))
}

fn signed(kind: Kind, text: &str, signature: Bytes) -> Result<String, Failure> {
    let bytes = signature[..].try_into().map_err(|_| Failure::new("invalid", "a signature has 65 bytes"))?;
    Ok(match kind {
        Kind::Pass => {
            let mut pass = Pass::from_json(text)?;
            pass.signature = signature;
            pass.to_json()
        }
        Kind::Ticket => text.parse::<Ticket>()?.with_signature(bytes).to_string(),
        Kind::Attestation => Attestation::from_json(text)?.with_signature(signature).to_json(),
    })
}

/// A relayer puts the signatures in the contracts' form before it sends them, so this does too.
fn read_claim(text: &str) -> Result<Claim, Failure> {
    Ok(Claim::from_json(file(text))?.normalized())
}

fn transaction(to: Address, call: &impl SolCall) -> Answer {
    ok(json!({ "to": to.to_string(), "data": Bytes::from(call.abi_encode()) }))
}
