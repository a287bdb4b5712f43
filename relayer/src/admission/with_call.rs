//! The steps of admission that only a claim with a call takes.

use alloy::eips::BlockNumberOrTag::Latest;
use geoclaim_client::{Address, Claim, DropId, ForwardedCall};
use geoclaim_contracts::IForwarder::noncesCall;

use super::calls::{self, CallRefusal, CheckedCall, require_no_other_pending};
use super::{Admission, Rejection, group};
use crate::error::Result;
use crate::gas;
use crate::store::QueuedCall;

impl Admission {
    /// Checks a call of `claim`, which the budget of `drop` is to pay for.
    pub(super) async fn check_call(
        &self,
        claim: &Claim,
        request: ForwardedCall,
        drop: DropId,
    ) -> Result<CheckedCall, Rejection> {
        self.calls.as_ref().ok_or(CallRefusal::NoCalls)?.check(claim, &request, self.engine.now())?;
        let limit = gas::forwarding(claim.claimant, &request, &self.engine.prices).gas.unwrap_or_default();
        let indexed = self.engine.store.read().await?.next_call_nonce(request.forwarder, claim.claimant).await?;
        let needs_node = request.nonce > indexed;
        let queued = QueuedCall { claim: claim.id(), claimant: claim.claimant, request, drop };
        Ok(CheckedCall { queued, gas: self.engine.with_fees(limit), needs_node })
    }

    /// Fails unless the node has the call's nonce as the claimant's present one.
    pub(super) async fn confirm_nonce(&self, call: &QueuedCall) -> Result<(), Rejection> {
        // With a call pending, the nonce is about to change, and that is the more useful thing to say.
        require_no_other_pending(&mut self.engine.store.read().await?, call).await??;
        let present = self.nonce_on_chain(call.request.forwarder, call.claimant).await?;
        if present == call.request.nonce { Ok(()) } else { Err(CallRefusal::Nonce(present).into()) }
    }

    pub(crate) async fn nonce_on_chain(&self, forwarder: Address, owner: Address) -> Result<u64> {
        Ok(self.engine.node.read(forwarder, &noncesCall { owner }, Latest).await?.saturating_to())
    }

    /// Gives a call to a claim that was accepted before. Posting the same call again changes nothing.
    pub(super) async fn add_call(
        &self,
        claim: &Claim,
        call: ForwardedCall,
        may_simulate: impl FnOnce() -> bool,
    ) -> Result<(), Rejection> {
        let mut db = self.engine.store.read().await?;
        if db.call_of(claim.id()).await?.is_some_and(|earlier| earlier.request.as_ref() == Some(&call)) {
            return Ok(());
        }
        let payer = db.newest_drop_of(claim.id()).await?;
        let info = db.drop_info(payer).await?;
        drop(db);
        if self.allowance.as_ref().is_some_and(|allowance| !info.is_some_and(|info| allowance.sponsors(&info))) {
            return Err(Rejection::NotSponsored(payer));
        }
        let call = self.check_call(claim, call, payer).await?;
        // A call that would be refused must not cost a write, or a request to the node.
        calls::is_new(&mut self.engine.store.read().await?, &call.queued, false).await??;
        if call.needs_node {
            self.require_node_check(may_simulate)?;
            self.confirm_nonce(&call.queued).await?;
        }
        group::commit_call(&self.engine, self.allowance.as_deref(), &call).await
    }
}
