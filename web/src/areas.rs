//! The requests that `area.wasm` takes: loading an area or its circuit's key, measuring and proving.

use std::collections::BTreeMap;

use geoclaim_client::prover::{
    Area, AreaKey, AreaStatement, Scalar, Triangle, context_digest, nonce_digest, position_commitment,
};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::answer::{Answer, answer, ok};
use crate::failure::Failure;
use crate::session::{At, position};

/// The number by which the caller names an area or a key that it has loaded.
type Handle = u32;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    /// The payload is an area's file. The answer's payload is each corner's latitude and longitude, as 64-bit floats.
    LoadArea {
        area: Handle,
        root: Option<Scalar>,
    },
    /// The payload is the area circuit's proving key.
    LoadAreaKey {
        key: Handle,
    },
    Forget {
        handle: Handle,
    },
    MeasureArea {
        area: Handle,
        at: At,
    },
    /// The epoch is text, because JavaScript's numbers would round it.
    ProveArea {
        key: Handle,
        area: Handle,
        at: At,
        drop_id: String,
        policy: String,
        epoch: String,
        binding: Binding,
    },
}

/// What the signal N is made from.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Binding {
    Nonce(Vec<u8>),
    Blind(Scalar),
}

#[derive(Serialize)]
struct Measurement {
    inside: bool,
    distance: f64,
}

/// The areas and keys that the caller holds handles to.
#[derive(Debug, Default)]
pub struct Areas {
    areas: BTreeMap<Handle, Area>,
    keys: BTreeMap<Handle, AreaKey>,
}

impl Areas {
    /// Like [`Session::call`](crate::Session::call).
    pub fn call(&mut self, request: &[u8], payload: &[u8]) -> Answer {
        answer(request, |(_, request): (IgnoredAny, _)| self.run(request, payload))
    }

    fn run(&mut self, request: Request, payload: &[u8]) -> Result<Answer, Failure> {
        Ok(match request {
            Request::LoadArea { area: handle, root } => {
                let area = Area::from_bytes(payload).map_err(|cause| Failure::new("invalid", cause))?;
                if root.is_some_and(|root| root != area.root()) {
                    return Err(Failure::new("invalid", "the area has another root; use the file that has this one"));
                }
                let corners = area.triangles().iter().flat_map(Triangle::corners);
                let payload = corners.flat_map(|it| [it.lat(), it.lon()]).flat_map(f64::to_le_bytes).collect();
                let answer = Answer { payload, ..ok(area.root()) };
                self.areas.insert(handle, area);
                answer
            }
            Request::LoadAreaKey { key: handle } => {
                let key = AreaKey::from_bytes(payload).map_err(|cause| Failure::new("invalid", cause))?;
                let id = geoclaim_client::B256::from(key.verifying_key().id());
                self.keys.insert(handle, key);
                ok(id)
            }
            Request::Forget { handle } => {
                self.areas.remove(&handle);
                self.keys.remove(&handle);
                ok(())
            }
            Request::MeasureArea { area, at } => {
                let (area, at) = (loaded(&self.areas, area)?, position(at)?);
                ok(Measurement { inside: area.contains(at), distance: area.distance_to(at) })
            }
            Request::ProveArea { key, area, at, drop_id, policy, epoch, binding } => {
                let (key, area, at) = (loaded(&self.keys, key)?, loaded(&self.areas, area)?, position(at)?);
                let bad_epoch = |_| Failure::new("invalid", "the epoch is out of range; give a whole number below 2⁶⁴");
                let epoch = epoch.parse().map_err(bad_epoch)?;
                let context = context_digest(&drop_id, &policy, epoch)?;
                let (statement, proof) = match binding {
                    Binding::Nonce(nonce) => {
                        let statement = AreaStatement::new(area.root(), context, epoch, nonce_digest(&nonce));
                        (statement, key.prove(&statement, area, at)?)
                    }
                    Binding::Blind(blind) => {
                        let commitment = position_commitment(at, blind);
                        let statement = AreaStatement::attested(area.root(), context, epoch, commitment);
                        (statement, key.prove_attested(&statement, area, at, blind)?)
                    }
                };
                // With a malicious key, a proof that does not verify could hold the position.
                key.verifying_key().verify(&statement.signals(), &proof)?;
                ok((proof.to_json(), statement.signals()))
            }
        })
    }
}

fn loaded<T>(all: &BTreeMap<Handle, T>, handle: Handle) -> Result<&T, Failure> {
    all.get(&handle).ok_or_else(|| Failure::new("invalid", "the area or its key is not loaded; load it first"))
}
