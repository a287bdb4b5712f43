//! A backend that issues challenges and redeems claims.

use std::collections::HashMap;

use geoclaim_prover::{Circle, nonce_digest};
use k256::ecdsa::signature::{Signer, Verifier};
use k256::ecdsa::{Signature, SigningKey};
use sha2::{Digest, Sha256};

use super::context::Digests;
use super::{Context, Fault, NoncePolicy, Strategy};
use crate::Result;
use crate::circuits::{Circuit, GEOMETRY, Transcript};

/// One login, which the backend has authenticated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Session(pub(crate) u64);

/// What the server hands out for one drop. It comes back beside the proof, as the paper's `aux`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Challenge {
    pub(crate) context: Context,
    pub(crate) digests: Digests,
    pub(super) token: Option<Signature>,
}

/// A request to unlock `drop`. Its sender chooses all of it but the session.
#[derive(Clone, Debug)]
pub(crate) struct Claim {
    pub(crate) session: Session,
    pub(crate) drop: usize,
    pub(crate) challenge: Challenge,
    pub(crate) transcript: Transcript,
}

/// The check that stopped a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    App,
    Drop,
    Policy,
    Epoch,
    Nonce,
    Digest,
    Token,
    Signals,
    Pairing,
}

pub(crate) type Verdict = Result<(), Refusal>;

#[derive(Clone)]
pub(crate) struct Server {
    pub(super) strategy: Strategy,
    pub(super) nonces: NoncePolicy,
    pub(crate) circuit: Circuit,
    pub(crate) fault: Option<Fault>,
    /// The drops, numbered from 0.
    pub(crate) circles: Vec<Circle>,
    pub(crate) policy_version: u64,
    pub(crate) epoch: u64,
    secret: [u8; 32],
    token_key: SigningKey,
    /// The challenges that are issued and not yet redeemed, by session and nonce, oldest first.
    rows: HashMap<(Session, [u8; 32]), Vec<Challenge>>,
    /// How many requests for challenges it has answered.
    pub(crate) requests: usize,
}

impl Server {
    pub(crate) fn new(strategy: Strategy, nonces: NoncePolicy, circles: Vec<Circle>) -> Self {
        Self {
            strategy,
            nonces,
            circuit: strategy.circuit(),
            fault: None,
            circles,
            policy_version: Context::EXAMPLE.policy_version,
            epoch: Context::EXAMPLE.epoch,
            secret: rand::random(),
            token_key: SigningKey::random(&mut rand::thread_rng()),
            rows: HashMap::new(),
            requests: 0,
        }
    }

    /// How many challenges it remembers.
    pub(crate) fn rows_held(&self) -> usize {
        self.rows.values().map(Vec::len).sum()
    }

    pub(super) fn leaked_key(&self) -> Option<&SigningKey> {
        self.has(Fault::KeySecrecy).then_some(&self.token_key)
    }

    /// Answers one request, which has one nonce.
    pub(super) fn issue(&mut self, session: Session, drops: &[usize]) -> Vec<Challenge> {
        self.requests += 1;
        let nonce = match self.nonces {
            NoncePolicy::Epoch => self.epoch_nonce(session, self.epoch),
            NoncePolicy::PerRequest if self.has(Fault::NonceUniqueness) => [0; 32],
            NoncePolicy::PerRequest => rand::random(),
        };
        let challenge = |&drop: &usize| {
            let context = Context { drop, policy_version: self.policy_version, epoch: self.epoch, nonce };
            let token = (self.strategy == Strategy::SignedToken).then(|| self.token_key.sign(&context.token_message()));
            Challenge { context, digests: self.digests(context), token }
        };
        let challenges: Vec<_> = drops.iter().map(challenge).collect();
        if self.strategy.stores_challenges(self.nonces) {
            self.rows.entry((session, nonce)).or_default().extend(&challenges);
        }
        challenges
    }

    /// Verifies a claim, and deletes its stored challenge if it is accepted.
    pub(crate) fn redeem(&mut self, claim: &Claim) -> Result<Verdict> {
        if let Err(refusal) = self.check_signals(claim) {
            return Ok(Err(refusal));
        }
        if !self.circuit.verifies(&claim.transcript)? {
            return Ok(Err(Refusal::Pairing));
        }
        if let Some(rows) = self.rows.get_mut(&(claim.session, claim.challenge.context.nonce)) {
            rows.retain(|row| row.context.drop != claim.drop);
        }
        Ok(Ok(()))
    }

    fn check_signals(&self, claim: &Claim) -> Verdict {
        let circle = *self.circles.get(claim.drop).ok_or(Refusal::Drop)?;
        let expected = self.circuit.signals(&self.expected_digests(claim)?.on(circle));
        let compared = if self.has(Fault::SignalComparison) { GEOMETRY } else { expected.len() };
        require(claim.transcript.signals.starts_with(&expected[..compared]), Refusal::Signals)
    }

    /// Runs the strategy's checks outside the proof, and returns the context that the proof should be for. A circuit
    /// of geometry alone has no signal to compare with it.
    fn expected_digests(&self, claim: &Claim) -> Result<Digests, Refusal> {
        let shown = &claim.challenge;
        match self.strategy {
            Strategy::Unbound | Strategy::ClientCheck => {}
            Strategy::Recomputed => {
                self.check_labels(claim, &shown.context)?;
                let context = Context { nonce: self.nonce_for(claim)?, ..shown.context };
                require(shown.digests == self.recompute(context), Refusal::Digest)?;
            }
            Strategy::Stored | Strategy::Hardened | Strategy::HardenedPerDrop => {
                self.check_labels(claim, &shown.context)?;
                require(shown.digests == self.row(claim)?.digests, Refusal::Digest)?;
            }
            Strategy::SignedToken => {
                self.check_labels(claim, &shown.context)?;
                let (token, key) = (shown.token.ok_or(Refusal::Token)?, self.token_key.verifying_key());
                require(key.verify(&shown.context.token_message(), &token).is_ok(), Refusal::Token)?;
            }
            Strategy::NonceInProof | Strategy::ContextInProof => {
                let (epoch, nonce) = (self.epoch_for(claim), self.nonce_for(claim)?);
                let context = Context { drop: claim.drop, policy_version: self.policy_version, epoch, nonce };
                return Ok(self.recompute(context));
            }
            Strategy::ContextInProofStored => return Ok(self.row(claim)?.digests),
        }
        Ok(shown.digests)
    }

    fn check_labels(&self, claim: &Claim, labels: &Context) -> Verdict {
        require(labels.drop == claim.drop || self.has(Fault::DropIdentity), Refusal::Drop)?;
        self.check_policy(labels)?;
        require(labels.epoch == self.epoch_for(claim), Refusal::Epoch)
    }

    fn check_policy(&self, context: &Context) -> Verdict {
        require(context.policy_version == self.policy_version || self.has(Fault::PolicyVersion), Refusal::Policy)
    }

    /// The nonce-to-drop map: the challenge that this session was given, with this nonce, for this drop.
    fn row(&self, claim: &Claim) -> Result<&Challenge, Refusal> {
        let rows = self.rows.get(&(claim.session, claim.challenge.context.nonce)).ok_or(Refusal::Nonce)?;
        let row = rows.iter().rfind(|row| row.context.drop == claim.drop || self.has(Fault::NonceMapping));
        let row = row.ok_or(Refusal::Nonce)?;
        require(row.context.epoch == self.epoch_for(claim), Refusal::Epoch)?;
        // Strategy 3a does not check the policy version, and 3b checks it through C, inside the proof.
        if !matches!(self.strategy, Strategy::NonceInProof | Strategy::ContextInProof) {
            self.check_policy(&row.context)?;
        }
        Ok(row)
    }

    fn epoch_for(&self, claim: &Claim) -> u64 {
        if self.has(Fault::Freshness) { claim.challenge.context.epoch } else { self.epoch }
    }

    fn nonce_for(&self, claim: &Claim) -> Result<[u8; 32], Refusal> {
        match self.nonces {
            NoncePolicy::Epoch => Ok(self.epoch_nonce(claim.session, self.epoch_for(claim))),
            NoncePolicy::PerRequest => Ok(self.row(claim)?.context.nonce),
        }
    }

    fn epoch_nonce(&self, session: Session, epoch: u64) -> [u8; 32] {
        Sha256::digest([&self.secret[..], &session.0.to_be_bytes(), &epoch.to_be_bytes()].concat()).into()
    }

    fn digests(&self, context: Context) -> Digests {
        let context = if self.has(Fault::Issuance) { Context { drop: 0, ..context } } else { context };
        let mut digests = context.digests();
        if self.strategy == Strategy::HardenedPerDrop {
            digests.nonce = nonce_digest(&context.token_message());
        }
        digests
    }

    fn recompute(&self, context: Context) -> Digests {
        match self.fault {
            Some(Fault::DigestSync(drift)) => context.drifted_digests(drift),
            _ => self.digests(context),
        }
    }

    fn has(&self, fault: Fault) -> bool {
        self.fault == Some(fault)
    }
}

fn require(holds: bool, refusal: Refusal) -> Verdict {
    if holds { Ok(()) } else { Err(refusal) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::{fetch, prove, shibuya};

    fn honest(strategy: Strategy) -> (Server, Claim) {
        let (circle, position) = shibuya().unwrap();
        let mut server = Server::new(strategy, NoncePolicy::PerRequest, vec![circle]);
        let challenge = fetch(&mut server, Session(1), &[0])[0];
        let claim = prove(&server, Session(1), challenge, position).unwrap();
        (server, claim)
    }

    #[test]
    fn no_strategy_accepts_a_proof_of_another_circle() {
        for strategy in Strategy::PAPER {
            let (mut server, mut claim) = honest(strategy);
            let (circle, position) = shibuya().unwrap();
            let wider = Circle::new(circle.centre(), 500.0, geoclaim_prover::EarthModel::Paper).unwrap();
            let other = server.circuit.prove(&claim.challenge.digests.on(wider), position).unwrap();
            claim.transcript.proof = other.proof;
            assert_eq!(server.redeem(&claim).unwrap(), Err(Refusal::Pairing), "{strategy}");
            claim.transcript.signals = other.signals;
            assert_eq!(server.redeem(&claim).unwrap(), Err(Refusal::Signals), "{strategy}");
        }
    }

    #[test]
    fn a_stored_nonce_is_spent_by_its_claim() {
        let (mut server, claim) = honest(Strategy::Stored);
        assert_eq!((server.rows_held(), server.redeem(&claim).unwrap()), (1, Ok(())));
        assert_eq!((server.rows_held(), server.redeem(&claim).unwrap()), (0, Err(Refusal::Nonce)));
    }

    #[test]
    fn a_token_counts_only_at_the_server_that_signed_it() {
        let [(_, claim), (mut other, _)] = [honest(Strategy::SignedToken), honest(Strategy::SignedToken)];
        assert_eq!(other.redeem(&claim).unwrap(), Err(Refusal::Token));
    }
}
