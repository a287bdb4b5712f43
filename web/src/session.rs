//! The requests that `geoclaim.wasm` takes, and what is kept between them.

use std::collections::BTreeMap;

use geoclaim_client::prover::{Circuit, Keys, ProvingKey, Statement, signals_from_json};
use geoclaim_client::{B256, Badge, Bytes, Card, Cell, Domain, DropId, DropInfo, Finish, Ticket, Visit, Wallet};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::answer::{Answer, answer, compact, ok, unsigned};
use crate::calling::CallInputs;
use crate::claiming::Inputs;
use crate::failure::Failure;
use crate::input::{At, address, position};
use crate::signing::{Signer, key_signature};
use crate::survey::survey;

/// Signed messages and drops are passed as text, because JavaScript's numbers would round their 64-bit fields.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    /// The payload is a proving key.
    LoadKey {},
    Cells {
        at: At,
    },
    /// Each text is a relayer's answer that has `drops` or `stops`.
    AddDrops {
        texts: Vec<String>,
    },
    Survey {
        at: At,
        drops: Vec<DropId>,
    },
    ReadTicket {
        text: String,
    },
    Key {
        secret: Option<String>,
    },
    StampKeys {
        card: String,
        domain: Domain,
        drops: Vec<DropId>,
    },
    AreaTasks(Inputs),
    /// An unsigned claim, with its id.
    Claim(Inputs),
    /// An unsigned call, for a claim to carry.
    Call(CallInputs),
    NextVisit {
        drop: DropId,
        last: Visit,
    },
    Sign {
        hash: B256,
        claimant: String,
        signer: Signer,
    },
    /// `signature` in the contracts' form, or null unless the private key of `signer` made it.
    KeySignature {
        hash: B256,
        signer: String,
        signature: Bytes,
    },
    /// The finish of `card`. Each stamp comes with the card that holds it, which after a merge may be another.
    Finish {
        card: String,
        domain: Domain,
        badge: Badge,
        holder: Option<String>,
        stamps: Vec<(DropId, String)>,
    },
    /// A bare proof for snarkjs's `public.json`. The benchmark times it.
    Prove {
        signals: String,
        at: At,
    },
}

/// The proving keys and the drops of each relayer.
#[derive(Debug, Default)]
pub struct Session(BTreeMap<String, Site>);

#[derive(Debug, Default)]
struct Site {
    keys: Keys,
    drops: BTreeMap<DropId, DropInfo>,
}

impl Session {
    /// Runs one request, `["RELAYER", {"NAME": {…}}]`. Bad input gives an error in the answer, and changes nothing.
    pub fn call(&mut self, request: &[u8], payload: &[u8]) -> Answer {
        answer(request, |(relayer, request)| self.0.entry(relayer).or_default().run(request, payload))
    }
}

impl Site {
    fn run(&mut self, request: Request, payload: &[u8]) -> Result<Answer, Failure> {
        Ok(match request {
            Request::LoadKey {} => {
                self.keys.insert(ProvingKey::from_bytes(payload)?);
                ok(())
            }
            Request::Cells { at } => {
                let own = Cell::containing(position(at)?);
                ok(json!({ "own": own, "around": own.with_neighbours() }))
            }
            Request::AddDrops { texts } => {
                self.drops.extend(read_drops(&texts)?.into_iter().map(|drop| (drop.id, drop)));
                ok(())
            }
            Request::Survey { at, drops } => {
                ok(survey(drops.iter().filter_map(|id| self.drops.get(id)), position(at)?))
            }
            Request::ReadTicket { text } => {
                let ticket: Ticket = text.parse()?;
                ok(json!({ "domain": ticket.domain(), "terms": ticket.terms() }))
            }
            Request::Key { secret } => ok(key(secret.map_or_else(|| Ok(Wallet::random()), |secret| secret.parse())?)),
            Request::StampKeys { card, domain, drops } => {
                let card = card.parse::<Card>()?;
                ok(drops.into_iter().map(|drop| key(card.stamp_key(domain, drop))).collect::<Vec<_>>())
            }
            Request::AreaTasks(inputs) => ok(inputs.area_tasks(&self.drops(&inputs.drops)?)?),
            Request::Claim(inputs) => {
                let claim = inputs.claim(&self.keys, &self.drops(&inputs.drops)?)?;
                let mut answer = unsigned(&claim, claim.signing_hash(), &claim.typed_data());
                answer["id"] = json!(claim.id());
                ok(answer)
            }
            Request::Call(inputs) => ok(inputs.unsigned()?),
            Request::NextVisit { drop, last } => ok(self.drops(&[drop])?[0].next_visit_at(&last)),
            Request::Sign { hash, claimant, signer } => ok(signer.sign(&hash, address(&claimant)?)?),
            Request::KeySignature { hash, signer, signature } => {
                ok(key_signature(&hash, address(&signer)?, &signature))
            }
            Request::Finish { card, domain, badge, holder, stamps } => {
                let holder = holder.as_deref().map(address).transpose()?;
                let Finish { holder, secret, .. } = card.parse::<Card>()?.finish(domain, badge, holder, &[]);
                let key = |(drop, card): (DropId, String)| Ok((drop, card.parse::<Card>()?.stamp_key(domain, drop)));
                let keys: Vec<_> = stamps.into_iter().map(key).collect::<Result<_, Failure>>()?;
                ok(compact(&Finish::signed(badge, holder, secret, keys)))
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

fn key(wallet: Wallet) -> impl Serialize {
    json!({ "secret": wallet.secret(), "address": wallet.address().to_string() })
}

fn read_drops(texts: &[String]) -> Result<Vec<DropInfo>, Failure> {
    #[derive(Deserialize)]
    struct Page {
        #[serde(default)]
        drops: Vec<DropInfo>,
        #[serde(default)]
        stops: Vec<Stop>,
    }
    #[derive(Deserialize)]
    struct Stop {
        drop: DropInfo,
    }

    let mut drops = Vec::new();
    for text in texts {
        let page: Page = serde_json::from_slice(text.as_bytes())
            .map_err(|cause| Failure::new("invalid", format!("the drops are unreadable ({cause}); ask again")))?;
        drops.extend(page.drops.into_iter().chain(page.stops.into_iter().map(|stop| stop.drop)));
    }
    Ok(drops)
}
