//! Signing each of geoclaim's messages with a [`Signer`], whose key may be remote.

use crate::{Attestation, Claim, Domain, ForwardedCall, Pass, Result, Signer, Ticket, TicketTerms};

impl Signer {
    /// As [`Claim::signed`].
    pub async fn sign_claim(&self, mut claim: Claim) -> Result<Claim> {
        claim.signature = self.sign_typed_data(&claim.signing_hash(), &claim.typed_data()).await?;
        Ok(claim)
    }

    /// As [`Claim::with_call`].
    pub async fn sign_call(&self, claim: Claim, mut call: ForwardedCall) -> Result<Claim> {
        let (chain_id, claimant) = (claim.domain.chain_id, claim.claimant);
        let hash = call.signing_hash(chain_id, claimant);
        call.signature = self.sign_typed_data(&hash, &call.typed_data(chain_id, claimant)).await?;
        Ok(Claim { call: Some(call), ..claim })
    }

    /// As [`Pass::signed`].
    pub async fn sign_pass(&self, mut pass: Pass) -> Result<Pass> {
        pass.signature = self.sign_typed_data(&pass.signing_hash(), &pass.typed_data()).await?;
        Ok(pass)
    }

    /// As [`Ticket::issue`]. A remote signer never sees the ticket's private key.
    pub async fn issue_ticket(&self, domain: Domain, terms: TicketTerms) -> Result<Ticket> {
        let ticket = Ticket::unsigned(domain, terms)?;
        let signature = self.sign_typed_data(&ticket.signing_hash(), &ticket.typed_data()).await?;
        Ok(ticket.with_signature(signature[..].try_into().expect("a signer gives 65 bytes")))
    }

    /// As [`Attestation::signed`]. A remote signer sees the commitment, and never the position.
    pub async fn sign_attestation(&self, attestation: Attestation) -> Result<Attestation> {
        let signature = self.sign_typed_data(&attestation.signing_hash(), &attestation.typed_data()).await?;
        Ok(attestation.with_signature(signature))
    }
}
