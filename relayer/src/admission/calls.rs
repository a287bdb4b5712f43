//! The rules for the call that a claim carries.

use alloy::primitives::{Address, B256};
use axum::http::StatusCode;
use geoclaim_client::node::MAX_TRANSACTION_GAS;
use geoclaim_client::{Claim, ForwardedCall};
use geoclaim_contracts::forwarder_runtime_code;

use crate::config::{Config, ServiceConfig};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::store::{EarlierCall, QueuedCall, Reader};

/// The calls that one claim may try, one after another. Each costs the sender a few simulations.
const MAX_CALLS_TRIED: u64 = 5;

/// Which calls a relayer takes.
#[derive(Clone, Debug)]
pub(crate) struct CallRules {
    pub(crate) forwarder: Address,
    /// `None` for any contract.
    pub(crate) contracts: Option<Vec<Address>>,
    pub(crate) max_gas: u64,
}

impl CallRules {
    /// A service's rules, or `None` if it takes no calls.
    pub(crate) async fn of_service(engine: &Engine, config: &Config, service: &ServiceConfig) -> Result<Option<Self>> {
        if service.allow_call.is_empty() {
            return Ok(None);
        }
        let forwarder = config.forwarder.ok_or(Error::Setting("calls need a forwarder; add one to the deployment"))?;
        let rules = Self { forwarder, contracts: Some(service.allow_call.clone()), max_gas: service.call_gas };
        rules.follow(engine).await.map(Some)
    }

    /// A one-shot run's rules: it pays for whatever its user gives it.
    pub(crate) async fn unlimited(engine: &Engine, forwarder: Address) -> Result<Self> {
        Self { forwarder, contracts: None, max_gas: MAX_TRANSACTION_GAS }.follow(engine).await
    }

    /// Has the index read the forwarder's logs. The first relayer on a database to name a forwarder checks its code.
    async fn follow(self, engine: &Engine) -> Result<Self> {
        let forwarder = self.forwarder;
        if !engine.store.read().await?.forwarders().await?.contains(&forwarder) {
            if engine.node.code(forwarder).await? != forwarder_runtime_code(engine.node.chain_id(), forwarder) {
                return Err(Error::NoForwarder { forwarder });
            }
            let mut db = engine.store.write().await?;
            db.follow_forwarder(forwarder).await?;
            db.commit().await?;
        }
        Ok(self)
    }

    /// The checks that need no state but the chain's clock.
    pub(super) fn check(&self, claim: &Claim, call: &ForwardedCall, now: u64) -> Result<(), CallRefusal> {
        if call.forwarder != self.forwarder {
            Err(CallRefusal::OtherForwarder(self.forwarder))
        } else if self.contracts.as_ref().is_some_and(|allowed| !allowed.contains(&call.to)) {
            Err(CallRefusal::NotAllowed(call.to))
        } else if call.data.len() > ForwardedCall::MAX_DATA_BYTES {
            Err(CallRefusal::Oversized)
        } else if !(1..=self.max_gas).contains(&call.gas) {
            Err(CallRefusal::Gas(self.max_gas))
        } else if !(now..=now + ForwardedCall::MAX_SECONDS).contains(&call.deadline) {
            Err(CallRefusal::Deadline { now })
        } else if !call.signed_by(claim.domain.chain_id, claim.claimant) {
            Err(CallRefusal::Signature)
        } else {
            Ok(())
        }
    }
}

/// Why a call was not admitted. Its claim is then not stored either, unless it was accepted before.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum CallRefusal {
    #[error("this relayer takes no calls; claim without one, or ask its operator to allow the contract")]
    NoCalls,
    #[error("the call is signed for another forwarder; sign it for {0}")]
    OtherForwarder(Address),
    #[error("this relayer does not pay for calls to {0}; ask its operator to allow that contract")]
    NotAllowed(Address),
    #[error("a call has at most {} bytes of data; make a smaller one", ForwardedCall::MAX_DATA_BYTES)]
    Oversized,
    #[error("this relayer gives a call from 1 to {0} gas; sign it with such a figure")]
    Gas(u64),
    #[error("a call's deadline lies in the hour from {now}, by the chain's clock; sign it again")]
    Deadline { now: u64 },
    #[error("the call is not signed by the claimant's own key; sign it with that, since a contract wallet cannot")]
    Signature,
    #[error("the claimant's nonce at the forwarder is {0}; sign the call with that")]
    Nonce(u64),
    #[error("the call of the claimant's claim {0} has not ended; wait for it, and then sign this one again")]
    Pending(B256),
    #[error("this claim has had its call, or has tried {MAX_CALLS_TRIED}; a new call needs a new claim")]
    Used,
}

impl CallRefusal {
    pub(super) fn status_and_code(&self) -> (StatusCode, &'static str) {
        let (invalid, conflict) = (StatusCode::UNPROCESSABLE_ENTITY, StatusCode::CONFLICT);
        match self {
            Self::NoCalls => (invalid, "no_calls"),
            Self::OtherForwarder(_) => (invalid, "other_forwarder"),
            Self::NotAllowed(_) => (StatusCode::FORBIDDEN, "call_not_allowed"),
            Self::Oversized => (invalid, "oversized"),
            Self::Gas(_) => (invalid, "call_gas"),
            Self::Deadline { .. } => (invalid, "call_deadline"),
            Self::Signature => (invalid, "call_signature"),
            Self::Nonce(_) => (conflict, "call_nonce"),
            Self::Pending(_) => (conflict, "call_pending"),
            Self::Used => (conflict, "call_used"),
        }
    }
}

/// A call that has passed the checks outside the write lock.
#[derive(Clone, Debug)]
pub(super) struct CheckedCall {
    pub(super) queued: QueuedCall,
    /// What it reserves in the budgets: its transaction's gas limit, with a rollup's fees.
    pub(super) gas: u64,
    /// Whether its nonce is above the index's, so that only the node can confirm it.
    pub(super) needs_node: bool,
}

/// Whether a call is to be stored, which is so unless its claim has it already. A call that ended unsent gives way to a
/// new one, and starts afresh if `with_claim` says that its claim does. Call this under the write lock.
pub(super) async fn is_new(db: &mut Reader, call: &QueuedCall, with_claim: bool) -> Result<Result<bool, CallRefusal>> {
    if let Some(EarlierCall { request, live, spent, number }) = db.call_of(call.claim).await? {
        match (request.as_ref() == Some(&call.request), live, spent) {
            (true, ..) if live || spent || !with_claim => return Ok(Ok(false)),
            (_, true, _) => return Ok(Err(CallRefusal::Pending(call.claim))),
            (.., true) => return Ok(Err(CallRefusal::Used)),
            _ if number >= MAX_CALLS_TRIED => return Ok(Err(CallRefusal::Used)),
            _ => {}
        }
    }
    if let Err(refusal) = require_no_other_pending(db, call).await? {
        return Ok(Err(refusal));
    }
    let indexed = db.next_call_nonce(call.request.forwarder, call.claimant).await?;
    Ok(if call.request.nonce < indexed { Err(CallRefusal::Nonce(indexed)) } else { Ok(true) })
}

pub(super) async fn require_no_other_pending(db: &mut Reader, call: &QueuedCall) -> Result<Result<(), CallRefusal>> {
    let pending = db.pending_call_of(call.claimant).await?.filter(|claim| *claim != call.claim);
    Ok(pending.map_or(Ok(()), |claim| Err(CallRefusal::Pending(claim))))
}
