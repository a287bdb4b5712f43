//! What an adversary can do with a recorded claim, without making a new proof.

use k256::ecdsa::signature::Signer;

use super::server::Verdict;
use super::{App, Challenge, Claim, Context, NoncePolicy, Server, Session, Strategy, fetch, letter, prove, shibuya};
use crate::Result;

/// The paper's scenarios. Each starts from an honest claim on one of two drops with the same circle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scenario {
    /// The claimant sends the claim unchanged.
    A,
    /// Another session sends the claim, unchanged, for the other drop.
    B,
    /// The claimant sends the claim an epoch late.
    C,
    /// As B, but from a modified app that makes no check of its own.
    D,
    /// As F, but with the proof's context signals rewritten to match.
    E,
    /// Another session asks for the other drop's challenge, and sends that with the proof.
    F,
    /// As F, but in the claimant's own session.
    G,
}

impl Scenario {
    pub(crate) const ALL: [Self; 7] = [Self::A, Self::B, Self::C, Self::D, Self::E, Self::F, Self::G];

    /// `A` if the claim is accepted, `R` if it is rejected, or `-` where the scenario does not apply.
    pub(crate) fn letter(self, strategy: Strategy, nonces: NoncePolicy) -> Result<char> {
        Ok(self.run(strategy, nonces)?.map_or('-', |verdict| letter(verdict.is_ok())))
    }

    fn run(self, strategy: Strategy, nonces: NoncePolicy) -> Result<Option<Verdict>> {
        let (circle, position) = shibuya()?;
        let (first, second) = (Session(1), Session(2));
        let mut server = Server::new(strategy, nonces, vec![circle; 2]);
        let challenge = fetch(&mut server, first, &[0])[0];
        let recorded = prove(&server, first, challenge, position)?;

        let claim = match self {
            Self::A => recorded,
            Self::B | Self::D => Claim { session: second, drop: 1, ..recorded },
            Self::C => {
                server.epoch += 1;
                recorded
            }
            Self::E if !server.circuit.has_context_signals() => return Ok(None),
            Self::E | Self::F | Self::G => {
                let session = if self == Self::G { first } else { second };
                let claim = Claim { session, drop: 1, challenge: fetch(&mut server, session, &[1])[0], ..recorded };
                if self == Self::E { with_matching_signals(&server, claim) } else { claim }
            }
        };
        let app = if self == Self::D { App::Modified } else { App::Stock };
        app.submit(&mut server, &claim).map(Some)
    }
}

/// Whether any attempt unlocks `drop` with the recorded proof, under the server's present policy version and epoch.
///
/// `fresh` is a challenge that the server issued for `drop`. If there is one, the adversary sends it. Otherwise it
/// tries the recorded challenge three ways: unchanged, with the target's context, and with the target's context and
/// digests. It sends each with the recorded signals and with matching ones, so that no rejection comes from a
/// comparison that a better forgery would pass.
pub(crate) fn transfers(server: &Server, recorded: &Claim, drop: usize, fresh: Option<Challenge>) -> Result<bool> {
    let challenges = fresh.map_or_else(|| edits(server, recorded.challenge, drop), |fresh| vec![fresh]);
    for challenge in challenges {
        let replayed = Claim { drop, challenge, ..recorded.clone() };
        for claim in [replayed.clone(), with_matching_signals(server, replayed)] {
            // Each attempt goes to a copy of the server, so that none uses up a stored challenge that another needs.
            if App::Modified.submit(&mut server.clone(), &claim)?.is_ok() {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

fn edits(server: &Server, recorded: Challenge, drop: usize) -> Vec<Challenge> {
    let context = Context { drop, policy_version: server.policy_version, epoch: server.epoch, ..recorded.context };
    let token = server.leaked_key().map(|key| key.sign(&context.token_message())).or(recorded.token);
    vec![recorded, Challenge { context, token, ..recorded }, Challenge { context, token, digests: context.digests() }]
}

fn with_matching_signals(server: &Server, mut claim: Claim) -> Claim {
    claim.transcript.signals = server.circuit.signals(&claim.challenge.digests.on(server.circles[claim.drop]));
    claim
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::server::Refusal;

    #[test]
    fn each_rejection_comes_from_the_check_that_the_scenario_is_about() {
        for (scenario, strategy, refusal) in [
            (Scenario::B, Strategy::ClientCheck, Refusal::App),
            (Scenario::C, Strategy::SignedToken, Refusal::Epoch),
            (Scenario::D, Strategy::Recomputed, Refusal::Drop),
            (Scenario::E, Strategy::NonceInProof, Refusal::Pairing),
            (Scenario::E, Strategy::ContextInProof, Refusal::Pairing),
            (Scenario::F, Strategy::Hardened, Refusal::Signals),
            (Scenario::G, Strategy::ContextInProof, Refusal::Signals),
        ] {
            let verdict = scenario.run(strategy, NoncePolicy::Epoch).unwrap();
            assert_eq!(verdict, Some(Err(refusal)), "{strategy} in {scenario:?}");
        }
    }
}
