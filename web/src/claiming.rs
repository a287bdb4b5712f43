//! Building a claim in `geoclaim.wasm`, which has no area circuit.
//!
//! A claim on areas takes three steps. [`Inputs::area_tasks`] says what is to be proved, `area.wasm` proves it, and
//! [`Inputs::claim`] takes those proofs.

use geoclaim_client::prover::{Keys, Proof, Scalar};
use geoclaim_client::{Attestation, Bytes, Card, Claim, ClaimRequest, Domain, DropId, DropInfo, Error, Pass, Visit};
use serde::{Deserialize, Serialize};

use crate::failure::Failure;
use crate::input::{At, address, file, position};

/// What a claim is made from. With a `card`, it is that card's stamp. `pass` and `attestation` are files' texts.
#[derive(Deserialize)]
pub(crate) struct Inputs {
    domain: Domain,
    claimant: String,
    at: At,
    pub(crate) drops: Vec<DropId>,
    ticket: Option<String>,
    pass: Option<String>,
    attestation: Option<String>,
    card: Option<String>,
    now: u64,
    #[serde(default)]
    last_visits: Vec<(DropId, Visit)>,
    /// For each [`AreaTask`], the words of its signals and then of its proof.
    #[serde(default)]
    area_proofs: Vec<Bytes>,
}

/// One proof for `area.wasm` to make. It holds the position.
#[derive(Serialize)]
pub(crate) struct AreaTask {
    drop: DropId,
    signals: [Scalar; 8],
    at: At,
    blind: Option<Scalar>,
}

impl Inputs {
    /// A task for each area among `drops`. Fails, naming the drop, if the registry would refuse the claim on one.
    pub(crate) fn area_tasks(&self, drops: &[DropInfo]) -> Result<Vec<AreaTask>, Failure> {
        let request = self.request(drops)?;
        let mut tasks = Vec::new();
        for drop in drops.iter().filter(|drop| drop.terms.area.is_some()) {
            let mut task = None;
            let alone = std::slice::from_ref(drop);
            let unproved = request.prove_with(&Keys::default(), alone, self.now, &mut |statement, at, blind| {
                task = Some(AreaTask { drop: drop.id, signals: statement.signals(), at: (at.lat(), at.lon()), blind });
                Err(Error::MissingArea(statement.root))
            });
            match task {
                Some(task) => tasks.push(task),
                None => _ = unproved?,
            }
        }
        Ok(tasks)
    }

    /// The unsigned claim.
    pub(crate) fn claim(&self, keys: &Keys, drops: &[DropInfo]) -> Result<Claim, Failure> {
        let mut has_changed = false;
        let claim = self.request(drops)?.prove_with(keys, drops, self.now, &mut |statement, _, _| {
            let signals = statement.signals().map(|signal| signal.to_be_bytes());
            let proof = self.area_proofs.iter().find_map(|words| words.strip_prefix(signals.as_flattened()));
            let words = proof.and_then(|proof| proof.as_chunks().0.first_chunk());
            has_changed = words.is_none();
            Ok(Proof::from_words(words.ok_or(Error::MissingArea(statement.root))?)?)
        });
        match claim {
            Err(Error::OnDrop { drop, .. }) if has_changed => {
                Err(Failure::new("policy_changed", "the drop changed while it was proved; claim again").on_drop(drop))
            }
            claim => Ok(claim?),
        }
    }

    fn request(&self, drops: &[DropInfo]) -> Result<ClaimRequest, Failure> {
        let at = position(self.at)?;
        let mut request = match self.card.as_ref().zip(drops.first()) {
            Some((card, stop)) => card.parse::<Card>()?.request(self.domain, stop, at, self.now),
            None => ClaimRequest::new(self.domain, address(&self.claimant)?, at),
        };
        if let Some(ticket) = &self.ticket {
            request = request.ticket(ticket.parse()?);
        }
        if let Some(pass) = &self.pass {
            request = request.pass(Pass::from_json(file(pass))?);
        }
        if let Some(attestation) = &self.attestation {
            request = request.attestation(Attestation::from_json(file(attestation))?);
        }
        Ok(self.last_visits.iter().fold(request, |request, &(drop, visit)| request.last_visit(drop, visit)))
    }
}
