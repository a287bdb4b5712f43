//! The requests that `extras.wasm` takes: opening content, and a guide's position. No claim needs them.

use geoclaim_client::content::{self, ContentId, Secret, UnlockRequest};
use geoclaim_client::track::Track;
use geoclaim_client::{Address, B256, Domain, DropId, DropInfo};
use serde::Deserialize;

use crate::answer::{Answer, answer, compact, ok, out_of_order};
use crate::failure::Failure;
use crate::signing::Signer;
use crate::vouching::{self, BrowserFix};

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    Unlock {
        domain: Domain,
        claimant: Address,
        drop: DropId,
        digest: B256,
        now: u64,
    },
    /// Finishes the last `Unlock`.
    SignUnlock {
        signer: Signer,
    },
    /// The payload is the relayer's reply to the last `Unlock`.
    Open {},
    /// Adds to a guide's track, or with no fix starts a new one.
    Track {
        fix: Option<BrowserFix>,
    },
    Vouch {
        stop: Box<DropInfo>,
        now: u64,
    },
}

/// A guide's track, and the request for content that waits for a signature or a reply.
#[derive(Debug, Default)]
pub struct Extras {
    track: Track,
    unlock: Option<(UnlockRequest, Secret)>,
}

impl Extras {
    /// Like [`Session::call`](crate::Session::call).
    pub fn call(&mut self, request: &[u8], payload: &[u8]) -> Answer {
        answer(request, |request| self.run(request, payload))
    }

    fn run(&mut self, request: Request, payload: &[u8]) -> Result<Answer, Failure> {
        Ok(match request {
            Request::Unlock { domain, claimant, drop, digest, now } => {
                let secret = Secret::random();
                let request = UnlockRequest::new(ContentId { domain, drop, digest }, claimant, secret.recipient(), now);
                ok(self.unlock.insert((request, secret)).0.typed_data().to_string())
            }
            Request::SignUnlock { signer } => {
                let (request, _) = self.unlock.as_mut().ok_or_else(out_of_order)?;
                request.signature = signer.sign(&request.signing_hash(), request.claimant)?;
                ok(compact(request))
            }
            Request::Open {} => {
                let (request, secret) = self.unlock.as_ref().ok_or_else(out_of_order)?;
                let mut file = Vec::with_capacity(payload.len());
                let opened = content::open(request.content, secret, payload, &mut file)?;
                Answer { payload: file, ..ok(opened.name) }
            }
            Request::Track { fix: Some(fix) } => vouching::push(&mut self.track, fix).map(ok)?,
            Request::Track { fix: None } => {
                self.track = Track::default();
                ok(())
            }
            Request::Vouch { stop, now } => ok(vouching::vouch(&self.track, &stop, now)?),
        })
    }
}
