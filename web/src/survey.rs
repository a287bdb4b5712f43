//! Each drop's distance and bearing from the claimant.

use geoclaim_client::DropInfo;
use geoclaim_client::prover::Position;
use serde::Serialize;

/// How many drops that are out of range a survey holds. Those in range are all in it.
const MAX_OUT_OF_RANGE: usize = 200;

#[derive(Serialize)]
pub(crate) struct NearbyDrop<'a> {
    #[serde(flatten)]
    drop: &'a DropInfo,
    /// By the circuit's own relation, so that the page offers exactly what can be proved.
    inside: bool,
    /// Metres to the centre.
    distance: f64,
    /// Degrees clockwise from north.
    bearing: f64,
}

/// The circles in range, nearest centre first, and then the nearest others. `area.wasm` measures the areas.
pub(crate) fn survey<'a>(drops: impl Iterator<Item = &'a DropInfo>, at: Position) -> Vec<NearbyDrop<'a>> {
    let drops = drops.filter(|drop| drop.terms.area.is_none());
    let mut measured: Vec<_> =
        drops.map(|drop| (drop.terms.circle.contains(at), at.distance_to(drop.terms.circle.centre()), drop)).collect();
    measured.sort_by(|a, b| b.0.cmp(&a.0).then(a.1.total_cmp(&b.1)));
    measured.truncate(measured.partition_point(|(inside, ..)| *inside) + MAX_OUT_OF_RANGE);
    (measured.into_iter())
        .map(|(inside, distance, drop)| NearbyDrop {
            drop,
            inside,
            distance,
            bearing: at.bearing_to(drop.terms.circle.centre()),
        })
        .collect()
}
