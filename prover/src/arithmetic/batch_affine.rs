//! Adds many pairs of affine points with one shared inversion: six multiplications a pair, against ten or more.

use ark_ec::{AffineRepr, CurveGroup, short_weierstrass::Affine};
use ark_ff::Field;

use super::Curve;

/// Numbered lists of points, of which only each list's sum matters.
pub(super) struct Piles<C: Curve> {
    points: Vec<Affine<C>>,
    /// Each pile's start and length.
    spans: Vec<(usize, usize)>,
}

impl<C: Curve> Piles<C> {
    /// Sorts `(pile, source)` entries into `count` piles, and then adds up as much of each as pays.
    pub(super) fn new(count: usize, entries: &[(u32, u32)], point: impl Fn(u32) -> Affine<C>) -> Self {
        let mut spans = vec![(0, 0); count];
        entries.iter().for_each(|&(pile, _)| spans[pile as usize].1 += 1);
        let mut next = 0;
        for span in &mut spans {
            (*span, next) = ((next, 0), next + span.1);
        }
        let mut sources = vec![0; entries.len()];
        for &(pile, source) in entries {
            let (start, length) = &mut spans[pile as usize];
            sources[*start + *length] = source;
            *length += 1;
        }
        let mut piles = Self { points: sources.into_iter().map(point).collect(), spans };
        while piles.halve() {}
        piles
    }

    /// Where a pile's remaining points are, for [`point`](Self::point).
    pub(super) fn places(&self, pile: usize) -> std::ops::Range<usize> {
        let (start, length) = self.spans[pile];
        start..start + length
    }

    pub(super) fn point(&self, place: usize) -> Affine<C> {
        self.points[place]
    }

    /// Adds the back half of every pile to its front half, if that pays.
    fn halve(&mut self) -> bool {
        let count: usize = self.spans.iter().map(|(_, length)| length / 2).sum();
        if count < C::MIN_BATCH {
            return false;
        }
        let mut pairs = Vec::with_capacity(count);
        for (start, length) in &mut self.spans {
            let half = *length / 2;
            *length -= half;
            for (front, back) in (*start..*start + half).zip(*start + *length..) {
                let (p, q) = (&self.points[front], &self.points[back]);
                if p.x == q.x || p.is_zero() || q.is_zero() {
                    // No chord joins these. It takes equal or opposite bases, so it need not be fast.
                    self.points[front] = (*p + *q).into_affine();
                } else {
                    pairs.push((front, back));
                }
            }
        }
        C::add_pairs(&mut self.points, &pairs);
        true
    }
}

/// Adds each pair's second point to its first. No point is in two pairs or at infinity, and a pair's `x` differ.
pub(super) fn add_pairs<C: Curve>(points: &mut [Affine<C>], pairs: &[(usize, usize)]) {
    // Each step is a loop of its own, so that the processor has independent multiplications to overlap.
    let (mut runs, mut slopes): (Vec<_>, Vec<_>) = pairs
        .iter()
        .map(|&(front, back)| (&points[front], &points[back]))
        .map(|(p, q)| (C::minus(&q.x, &p.x), C::minus(&q.y, &p.y)))
        .unzip();
    let mut product = C::BaseField::ONE;
    for (slope, run) in slopes.iter_mut().zip(&runs) {
        *slope *= &product;
        product *= run;
    }
    let mut inverse = product.inverse().expect("no run is zero");
    for (slope, run) in slopes.iter_mut().zip(&runs).rev() {
        *slope *= &inverse;
        inverse *= run;
    }
    for ((&(front, back), slope), run_to_sum) in pairs.iter().zip(&slopes).zip(&mut runs) {
        let x = C::minus(&C::minus(&slope.square(), &points[front].x), &points[back].x);
        *run_to_sum = C::minus(&points[front].x, &x);
        points[front].x = x;
    }
    for ((&(front, _), slope), run_to_sum) in pairs.iter().zip(&mut slopes).zip(&runs) {
        *slope *= run_to_sum;
        points[front].y = C::minus(slope, &points[front].y);
    }
}
