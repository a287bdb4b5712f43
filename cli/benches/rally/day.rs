//! A made-up day: ten stops in a town centre, and how visitors walk between them.

use geoclaim_prover::Position;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

pub(crate) const STOPS: usize = 10;
pub(crate) const HOURS: f64 = 8.0;
/// Visitors arrive evenly over this long, which lets nearly all finish within the day.
pub(crate) const ARRIVAL_SECONDS: f64 = 5.5 * 3600.0;
pub(crate) const WAIT_SECONDS: f64 = 120.0;
/// Metres east and north of the first stop.
const PLACES: [(f64, f64); STOPS] = [
    (0.0, 0.0),
    (260.0, 90.0),
    (540.0, 20.0),
    (820.0, 210.0),
    (900.0, 520.0),
    (640.0, 700.0),
    (430.0, 430.0),
    (300.0, 780.0),
    (-20.0, 640.0),
    (60.0, 330.0),
];
/// Streets are this much longer than a straight line.
const DETOUR: f64 = 1.3;

pub(crate) struct Map {
    pub(crate) stops: [Position; STOPS],
}

impl Map {
    pub(crate) fn new() -> Self {
        let position =
            |(east, north): (f64, f64)| Position::from_degrees(35.65 + north / 111_000.0, 139.7 + east / 90_500.0);
        Self { stops: PLACES.map(|place| position(place).unwrap()) }
    }

    fn metres(&self, from: usize, to: usize) -> f64 {
        self.stops[from].distance_to(self.stops[to]) * DETOUR
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Habits {
    /// Whether all take the stops in order. If not, half start at the first, and each prefers a near stop next.
    one_route: bool,
    /// The median seconds at a stop.
    linger: f64,
}

impl Habits {
    pub(crate) const ROAMING: Self = Self { one_route: false, linger: 480.0 };
    pub(crate) const ONE_ROUTE: Self = Self { one_route: true, ..Self::ROAMING };
    pub(crate) const RACING: Self = Self { one_route: true, linger: 10.0 };
}

/// One stamp. An observer sees `stop`, `batch`, `landed` and its place in a list that is in the chain's order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stamp {
    pub(crate) visitor: usize,
    /// Which of its visitor's stamps it is.
    pub(crate) step: usize,
    pub(crate) stop: usize,
    /// Seconds into the day.
    pub(crate) made: f64,
    pub(crate) batch: usize,
    pub(crate) landed: f64,
}

/// Every visitor's stamps, in the order in which they are made.
pub(crate) fn walk(map: &Map, habits: Habits, visitors: usize, seed: u64) -> Vec<Stamp> {
    let rng = &mut StdRng::seed_from_u64(seed);
    let metres: [[f64; STOPS]; STOPS] = std::array::from_fn(|from| std::array::from_fn(|to| map.metres(from, to)));
    let mut stamps = Vec::new();
    for visitor in 0..visitors {
        let (mut made, speed) = (rng.gen_range(0.0..ARRIVAL_SECONDS), 1.3 * log_normal(rng, 0.15));
        let mut stop = if habits.one_route || rng.r#gen() { 0 } else { rng.gen_range(0..STOPS) };
        let mut left: Vec<_> = (0..STOPS).collect();
        for step in 0..STOPS {
            stamps.push(Stamp { visitor, step, stop, made, batch: 0, landed: made });
            left.retain(|other| *other != stop);
            let Ok(&near) = left.choose_weighted(rng, |&other| metres[stop][other].powi(-3)) else { break };
            let next = if habits.one_route { left[0] } else { near };
            made += habits.linger * log_normal(rng, 0.6) + metres[stop][next] / speed;
            stop = next;
        }
    }
    stamps.sort_by(|one, other| one.made.total_cmp(&other.made));
    stamps
}

/// The batches of an ideal relayer. Each is seen when its last stamp was made, as in a real run.
pub(crate) fn in_batches(mut stamps: Vec<Stamp>) -> Vec<Stamp> {
    let (rng, mut rest) = (&mut StdRng::seed_from_u64(0), &mut stamps[..]);
    for batch in 0.. {
        let Some(first) = rest.first().map(|stamp| stamp.made) else { break };
        let size = rest.partition_point(|stamp| stamp.made <= first + WAIT_SECONDS).min(140);
        let members;
        (members, rest) = rest.split_at_mut(size);
        let landed = members[size - 1].made;
        members.iter_mut().for_each(|stamp| (stamp.batch, stamp.landed) = (batch, landed));
        members.shuffle(rng);
    }
    stamps
}

/// With a median of 1, by the Box-Muller transform.
fn log_normal(rng: &mut StdRng, sigma: f64) -> f64 {
    let radius = (-2.0 * (1.0 - rng.r#gen::<f64>()).ln()).sqrt();
    (sigma * radius * rng.gen_range(0.0..std::f64::consts::TAU).cos()).exp()
}
