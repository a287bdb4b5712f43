//! What each strategy lets through when one operational assumption fails.

use crate::Result;
use crate::backend::{Drift, Fault, NoncePolicy, Server, Session, Strategy, fetch, prove, shibuya, transfers};
use crate::error::try_map;
use crate::report::{Findings, Table};

/// The paper's assumptions, and then one that it does not list.
const FAULTS: [(&str, Fault); 9] = [
    ("drop identity", Fault::DropIdentity),
    ("policy version", Fault::PolicyVersion),
    ("nonce-to-drop map", Fault::NonceMapping),
    ("nonce uniqueness", Fault::NonceUniqueness),
    ("digest sync", Fault::DigestSync(Drift::Separators)),
    ("key secrecy", Fault::KeySecrecy),
    ("issuance", Fault::Issuance),
    ("freshness", Fault::Freshness),
    ("signal comparison", Fault::SignalComparison),
];

pub(super) fn run() -> Result<Findings> {
    let names = Strategy::PAPER.map(|strategy| strategy.to_string());
    let caption = "The transfers accepted with one assumption broken: D to a twin drop, P past a change of policy, E \
        into the next epoch. h: an honest claim is rejected. Nonces are per-request, but epoch-derived for 3b, which \
        claims not to need them. This adversary may ask for the target's challenge, as the paper's may.";
    let mut asking = Table::new("asking", caption, &names);
    let caption = "The same, for a weaker adversary who never sees the target's challenge and can only edit its own.";
    let mut editing = Table::new("editing", caption, &names);
    let caption = "O where breaking that assumption alone does new harm in either table. Strategies 1 and 2a have \
        nothing left to lose.";
    let mut reliance = Table::new("reliance", caption, &names[2..]);

    let intact = try_map(Strategy::PAPER, |strategy| Failures::under(strategy, None))?;
    asking.row("nothing broken", intact.iter().map(|failures| cell(&failures.asking)));
    editing.row("nothing broken", intact.iter().map(|failures| cell(&failures.editing)));

    let mut counts = [0; Strategy::PAPER.len()];
    for (name, fault) in FAULTS {
        let broken = try_map(Strategy::PAPER, |strategy| Failures::under(strategy, Some(fault)))?;
        asking.row(name, broken.iter().map(|failures| cell(&failures.asking)));
        editing.row(name, broken.iter().map(|failures| cell(&failures.editing)));
        let relies: Vec<_> = broken.iter().zip(&intact).map(|(failures, intact)| failures.exceeds(intact)).collect();
        reliance.row(name, relies[2..].iter().map(|&relies| if relies { 'O' } else { '-' }));
        counts.iter_mut().zip(relies).for_each(|(count, relies)| *count += u32::from(relies));
    }
    reliance.row("count", &counts[2..]);
    Ok(vec![asking, editing, reliance].into())
}

fn cell(letters: &str) -> &str {
    if letters.is_empty() { "-" } else { letters }
}

/// The letters of what goes wrong, against each of the two adversaries.
#[derive(Default)]
struct Failures {
    /// Against an adversary who asks the server for the target's challenge.
    asking: String,
    /// Against one who edits the recorded challenge.
    editing: String,
}

impl Failures {
    fn under(strategy: Strategy, fault: Option<Fault>) -> Result<Self> {
        let nonces = if strategy == Strategy::ContextInProof { NoncePolicy::Epoch } else { NoncePolicy::PerRequest };
        let ((circle, position), session) = (shibuya()?, Session(1));
        let mut server = Server::new(strategy, nonces, vec![circle; 2]);
        server.fault = fault;
        let challenge = fetch(&mut server, session, &[0])[0];
        let recorded = prove(&server, session, challenge, position)?;

        let mut failures = Self::default();
        for (letter, drop, policy_step, epoch_step) in [('D', 1, 0, 0), ('P', 0, 1, 0), ('E', 0, 0, 1)] {
            let mut server = server.clone();
            server.policy_version += policy_step;
            server.epoch += epoch_step;
            let fresh = fetch(&mut server, session, &[drop])[0];
            let edited = transfers(&server, &recorded, drop, None)?;
            failures.editing.extend(edited.then_some(letter));
            failures.asking.extend((edited || transfers(&server, &recorded, drop, Some(fresh))?).then_some(letter));
        }
        if server.redeem(&recorded)?.is_err() {
            failures.editing.push('h');
            failures.asking.push('h');
        }
        Ok(failures)
    }

    fn exceeds(&self, intact: &Self) -> bool {
        let adds = |now: &str, before: &str| now.chars().any(|letter| !before.contains(letter));
        adds(&self.asking, &intact.asking) || adds(&self.editing, &intact.editing)
    }
}
