//! The requests that `area.wasm` takes: loading an area or its circuit's key, measuring and proving.

use std::collections::BTreeMap;

use geoclaim_client::prover::{
    Area, AreaKey, AreaStatement, Position, Proof, Scalar, Triangle, context_digest, nonce_digest, position_commitment,
};
use geoclaim_client::{B256, Bytes};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::answer::{Answer, answer, ok};
use crate::failure::Failure;
use crate::input::{At, position};
use crate::outline::Outline;

/// The number by which the caller names an area or a key that it has loaded.
type Handle = u32;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    /// The payload is an area's file. The answer is its root, and the number of corners in each ring of its outline.
    /// The answer's payload has the triangles' corners and then the rings', as latitude and longitude in microdegrees.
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
    /// Proves what `geoclaim.wasm` has asked for. The answer is the words of the signals and of the proof.
    ProveAreaTask {
        key: Handle,
        area: Handle,
        at: At,
        signals: Vec<Scalar>,
        blind: Option<Scalar>,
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
    /// Metres to `edge`, or 0 inside.
    distance: f64,
    /// Degrees clockwise from north, to `edge`.
    bearing: f64,
    /// The nearest point of the outline.
    edge: At,
}

/// The areas and keys that the caller holds handles to.
#[derive(Debug, Default)]
pub struct Areas {
    areas: BTreeMap<Handle, (Area, Outline)>,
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
                let outline = Outline::of(&area);
                let corners = area.triangles().iter().flat_map(Triangle::corners);
                let corners = corners.map(|corner| [corner.lat_micro(), corner.lon_micro()]);
                let corners = corners.chain(outline.rings().iter().flatten().copied());
                let payload = corners.flatten().flat_map(i32::to_le_bytes).collect();
                let ring_sizes: Vec<_> = outline.rings().iter().map(Vec::len).collect();
                let answer = Answer { payload, ..ok((area.root(), ring_sizes)) };
                self.areas.insert(handle, (area, outline));
                answer
            }
            Request::LoadAreaKey { key: handle } => {
                let key = AreaKey::from_bytes(payload).map_err(|cause| Failure::new("invalid", cause))?;
                let id = B256::from(key.verifying_key().id());
                self.keys.insert(handle, key);
                ok(id)
            }
            Request::Forget { handle } => {
                self.areas.remove(&handle);
                self.keys.remove(&handle);
                ok(())
            }
            Request::MeasureArea { area, at } => {
                let ((area, outline), at) = (loaded(&self.areas, area)?, position(at)?);
                // A page times its next request from this answer, so it does the same work inside as outside.
                let holding = area.triangles().iter().filter(|triangle| triangle.contains(at)).count();
                let inside = std::hint::black_box(holding) > 0;
                let edge = outline.nearest(at);
                let distance = if inside { 0.0 } else { at.distance_to(edge) };
                ok(Measurement { inside, distance, bearing: at.bearing_to(edge), edge: (edge.lat(), edge.lon()) })
            }
            Request::ProveArea { key, area, at, drop_id, policy, epoch, binding } => {
                let (key, (area, _), at) = (loaded(&self.keys, key)?, loaded(&self.areas, area)?, position(at)?);
                let bad_epoch = |_| Failure::new("invalid", "the epoch is out of range; give a whole number below 2⁶⁴");
                let epoch = epoch.parse().map_err(bad_epoch)?;
                let context = context_digest(&drop_id, &policy, epoch)?;
                let (statement, blind) = match binding {
                    Binding::Nonce(nonce) => {
                        (AreaStatement::new(area.root(), context, epoch, nonce_digest(&nonce)), None)
                    }
                    Binding::Blind(blind) => {
                        let commitment = position_commitment(at, blind);
                        (AreaStatement::attested(area.root(), context, epoch, commitment), Some(blind))
                    }
                };
                ok((prove(key, &statement, area, at, blind)?.to_json(), statement.signals()))
            }
            Request::ProveAreaTask { key, area, at, signals, blind } => {
                let (key, (area, _), at) = (loaded(&self.keys, key)?, loaded(&self.areas, area)?, position(at)?);
                let statement = AreaStatement::from_signals(&signals)?;
                let proof = prove(key, &statement, area, at, blind)?;
                let words = [statement.signals().map(|signal| signal.to_be_bytes()), proof.to_words()];
                ok(Bytes::copy_from_slice(words.as_flattened().as_flattened()))
            }
        })
    }
}

fn prove(
    key: &AreaKey,
    statement: &AreaStatement,
    area: &Area,
    at: Position,
    blind: Option<Scalar>,
) -> Result<Proof, Failure> {
    let proof = match blind {
        Some(blind) => key.prove_attested(statement, area, at, blind)?,
        None => key.prove(statement, area, at)?,
    };
    // With a malicious key, a proof that does not verify could hold the position.
    key.verifying_key().verify(&statement.signals(), &proof)?;
    Ok(proof)
}

fn loaded<T>(all: &BTreeMap<Handle, T>, handle: Handle) -> Result<&T, Failure> {
    all.get(&handle).ok_or_else(|| Failure::new("invalid", "the area or its key is not loaded; load it first"))
}
