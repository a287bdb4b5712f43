//! The requests that `extras.wasm` takes: opening content, and a guide's position. No claim needs them.

use geoclaim_client::content::{self, ContentId, Secret, UnlockRequest};
use geoclaim_client::track::Track;
use geoclaim_client::{Address, DropInfo};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::answer::{Answer, answer, ok, unsigned};
use crate::failure::Failure;
use crate::vouching::{self, BrowserFix};

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    /// An unsigned request for content, and the key that opens its reply.
    Unlock {
        content: ContentId,
        claimant: Address,
        now: u64,
    },
    /// The payload is the relayer's reply.
    Open {
        content: ContentId,
        key: String,
    },
    /// Adds to a guide's track, or with no fix starts a new one.
    Track {
        fix: Option<BrowserFix>,
    },
    Vouch {
        stop: Box<DropInfo>,
        now: u64,
    },
}

/// A guide's track.
#[derive(Debug)]
pub struct Extras {
    track: Track,
}

impl Default for Extras {
    /// A phone that stands still repeats one position, which must not count as frozen.
    fn default() -> Self {
        Self { track: Track::with_static_hold() }
    }
}

impl Extras {
    /// Like [`Session::call`](crate::Session::call).
    pub fn call(&mut self, request: &[u8], payload: &[u8]) -> Answer {
        answer(request, |(_, request): (IgnoredAny, _)| self.run(request, payload))
    }

    fn run(&mut self, request: Request, payload: &[u8]) -> Result<Answer, Failure> {
        Ok(match request {
            Request::Unlock { content, claimant, now } => {
                let key = Secret::random();
                let request = UnlockRequest::new(content, claimant, key.recipient(), now);
                ok((unsigned(&request, request.signing_hash(), &request.typed_data()), key.expose()))
            }
            Request::Open { content, key } => {
                let key: Secret = key.parse().map_err(|_| Failure::new("invalid", "this is not the reply's key"))?;
                let mut file = Vec::with_capacity(payload.len());
                let opened = content::open(content, &key, payload, &mut file)?;
                Answer { payload: file, ..ok(opened.name) }
            }
            Request::Track { fix: Some(fix) } => vouching::push(&mut self.track, fix).map(ok)?,
            Request::Track { fix: None } => {
                *self = Self::default();
                ok(())
            }
            Request::Vouch { stop, now } => ok(vouching::vouch(&self.track, &stop, now)?),
        })
    }
}
