//! An observer who guesses each stamp's successor on the same card.
//!
//! It knows more than walking times: it is trained on other days of the same crowd, so it knows how visitors choose
//! their next stop and how long they linger. Stamps of one stop in one batch differ only in their order, so it picks the
//! likeliest such group, and in it the stamp of the same rank, which would pay if a batch kept the order of arrival.

use std::collections::BTreeMap;

use crate::day::{self, ARRIVAL_SECONDS, Habits, Map, STOPS, Stamp};

const TRAINING_VISITORS: usize = 40_000;
const BIN_SECONDS: f64 = 30.0;
const BINS: usize = 160;

/// What the training days showed.
struct Model {
    /// For a stamp at one stop: the density, in each second, of its successor landing at another after some delay.
    next: Vec<[[f64; BINS]; STOPS]>,
    /// The share of a stop's stamps that are their card's last, and of cards that start there.
    last: [f64; STOPS],
    first: [f64; STOPS],
}

impl Model {
    fn train(map: &Map, habits: Habits, visitors: usize) -> Self {
        let mut model = Self { next: vec![[[1e-12; BINS]; STOPS]; STOPS], last: [1e-6; STOPS], first: [1e-6; STOPS] };
        let days = TRAINING_VISITORS / visitors;
        let each = 1.0 / (days * visitors) as f64;
        for seed in 0..days {
            let mut stamps = day::in_batches(day::walk(map, habits, visitors, 1000 + seed as u64));
            stamps.sort_by_key(|stamp| (stamp.visitor, stamp.step));
            for card in stamps.chunks(STOPS) {
                model.first[card[0].stop] += each;
                model.last[card[STOPS - 1].stop] += each;
                for pair in card.windows(2) {
                    // A real relayer's batches are not evenly spaced, so each delay is spread over its neighbours.
                    let bin = ((pair[1].landed - pair[0].landed) / BIN_SECONDS) as usize;
                    for (bin, weight) in (bin.saturating_sub(2)..BINS).zip([1.0, 2.0, 2.0, 2.0, 1.0]) {
                        model.next[pair[0].stop][pair[1].stop][bin] += each * weight / 8.0 / BIN_SECONDS;
                    }
                }
            }
        }
        model
    }
}

/// The percentage of consecutive stamps that the best of its variants links. `stamps` are in the chain's order.
pub(crate) fn best(map: &Map, habits: Habits, visitors: usize, stamps: &[Stamp]) -> f64 {
    let model = Model::train(map, habits, visitors);
    let mut groups = BTreeMap::<_, Vec<&Stamp>>::new();
    stamps.iter().for_each(|stamp| groups.entry((stamp.batch, stamp.stop)).or_default().push(stamp));
    let groups: Vec<_> = groups.into_values().collect();
    let candidates = |from: &Vec<&Stamp>| -> Vec<(usize, f64)> {
        let weigh = |(index, to): (usize, &Vec<&Stamp>)| {
            let delay = to[0].landed - from[0].landed;
            let density = model.next[from[0].stop][to[0].stop].get((delay / BIN_SECONDS) as usize)?;
            (delay >= 0.0 && to[0].stop != from[0].stop).then_some((index, *density))
        };
        groups.iter().enumerate().filter_map(weigh).collect()
    };
    let edges: Vec<_> = groups.iter().map(candidates).collect();

    // Each stamp has one successor or ends its card, and one predecessor or starts it. Sinkhorn's iteration scales the
    // weights until both hold, so that a stamp which another explains better is left to it.
    let mut pull = vec![1.0; groups.len()];
    let mut best = 0;
    for round in 0..=64_u32 {
        if round == 0 || round.is_power_of_two() {
            best = best.max(correct_guesses(&groups, &edges, &pull));
        }
        let starts = |group: &Vec<&Stamp>| model.first[group[0].stop] * visitors as f64 / ARRIVAL_SECONDS;
        let mut explained: Vec<_> = groups.iter().map(starts).collect();
        for (from, edges) in groups.iter().zip(&edges) {
            let onward: f64 = edges.iter().map(|&(to, weight)| weight * pull[to] * groups[to].len() as f64).sum();
            let push = from.len() as f64 / (model.last[from[0].stop] + onward);
            edges.iter().for_each(|&(to, weight)| explained[to] += weight * push);
        }
        pull = explained.iter().map(|explained| 1.0 / explained).collect();
    }
    100.0 * best as f64 / (stamps.len() - visitors) as f64
}

fn correct_guesses(groups: &[Vec<&Stamp>], edges: &[Vec<(usize, f64)>], pull: &[f64]) -> usize {
    let correct = |(from, edges): (&Vec<&Stamp>, &Vec<(usize, f64)>)| {
        let likeliest = edges.iter().max_by(|one, other| (one.1 * pull[one.0]).total_cmp(&(other.1 * pull[other.0])));
        let Some(to) = likeliest.map(|&(to, _)| &groups[to]) else { return 0 };
        let is_right = |(rank, stamp): &(usize, &&Stamp)| {
            let guess = to[(2 * rank + 1) * to.len() / (2 * from.len())];
            (guess.visitor, guess.step) == (stamp.visitor, stamp.step + 1)
        };
        from.iter().enumerate().filter(is_right).count()
    };
    groups.iter().zip(edges).map(correct).sum()
}
