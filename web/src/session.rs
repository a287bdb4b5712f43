//! The requests that `geoclaim.wasm` takes, and what is kept between them.

use std::collections::BTreeMap;

use geoclaim_client::prover::{Circuit, Keys, Position, ProvingKey, Statement, signals_from_json};
use geoclaim_client::text::parse_address;
use geoclaim_client::{
    Address, Attestation, Badge, Card, Cell, Claim, ClaimRequest, Domain, DropId, DropInfo, Ticket, Wallet,
};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::answer::{Answer, answer, compact, ok, out_of_order};
use crate::failure::Failure;
use crate::signing::Signer;
use crate::survey::survey;

/// Latitude and longitude in degrees.
type At = (f64, f64);

/// Signed messages and pages of drops are passed as text, because JavaScript's numbers would round their 64-bit fields.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    /// The payload is a proving key.
    LoadKey {},
    Cells {
        at: At,
    },
    SetDrops {
        pages: Vec<String>,
    },
    Survey {
        at: At,
    },
    ReadTicket {
        text: String,
    },
    Key {
        secret: Option<String>,
    },
    Claim {
        domain: Domain,
        claimant: Address,
        at: At,
        drops: Vec<DropId>,
        ticket: Option<String>,
        now: u64,
    },
    /// Finishes the last `Claim`.
    SignClaim {
        signer: Signer,
    },
    StampKey {
        card: String,
        domain: Domain,
        drop: DropId,
    },
    /// A signed claim on one stop. `attestation` is an attestation file.
    Stamp {
        card: String,
        domain: Domain,
        drop: DropId,
        at: At,
        ticket: Option<String>,
        attestation: Option<String>,
        now: u64,
    },
    Finish {
        card: String,
        domain: Domain,
        badge: Badge,
        holder: Option<String>,
        drops: Vec<DropId>,
    },
    /// A bare proof for snarkjs's `public.json`. The benchmark times it.
    Prove {
        signals: String,
        at: At,
    },
}

/// One page's proving key and drops, and the claim that waits for a signature.
#[derive(Debug, Default)]
pub struct Session {
    keys: Keys,
    drops: BTreeMap<DropId, DropInfo>,
    claim: Option<Claim>,
}

impl Session {
    /// Runs one request, `{"NAME": {…}}`. Bad input gives an error in the answer, and changes nothing.
    pub fn call(&mut self, request: &[u8], payload: &[u8]) -> Answer {
        answer(request, |request| self.run(request, payload))
    }

    fn run(&mut self, request: Request, payload: &[u8]) -> Result<Answer, Failure> {
        let position = |(lat, lon): At| Position::from_degrees(lat, lon);
        Ok(match request {
            Request::LoadKey {} => {
                self.keys.insert(ProvingKey::from_bytes(payload)?);
                ok(())
            }
            Request::Cells { at } => {
                let own = Cell::containing(position(at)?);
                ok(json!({ "own": own, "around": own.with_neighbours() }))
            }
            Request::SetDrops { pages } => {
                self.drops = read_pages(&pages)?;
                ok(self.drops.len())
            }
            Request::Survey { at } => ok(survey(self.drops.values(), position(at)?)),
            Request::ReadTicket { text } => {
                let ticket: Ticket = text.parse()?;
                ok(json!({ "domain": ticket.domain(), "terms": ticket.terms() }))
            }
            Request::Key { secret } => {
                let wallet = secret.map_or_else(|| Ok(Wallet::random()), |secret| secret.parse())?;
                ok(key(&wallet))
            }
            Request::Claim { domain, claimant, at, drops, ticket, now } => {
                let mut request = ClaimRequest::new(domain, claimant, position(at)?);
                if let Some(ticket) = ticket {
                    request = request.ticket(ticket.parse()?);
                }
                let claim = request.prove(&self.keys, &self.drops(&drops)?, now)?;
                ok(self.claim.insert(claim).typed_data().to_string())
            }
            Request::SignClaim { signer } => {
                let mut claim = self.claim.clone().ok_or_else(out_of_order)?;
                claim.signature = signer.sign(&claim.signing_hash(), claim.claimant)?;
                ok(compact(&claim))
            }
            Request::StampKey { card, domain, drop } => ok(key(&card.parse::<Card>()?.stamp_key(domain, drop))),
            Request::Stamp { card, domain, drop, at, ticket, attestation, now } => {
                let (card, stop) = (card.parse::<Card>()?, self.drops(&[drop])?);
                let mut request = card.request(domain, &stop[0], position(at)?, now);
                if let Some(ticket) = ticket {
                    request = request.ticket(ticket.parse()?);
                }
                if let Some(attestation) = attestation {
                    request = request.attestation(Attestation::from_json(&attestation)?);
                }
                ok(compact(&request.prove(&self.keys, &stop, now)?.signed(&card.stamp_key(domain, drop))))
            }
            Request::Finish { card, domain, badge, holder, drops } => {
                let holder = holder.as_deref().map(parse_address).transpose();
                let holder = holder.map_err(|cause| Failure::new("invalid", cause))?;
                ok(compact(&card.parse::<Card>()?.finish(domain, badge, holder, &drops)))
            }
            Request::Prove { signals, at } => {
                let statement = Statement::from_signals(&signals_from_json(&signals)?)?;
                ok(self.keys.get(Circuit::Proximity)?.prove(&statement, position(at)?)?)
            }
        })
    }

    fn drops(&self, ids: &[DropId]) -> Result<Vec<DropInfo>, Failure> {
        let gone = |id| Failure::new("unknown_drop", "the drop is no longer offered; choose another").on_drop(id);
        ids.iter().map(|id| self.drops.get(id).cloned().ok_or_else(|| gone(*id))).collect()
    }
}

fn key(wallet: &Wallet) -> impl Serialize {
    json!({ "secret": wallet.secret(), "address": wallet.address().to_string() })
}

fn read_pages(pages: &[String]) -> Result<BTreeMap<DropId, DropInfo>, Failure> {
    #[derive(Deserialize)]
    struct Page {
        drops: Vec<DropInfo>,
    }

    let mut drops = BTreeMap::new();
    for page in pages {
        let page: Page = serde_json::from_str(page)
            .map_err(|cause| Failure::new("invalid", format!("the drops are unreadable ({cause}); reload the page")))?;
        drops.extend(page.drops.into_iter().map(|drop| (drop.id, drop)));
    }
    Ok(drops)
}
